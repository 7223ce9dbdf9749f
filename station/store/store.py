"""The store. Reads block; a write is awaited, and returns only once it is on disk."""

import asyncio
import json
import logging
import sqlite3
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, Self

from sqlalchemy import Connection, Engine, Executable, delete, func, insert, select, update
from sqlalchemy.exc import NoResultFound

from station.errors import StorageError
from station.store import schema, summaries, tally
from station.store.batch import MISMATCH, MOST_ROWS, Batch, take
from station.store.consumers import Consumers
from station.store.database import open_database, read_database, transaction
from station.store.group_commit import GroupCommit
from station.store.parsing import parse
from station.store.personal import PersonalDetails
from station.store.reader import Kind
from station.store.records import Record, RunRecord, Subject, Withdrawal
from station.store.sqlite_file import (
    allowing_invalid_text,
    raw_connection,
    scrub,
    structural_faults,
)
from station.store.summaries import Owners, RunHistory, saving
from station.store.table_reader import TableReader

_Write = tuple[Executable, Sequence[dict[str, Any]] | None]
_NewRow = tuple[str, str, str | None, str]

_SEQ = schema.records.c.seq
_INSERT_RECORDS = "INSERT INTO records (kind, id, experiment, body) VALUES "
_ROWS_A_STATEMENT = 200
_DELETE_RECORD = (
    "DELETE FROM records WHERE kind = ? AND id = ? RETURNING seq, kind, id, experiment, body"
)
_ROWS = "SELECT seq, kind, id, experiment, CAST(body AS TEXT) FROM records"
_OF_KIND = f"{_ROWS} WHERE experiment = :experiment AND kind = :kind ORDER BY seq"
# Through the index, all the records would have to be sorted.
_OF_EXPERIMENT = f"{_ROWS} NOT INDEXED WHERE experiment = :experiment ORDER BY seq"
_REMEMBER = insert(schema.memory).prefix_with("OR REPLACE")
_SCRUB_DUE = {"topic": "station", "name": "scrub due"}
_TRIAL_WRITE = {"topic": "station", "name": "trial write"}
_RESTORE = "Restore a backup with `station restore`."
_MEND = (
    "Stop the daemon, and run `station verify --mend-from COPY` with a backup, bundle or "
    "archive. If there is none, `station verify --accept` accepts the records as they are."
)
_TRIAL_BYTES = 2**18
"""The size of a trial write. It exceeds a round of votes, so a nearly full disk fails it."""


class _Change(NamedTuple):
    """What one write asks for: statements, new rows, and maybe a withdrawal's erasure."""

    writes: Sequence[_Write]
    add: Sequence[_NewRow]
    runs: Collection[str] = ()
    """The runs that get a record."""
    withdrawal: Withdrawal | None = None


