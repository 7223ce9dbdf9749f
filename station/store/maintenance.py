"""Backing a store up, checking it, and restoring it."""

import asyncio
import os
import shutil
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import Connection, delete, insert, select

from station.errors import InputError, StorageError
from station.fileio.data_folder import DataFolder
from station.store import schema, summaries, tally
from station.store.carried import Carried, put_carried
from station.store.database import backup_path, dated_name, read_database, transaction
from station.store.parsing import parse
from station.store.records import KINDS, Note, Subject, Withdrawal
from station.store.sqlite_file import (
    companion,
    copy_into,
    drafted_database,
    sqlite_engine,
    structural_faults,
    tables_in,
)
from station.store.store import Store, StoreReader, read_store

_MOST_FAULTS = 20


@dataclass(frozen=True)
class Verification:
    """How many records were checked, and the faults that were found."""

    records: int
    faults: list[str]


@dataclass(frozen=True)
class Restored:
    """What a restore did."""

    records: int
    replaced: Path | None
    """Where the store that was there before is kept."""
    withdrawals: int | None
    """How many of the replaced store's withdrawals were repeated. None if it was unreadable."""


def is_store(path: Path) -> bool:
    return path.is_file() and {"alembic_version", "records", "memory"} <= (tables_in(path) or set())


def store_of(folder: DataFolder) -> Path:
    """The path of a data folder's store. It is an error if there is none."""
    if not folder.has_store():
        raise no_data(folder)
    return folder.database


def no_data(folder: DataFolder) -> InputError:
    return InputError(
        f"{folder.path} contains no station data",
        "Run `station serve` first, or name the right station file or data folder.",
    )


def verify_store(path: Path) -> Verification:
    """Check a store's structure, its tallies and every record."""
    with read_database(path) as engine:
        scrub_due = StoreReader(engine, path).scrub_due
        with transaction(engine, path) as connection:
            verification = _verify(connection)
    if scrub_due:
        verification.faults.append(
            "Some data of a withdrawn subject may remain until the next start"
        )
    return verification


def accept_store(folder: DataFolder) -> None:
    """Take the records as they are now for the ones that were written, and leave a note of it."""
    path, column = store_of(folder), schema.records.c
    with folder.locked(), Store(path) as store:
        notes = []
        with _write_transaction(path) as connection:
            for altered in list(tally.altered_blocks(connection)):
                text = f"{altered}. The technician accepted the store as it was found."
                among = column.seq.between(altered.numbers[0], altered.numbers[-1])
                touched = set(connection.scalars(select(column.experiment).where(among)))
                names = [name for name in store.experiments() if name in touched]
                notes += [Note(experiment=name, subject=None, text=text) for name in names]
        # First, so that no cut can leave the store accepted without them.
        asyncio.run(store.append(*notes))
        with _write_transaction(path) as connection:
            tally.note_afresh(connection)
            summaries.drop_all(connection)


def station_of(folder: DataFolder) -> str:
    """The ID of the station whose store is in a data folder."""
    with read_store(store_of(folder)) as store:
        return store.station_id


def mend_store(folder: DataFolder, copied: Callable[[range], Iterable[tally.Row]]) -> int:
    """Take damaged records from a copy. Returns how many.

    A block is changed only if its count and digest are then those that were written.
    """
    path, mended = store_of(folder), 0
    with folder.locked(), Store(path), _write_transaction(path) as connection:
        withdrawals = select(schema.records.c.body).filter_by(kind=Withdrawal.kind)
        erased: set[tuple[str, str]] = set()
        for body in connection.scalars(withdrawals).all():
            with suppress(StorageError):
                erased.update(parse(Withdrawal, body, "A withdrawal").erased)
        for altered in list(tally.altered_blocks(connection)):
            ours = {row[0]: row for row in tally.rows_among(connection, altered.numbers)}
            theirs = {row[0]: row for row in copied(altered.numbers) if row[1:3] not in erased}
            if tally.Tally.of((ours | theirs).values()) == altered.written:
                for row in (row for seq, row in theirs.items() if ours.get(seq) != row):
                    connection.execute(delete(schema.records).filter_by(seq=row[0]))
                    connection.execute(insert(schema.records).values(row))
                    mended += 1
                summaries.drop_all(connection)
    return mended


@contextmanager
def _write_transaction(path: Path) -> Iterator[Connection]:
    engine = sqlite_engine(path, write=True)
    try:
        with transaction(engine, path) as connection:
            yield connection
    finally:
        engine.dispose()


