"""Where batches come from: a station over HTTP, its store, or a bundle."""

import re
import ssl
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import httpx
from pydantic import ValidationError
from sqlalchemy import select

from devices.errors import ExplainedError
from station.errors import ErrorCollector, InputError
from station.fileio.text import read_text
from station.store.archive import schema
from station.store.archive.database import Database, is_archive_file, open_archive
from station.store.archive.sources import store_at
from station.store.archive.station_copy import StationCopy
from station.store.batch import MISMATCH, MOST_ROWS, Batch, take
from station.store.store import read_store
from station.store.tally import Tally
from station.text import counted

_TIMEOUT = httpx.Timeout(30, connect=5)


class SyncError(ExplainedError):
    """One station could not be synced. The others can."""


class DamagedError(SyncError):
    """The source's records are not those that it counted."""


class Feed(Protocol):
    """One station's records, batch by batch."""

    def batch(self, after: int, limit: int = MOST_ROWS) -> Batch: ...

    def newest(self) -> tuple[str, str] | None:
        """The kind and id of a copy's last record, which tell an old copy from a restore."""


class HttpFeed:
    """The feed of a running station."""

    def __init__(self, http: httpx.Client, place: str) -> None:
        self._http, self._place = http, place

    def batch(self, after: int, limit: int = MOST_ROWS) -> Batch:
        return self._get({"after": after, "limit": limit})

    def newest(self) -> None:
        """None, since a running station is never out of date."""

    def confirm(self, consumer: str, cursor: int) -> None:
        """Tell the station how far this archive has got."""
        self._get({"after": cursor, "limit": 1, "consumer": consumer})

    def _get(self, query: dict[str, str | int]) -> Batch:
        try:
            response = self._http.get("api/v1/sync/batch", params=query)
        except httpx.HTTPError as error:
            cause = f"{self._place} does not answer: {error}"
            if "CERTIFICATE_VERIFY_FAILED" in cause:
                remedy = "Give --ca-file its certificate, and use a name that is in it."
                raise SyncError(f"{self._place} is not trusted: {error}", remedy) from error
            raise SyncError(cause, "Check the address, and that the daemon runs.") from error
        if response.status_code == httpx.codes.UNAUTHORIZED:
            remedy = "Give the text of tokens/sync in that station's data folder."
            raise SyncError(f"{self._place} refuses the token", remedy)
        if response.status_code == httpx.codes.SERVICE_UNAVAILABLE:
            remedy = "Run `station verify` there."
            if MISMATCH in response.text:
                raise DamagedError(f"{self._place}: the records {MISMATCH}", remedy)
            raise SyncError(f"{self._place} cannot read its store", remedy)
        try:
            return Batch.model_validate_json(response.content)
        except ValidationError as error:
            cause = f"{self._place} does not answer as a station (HTTP {response.status_code})"
            raise SyncError(cause, "Check the address, or upgrade vq-station there.") from error


class _ArchiveFeed:
    """The feed of one station in a bundle, or in another archive."""

    def __init__(self, database: Database, station_id: str, name: str) -> None:
        self._database, self._id, self._name = database, station_id, name
        self._reached = 0, Tally()

    def batch(self, after: int, limit: int = MOST_ROWS) -> Batch:
        with self._database.reading() as connection:
            copy = StationCopy(self._database, connection, self._id)
            rows, more = take(copy.rows(after), limit)
            cursor = rows[-1][0] if rows else after
            if not more:
                tally = copy.tally
            elif self._reached[0] == after:
                tally = self._reached[1] + Tally.of(rows)
            else:
                tally = copy.tally - Tally.of(copy.rows(cursor))
            self._reached = cursor, tally
            return Batch.model_construct(
                station=self._id,
                name=self._name,
                rows=rows,
                cursor=cursor,
                more=more,
                tally=tally,
                withdrawals=copy.withdrawals(after),
            )

    def newest(self) -> tuple[str, str] | None:
        with self._database.reading() as connection:
            return StationCopy(self._database, connection, self._id).newest()


