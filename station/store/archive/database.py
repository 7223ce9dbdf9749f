"""Opening an archive, and the few things that SQLite and PostgreSQL do differently."""

import io
import os
import sqlite3
import ssl
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from getpass import getuser
from itertools import chain
from pathlib import Path
from typing import Any

from sqlalchemy import (
    URL,
    ColumnElement,
    Connection,
    Engine,
    create_engine,
    exists,
    func,
    insert,
    inspect,
    make_url,
    or_,
    select,
)
from sqlalchemy.exc import ArgumentError, DBAPIError

from station.errors import InputError, StorageError
from station.store import sqlite_file
from station.store.archive import schema
from station.store.database import transaction
from station.store.tally import Row, Tally

_WAIT_S = 120
_ROWS_A_STATEMENT = 250
_CACHE_KIB = 128 * 1024
_LOCK = 0x76715F61726368
"""Any number that other programs are unlikely to lock."""
_ROWS_BY_PREFIX = {
    "sqlite_autoindex_records_1": "1000000 1000000 1000000 1",
    "records_by_id": "1000000 1 1 1 1",
    "records_by_kind": "1000000 1000000 1000000 1000 100 1",
}


def is_database_url(location: str) -> bool:
    return location.partition("://")[0].partition("+")[0] in ("postgresql", "postgres")


def is_archive_file(path: Path) -> bool:
    return path.is_file() and schema.about.name in (sqlite_file.tables_in(path) or ())


class Database:
    """An open archive in SQLite. `_Postgres` overrides what PostgreSQL does differently."""

    def __init__(self, engine: Engine, place: str) -> None:
        self.engine = engine
        self.place = place
        """The path or URL for messages, without the password."""

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction for writing. There is one at a time, across all processes."""
        with self._transaction() as connection:
            self._lock(connection)
            yield connection

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A transaction that sees the archive at one moment."""
        with self._transaction() as connection:
            self._take_snapshot(connection)
            yield connection

    def add(self, connection: Connection, station: int, rows: Sequence[Row]) -> None:
        """Insert a station's records, many to a statement, so that fetching can go on meanwhile."""
        row = f"({station:d}, {schema.PRESENT}, ?, ?, ?, ?, ?)"
        for start in range(0, len(rows), _ROWS_A_STATEMENT):
            part = rows[start : start + _ROWS_A_STATEMENT]
            # OR FAIL spares SQLite a journal for each statement. The transaction is undone anyway.
            statement = f"INSERT OR FAIL INTO records VALUES {','.join([row] * len(part))}"
            connection.exec_driver_sql(statement, tuple(chain.from_iterable(part)))

    def scrub_if_due(self) -> None:
        """Rid the files of erased records, if a withdrawal has left some."""
        with self.reading() as connection:
            due = connection.scalar(select(schema.about.c.scrub_due))
        if due:
            self._scrub()
            with self.writing() as connection:
                connection.execute(schema.about.update().values(scrub_due=False))

    def create(self, connection: Connection) -> None:
        schema.metadata.create_all(connection, checkfirst=False)
        connection.execute(insert(schema.about).values(format=schema.FORMAT, scrub_due=False))
        self._advise_planner(connection)

    def faults(self, connection: Connection) -> list[str]:
        return sqlite_file.structural_faults(connection)

    def damaged_table(self, connection: Connection) -> str | None:
        """A table with a value of the wrong type, which SQLite allows. Tallies cover the rest."""
        for table in (schema.stations, schema.restores, schema.erased, schema.records):
            columns = table.primary_key if table is schema.records else table.columns
            wrong = or_(*map(_has_wrong_type, columns))
            if connection.scalar(select(exists().select_from(table).where(wrong))):
                return table.name
        return None

    def _advise_planner(self, connection: Connection) -> None:
        """Give SQLite made-up statistics, or it would scan a station's rows for any query."""
        connection.exec_driver_sql("ANALYZE records")
        advice = "INSERT INTO sqlite_stat1 VALUES ('records', ?, ?)"
        connection.exec_driver_sql(advice, list(_ROWS_BY_PREFIX.items()))
        connection.exec_driver_sql("ANALYZE sqlite_master")

    def _transaction(self) -> AbstractContextManager[Connection]:
        return transaction(self.engine, self.place)

    def _lock(self, connection: Connection) -> None:
        """Take the writer's lock. With SQLite, the transaction has begun with it."""
        # The index of ids is written all over, and is slow unless it stays in memory.
        connection.exec_driver_sql(f"PRAGMA cache_size = -{_CACHE_KIB}")

    def _take_snapshot(self, connection: Connection) -> None:
        """Fix what the transaction sees. SQLite does that by itself."""

    def _scrub(self) -> None:
        try:
            sqlite_file.scrub(self.engine)
        except sqlite3.Error as error:
            raise self._unscrubbed(error) from error

    def _unscrubbed(self, cause: object) -> StorageError:
        return StorageError(
            f"{self.place} may still contain data of a withdrawn subject: {cause}",
            "Free enough disk space for a second copy of it, close other programs, and sync "
            "again as its owner.",
        )