class StoreReader(TableReader):
    """Reads a store, which may be another process's, or a backup."""

    def __init__(self, engine: Engine, path: Path) -> None:
        super().__init__(partial(transaction, engine, path), schema.records)
        self._engine, self.path = engine, path
        identity = self.recall("station")
        if "id" not in identity:
            raise StorageError(f"{path} is damaged: it has lost its ID", _RESTORE)
        self.station_id: str = identity["id"]
        self.name: str = identity.get("name", "station")

    @property
    def scrub_due(self) -> bool:
        """Whether the file's unused bytes may still hold something that was erased."""
        return _SCRUB_DUE["name"] in self.recall(_SCRUB_DUE["topic"])

    def check(self, last: int | None = None) -> None:
        """Refuses a store whose records are not those that were written. Call it before use.

        With `last`, it checks only the file's structure and so many of the newest records.
        """
        with self._transaction() as connection:
            # The records are counted in the table, but are found through its indexes.
            if faults := structural_faults(connection, indexes=last is None):
                raise StorageError(f"{self.path} is damaged: {faults[0]}", _RESTORE)
            among = tally.ALL
            if last is not None:
                among = range((connection.scalar(select(func.max(_SEQ))) or 0) - last, among.stop)
            self._refuse_if_altered(tally.altered_blocks(connection, among))

    def recall(self, topic: str) -> dict[str, Any]:
        """The values that `Store.remember` has kept under a topic, by name."""
        query = select(schema.memory.c.name, schema.memory.c.value).filter_by(topic=topic)
        with self._transaction() as connection:
            try:
                return {row.name: row.value for row in connection.execute(query)}
            except json.JSONDecodeError as error:
                cause = f"{self.path} is damaged: its notes on “{topic}” cannot be read"
                raise StorageError(cause, _RESTORE) from error

    def personal_details(self, experiment: str) -> dict[str, PersonalDetails]:
        query = select(schema.personal_details).filter_by(experiment=experiment)
        with self._transaction() as connection:
            rows = connection.execute(query)
            return {
                row.subject: parse(PersonalDetails, row.body, f"Subject {row.subject}'s form")
                for row in rows
            }

    def rows_of(self, experiment: str, kind: str | None = None) -> Iterator[tally.Row]:
        """An experiment's records as they are stored: neither checked nor parsed."""
        query = _OF_KIND if kind else _OF_EXPERIMENT
        with self._transaction() as connection, allowing_invalid_text(connection) as raw:
            yield from raw.execute(query, {"experiment": experiment, "kind": kind})

    def find(self, kind: type[Kind], record_id: str) -> Kind | None:
        with suppress(NoResultFound):
            return self.get(kind, record_id)
        return None

    def start_ids(self, experiment: str) -> list[str]:
        """The ID of each run's first record, oldest first."""
        with self._transaction() as connection:
            return summaries.start_ids(connection, experiment)

    def histories(self, experiment: str, starts: Collection[str]) -> Iterator[RunHistory]:
        """The records of the runs whose first records have these IDs."""
        with self._transaction() as connection:
            yield from summaries.histories(connection, experiment, starts)

    def run_summaries(self, experiment: str) -> Iterator[bytes]:
        """The stored summaries of an experiment's ended runs."""
        with self._transaction() as connection:
            yield from summaries.stored(connection, experiment)

    def feed(self, after: int, limit: int) -> tuple[list[tally.Row], bool]:
        """The records that follow a cursor, and whether there are more."""
        with self._transaction() as connection:
            rows, more = _rows_after(connection, after, limit)
            if rows:
                self._refuse_if_altered(
                    tally.altered_blocks(connection, range(after + 1, rows[-1][0] + 1))
                )
            return rows, more

    def batch(self, after: int, limit: int = MOST_ROWS, *, checked: bool = False) -> Batch:
        """The records after a cursor, for an archive.

        The caller must compare the tally of a batch that is not `checked`.
        """
        column = schema.records.c
        withdrawals = select(column.body).where(column.kind == Withdrawal.kind, column.seq > after)
        with self._transaction() as connection:
            rows, more = _rows_after(connection, after, limit)
            cursor = rows[-1][0] if rows else after
            reached = tally.stored_tally(connection, cursor)
            if checked and rows:
                # Damage before `after` must not keep later votes from getting off the station.
                start = tally.stored_tally(connection, after) if after else tally.Tally()
                if start + tally.Tally.of(rows) != reached:
                    self._refuse_if_altered(
                        tally.altered_blocks(connection, range(after + 1, cursor + 1))
                    )
            return Batch.model_construct(
                station=self.station_id,
                name=self.name,
                rows=rows,
                cursor=cursor,
                more=more,
                tally=reached,
                withdrawals=list(connection.scalars(withdrawals)),
            )

    def newest(self) -> tuple[str, str] | None:
        """The last record's kind and id."""
        query = tally.STORED_ROWS.order_by(None).order_by(_SEQ.desc()).limit(1)
        with self._transaction() as connection:
            row = connection.execute(query).first()
            return (row.kind, row.id) if row else None

    def _refuse_if_altered(self, alterations: Iterator[tally.Alteration]) -> None:
        if first := next(alterations, None):
            cause = f"{self.path} was altered or damaged: its records {MISMATCH} ({first})"
            raise StorageError(cause, _MEND)


@contextmanager
def read_store(path: Path) -> Iterator[StoreReader]:
    with read_database(path) as engine:
        yield StoreReader(engine, path)


