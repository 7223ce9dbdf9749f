"""Bringing an archive up to date with one station.

Nothing is committed unless the archive's tally then equals the station's. So an archive is always
a true copy of the station up to some record, wherever a sync was cut off.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from station.store.archive.database import Database
from station.store.archive.feeds import DamagedError, Feed, SyncError
from station.store.archive.station_copy import StationCopy
from station.store.batch import Batch
from station.store.tally import Row, Tally

ROWS_A_COMMIT = 100_000


@dataclass
class PullResult:
    """What a sync of one station did."""

    station: str
    name: str
    cursor: int = 0
    records: int = 0
    """How many the archive has of the station's present history."""
    added: int = 0
    erased: int = 0
    mended: int = 0
    set_aside: int = 0
    """Records that the station had and has no more."""
    withheld: int = 0
    """Withdrawn records that the station has again."""
    stale: bool = False
    """The source is a copy from before the last sync."""


class _DivergedError(Exception):
    """The archive's tally and the station's disagree."""

    pass


class Pull:
    """One sync of one station."""

    def __init__(self, database: Database, feed: Feed, place: str) -> None:
        self._database, self._feed, self._place = database, feed, place
        first = feed.batch(0, 1)
        self.outcome = PullResult(first.station, first.name)

    def run(
        self,
        *,
        thorough: bool = False,
        twin: str | None = None,
        progress: Callable[[PullResult], None] = lambda _: None,
    ) -> PullResult:
        """Fetch what is new. With `thorough`, first compare every record.

        `twin` is another address that answered with the same station ID just now.
        """
        compared = thorough and not self._is_stale()
        if compared:
            self._compare(twin)
        while True:
            try:
                while self._advance():
                    progress(self.outcome)
                break
            except _DivergedError:
                if self._is_stale():
                    self.outcome.stale = True
                    break
                if compared:
                    raise self._damaged(self.outcome.cursor) from None
                self._compare(twin)
                compared = True
        return self.outcome

    def _advance(self) -> bool:
        """Fetch and store one commit's worth of records. Returns whether there are more."""
        failure, added, more = None, 0, False
        with self._database.writing() as connection:
            copy = StationCopy(self._database, connection, self.outcome.station)
            try:
                for batch, brought in self._batches(copy.cursor):
                    copy.withdraw(batch.withdrawals)
                    if copy.tally + brought != batch.tally:
                        if not more:
                            raise _DivergedError
                        break  # The batches before it are kept.
                    added += copy.add(batch.rows)
                    copy.cursor, copy.tally, more = batch.cursor, batch.tally, batch.more
                    if added >= ROWS_A_COMMIT:
                        break
            except SyncError as error:
                failure = error  # What came before it is kept.
            copy.save(self.outcome.name)
            withheld = copy.withheld().count
        self.outcome.added += added
        self.outcome.erased += copy.erased_now
        self.outcome.cursor, self.outcome.withheld = copy.cursor, withheld
        self.outcome.records = copy.tally.count - withheld
        if failure:
            raise failure
        return more

    def _batches(self, after: int) -> Iterator[tuple[Batch, Tally]]:
        """The batches after a cursor, each with its rows' tally. It fetches one ahead."""
        with ThreadPoolExecutor(1, "fetch") as fetcher:
            batch, brought = self._fetch(after)
            while batch.more:
                following = fetcher.submit(self._fetch, batch.cursor)
                yield batch, brought
                batch, brought = following.result()
            yield batch, brought

    def _fetch(self, after: int) -> tuple[Batch, Tally]:
        batch = self._feed.batch(after)
        numbers = [after, *(row[0] for row in batch.rows)]
        in_order = numbers == sorted(set(numbers)) and numbers[-1] == batch.cursor
        stuck = batch.more and not batch.rows
        if batch.station != self.outcome.station or not in_order or stuck:
            raise SyncError(f"{self._place} contradicts its earlier answers", "Sync again.")
        return batch, Tally.of(batch.rows)

    def _is_stale(self) -> bool:
        """Whether it is a bundle or a backup that ends before what the archive has."""
        newest = self._feed.newest()
        with self._database.reading() as connection:
            copy = StationCopy(self._database, connection, self.outcome.station)
            return newest is not None and newest != copy.newest() and copy.knows(*newest)

    def _compare(self, twin: str | None) -> None:
        """Go through both from the start, and keep aside whatever lies past a disagreement."""
        with self._database.writing() as connection:
            copy = StationCopy(self._database, connection, self.outcome.station)
            is_sound = Tally.of(copy.rows(0)) + copy.withheld() == copy.tally
            copy.forget_withheld()
            cursor, agreed = self._walk(copy, mend=not is_sound)
            set_aside = copy.set_aside(cursor)
            if set_aside and twin:
                raise SyncError(
                    f"{self._place} has the same ID as {twin} but different records, so one data "
                    "folder is a copy of the other",
                    "Sync it into a separate archive, and start it on an empty data folder.",
                )
            copy.cursor, copy.tally = cursor, agreed
            copy.save(self.outcome.name)
        self.outcome.set_aside += set_aside
        self.outcome.erased += copy.erased_now

    def _walk(self, copy: StationCopy, *, mend: bool) -> tuple[int, Tally]:
        """The last number up to which the two agree, and the station's tally there."""
        cursor, agreed = 0, Tally()
        for batch, brought in self._batches(0):
            copy.withdraw(batch.withdrawals)
            if agreed + brought != batch.tally:
                raise self._damaged(cursor)
            ours = {row[0]: row for row in copy.rows(cursor, batch.cursor)}
            theirs = {row[0]: row for row in batch.rows}
            for seq in sorted(ours.keys() | theirs.keys()):
                shared = seq <= copy.cursor and seq in theirs
                if not shared or not self._agree(copy, ours.get(seq), theirs[seq], mend=mend):
                    return cursor, agreed + Tally.of(r for r in batch.rows if r[0] <= cursor)
                cursor = seq
            agreed = batch.tally
        return cursor, agreed

    def _agree(self, copy: StationCopy, ours: Row | None, theirs: Row, *, mend: bool) -> bool:
        """Whether two rows agree. With `mend`, the archive is damaged, and takes the station's."""
        if ours == theirs or (ours is None and not copy.withhold([theirs])):
            return True
        if not mend or (ours and ours[1:3] != theirs[1:3]):
            return False
        copy.remove(theirs[0])
        self.outcome.mended += copy.add([theirs])
        return True

    def _damaged(self, after: int) -> DamagedError:
        return DamagedError(
            f"{self._place}: the records after number {after} do not match their count and digest",
            "Sync again. If the error remains, run `station verify` on that station or file.",
        )
