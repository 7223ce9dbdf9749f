"""Tables as people save them: any usual separator, a title above, blank rows, stray spaces."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from station.errors import InputError
from station.userfiles.text import read_text


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]
    """By lower-case column name."""
    surplus: bool
    """Whether it has values under no heading, as an unquoted separator causes."""


def read_table(path: Path, required: Sequence[str]) -> list[Row]:
    """The rows below the first line that names all the required columns."""
    text = read_text(path)
    for separator in ",;\t|":
        lines = _split(path, text, separator)
        for index, (line, cells) in enumerate(lines):
            header = [cell.lower() for cell in cells]
            if set(required) <= set(header):
                if twice := [name for name in header if name and header.count(name) > 1]:
                    cause = f"{path}, line {line}: two columns are headed `{twice[0]}`"
                    raise InputError(cause, "Rename one.")
                return [_row(header, *body) for body in lines[index + 1 :] if body[1] != cells]
    raise InputError(
        f"{path}: no line names the columns {', '.join(required)}",
        f"Start the table with the line “{','.join(required)}”.",
    )


def _split(path: Path, text: str, separator: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        cause = f"{path}, line {reader.line_num}: {error}"
        raise InputError(cause, "Give a CSV file whose quotes are all closed.") from error
    return [(line, cells) for line, cells in lines if any(cells)]


def _row(header: list[str], line: int, cells: list[str]) -> Row:
    padded = cells + [""] * (len(header) - len(cells))
    named = {name: cell for name, cell in zip(header, padded, strict=False) if name}
    return Row(line, named, surplus=any(cells[len(header) :]))
