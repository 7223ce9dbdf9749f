"""The list of stimuli: a table, or a folder of files whose names hold source and HRC."""

import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast, get_args

from station.errors import ErrorCollector, InputError
from station.experiment.steps import Role
from station.userfiles.table import Row, read_table

_COLUMNS = ("file", "src", "hrc")
_NAME = re.compile(r"(?:^|[_ -])src([^_ -]+)[_ -]hrc([^_ ]+)", re.IGNORECASE)
_MEDIA = {".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".ts", ".mpg", ".y4m", ".yuv"}
_MEDIA |= {".wav", ".flac", ".m4a", ".mp3", ".ogg", ".opus"}


@dataclass(frozen=True)
class Listed:
    file: str
    path: Path
    src: str
    hrc: str
    role: Role
    where: str
    """The table's line, or the folder, for messages."""
    details: dict[str, str] = field(default_factory=dict)
    """The table's other columns, which describe the source and the HRC."""


def read_stimulus_list(path: Path, errors: ErrorCollector) -> list[Listed]:
    """The entries that are sound. The others go to `errors`."""
    entries: list[Listed] = []
    spellings: dict[tuple[str, str], str] = {}
    readable = True
    for item in _files_in(path) if path.is_dir() else read_table(path, _COLUMNS):
        try:
            entry = _from_name(path, item) if isinstance(item, Path) else _from_row(path, item)
            _refuse_twin(entry, entries)
            _refuse_misspelling(entry, spellings)
            entries.append(entry)
        except InputError as error:
            errors.add(error)
            readable = False
    if readable and all(entry.role == "training" for entry in entries):
        errors.add(InputError(f"{path} holds no test stimuli", "Add the clips to be rated."))
    return entries


def _files_in(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in (*folder.iterdir(), *folder.glob("[Tt]raining/*"))
        if path.suffix.lower() in _MEDIA and not path.name.startswith(".")
    )


def _from_name(folder: Path, path: Path) -> Listed:
    file = path.relative_to(folder).as_posix()
    role: Role = "test" if path.parent == folder else "training"
    if match := _NAME.search(path.stem):
        return Listed(file, path, match[1], match[2], role, str(folder))
    if role == "training":
        return Listed(file, path, path.stem, path.stem, role, str(folder))
    raise InputError(
        f"{path}: the name gives no source and HRC",
        "Name it like xyz_src1_hrc7.mp4, or list the clips in a table of file, src and hrc.",
    )


def _from_row(table: Path, row: Row) -> Listed:
    where = f"{table}, line {row.line}"
    cells = dict(row.cells)
    if row.surplus:
        raise InputError(
            f"{where} has more cells than the header", "Put quotes around a value with a comma."
        )
    if empty := [column for column in _COLUMNS if not cells[column]]:
        raise InputError(f"{where} has no {' and no '.join(empty)}", "Fill it in, or remove it.")
    if any(re.search(r"[\x00-\x1f]", cells[column]) for column in _COLUMNS):
        raise InputError(f"{where} has a line break or tab in a name", "Check its quotes.")
    role = cells.pop("role", "").lower() or "test"
    if role not in get_args(Role):
        raise InputError(f"{where}: unknown role {role!r}", "Use test, reference or training.")
    file = cells.pop("file").replace("\\", "/")
    src, hrc = (unicodedata.normalize("NFC", cells.pop(column)) for column in ("src", "hrc"))
    cells.pop("duration", None)  # Measured from the file instead.
    details = {name: value for name, value in cells.items() if value}
    return Listed(file, _locate(table.parent, file), src, hrc, cast(Role, role), where, details)


def _locate(folder: Path, file: str) -> Path:
    """A Mac spells accents in file names one way, and a spreadsheet the other."""
    spellings = (file, unicodedata.normalize("NFC", file), unicodedata.normalize("NFD", file))
    return next((folder / name for name in spellings if (folder / name).exists()), folder / file)


def _refuse_twin(entry: Listed, earlier: list[Listed]) -> None:
    training = entry.role == "training"
    for other in earlier:
        if training != (other.role == "training"):
            continue
        if other.path == entry.path:
            raise InputError(f"{entry.where}: {entry.file} is listed twice", "Remove one.")
        if not training and (other.src, other.hrc) == (entry.src, entry.hrc):
            raise InputError(
                f"{entry.where}: {entry.file} has the same source and HRC as {other.file}",
                "Give each test stimulus its own pair of src and hrc.",
            )


def _refuse_misspelling(entry: Listed, spellings: dict[tuple[str, str], str]) -> None:
    """Park and park would pass for two sources, and could then play twice running."""
    for column, name in (("src", entry.src), ("hrc", entry.hrc)):
        folded = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        if (first := spellings.setdefault((column, folded), name)) != name:
            raise InputError(
                f"{entry.where}: the {column} {name!r} is nearly the same as {first!r}",
                "Spell them alike, or tell them further apart.",
            )
