"""The list of stimuli: a table, or a folder of files whose names hold source and HRC."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from station.errors import ErrorCollector, InputError
from station.experiment.sources import stated_seconds
from station.experiment.steps import Role
from station.fileio.durations import read_duration
from station.fileio.names import is_picture, names_a_reference, source_and_hrc
from station.fileio.paths import FileFinder
from station.fileio.table import Row, read_table

_COLUMNS = ("file", "src", "hrc")
_ALIASES = {
    **dict.fromkeys(("filename", "pvsfilename", "path"), "file"),
    **dict.fromkeys(("source", "srcid", "srcnum"), "src"),
    **dict.fromkeys(("condition", "hrcid", "hrcnum"), "hrc"),
    **dict.fromkeys(("durations", "durationsec", "durationseconds"), "duration"),
}
_ROLES: dict[str, Role] = {"": "test", "test": "test", "training": "training"}
_ROLES |= {"reference": "reference", "ref": "reference", "hiddenreference": "reference"}
_SOURCE_ALONE = re.compile(r"(?:^|[_ -])src([^_ -]+)[_ -]([^_ ]+)$", re.IGNORECASE)
VIDEO = {".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".ts", ".mpg", ".y4m", ".yuv"}
_MEDIA = VIDEO | {".wav", ".flac", ".m4a", ".mp3", ".ogg", ".opus"}


@dataclass(frozen=True)
class ListedStimulus:
    file: str
    path: Path
    src: str
    hrc: str
    role: Role
    where: str
    """The table's line, or the folder, for messages."""
    details: dict[str, str] = field(default_factory=dict)
    """The table's other columns, which describe the source and the HRC."""
    duration: float | None = None
    """In seconds, as the table states it. What is played is measured from the file."""


def read_stimulus_list(path: Path, errors: ErrorCollector) -> list[ListedStimulus]:
    """Reads the valid entries, and adds a fault for each of the others to `errors`."""
    finder = FileFinder(path.parent)
    items = (
        _files_in(path)
        if path.is_dir()
        else read_table(path, _COLUMNS, _ALIASES, lambda row: bool(finder.find(row.cells["file"])))
    )
    entries: list[ListedStimulus] = []
    duplicates = _Duplicates()
    spellings: dict[tuple[str, str], str] = {}
    readable = True
    for item in items:
        try:
            entry = _from_name(path, item) if isinstance(item, Path) else _from_row(item, finder)
            duplicates.admit(entry)
            _refuse_misspelling(entry, spellings)
            entries.append(entry)
        except InputError as error:
            errors.add(error)
            readable = False
    if readable and all(entry.role == "training" for entry in entries):
        errors.add(InputError(f"{path} contains no test stimuli", "Add the clips to be rated."))
    return entries


def is_clip(path: Path) -> bool:
    return path.suffix.lower() in _MEDIA and not path.name.startswith(".")


def lists_stills(path: Path) -> bool:
    """Whether this is a stimulus list, or a folder, of still pictures."""
    with suppress(InputError):
        return any(is_picture(each.path) for each in read_stimulus_list(path, ErrorCollector()))
    return False


def stimuli_among(paths: Iterable[Path]) -> list[Path]:
    """The clips or, if there are none, the stills. Pictures beside clips are only thumbnails."""
    shown = sorted(path for path in paths if not path.name.startswith("."))
    return list(filter(is_clip, shown)) or list(filter(is_picture, shown))


def _files_in(folder: Path) -> list[Path]:
    return stimuli_among((*folder.iterdir(), *folder.glob("[Tt][Rr][Aa][Ii][Nn][Ii][Nn][Gg]/*")))


def _from_name(folder: Path, path: Path) -> ListedStimulus:
    file = path.relative_to(folder).as_posix()
    stem = unicodedata.normalize("NFC", path.stem)
    design = source_and_hrc(stem)
    if not design and (match := _SOURCE_ALONE.search(stem)) and names_a_reference(match[2]):
        design = match[1], match[2]
    if path.parent != folder:
        return ListedStimulus(file, path, *(design or (stem, stem)), "training", str(folder))
    if design:
        role: Role = "reference" if names_a_reference(design[1]) else "test"
        return ListedStimulus(file, path, *design, role, str(folder))
    raise InputError(
        f"{path}: the name gives no source and HRC",
        "Name it like xyz_src1_hrc7.mp4, or list the clips in a table of file, src and hrc, "
        "as `station init` does.",
    )


def _from_row(row: Row, finder: FileFinder) -> ListedStimulus:
    where = row.where
    cells = dict(row.cells)
    if row.surplus:
        raise InputError(
            f"{where} has more cells than the header", "Put quotes around a value with a comma."
        )
    if empty := [column for column in _COLUMNS if not cells[column]]:
        raise InputError(f"{where} has no {' and no '.join(empty)}", "Fill it in, or remove it.")
    if any(re.search(r"[\x00-\x1f]", cells[column]) for column in _COLUMNS):
        raise InputError(f"{where} has a line break or tab in a name", "Check its quotes.")
    written = cells.pop("role", "")
    role = _ROLES.get(re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", written).casefold()))
    if role is None:
        raise InputError(f"{where}: unknown role {written!r}", "Use test, reference or training.")
    file, path = finder.locate(cells.pop("file"))
    src, hrc, stated = cells.pop("src"), cells.pop("hrc"), cells.pop("duration", "")
    duration = read_duration(stated, where) if stated and not is_picture(path) else None
    details = {name: value for name, value in cells.items() if value}
    stated_seconds(details, where)
    return ListedStimulus(file, path, src, hrc, role, where, details, duration)


class _Duplicates:
    """Refuses a repeated file, or source and HRC. A test clip may be listed for training too."""

    def __init__(self) -> None:
        self._listed: set[tuple[Path, bool]] = set()
        self._by_design: dict[tuple[str, str], ListedStimulus] = {}

    def admit(self, entry: ListedStimulus) -> None:
        training = entry.role == "training"
        if (entry.path, training) in self._listed:
            raise InputError(
                f"{entry.where}: {entry.file} is listed twice",
                "Remove one. To have references rated against themselves, set `rate_references`.",
            )
        self._listed.add((entry.path, training))
        if training:
            return
        other = self._by_design.setdefault((entry.src, entry.hrc), entry)
        if other.path != entry.path:
            raise InputError(
                f"{entry.where}: {entry.file} has the same source and HRC as {other.file}",
                "Give each test stimulus its own pair of src and hrc.",
            )


def _refuse_misspelling(entry: ListedStimulus, spellings: dict[tuple[str, str], str]) -> None:
    """Refuses names like Park and park, which would pass for two and could play twice running."""
    for column, name in (("src", entry.src), ("hrc", entry.hrc)):
        folded = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        if (first := spellings.setdefault((column, folded), name)) != name:
            raise InputError(
                f"{entry.where}: the {column} {name!r} is nearly the same as {first!r}",
                "Use the same spelling, or make the names clearly different.",
            )
