"""Counts and digests of records, which let two copies be compared without reading either.

A digest is the exclusive or of the records' hashes, so an erased record is taken out as it was put
in, and leaves no trace. Archives and other people's programs rely on the formula: never change it.
"""

from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from itertools import groupby
from typing import Any, NamedTuple

from pydantic import BaseModel, Field, ValidationError
from sqlalchemy import Connection, bindparam, delete, func, select

from station.store.schema import records, tallies
from station.store.sqlite_file import allowing_invalid_text, raw_connection

Row = tuple[int, str, str, str | None, str]
"""A record as it is stored and carried: its number, kind, id, experiment and JSON."""

ROW_COLUMNS = ("seq", "kind", "id", "experiment", "body")
BLOCK = 1024
"""The store keeps its tally as it stands at the end of each block of this many numbers."""


class Tally(BaseModel, frozen=True):
    """The count and digest of a set of records. Tallies can be added and subtracted."""

    count: int = 0
    digest: str = Field(default="0" * 32, pattern="^[0-9a-f]{32}$")

    @classmethod
    def of(cls, rows: Iterable[Sequence[Any]]) -> "Tally":
        count = digest = 0
        for seq, kind, record_id, experiment, body in rows:
            text = f"{seq}\n{kind}\n{record_id}\n{experiment or ''}\n{body}"
            digest ^= int.from_bytes(sha256(text.encode("utf-8", "surrogateescape")).digest()[:16])
            count += 1
        return cls(count=count, digest=f"{digest:032x}")

    def __add__(self, other: "Tally") -> "Tally":
        digest = int(self.digest, 16) ^ int(other.digest, 16)
        return Tally(count=self.count + other.count, digest=f"{digest:032x}")

    def __neg__(self) -> "Tally":
        return Tally(count=-self.count, digest=self.digest)

    def __sub__(self, other: "Tally") -> "Tally":
        return self + -other


class Alteration(NamedTuple):
    """A block whose records are not those that were written."""

    numbers: range
    written: Tally
    found: Tally

    def __str__(self) -> str:
        missing = self.written.count - self.found.count
        what = f"{missing} missing" if missing > 0 else "changed since they were written"
        return f"Records {self.numbers[0]} to {self.numbers[-1]}: {what}"


STORED_ROWS = select(*(records.c[name] for name in ROW_COLUMNS)).order_by(records.c.seq)


_AT_OR_BEFORE = (
    select(func.max(tallies.c.block)).where(tallies.c.block <= bindparam("at")).scalar_subquery()
)
_FROM_THERE_ON = """SELECT block, count, digest FROM tallies
    WHERE block >= coalesce((SELECT max(block) FROM tallies WHERE block <= :at), 0)"""
_BETWEEN = f"SELECT {', '.join(ROW_COLUMNS)} FROM records WHERE seq BETWEEN ? AND ? ORDER BY seq"
ALL = range(-(2**63), 2**63)
_PUT = "INSERT OR REPLACE INTO tallies (block, count, digest) VALUES (:block, :count, :digest)"


def stored_tally(connection: Connection, through: int) -> Tally:
    """The tally of the records up to a number, by what was noted when each was written."""
    block = through // BLOCK
    query = select(tallies).where(tallies.c.block == _AT_OR_BEFORE)
    noted = _noted(connection.execute(query, {"at": block}))
    beyond = records.c.seq > through, records.c.seq <= (block + 1) * BLOCK - 1
    return noted.popitem()[1] - Tally.of(connection.execute(STORED_ROWS.where(*beyond)))


def note(connection: Connection, rows: Iterable[Sequence[Any]], *, erased: bool = False) -> None:
    """Update the stored tallies, in the transaction that adds or erases these records."""
    changes = dict(_by_block(sorted(rows, key=lambda row: row[0])))
    if not changes:
        return
    noted = _noted(raw_connection(connection).execute(_FROM_THERE_ON, {"at": min(changes)}))
    before = change = Tally()
    updated = []
    for block in sorted(noted.keys() | changes.keys()):
        before = noted.get(block, before)
        if block in changes:
            change += -changes[block] if erased else changes[block]
        if block >= min(changes):
            updated.append({"block": block} | (before + change).model_dump())
    raw_connection(connection).executemany(_PUT, updated)


def note_afresh(connection: Connection) -> None:
    """Compute the stored tallies anew, from the records as they are."""
    total, blocks = Tally(), []
    for block, found in _by_block(rows_among(connection)):
        total += found
        blocks.append({"block": block} | total.model_dump())
    connection.execute(delete(tallies))
    raw_connection(connection).executemany(_PUT, blocks)


def rows_among(connection: Connection, numbers: range = ALL) -> Iterator[Row]:
    """The records with these numbers, even where damage has made their text invalid."""
    with allowing_invalid_text(connection) as raw:
        yield from raw.execute(_BETWEEN, (numbers[0], numbers[-1]))


def altered_blocks(connection: Connection, among: range = ALL) -> Iterator[Alteration]:
    """The blocks that differ from their stored tally, of those that hold any of these numbers."""
    first, last = among[0] // BLOCK, among[-1] // BLOCK
    noted = _noted(connection.execute(select(tallies)))
    found = dict(_by_block(rows_among(connection, range(first * BLOCK, (last + 1) * BLOCK))))
    before = Tally()
    for block in sorted(noted.keys() | found.keys()):
        written, there = noted.get(block, before) - before, found.get(block, Tally())
        before += written
        if written != there and first <= block <= last:
            numbers = range(block * BLOCK or 1, (block + 1) * BLOCK)
            yield Alteration(numbers, written, there)


def _noted(rows: Iterable[Sequence[Any]]) -> dict[int, Tally]:
    noted = {-1: Tally()}
    for block, count, digest in rows:
        try:
            noted[block] = Tally(count=count, digest=digest)
        except ValidationError:  # It is damaged itself, and its block shows as altered.
            noted[block] = Tally()
    return noted


def _by_block(rows: Iterable[Sequence[Any]]) -> Iterator[tuple[int, Tally]]:
    for block, group in groupby(rows, lambda row: row[0] // BLOCK):
        yield block, Tally.of(group)
