"""An archive's stations, each read as its own store would be."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

from sqlalchemy import ColumnElement, and_, exists, or_, select

from station.store.archive.database import Database
from station.store.archive.schema import PRESENT, erased, records, restores, stations
from station.store.personal import PersonalDetails
from station.store.reader import Kind, StationReader
from station.store.records import RunEvent, RunRecord, RunStarted, Subject, Vote, Withdrawal
from station.store.table_reader import TableReader

_Scope = Sequence[ColumnElement[bool]]


class _Reader(TableReader):
    def __init__(self, database: Database, station_id: str, name: str, scope: _Scope) -> None:
        super().__init__(database.reading, records, scope)
        self.station_id, self.name = station_id, name

    def personal_details(self, experiment: str) -> dict[str, PersonalDetails]:
        return {}


class _EarlierHistoryReader(_Reader):
    """Reads a history that a restore ended, with only the visits that the later ones lack.

    It stands as a station of its own, as the restored one gives the same subject IDs out again.
    """

    def __init__(
        self,
        database: Database,
        station_id: str,
        name: str,
        scope: _Scope,
        own: _Scope,
        now: _Reader,
    ) -> None:
        super().__init__(database, station_id, name, scope)
        self._own = TableReader(database.reading, records, own)
        self._now = now

    def experiments(self) -> list[str]:
        return [name for name, visits in self._visits.items() if visits]

    def stream(self, experiment: str | None, kind: type[Kind]) -> Iterator[Kind]:
        visits = self._visits.get(experiment or "", [])
        runs = {each.run for each in visits}
        subjects = {viewer.subject for each in visits for viewer in each.viewers}
        return (
            record
            for record in super().stream(experiment, kind)
            if not (isinstance(record, RunRecord) and record.run not in runs)
            and not (isinstance(record, Subject | Withdrawal) and record.subject not in subjects)
        )

    @cached_property
    def _visits(self) -> dict[str, list[RunStarted]]:
        return {name: self._lost_visits(name) for name in super().experiments()}

    def _lost_visits(self, experiment: str) -> list[RunStarted]:
        """All runs of the subjects who voted in a run that the restored station did not finish."""
        events = self._now.read(experiment, RunEvent)
        finished = {each.run for each in events if each.event == "finished"}
        votes = self._own.stream(experiment, Vote)
        voters = {each.subject for each in votes if each.run not in finished}
        visits = super().stream(experiment, RunStarted)
        return [each for each in visits if any(v.subject in voters for v in each.viewers)]


def readers_of(database: Database) -> list[StationReader]:
    """A reader for each station, and for each history of which a restore lost votes."""
    with database.reading() as connection:
        known = connection.execute(select(stations).order_by(stations.c.station)).all()
        forks = connection.execute(select(restores).order_by(restores.c.history)).all()
    uses = Counter(each.name.casefold() for each in known)
    readers: list[StationReader] = []
    for each in known:
        name = each.name if uses[each.name.casefold()] == 1 else f"{each.name}-{each.id[:8]}"
        own = {fork.history: fork.fork for fork in forks if fork.station == each.station}
        now = _Reader(database, each.id, name, _present(each, restored=bool(own)))
        readers.append(now)
        for history in own:
            lost = _EarlierHistoryReader(
                database,
                f"{each.id}/{history}",
                f"{name}-before-restore-{history}",
                _lineage(each.station, history, own),
                _nowhere_later(each.station, history),
                now,
            )
            if lost.experiments():
                readers.append(lost)
    return readers


def _present(station: Any, *, restored: bool) -> _Scope:
    """The conditions that select a station's present history."""
    # No further than now, so that a sync meanwhile cannot bring a run without its subject.
    present = and_(records.c.history == PRESENT, records.c.seq <= station.seq)
    if restored:
        # A withdrawal that the station has forgotten still explains why records are missing.
        standing = select(erased.c.withdrawal).where(
            erased.c.station == station.station, erased.c.withheld.is_not(None)
        )
        present = or_(present, and_(records.c.kind == Withdrawal.kind, records.c.id.in_(standing)))
    return records.c.station == station.station, present


def _lineage(station: int, history: int, forks: dict[int, int]) -> _Scope:
    """The conditions that select a history's own records, and those from before its fork."""
    parts, shared = [records.c.history == history], forks[history]
    for later in [*(each for each in forks if each > history), PRESENT]:
        parts.append(and_(records.c.history == later, records.c.seq <= shared))
        shared = min(shared, forks.get(later, shared))
    return records.c.station == station, or_(*parts)


def _nowhere_later(station: int, history: int) -> _Scope:
    """The conditions that select a history's records that no later history has.

    A restore that is undone brings records back.
    """
    other = records.alias()
    again = exists().where(
        *(other.c[name] == records.c[name] for name in ("station", "kind", "id")),
        or_(other.c.history == PRESENT, other.c.history > history),
    )
    return records.c.station == station, records.c.history == history, ~again
