"""Writing a station's experiments to a folder. The daemon may be running meanwhile."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from station.errors import InputError
from station.fileio.data_folder import DataFolder
from station.fileio.file_names import file_names
from station.fileio.saving import write_whole
from station.results.environment import Environment, read_environment
from station.results.model import Results, read_results
from station.rules import ruling_text
from station.session.changes import last_in_use
from station.session.setups import SETUPS
from station.store.archive.sources import is_archive, open_stations
from station.store.maintenance import no_data, store_of
from station.store.reader import StationReader
from station.store.store import Store, read_store
from station.text import counted


class Exported(NamedTuple):
    """What was written of one experiment. It holds no votes, so their memory is free again."""

    summary: str
    folder: Path
    valid_subjects: int

    def __str__(self) -> str:
        return f"{self.summary}. Written to {self.folder}"


@contextmanager
def opened(folder: DataFolder, only: str | None) -> Iterator[tuple[Store, list[str]]]:
    """The store, open for writing, and the experiments that are meant, with the latest first."""
    with Store(store_of(folder)) as store:
        store.check()
        yield store, _chosen_experiments(folder, store, only)


def _chosen_experiments(folder: DataFolder, store: StationReader, only: str | None) -> list[str]:
    if not (names := store.experiments()):
        raise no_data(folder)
    if only is not None and only not in names:
        raise InputError(f"{folder.path} has no experiment {only}", f"It has: {', '.join(names)}.")
    return [only] if only else names


def read_latest(folder: DataFolder, only: str | None) -> Results:
    """The results of the experiment that is named, or else of the one that was last in use."""
    with read_store(store_of(folder)) as store:
        store.check()
        names = _chosen_experiments(folder, store, only)
        return read_results(store, only or last_in_use(store) or names[0])


def export(
    folder: DataFolder, out: Path, only: str | None = None, *, personal: bool = False
) -> list[Exported]:
    with read_store(store_of(folder)) as store:
        store.check()
        names = _chosen_experiments(folder, store, only)
        return [_write_experiment(store, name, out, personal) for name in names]


def export_source(
    source: str, out: Path, only: str | None, *, personal: bool = False
) -> Iterator[Exported]:
    """Export a station's data or an archive, one experiment after another.

    An archive's stations each get a folder, since two labs use the same IDs.
    """
    with open_stations(source) as readers:
        held = [(reader, name) for reader in readers for name in reader.experiments()]
        if not (wanted := [(reader, name) for reader, name in held if only in (None, name)]):
            names = ", ".join(dict.fromkeys(name for _, name in held)) or "none"
            raise InputError(f"There is no experiment {only or 'to export'}", f"It has: {names}.")
        stations = [each.name for each in readers]
        names_on_disk = file_names([[_folder_name(each)] for each in stations])
        folders = dict(zip(stations, names_on_disk, strict=True))
        for reader, name in wanted:
            folder = out / folders[reader.name] if is_archive(source) else out
            yield _write_experiment(reader, name, folder, personal)


def _folder_name(station: str) -> str:
    """A station's name as a folder's. Distinct names stay distinct, and none can lead outside."""
    return re.sub(r"^\.|[^\w .-]", lambda found: f"%{ord(found[0]):02X}", station)


def _write_experiment(store: StationReader, experiment: str, out: Path, personal: bool) -> Exported:
    # pandas and matplotlib take a second to load, which a mistyped name should not wait for.
    from station.results import conformance
    from station.results.amendments import amendments_text
    from station.results.export.avhd import avhd_files, banner_lines
    from station.results.export.environment_page import environment_page
    from station.results.export.vote_table import trace_lines, vote_lines

    results = read_results(store, experiment, personal=personal)
    files: dict[str, str | Iterator[str]] = {f"{experiment}_votes.csv": vote_lines(results)}
    if results.method.continuous:
        files[f"{experiment}_traces.csv"] = trace_lines(results)
    files.update(avhd_files(results))
    environment = read_environment(store, results)
    lines = banner_lines(results, simulated=environment.simulated)
    lines.append(ruling_text.as_text(results.file, conformance.statement(environment)))
    if amended := amendments_text(results):
        lines += ["", "Amendments", *amended]
    files[f"{experiment}_conformance.txt"] = "\n".join(lines) + "\n"
    files[_environment_file(results)] = environment_page(environment)
    # Only once all is worked out, so that a fault in the data leaves an earlier export as it was.
    # The long tables are worked out as they are written, so they go first.
    for name, text in files.items():
        write_whole(out / name, text)
    return Exported(_summary(results), out, len(results.valid_subjects))


def write_environment(environment: Environment, out: Path) -> Path:
    from station.results.export.environment_page import environment_page

    path = out / _environment_file(environment.results)
    write_whole(path, environment_page(environment))
    return path


def _environment_file(results: Results) -> str:
    return f"{results.experiment.experiment}_environment.html"


def _summary(results: Results) -> str:
    votes = [rating.vote for rating in results.ratings()]
    text = (
        f"{results.experiment.experiment}: {counted(len(votes), 'vote')}, "
        f"{sum(bool(vote.flags) for vote in votes)} flagged; "
        f"{len(results.valid_subjects)} of {len(results.roster.subjects)} subjects in the table"
    )
    if parts := results.by_setup.items():
        counts = (f"{len(own.valid_subjects)} {SETUPS[setup].where}" for setup, own in parts)
        text += f"s ({', '.join(counts)})"
    if dropped := sum(each.dropped for each in results.ratings(with_dropped=True)):
        text += f"; also {counted(dropped, 'vote')} on dropped clips"
    simulated = any(vote.simulated for vote in votes)
    if simulated:
        text += " (SIMULATED)"
    if results.panel.pilot:
        text += " (PILOT STUDY)"
    return text
