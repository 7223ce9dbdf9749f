"""The stored summaries of ended runs, and the reading of single runs' records.

A summary is only a cache. The transaction that adds a record to its run, or that withdraws one of
its subjects, also deletes it. So a summary that is there is of the records as they are.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, TextClause, delete, func, select, text

from station.store.parsing import parse
from station.store.records import KINDS, RunRecord, RunStarted, Withdrawal
from station.store.schema import memory, records
from station.store.sqlite_file import raw_connection

_TOPIC = "summaries"
_RUN_KINDS = {kind: model for kind, model in KINDS.items() if issubclass(model, RunRecord)}
_RUN_OF = "CASE WHEN json_valid(body) THEN json_extract(body, '$.run') END"
_SAVE = text(
    "INSERT OR REPLACE INTO memory (topic, name, value) SELECT :topic, :name, :value "
    "WHERE NOT EXISTS (SELECT 1 FROM records WHERE seq > :through "
    "AND (kind = :withdrawal OR instr(body, :run)))"
)


class Owners(NamedTuple):
    """What a summary is of. It is stored under this name."""

    experiment: str
    run: str
    subjects: Sequence[str]

    def __str__(self) -> str:
        return "\n".join([self.experiment, self.run, *self.subjects])

    @classmethod
    def of(cls, name: str) -> "Owners":
        experiment, _, rest = name.partition("\n")
        run, *subjects = rest.split("\n")
        return cls(experiment, run, subjects)


class RunHistory(NamedTuple):
    """One run's records, as the store had them at one moment."""

    started: RunStarted
    later: Iterator[RunRecord]
    """They can be read only until the next run is asked for."""
    withdrawn: Collection[str]
    """The experiment's subjects who had withdrawn by then."""
    through: int
    """The number of the store's last record at that moment."""


def start_ids(connection: Connection, experiment: str) -> list[str]:
    """The ID of each run's first record, oldest first."""
    query = select(records.c.id).filter_by(experiment=experiment, kind=RunStarted.kind)
    return list(connection.scalars(query.order_by(records.c.seq)))


def histories(
    connection: Connection, experiment: str, starts: Collection[str]
) -> Iterator[RunHistory]:
    """The runs whose first records have these IDs. One that has been erased is left out."""
    raw, column = raw_connection(connection), records.c

    def read(seq: int) -> RunRecord:
        kind, body = raw.execute("SELECT kind, body FROM records WHERE seq = ?", [seq]).fetchone()
        return parse(_RUN_KINDS[kind], body, f"Record {seq}, a {kind},")

    query = f"SELECT {_RUN_OF}, seq FROM records WHERE kind = '{RunStarted.kind}' AND id = ?"
    if not (firsts := dict(row for each in starts for row in raw.execute(query, [each]))):
        return
    through = connection.scalar(select(func.max(column.seq))) or 0
    withdrawals = select(column.body).filter_by(experiment=experiment, kind=Withdrawal.kind)
    withdrawn = {
        parse(Withdrawal, body, "A withdrawal").subject for body in connection.scalars(withdrawals)
    }
    numbers: dict[str, list[int]] = {run: [] for run in firsts}
    kinds = ", ".join(f"'{kind}'" for kind in _RUN_KINDS if kind != RunStarted.kind)
    query = f"SELECT seq, {_RUN_OF} FROM records WHERE experiment = ? AND kind IN ({kinds})"
    for seq, run in raw.execute(f"{query} AND seq > ?", [experiment, min(firsts.values())]):
        # A record with no run is damaged, and reading it says so.
        numbers.get(run or read(seq).run, []).append(seq)
    for run, first in firsts.items():
        started = read(first)
        assert isinstance(started, RunStarted)
        yield RunHistory(started, map(read, sorted(numbers[run])), withdrawn, through)


def stored(connection: Connection, experiment: str) -> Iterator[bytes]:
    query = "SELECT CAST(value AS BLOB) FROM memory WHERE topic = ? AND name = ?"
    for each in owners(connection):
        if each.experiment == experiment:
            rows = raw_connection(connection).execute(query, [_TOPIC, str(each)])
            yield from (value for (value,) in rows)


def owners(connection: Connection) -> list[Owners]:
    return list(map(Owners.of, connection.scalars(select(memory.c.name).filter_by(topic=_TOPIC))))


def saving(whose: Owners, summary: str, through: int) -> tuple[TextClause, list[dict[str, object]]]:
    """The statement that stores a summary, unless a record after `through` may have outdated it."""
    row = {"topic": _TOPIC, "name": str(whose), "value": summary, "run": whose.run}
    return _SAVE, [{**row, "through": through, "withdrawal": Withdrawal.kind}]


def drop(connection: Connection, runs: Collection[str], withdrawal: Withdrawal | None) -> None:
    """Delete the summaries of these runs, and of those that a withdrawn subject was in."""
    for each in owners(connection):
        alike = withdrawal and withdrawal.experiment == each.experiment
        if each.run in runs or (withdrawal and alike and withdrawal.subject in each.subjects):
            connection.execute(delete(memory).filter_by(topic=_TOPIC, name=str(each)))


def drop_all(connection: Connection) -> None:
    connection.execute(delete(memory).filter_by(topic=_TOPIC))