def _has_wrong_type(column: ColumnElement[Any]) -> ColumnElement[bool]:
    kind = "integer" if column.type.python_type is int else "text"
    wrong = func.typeof(column).not_in([kind, "null"])
    if column.name in ("digest", "withheld"):
        return or_(
            wrong, column.op("NOT GLOB", is_comparison=True)("[0-9a-f]" * len(Tally().digest))
        )
    return wrong


class _Postgres(Database):
    def add(self, connection: Connection, station: int, rows: Sequence[Row]) -> None:
        """Insert with COPY, since pg8000 takes a round trip for each row of an INSERT."""
        lines = [
            f"{station},{schema.PRESENT},{seq},{_quoted(kind)},{_quoted(record_id)},"
            f"{_quoted(experiment)},{_quoted(body)}\n"
            for seq, kind, record_id, experiment, body in rows
        ]
        with closing(connection.connection.cursor()) as cursor:
            copy: Any = cursor.execute
            copy("COPY records FROM STDIN CSV", stream=io.BytesIO("".join(lines).encode()))

    def _advise_planner(self, connection: Connection) -> None:
        """Turn off the sampling of bodies, as the samples would outlive a withdrawal."""
        connection.exec_driver_sql("ALTER TABLE records ALTER body SET STATISTICS 0")

    def faults(self, connection: Connection) -> list[str]:
        return []

    def damaged_table(self, connection: Connection) -> str | None:
        return None

    def _lock(self, connection: Connection) -> None:
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_LOCK})")

    def _take_snapshot(self, connection: Connection) -> None:
        connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")

    def _scrub(self) -> None:
        file = "SELECT pg_relation_filenode('records')"
        with self._transaction(isolation_level="AUTOCOMMIT") as connection:
            before = connection.exec_driver_sql(file).scalar()
            connection.exec_driver_sql("VACUUM FULL records")
            # It only warns a user who does not own the table.
            if connection.exec_driver_sql(file).scalar() == before:
                raise self._unscrubbed("this user may not rewrite the table")

    @contextmanager
    def _transaction(self, **options: Any) -> Iterator[Connection]:
        try:
            with self.engine.execution_options(**options).begin() as connection:
                yield connection
        except (DBAPIError, self.engine.dialect.loaded_dbapi.Error, OSError) as error:
            self.engine.dispose()  # The server may have restarted.
            cause = f"{self.place}: {_server_message(getattr(error, 'orig', error))}"
            raise StorageError(cause, "Check the server, and this user's rights.") from error


def _quoted(text: str | None) -> str:
    return "" if text is None else '"' + text.replace('"', '""') + '"'


@contextmanager
def open_archive(location: str | Path, *, write: bool = False) -> Iterator[Database]:
    """Open the archive at a path or a PostgreSQL URL. With `write`, a missing one is created."""
    location = str(location)
    database = _postgres(location) if is_database_url(location) else _sqlite(location, write)
    try:
        with database.writing() if write else database.reading() as connection:
            _prepare(database, connection, write)
        yield database
    finally:
        database.engine.dispose()


