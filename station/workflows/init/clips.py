"""Finding clips, and the folder that can serve as their list."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from station.errors import ErrorCollector, SeveralErrors
from station.experiment.stimulus_list import read_stimulus_list, stimuli_among
from station.fileio.data_folder import DataFolder
from station.fileio.names import is_picture
from station.fileio.paths import folded
from station.stimuli.making.output import LIST, RECORDS
from station.text import some
from station.workflows.init.file_texts import stimulus_table
from station.workflows.init.guessing import guess_design

_DEEPEST = 3
_SOURCE_FOLDERS = {"sources", "source", "src", "srcs", "originals", "footage"}


def find_clips(folder: Path) -> list[Path]:
    """The clips in a folder and its subfolders, except hidden folders and a station's data."""
    found: list[Path] = []
    for parent, folders, files in os.walk(folder, followlinks=True):
        here = Path(parent)
        deep = len(here.relative_to(folder).parts) >= _DEEPEST
        folders[:] = [name for name in folders if not (deep or name.startswith("."))]
        if DataFolder(here).database.name in files:
            folders.clear()
        found += (here / name for name in files)
    if len(found := stimuli_among(found)) == 1 and is_picture(found[0]):
        return []  # One picture is no test, but may be the room's photo.
    # A link to a folder shows its clips a second time.
    by_target = {os.path.realpath(path): path for path in sorted(found, key=_longest_first)}
    return sorted(by_target.values())


def made_list(folder: Path) -> Path | None:
    """The list that `station make` wrote in this folder or in one of its own, if just one."""
    made = [each.parent for each in (*folder.glob(RECORDS), *folder.glob(f"*/{RECORDS}"))]
    return made[0] / LIST if len(made) == 1 and (made[0] / LIST).exists() else None


def are_sources(clips: list[Path]) -> bool:
    """Whether the clips lie in a folder whose name says that they are unprocessed."""
    return folded(common_folder(clips).name) in _SOURCE_FOLDERS and not names_suffice(clips)


def may_be_sources(clips: list[Path]) -> bool:
    """Whether the names show no scene twice, as they would under several conditions."""
    guesses = guess_design([clip.relative_to(common_folder(clips)) for clip in clips])
    return len({each.src for each in guesses}) == len(clips) and not names_suffice(clips)


def common_folder(clips: list[Path]) -> Path:
    return Path(os.path.commonpath([clip.parent for clip in clips]))


def names_suffice(clips: list[Path]) -> bool:
    """Whether their folder, read as a stimulus list, gives just these clips."""
    return _listed_by_name(common_folder(clips)) == set(clips)


@contextmanager
def as_stimulus_list(given: Path | None, say: Callable[[str], object]) -> Iterator[Path | None]:
    """Give a stimulus list for `given`, which may be a folder of clips with any names.

    If the names do not state the design, the list is a temporary table, guessed as `init` does.
    """
    unlisted = given and given.is_dir() and _listed_by_name(given) is None
    if not (given and unlisted and (clips := find_clips(given.absolute()))):
        yield given
        return
    guesses = guess_design([clip.relative_to(common_folder(clips)) for clip in clips])
    tested = [each for each in guesses if each.role != "training"]
    say(
        f"Guessed from the file names: the sources are {some(each.src for each in tested)}. The "
        f"HRCs (conditions) are {some(each.hrc for each in tested)}."
    )
    files = (f"clips/{clip.relative_to(given.absolute())}" for clip in clips)
    text = stimulus_table(dict(zip(files, guesses, strict=True)))
    with tempfile.TemporaryDirectory(prefix="vq-list-") as folder:
        # The link keeps the clips' names short in the results, and alike on every machine.
        (Path(folder) / "clips").symlink_to(given.absolute())
        (table := Path(folder) / "stimuli.csv").write_text(text, "utf-8", errors="replace")
        yield table


def _listed_by_name(folder: Path) -> set[Path] | None:
    """The clips that a folder gives as a stimulus list, or None if it cannot serve as one."""
    errors = ErrorCollector()
    listed = read_stimulus_list(folder, errors)
    try:
        errors.raise_any()
    except SeveralErrors:
        return None
    return {entry.path for entry in listed}


def _longest_first(path: Path) -> tuple[int, Path]:
    return -len(path.parts), path
