"""Opening whatever holds stations' records: a data folder, a store, an archive or a bundle."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import select

from station.errors import InputError, StorageError
from station.fileio.data_folder import DataFolder
from station.store.archive import schema
from station.store.archive.database import Database, is_archive_file, is_database_url, open_archive
from station.store.archive.readers import readers_of
from station.store.archive.station_copy import StationCopy
from station.store.maintenance import Verification, is_store, verify_store
from station.store.reader import StationReader
from station.store.store import read_store
from station.store.tally import Tally


def holds_stations(source: str | Path) -> bool:
    """Whether `open_stations` can open it, unlike a vote file. Pass a URL as a `str`."""
    return is_archive(source) or store_at(Path(source)) is not None


@contextmanager
def open_stations(source: str | Path) -> Iterator[list[StationReader]]:
    """A reader for each station, once its records are checked.

    Nothing is changed, and a daemon or a sync may be running.
    """
    if is_archive(source):
        with open_archive(source) as database:
            if faults := _verify_archive(database).faults:
                raise StorageError(
                    f"{database.place} was altered or damaged. {faults[0]}",
                    "Repair an archive with `station sync --verify`, or sync into a new one. "
                    "Write a bundle again.",
                )
            yield readers_of(database)
    else:
        with read_store(_store(source)) as reader:
            reader.check()
            yield [reader]


def verify(source: str | Path) -> Verification:
    """Check every record of a store, backup, bundle or archive."""
    if not is_archive(source):
        return verify_store(_store(source))
    with open_archive(source) as database:
        verification = _verify_archive(database)
        with database.reading() as connection:
            if connection.scalar(select(schema.about.c.scrub_due)):
                verification.faults.append(
                    "Some data of a withdrawn subject may remain until the next sync"
                )
        return verification


def is_archive(source: str | Path) -> bool:
    """Whether it is an archive's file or URL, or a bundle."""
    return is_database_url(str(source)) or is_archive_file(Path(source))


def store_at(path: Path) -> Path | None:
    """The store that a path names, itself or as a data folder, or None."""
    if path.is_dir():
        folder = DataFolder(path)
        return folder.database if folder.has_store() else None
    return path if is_store(path) else None


def _store(source: str | Path) -> Path:
    path = Path(source)
    if store := store_at(path):
        return store
    remedy = "Give a data folder, a store or its backup, a bundle, or an archive's file or URL."
    if ":/" in str(source):
        raise InputError(
            "The URL of an archive must be like postgresql://USER@HOST/DATABASE", remedy
        )
    cause = "contains no station data" if path.exists() else "does not exist"
    raise InputError(f"{path} {cause}", remedy)


def _verify_archive(database: Database) -> Verification:
    count = 0
    with database.reading() as connection:
        if faults := database.faults(connection):
            return Verification(0, faults)
        for station in connection.execute(select(schema.stations)).all():
            copy = StationCopy(database, connection, station.id)
            histories = {schema.PRESENT: copy.tally - copy.withheld()} | copy.earlier()
            for history, synced in histories.items():
                found = Tally.of(copy.rows_of(history))
                count += found.count
                name = f"{station.name} before restore {history}" if history else station.name
                if found.count != synced.count:
                    faults.append(f"{name}: {found.count} records, but {synced.count} were synced")
                elif found != synced:
                    faults.append(f"{name}: a record has changed since it was synced")
    return Verification(count, faults)
