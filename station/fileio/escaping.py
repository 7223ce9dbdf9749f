"""Escaping text, so that no spreadsheet runs it and no terminal obeys it."""

import csv
import re
from collections.abc import Iterable, Iterator
from types import SimpleNamespace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"[=@\t\r]|[+-](?![\d.]*$)")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def as_cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def from_cell(text: str) -> str:
    """Undo `as_cell`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


def as_csv(table: "pd.DataFrame", float_format: str | None = None) -> str:
    """A table as CSV, with every heading and text cell escaped by `as_cell`."""
    safe = table.rename(columns=as_cell)
    for place, kind in enumerate(table.dtypes):
        if kind.kind == "O":
            # Not by `map`, which would make floats of whole numbers that have gaps among them.
            cells = table.iloc[:, place].to_numpy(dtype=object, copy=True)
            cells[:] = [as_cell(_one_break(each)) for each in cells]
            safe.isetitem(place, cells)
    return safe.to_csv(index=False, lineterminator="\n", float_format=float_format)


def csv_lines(rows: Iterable[Iterable[object]]) -> Iterator[str]:
    """Each row as a line of CSV, escaped as by `as_csv`. None is an empty cell."""
    writer = csv.writer(SimpleNamespace(write=str), lineterminator="\n")  # It returns each line.
    for row in rows:
        yield writer.writerow([as_cell(_one_break(e)) if isinstance(e, str) else e for e in row])


def _one_break(value: object) -> object:
    """Turn carriage returns into line feeds. The csv module may leave a lone one unquoted."""
    return value.replace("\r", "\n") if isinstance(value, str) else value


def printable(text: str) -> str:
    """Replace control characters, which Rich would pass on and a terminal would obey."""
    return _CONTROL.sub("\ufffd", text.replace("\r\n", "\n"))