class Store(StoreReader):
    """A store that is open for writing. Use it in a `with` block."""

    def __init__(self, path: Path) -> None:
        super().__init__(open_database(path), path)
        self.problem: str | None = None
        """Why a write failed. It stands until `try_again` succeeds."""
        self.on_problem: Callable[[], None] = lambda: None
        self._writer = GroupCommit(self._commit, _is_bad_change)
        self.consumers = Consumers(self)
        self.long_read = asyncio.Lock()
        """Held while a process of the daemon's reads all of the store."""
        with self._transaction() as connection:
            self.last_seq: int = connection.scalar(select(func.max(_SEQ))) or 0
            self._summarised = {each.run for each in summaries.owners(connection)}
        if self.scrub_due:
            self._scrub()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._writer.thread.shutdown()
        self._engine.dispose()

    async def append(self, *records: Record) -> None:
        """Store the records: all of them, or none."""
        await self._write(add=records)

    async def enrol(self, subject: Subject, details: PersonalDetails) -> None:
        """Store a subject's record and their personal details together."""
        row = {"experiment": subject.experiment, "subject": subject.subject}
        row["body"] = details.model_dump_json()
        await self._write((insert(schema.personal_details), [row]), add=[subject])

    async def amend(self, experiment: str, subject: str, details: PersonalDetails) -> None:
        """Replace a subject's personal details."""
        row = update(schema.personal_details).filter_by(experiment=experiment, subject=subject)
        # What a newer version wrote there stays.
        body = schema.personal_details.c.body
        unknown = func.json_remove(body, *(f"$.{name}" for name in PersonalDetails.model_fields))
        whole = func.json_patch(details.model_dump_json(), unknown)
        await self._write((row.values(body=whole), None))

    async def withdraw(self, withdrawal: Withdrawal) -> None:
        """Store a withdrawal, and erase its records and the subject's details, bytes and all."""
        whose = {"experiment": withdrawal.experiment, "subject": withdrawal.subject}
        await self._write(
            (delete(schema.personal_details).filter_by(**whose), None),
            (_REMEMBER, [_SCRUB_DUE | {"value": True}]),
            add=[withdrawal],
            withdrawal=withdrawal,
        )
        await self.scrub_if_due()

    async def scrub_if_due(self) -> None:
        """Rid the file's bytes of what was erased. A long read can keep that from succeeding."""
        if self.scrub_due:
            await asyncio.get_running_loop().run_in_executor(self._writer.thread, self._scrub)

    def keep_summary(self, whose: Owners, summary: str, through: int) -> None:
        """Store the summary of a run's records up to a number, unless it is outdated. It blocks.

        Its failure holds no seat.
        """
        self._summarised.add(whose.run)
        self._writer.submit(_Change([saving(whose, summary, through)], [])).result()

    async def take_name(self, name: str) -> None:
        """Store the station's name, for backups and bundles, which have no station file."""
        if name != self.name:
            await self.remember("station", "name", name)
            self.name = name

    async def remember(self, topic: str, name: str, value: object) -> None:
        """Keep a JSON value for the station's own use. It is no record, and is not synced."""
        await self._write((_REMEMBER, [{"topic": topic, "name": name, "value": value}]))

    async def forget(self, topic: str, name: str) -> None:
        await self._write((delete(schema.memory).filter_by(topic=topic, name=name), None))

    async def try_again(self) -> None:
        """Clear `problem`, if a write that leaves nothing behind reaches the disk."""
        await self._write(
            (_REMEMBER, [_TRIAL_WRITE | {"value": " " * _TRIAL_BYTES}]),
            (delete(schema.memory).filter_by(**_TRIAL_WRITE), None),
        )
        self.problem = None

    async def _write(
        self, *writes: _Write, add: Sequence[Record] = (), withdrawal: Withdrawal | None = None
    ) -> None:
        runs = [record.run for record in add if isinstance(record, RunRecord)]
        change = _Change(writes, [_row(record) for record in add], runs, withdrawal)
        try:
            await asyncio.wrap_future(self._writer.submit(change))
        except StorageError as error:
            if not _is_bad_change(error):
                self.problem = str(error)
                self.on_problem()
            raise

    def _commit(self, changes: Sequence[_Change]) -> None:
        """Write changes in one transaction.

        None depends on another: whoever erases a record has waited for it to be stored.
        """
        with self._transaction() as connection:
            for change in changes:
                for statement, rows in change.writes:
                    connection.execute(statement, rows)
                if change.withdrawal:
                    _erase(connection, change.withdrawal.erased)
            added = _insert(connection, [row for change in changes for row in change.add])
            tally.note(connection, added)
            for change in changes:  # Last, as a summary may be among this commit's writes.
                if change.withdrawal or not self._summarised.isdisjoint(change.runs):
                    summaries.drop(connection, change.runs, change.withdrawal)
        self.last_seq = added[-1][0] if added else self.last_seq

    def _scrub(self) -> None:
        """Rid the file's bytes of what was erased. After a failure, the next start tries again."""
        try:
            scrub(self._engine)
            with self._transaction() as connection:
                connection.execute(delete(schema.memory).filter_by(**_SCRUB_DUE))
        except (sqlite3.Error, StorageError) as error:
            text = "%s may contain data of a withdrawn subject until the next start: %s"
            logging.getLogger(__name__).warning(text, self.path, error)


def _is_bad_change(error: Exception) -> bool:
    """Whether the change is at fault, as a duplicate record is, so that others can succeed."""
    cause = getattr(error.__cause__, "orig", error.__cause__)
    return not isinstance(error, StorageError) or isinstance(cause, sqlite3.IntegrityError)


def _row(record: Record) -> _NewRow:
    return record.kind, record.id, getattr(record, "experiment", None), record.model_dump_json()


def _erase(connection: Connection, named: Sequence[tuple[str, str]]) -> None:
    with allowing_invalid_text(connection) as raw:
        gone = [row for each in named for row in raw.execute(_DELETE_RECORD, each)]
    tally.note(connection, gone, erased=True)


def _insert(connection: Connection, rows: Sequence[_NewRow]) -> list[tally.Row]:
    """Insert records, and return them with their numbers.

    It makes few calls, since after each this thread has to wait for the interpreter's lock.
    """
    added: list[tally.Row] = []
    for start in range(0, len(rows), _ROWS_A_STATEMENT):
        some = rows[start : start + _ROWS_A_STATEMENT]
        statement = _INSERT_RECORDS + ", ".join(["(?, ?, ?, ?)"] * len(some))
        last = raw_connection(connection).execute(statement, [*chain(*some)]).lastrowid
        assert last is not None
        added += [(seq, *row) for seq, row in enumerate(some, last - len(some) + 1)]
    return added


def _rows_after(connection: Connection, after: int, limit: int) -> tuple[list[tally.Row], bool]:
    with connection.execute(tally.STORED_ROWS.where(after < _SEQ)) as rows:
        return take(rows, limit)