def _prepare(database: Database, connection: Connection, write: bool) -> None:
    """Check the archive's format, or create its tables."""
    tables = set(inspect(connection).get_table_names())
    if schema.about.name in tables:
        formats = connection.execute(select(schema.about.c.format)).scalars().all()
        if len(formats) != 1 or not isinstance(found := formats[0], int):
            raise _damaged(database, schema.about.name)
        if found > schema.FORMAT:
            raise StorageError(
                f"{database.place} was written by a newer vq-station (archive format {found})",
                "Upgrade vq-station. The archive was not changed.",
            )
        if table := database.damaged_table(connection):
            raise _damaged(database, table)
        if write and found < schema.FORMAT:  # Only the records that may now arrive are newer.
            connection.execute(schema.about.update().values(format=schema.FORMAT))
    elif not write:
        raise InputError(f"{database.place} is not an archive", "Fill it with `station sync`.")
    elif taken := tables & schema.metadata.tables.keys():
        cause = f"{database.place} has another program's table “{min(taken)}”"
        raise InputError(cause, "Use a separate database for the archive.")
    else:
        database.create(connection)


def _damaged(database: Database, table: str) -> StorageError:
    return StorageError(
        f"{database.place} was altered or damaged: its table {table} has a wrong value",
        "Write a bundle again. For an archive, sync into a new one.",
    )


def _sqlite(location: str, write: bool) -> Database:
    if "://" in location:
        cause = f"An archive cannot be at a URL that begins with {location.partition('//')[0]}"
        raise InputError(cause, "Give a file's path, or postgresql://USER@HOST/DATABASE.")
    path = Path(location)
    if path.is_dir():
        raise InputError(f"{path} is a folder", f"Name a file, such as {path / 'archive.sqlite'}.")
    if path.exists() and not is_archive_file(path):
        # SQLite takes a file of one byte for an empty one.
        if sqlite_file.tables_in(path) != set() or path.stat().st_size == 1:
            raise InputError(f"{path} is not an archive", "Name another file. It was not changed.")
    elif not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}", "Make it, or check the path.")
    # The default journal, not a log: an archive at rest is one file, on any medium.
    begin = "BEGIN IMMEDIATE" if write else "BEGIN"
    return Database(
        sqlite_file.sqlite_engine(path, write=write, wait_s=_WAIT_S, begin=begin), location
    )


def _postgres(location: str) -> Database:
    try:
        url = make_url(location)
    except (ArgumentError, ValueError) as error:
        remedy = "Write it like postgresql://USER@HOST:5432/DATABASE."
        raise InputError("The archive's URL cannot be read", remedy) from error
    place = url.set(query={}).render_as_string(hide_password=True)
    bare = url.set(drivername="postgresql+pg8000", query={})
    try:
        engine = create_engine(bare, connect_args=_arguments(url, place))
    except ImportError as error:
        remedy = "Install it with `pip install 'vq-station[postgresql]'`."
        raise InputError("PostgreSQL needs the package pg8000", remedy) from error
    try:
        engine.connect().close()
    except (DBAPIError, OSError) as error:
        cause = f"Cannot connect to {place}: {_server_message(getattr(error, 'orig', error))}"
        raise StorageError(cause, "Check the server, the database and the user.") from error
    return _Postgres(engine, place)


def _arguments(url: URL, place: str) -> dict[str, Any]:
    """pg8000's arguments, from the URL and the environment as psql would read them."""
    options = {name: values[-1] for name, values in url.normalized_query.items()}
    arguments: dict[str, Any] = {"user": url.username or os.environ.get("PGUSER") or getuser()}
    if url.password is None and "PGPASSWORD" in os.environ:
        arguments["password"] = os.environ["PGPASSWORD"]
    if (host := options.pop("host", "")).startswith("/"):
        port = options.pop("port", url.port or 5432)
        arguments |= {"host": None, "unix_sock": f"{host}/.s.PGSQL.{port}"}
    elif host:
        arguments["host"] = host
    mode = options.pop("sslmode", "prefer")
    if mode == "verify-full":
        arguments["ssl_context"] = ssl.create_default_context()
    elif mode in ("require", "disable"):
        arguments["ssl_context"] = mode == "require"
    elif mode != "prefer":
        options[f"sslmode={mode}"] = ""
    if options:
        remedy = "It takes host=FOLDER, and sslmode=disable, prefer, require or verify-full."
        raise InputError(f"{place} has the unknown option {min(options)}", remedy)
    return arguments


def _server_message(error: BaseException) -> str:
    """The text of an error. pg8000 gives the server's answer as a dictionary."""
    first = error.args[0] if error.args else None
    return str(first["M"] if isinstance(first, dict) else error.__cause__ or error)