def back_up(
    folder: DataFolder, target: Path, carried: Carried | None = None
) -> tuple[Path, Verification]:
    """Copy the store, and return the copy's path and its verification.

    The daemon may be running. A copy with faults is kept too: it may be all there is.
    """
    source = store_of(folder)
    if target.is_dir():
        target /= dated_name("station")
    if target.exists():
        raise InputError(f"{target} exists already", "Give a new name, or a folder.")
    station_of(folder)  # What is wrong with the store is said of the store.
    with drafted_database(target) as draft:
        copy_into(source, draft)
        verification = _verify_copy(draft, source)
        # A damaged copy may not take them, and is still to be kept.
        with suppress(*([sqlite3.Error] if verification.faults else [])):
            put_carried(draft, carried)
        return target, verification


def restore(folder: DataFolder, backup: Path) -> Restored:
    """Put a sound backup in the store's place. The replaced store is kept."""
    if not is_store(backup):
        cause = "is not a station's backup" if backup.exists() else "does not exist"
        raise InputError(f"{backup} {cause}", "Give a file that `station backup` wrote.")
    verification = _verify_copy(backup, backup)
    if verification.faults:
        cause = f"{backup} is damaged, so nothing was restored: {verification.faults[0]}"
        raise StorageError(cause, "Use another backup.")
    with folder.locked(), drafted_database(folder.database) as draft:
        copy_into(backup, draft)
        put_carried(draft, None)
        with Store(draft) as store:
            withdrawals = _withdraw_again(store, folder)
        replaced = _set_aside(folder)
        if os.geteuid() == 0:
            # Restored with sudo, it must still open for the daemon's user.
            owner = folder.path.stat()
            for path in (draft, folder.path / "lock", *([replaced.parent] if replaced else [])):
                os.chown(path, owner.st_uid, owner.st_gid)
        return Restored(verification.records, replaced, withdrawals)


def _verify_copy(path: Path, original: Path) -> Verification:
    with read_database(path) as engine, transaction(engine, original) as connection:
        return _verify(connection)


def _verify(connection: Connection) -> Verification:
    if faults := structural_faults(connection):
        return Verification(0, faults)
    faults += map(str, tally.altered_blocks(connection))
    count = 0
    for seq, kind, _, _, body in tally.rows_among(connection):
        count += 1
        try:
            if kind in KINDS:
                parse(KINDS[kind], body, f"Record {seq}, a {kind},")
        except StorageError as error:
            if len(faults) < _MOST_FAULTS:
                faults.append(error.cause)
    return Verification(count, faults)


def _withdraw_again(restored: Store, folder: DataFolder) -> int | None:
    """Repeat in a restored backup the withdrawals that came after it. Returns how many."""
    if (withdrawals := _withdrawals_in(folder, restored.station_id)) is None:
        return None
    due = [
        each
        for each in withdrawals
        if each.id not in {done.id for done in restored.read(each.experiment, Withdrawal)}
    ]
    for withdrawal in due:
        enrolled = {each.subject for each in restored.read(withdrawal.experiment, Subject)}
        if withdrawal.subject not in enrolled:
            # An archive may still have to hear of it, but the ID will go to someone else.
            renamed = f"{withdrawal.subject} (before a restore)"
            withdrawal = withdrawal.model_copy(update={"subject": renamed})
        asyncio.run(restored.withdraw(withdrawal))
    return len(due)


def _withdrawals_in(folder: DataFolder, station_id: str) -> list[Withdrawal] | None:
    """The withdrawals in a folder's store. None if it is gone, unreadable or another station's."""
    with suppress(StorageError):
        if is_store(folder.database):
            with read_store(folder.database) as store:
                if store.station_id == station_id:
                    names = store.experiments()
                    return [each for name in names for each in store.read(name, Withdrawal)]
    return None


def _set_aside(folder: DataFolder) -> Path | None:
    """Copy the present store to the backups, and remove its log. Returns the copy's path.

    The copy is byte for byte, since the store may be damaged. Its log must not be played into the
    new store.
    """
    log = companion(folder.database, "wal")
    remains = folder.database.is_file() or log.is_file()
    kept = backup_path(folder.database, "replaced") if remains else None
    if kept:
        for source, target in ((folder.database, kept), (log, companion(kept, "wal"))):
            if source.exists():
                with drafted_database(target) as draft:
                    shutil.copyfile(source, draft)
    for ending in ("wal", "shm", "journal"):
        companion(folder.database, ending).unlink(missing_ok=True)
    return kept
