"""The SQL queries that read records, shared by a station's store and an archive."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from typing import Any

from pydantic_core import from_json, to_json
from sqlalchemy import ColumnElement, Connection, Select, Table, select

from station.store.parsing import parse
from station.store.reader import Kind
from station.store.records import KINDS, ExperimentRecord, Record, RunRecord, RunStarted
from station.store.sharing import SharedParts

_Query = Select[*tuple[Any, ...]]
_ROWS_AT_ONCE = 200


class TableReader:
    """The queries of a `StationReader`, on those rows of a table that meet some conditions."""

    def __init__(
        self,
        transaction: Callable[[], AbstractContextManager[Connection]],
        table: Table,
        scope: Sequence[ColumnElement[bool]] = (),
    ) -> None:
        self._transaction = transaction
        self._column = table.c
        self._scope = scope

    def read(self, experiment: str | None, kind: type[Kind]) -> list[Kind]:
        return list(self.stream(experiment, kind))

    def stream(self, experiment: str | None, kind: type[Kind]) -> Iterator[Kind]:
        return self._select(experiment, kind, lambda query: query.order_by(self._column.seq))

    def holds(self, experiment: str, kind: type[Record]) -> bool:
        query = self._query(self._column.seq).filter_by(experiment=experiment, kind=kind.kind)
        with self._transaction() as connection:
            return connection.scalar(query.limit(1)) is not None

    def run_starts(self, experiment: str) -> list[RunStarted]:
        seq = self._column.seq
        query = self._query(seq, self._column.body).order_by(seq)
        with self._transaction() as connection:
            rows = connection.execute(query.filter_by(experiment=experiment, kind=RunStarted.kind))
            return [
                parse(RunStarted, _without_steps(body), f"Record {number}, a run,")
                for number, body in rows
            ]

    def latest(self, kind: type[Kind], count: int) -> list[Kind]:
        newest_first = self._column.seq.desc()
        return [*self._select(None, kind, lambda q: q.order_by(newest_first).limit(count))][::-1]

    def between(self, kind: type[Kind], first: Record, last: Record) -> list[Kind]:
        seq = self._column.seq
        low, high = [
            self._query(seq).filter_by(kind=end.kind, id=end.id).correlate(None).scalar_subquery()
            for end in (first, last)
        ]
        return [*self._select(None, kind, lambda q: q.where(seq.between(low, high)).order_by(seq))]

    def get(self, kind: type[Kind], record_id: str) -> Kind:
        query = self._query(self._column.body).filter_by(kind=kind.kind, id=record_id)
        with self._transaction() as connection:
            body = connection.execute(query).scalar_one()
        return parse(kind, body, f"The {kind.kind} record {record_id}")

    def experiments(self) -> list[str]:
        query = self._query(self._column.experiment).filter_by(kind=ExperimentRecord.kind)
        with self._transaction() as connection:
            return list(dict.fromkeys(connection.scalars(query.order_by(self._column.seq.desc()))))

    def _query(self, *columns: ColumnElement[Any]) -> _Query:
        return select(*columns).where(*self._scope)

    def _select(
        self, experiment: str | None, kind: type[Kind], narrow: Callable[[_Query], _Query]
    ) -> Iterator[Kind]:
        wanted = {name: model for name, model in KINDS.items() if issubclass(model, kind)}
        column = self._column
        query = self._query(column.seq, column.kind, column.body)
        query = query.where(column.experiment == experiment, column.kind.in_(wanted))
        if of_runs := issubclass(kind, RunRecord):
            # Otherwise PostgreSQL's driver fetches all rows before it gives the first.
            query = query.execution_options(yield_per=_ROWS_AT_ONCE)
        with self._transaction() as connection, connection.execute(narrow(query)) as rows:
            found = (parse(wanted[k], body, f"Record {seq}, a {k},") for seq, k, body in rows)
            yield from map(SharedParts().compacted, found) if of_runs else found


def _without_steps(body: str) -> str | bytes:
    with suppress(ValueError, TypeError):  # Parsing it then says what is wrong.
        return to_json(from_json(body) | {"steps": []})
    return body
