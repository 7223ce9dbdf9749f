"""Syncing several sources, once or for ever. One that fails does not stop the others."""

import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from sqlalchemy import select

from devices.errors import ExplainedError
from station.errors import InputError
from station.store.archive import schema
from station.store.archive.database import Database, is_archive_file, open_archive
from station.store.archive.feeds import DamagedError, HttpFeed, Source, SyncError
from station.store.archive.pull import Pull, PullResult
from station.store.sqlite_file import drafted_database
from station.store.store import read_store

SyncEvent = PullResult | ExplainedError

# Finding damage takes a pass over all the station's records.
_REST_AFTER_DAMAGE_S = 300


class Sync:
    """Syncs sources into one archive. `consumer` is the name that stations know it by."""

    def __init__(
        self,
        database: Database,
        consumer: str,
        progress: Callable[[PullResult], None] = lambda _: None,
    ) -> None:
        self._database, self._consumer, self._progress = database, consumer, progress
        self._addresses: dict[str, str] = {}
        """Where each station first answered."""
        self._turn = threading.Lock()
        with database.reading() as connection:
            if connection.scalar(select(schema.about.c.bundle_of)):
                cause = f"{database.place} is a bundle, which the next one will replace"
                raise InputError(cause, "Sync it into an archive with another name.")

    def once(self, source: Source, *, thorough: bool = False) -> Iterator[SyncEvent]:
        """Sync one source, and yield each station's result, or the error that stopped it."""
        try:
            with source.feeds() as feeds:
                for feed in feeds:
                    # Before its turn, so that a station that is down keeps no other waiting.
                    pull = Pull(self._database, feed, source.place)
                    outcome = self._run(pull, source, thorough)
                    if isinstance(feed, HttpFeed):
                        with suppress(SyncError):
                            feed.confirm(self._consumer, outcome.cursor)
                    yield outcome
        except ExplainedError as error:
            yield error

    def follow(
        self, sources: Sequence[Source], interval_s: float, *, thorough: bool = False
    ) -> Iterator[tuple[Source, SyncEvent]]:
        """Sync each source again and again, in a thread of its own, and yield what happens."""
        events: queue.SimpleQueue[tuple[Source, SyncEvent] | Exception] = queue.SimpleQueue()
        stopped = threading.Event()

        def keep_up(source: Source) -> None:
            try:
                compare = thorough
                while not stopped.is_set():
                    rest = interval_s
                    for event in self.once(source, thorough=compare):
                        events.put((source, event))
                        compare = compare and not isinstance(event, PullResult)
                        if isinstance(event, DamagedError):
                            rest = max(rest, _REST_AFTER_DAMAGE_S)
                    stopped.wait(rest)
            except Exception as error:
                events.put(error)

        for source in sources:
            threading.Thread(target=keep_up, args=[source], daemon=True).start()
        try:
            while True:
                if isinstance(item := events.get(), Exception):
                    raise item
                yield item
        finally:
            stopped.set()

    def _run(self, pull: Pull, source: Source, thorough: bool) -> PullResult:
        with self._turn:
            twin = None
            if source.token is not None:
                first = self._addresses.setdefault(pull.outcome.station, source.place)
                twin = None if first == source.place else first
            try:
                return pull.run(thorough=thorough, twin=twin, progress=self._progress)
            finally:
                self._database.scrub_if_due()


def write_bundle(store: Path, bundle: Path) -> PullResult:
    """Write a store's records to a bundle. It is made afresh, so it holds nothing withdrawn."""
    with read_store(store) as reader:
        if bundle.exists() and not _is_bundle_of(bundle, reader.station_id):
            cause = f"{bundle} exists, and is not a bundle of this station"
            raise InputError(cause, "Name a new file.")
        with drafted_database(bundle) as draft, open_archive(draft, write=True) as database:
            with database.writing() as connection:
                connection.execute(schema.about.update().values(bundle_of=reader.station_id))
            return Pull(database, reader, str(store)).run()


def _is_bundle_of(path: Path, station_id: str) -> bool:
    if not is_archive_file(path):
        return False
    with open_archive(path) as database, database.reading() as connection:
        return bool(connection.scalar(select(schema.about.c.bundle_of)) == station_id)