@dataclass(frozen=True)
class Source:
    """A place to sync from. An archive gives several feeds, and any other place one."""

    place: str
    """A URL or a path."""
    token: str | None = field(default=None, repr=False)
    """The station's sync token, if `place` is a URL."""
    trust: ssl.SSLContext | None = field(default=None, compare=False)

    @contextmanager
    def feeds(self) -> Iterator[Sequence[Feed]]:
        if self.token is not None:
            with httpx.Client(
                base_url=self.place,
                headers={"Authorization": f"Bearer {self.token}"},
                timeout=_TIMEOUT,
                trust_env=False,
                verify=self.place.startswith("https")
                and (self.trust or ssl.create_default_context()),
            ) as http:
                yield [HttpFeed(http, self.place)]
        elif store := store_at(Path(self.place)):
            with read_store(store) as reader:
                yield [reader]
        else:
            with open_archive(self.place) as database:
                yield _feeds_of(database)


def _feeds_of(database: Database) -> list[Feed]:
    with database.reading() as connection:
        if connection.execute(select(schema.restores)).first():
            raise SyncError(
                f"{database.place} contains a station that was restored from a backup, so it "
                "cannot be a source for sync",
                "Copy the whole file, or sync from the stations themselves.",
            )
        rows = connection.execute(select(schema.stations).order_by(schema.stations.c.station))
        return [_ArchiveFeed(database, row.id, row.name) for row in rows]


def parse_sources(
    given: Sequence[str], token_files: Sequence[Path], ca_files: Sequence[Path] = ()
) -> list[Source]:
    """The sources on a command line. Token files go, in order, with URLs that have no #TOKEN."""
    bare = [each for each in given if "://" in each and not each.partition("#")[2]]
    if len(bare) != len(token_files):
        tokens, urls = counted(len(token_files), "token file"), counted(len(bare), "URL")
        raise InputError(
            f"Each URL needs its station's token, and you gave {tokens} for {urls}",
            "Copy tokens/sync from each data folder, and give a --token-file for each URL, in "
            "the same order."
            if len(bare) > len(token_files)
            else "An address begins with http://. A bundle or a folder needs no token.",
        )
    files, errors, sources = iter(token_files), ErrorCollector(), []
    trust = _trusting(ca_files) if ca_files else None
    for each in given:
        with errors.collecting():
            address, _, token = each.partition("#")
            if "://" in each:
                sources.append(_url(address, token or read_text(next(files)), trust))
            else:
                sources.append(_path(Path(each)))
    errors.raise_any()
    return sources


def _trusting(ca_files: Sequence[Path]) -> ssl.SSLContext:
    context = ssl.create_default_context()
    for path in ca_files:
        try:
            # A bundle may name its issuers in comments, where ssl takes only ASCII.
            context.load_verify_locations(cadata=read_text(path).encode("ascii", "ignore").decode())
        except (ssl.SSLError, ValueError) as error:
            remedy = "Give the station's certificate, or its issuer's, in PEM format."
            raise InputError(f"{path} contains no certificate", remedy) from error
    return context


def _url(address: str, token: str, trust: ssl.SSLContext | None) -> Source:
    remedy = "Write a station's address like http://192.168.1.20:8910."
    try:
        url = httpx.URL(address)
    except httpx.InvalidURL as error:
        raise InputError(f"An address cannot be read: {error}", remedy) from error
    if url.scheme not in ("http", "https") or not url.host or url.userinfo or url.query:
        shown = url.copy_with(userinfo=b"", query=None)
        raise InputError(f"{shown} is not a station's address", remedy)
    token = token.strip()
    if not re.fullmatch(r"[!-~]+", token):
        remedy = "Give the one line of tokens/sync in that station's data folder."
        raise InputError(f"What was given for {address} is not a token", remedy)
    return Source(str(url).rstrip("/"), token, trust)


def _path(path: Path) -> Source:
    if not store_at(path) and not is_archive_file(path):
        cause = "is not a bundle, store or data folder" if path.exists() else "does not exist"
        raise InputError(f"{path} {cause}", "Check the path. An address begins with http://.")
    return Source(str(path))
