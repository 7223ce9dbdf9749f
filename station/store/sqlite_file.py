"""What stores, backups and archives have in common as SQLite files."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import cast

from sqlalchemy import Connection, Engine, QueuePool, create_engine, event

from station.errors import InputError, StorageError
from station.fileio.saving import drafted, remove_drafts

_FORMAT_OFFSET, _WITH_LOG = 18, b"\x02"
"""Where the file's header says that it is written through a log."""


def tables_in(path: Path) -> set[str] | None:
    """The names of a file's tables, or None if it is no SQLite file.

    It asks SQLite, since opening the file to read its first bytes would drop this process's locks.
    """
    if not os.access(path, os.R_OK):
        raise InputError(f"This user may not read {path}", "Run this as its owner.")
    try:
        with closing(connect(path, write=False, wait_s=60)) as connection:
            rows = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            return {name for (name,) in rows}
    except sqlite3.Error as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
            return None
        raise open_error(path, error) from error


def open_error(path: Path, error: Exception) -> StorageError:
    return damage_error(path, error) or StorageError(
        f"{path} cannot be opened: {getattr(error, 'orig', error)}",
        "Check the disk's free space and the folder's owner, or restore it from a backup.",
    )


def empty_store_error(path: Path) -> StorageError:
    return StorageError(
        f"{path} is empty, or is not a store",
        "Restore a backup with `station restore`. To start with no votes, use another data folder.",
    )


def damage_error(place: object, error: Exception) -> StorageError | None:
    """The error to raise if SQLite's means that the file is damaged, or else None."""
    cause = getattr(error, "orig", error)
    corrupt = getattr(cause, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_CORRUPT
    if not corrupt and not str(cause).startswith("Could not decode to UTF-8"):
        return None
    return StorageError(f"{place} is damaged or incomplete", "Copy it again, or use a backup.")


def companion(path: Path, ending: str) -> Path:
    """The path of a file that SQLite keeps beside a database: its wal, shm or journal."""
    return path.with_name(f"{path.name}-{ending}")


def connect(path: Path, *, write: bool, wait_s: float = 5) -> sqlite3.Connection:
    """Connect to a file. Without `write`, it stays as it is, and nothing is left beside it."""
    path = path.resolve()
    if _is_only_a_log(path):
        raise empty_store_error(path)
    options = "mode=rwc" if write else _options_to_read(path)
    connection = sqlite3.connect(
        f"{path.as_uri()}?{options}",
        uri=True,
        timeout=wait_s,
        check_same_thread=False,
        # sqlite3 would otherwise commit in the middle of a migration.
        isolation_level=None,
    )
    try:
        if "unix-none" in options:  # Keeps the log's index in memory.
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA secure_delete = ON")
        connection.execute(f"PRAGMA query_only = {not write}")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def _is_only_a_log(path: Path) -> bool:
    """Whether a write-ahead log is there, and its database is missing or empty.

    SQLite would delete such a log, which may hold the only copy of the latest votes.
    """
    log = companion(path, "wal")
    with suppress(OSError):
        return log.stat().st_size > 0 and (not path.exists() or path.stat().st_size <= 1)
    return False


def _options_to_read(path: Path) -> str:
    has_log = companion(path, "wal").exists()
    if os.access(path, os.W_OK) and os.access(path.parent, os.W_OK):
        # A read-only connection cannot clear away a log that it made, and any other would fold in
        # one that it found.
        return "mode=ro" if has_log else "mode=rw"
    # SQLite wants a log and its index beside the file, and cannot make them here.
    if has_log:
        return "mode=ro" if companion(path, "shm").exists() else "mode=ro&vfs=unix-none"
    return "mode=ro&immutable=1" if _wants_a_log(path) else "mode=ro"


def _wants_a_log(path: Path) -> bool:
    """Whether the file's header says that it is in WAL mode."""
    with suppress(OSError), path.open("rb") as file:
        file.seek(_FORMAT_OFFSET)
        return file.read(1) == _WITH_LOG
    return False


def sqlite_engine(path: Path, *, write: bool, wait_s: float = 5, begin: str = "BEGIN") -> Engine:
    engine = create_engine(
        "sqlite://", creator=lambda: connect(path, write=write, wait_s=wait_s), poolclass=QueuePool
    )

    @event.listens_for(engine, "begin")
    def start(connection: Connection) -> None:
        connection.exec_driver_sql(begin)

    return engine


def raw_connection(connection: Connection) -> sqlite3.Connection:
    """The sqlite3 connection under SQLAlchemy's, for statements that every vote waits for."""
    return cast(sqlite3.Connection, connection.connection.driver_connection)


@contextmanager
def allowing_invalid_text(connection: Connection) -> Iterator[sqlite3.Connection]:
    """Give the raw connection, set to read even text that damage has made invalid UTF-8."""
    raw = raw_connection(connection)
    raw.text_factory = partial(str, encoding="utf-8", errors="surrogateescape")
    try:
        yield raw
    finally:
        raw.text_factory = str


def execute_outside_transaction(engine: Engine, statement: str) -> tuple[object, ...] | None:
    """Execute a statement such as VACUUM, and return its first row."""
    with engine.connect() as connection, closing(connection.connection.cursor()) as cursor:
        cursor.execute(statement)
        row = cursor.fetchone()
        return tuple(row) if row else None


def scrub(engine: Engine) -> None:
    """Rid the file of erased records, or raise sqlite3's error."""
    # secure_delete misses the copies that SQLite leaves when it moves rows between pages.
    execute_outside_transaction(engine, "VACUUM")
    outcome = execute_outside_transaction(engine, "PRAGMA wal_checkpoint(TRUNCATE)")
    if outcome and outcome[0]:
        raise sqlite3.OperationalError("another program is reading it")


def structural_faults(connection: Connection, *, indexes: bool = True) -> list[str]:
    """Comparing the `indexes` with their tables takes most of the time."""
    check = "integrity_check" if indexes else "quick_check"
    found = connection.exec_driver_sql(f"PRAGMA {check}(10)").scalars()
    return [" ".join(each.split()) for each in found if each != "ok"]


@contextmanager
def drafted_database(path: Path) -> Iterator[Path]:
    """An empty file for the owner only, which takes the place of `path` if all goes well."""
    remedy = "Check that you may write there, and that the disk has free space."
    remove_drafts(path.parent)  # Half a backup is large, and holds personal details.
    with drafted(path, remedy, folder_mode=0o700) as draft:
        draft.touch(mode=0o600)
        try:
            yield draft
        except sqlite3.Error as error:
            raise StorageError(f"Cannot write {path}: {error}", remedy) from error


def copy_into(source: Path, empty: Path) -> None:
    """Copy a database into an empty file, as it is at one moment, while others go on writing."""
    try:
        connection = connect(source, write=False)
    except sqlite3.Error as error:
        raise open_error(source, error) from error
    with closing(connection):
        try:
            connection.execute("PRAGMA query_only = OFF")  # It would forbid the copy too.
            connection.execute("VACUUM INTO ?", [str(empty.absolute())])
        except (sqlite3.Error, UnicodeDecodeError) as error:
            # SQLite does not say which of the two files an error is about.
            if _reads_whole(connection):
                raise
            raise StorageError(
                f"{source} is damaged or incomplete, so it cannot be copied",
                "Keep a copy of its whole folder, and restore a backup with `station restore`.",
            ) from error


def _reads_whole(connection: sqlite3.Connection) -> bool:
    with suppress(sqlite3.Error, UnicodeDecodeError):
        return bool(connection.execute("PRAGMA integrity_check(1)").fetchone() == ("ok",))
    return False
