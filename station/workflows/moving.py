"""Packing a station's files into a backup, and unpacking them on a new computer."""

import os
from collections.abc import Iterator
from pathlib import Path

from station.config import load_station
from station.errors import InputError, StorageError
from station.experiment.nearby import experiments_near
from station.fileio.data_folder import DataFolder
from station.fileio.hashing import sha256_of
from station.fileio.paths import FileFinder
from station.fileio.saving import write_whole
from station.fileio.toml_file import TomlFile
from station.session.changes import last_in_use
from station.store.carried import Carried, CarriedFile, NamedFile
from station.store.maintenance import store_of
from station.store.records import ExperimentRecord
from station.store.store import read_store

_FROM_ELSEWHERE = ".from-backup"
"""The folder for a file that cannot go where it was. It is hidden, so nothing in it is served."""


def pack(station: Path, in_use: Path | None) -> tuple[Carried, list[str]]:
    """The station's and its experiments' files, with warnings on those that were not found."""
    config, home = load_station(station), station.absolute().parent
    folder, warnings = DataFolder(config.data_folder), []
    records, last = {}, None
    try:
        with read_store(store_of(folder)) as store:
            records = {e: store.read(e, ExperimentRecord)[-1] for e in store.experiments()}
            last = last_in_use(store)
    except StorageError:  # A damaged store is still to be copied.
        warnings.append("The clips are not listed, because the store could not be read.")
    found = experiments_near(home, in_use or station.absolute(), folder.path.absolute())
    values = {path: TomlFile(path).values for path in found}
    paths, named = list(found), []
    for path, own in values.items():
        listed = path.parent / os.path.expanduser(str(own.get("stimuli", "")))  # noqa: PTH111
        clips = listed
        if listed.is_file():
            paths.append(listed)
            clips = listed.parent
        pairs = path.parent / os.path.expanduser(str(own.get("pairs", "")))  # noqa: PTH111
        if isinstance(own.get("pairs"), str) and pairs.is_file():
            paths.append(pairs)
        if record := records.get(str(own["id"])):
            named += [
                NamedFile(path=os.path.relpath(clips / each.file, home), sha256=each.sha256)
                for each in record.stimuli
            ]
    if tls := config.server.tls:
        named += [NamedFile(path=os.path.relpath(e, home)) for e in (tls.certificate, tls.key)]
    served = [path for path, own in values.items() if own["id"] == last]
    if last and not served:
        warnings.append(f"No file of experiment {last} is near {station}. Copy it yourself.")
    current = in_use if in_use in served else next(iter(served), None)
    return Carried(
        station=_carried(station, home),
        files=tuple(_carried(each, home) for each in dict.fromkeys(paths)),
        experiment=os.path.relpath(current, home) if current else None,
        named=tuple(dict.fromkeys(named)),
    ), warnings


def _carried(path: Path, home: Path) -> CarriedFile:
    try:
        return CarriedFile(path=os.path.relpath(path, home), content=path.read_bytes())
    except OSError as error:
        remedy = "Make it readable, or back up the store alone with --data."
        raise InputError(f"Cannot read {path}: {error.strerror}", remedy) from error


def unpack_station(carried: Carried, station: Path) -> list[str]:
    """Write the station file, if there is none. Returns a sentence on what was done."""
    if station.exists():
        return []
    write_whole(station, carried.station.content)
    return [f"Written: {station}. Check its ports and devices with `station doctor`."]


def unpack_experiments(carried: Carried, home: Path) -> Iterator[str]:
    """Write the files that are missing, and say what was done. No user's file is overwritten."""
    for each in carried.files:
        meant, inside = home / each.path, _is_inside(each.path)
        if meant.is_file() and meant.read_bytes() == each.content:
            continue
        if inside and not meant.exists():
            write_whole(meant, each.content)
            yield f"Written: {meant}"
            continue
        names = (part for part in Path(each.path).parts if part not in ("..", "/"))
        write_whole(aside := home.joinpath(_FROM_ELSEWHERE, *names), each.content)
        why = "differs from the backup's" if meant.exists() else "is outside this folder"
        yield f"{meant} {why}, and was not written. The backup's version is {aside}"


def _is_inside(path: str) -> bool:
    return not Path(path).is_absolute() and ".." not in Path(path).parts


def lacking(carried: Carried, home: Path) -> list[str]:
    """A line on each named file that is missing here, or has other bytes."""
    finder, lines = FileFinder(home), []
    for each in carried.named:
        own = f" (SHA-256 {each.sha256})" if each.sha256 else ""
        if not (found := finder.find(each.path)) or not os.access(found[1], os.R_OK):
            lines.append(f"{each.path}{own}")
        elif each.sha256 and sha256_of(found[1]) != each.sha256:
            lines.append(f"{each.path}{own}: the file here has different content")
    return lines
