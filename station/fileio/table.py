"""Tables as people save them: text or a workbook, a title above, blank rows, stray spaces."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from station.errors import InputError
from station.fileio import code_pages
from station.fileio.grid import SEPARATORS, Grid, read_grids
from station.fileio.limits import MOST_ROWS_OF_A_LIST, LimitError
from station.fileio.text import NotUnicodeError


@dataclass(frozen=True)
class Row:
    """One row of a table. `where` names its file and line, for errors."""

    where: str
    cells: dict[str, str]
    """By lower-case column name."""
    surplus: bool
    """Whether it has values beyond the last heading, as an unquoted separator causes."""


def read_table(
    path: Path,
    required: Sequence[str],
    aliases: Mapping[str, str],
    confirmed: Callable[[Row], bool],
) -> list[Row]:
    """The rows below the first line that names all the required columns.

    `aliases` gives the column that another heading stands for, by its letters alone. `confirmed`
    says whether the world agrees with a row, which can settle the code page of a legacy file.
    """
    try:
        return _read(path, required, aliases, None)
    except NotUnicodeError as refusal:
        texts = code_pages.readings(refusal.data)
        tables, faults = {}, []
        for page in texts:
            try:
                tables[page] = _read(path, required, aliases, page)
            except LimitError:
                raise
            except InputError as fault:
                faults.append(fault)
        if not tables:
            raise faults[0] from None
        if (rows := _only_plausible(tables, confirmed)) is None:
            raise
        return rows


def _only_plausible(
    tables: dict[str, list[Row]], confirmed: Callable[[Row], bool]
) -> list[Row] | None:
    """Of a table as read in several code pages, the only plausible one, or None."""
    support = {page: sum(map(confirmed, rows)) for page, rows in tables.items()}
    pages = [page for page in tables if support[page] == max(support.values())]
    proven = max(support.values()) > min(support.values())
    texts = {page: _text_of(tables[page]) for page in pages}
    odd = {page: code_pages.oddities(texts[page]) for page in pages}
    pages = [page for page in pages if odd[page] == min(odd.values())]
    # Without proof, only plain Western words are safe: they read alike wherever they make sense.
    plain = code_pages.WESTERN in pages and not odd[code_pages.WESTERN]
    agreed = len({texts[page] for page in pages}) == 1
    return tables[pages[0]] if agreed and (proven or plain) else None


def _text_of(rows: list[Row]) -> str:
    return "\n".join(f"{name}\n{cell}" for row in rows for name, cell in row.cells.items())


def _read(
    path: Path, required: Sequence[str], aliases: Mapping[str, str], encoding: str | None
) -> list[Row]:
    grids = read_grids(path, encoding)
    found = [
        (grid, rows)
        for grid in grids
        if not grid.hidden and (rows := _rows(grid, required, aliases)) is not None
    ]
    if len(found) > 1:
        sheets = " and ".join(f"“{grid.sheet}”" for grid, _ in found)
        raise InputError(
            f"{path}: the sheets {sheets} each contain such a table", "Hide all but one."
        )
    if found:
        return found[0][1]
    # Long descriptions can outvote the true separator.
    for separator in SEPARATORS if grids and grids[0].sheet is None else ():
        with suppress(InputError):
            rows = _rows(read_grids(path, encoding, separator)[0], required, aliases)
            if rows is not None:
                return rows
    raise InputError(
        f"{path}: no line names the columns {', '.join(required)}",
        f"Start the table with the line “{','.join(required)}”.",
    )


def _rows(grid: Grid, required: Sequence[str], aliases: Mapping[str, str]) -> list[Row] | None:
    for top, headings in enumerate(grid.rows):
        header = _names(headings, aliases) if len(headings) >= len(required) else []
        if not set(required) <= set(header):
            continue
        if (count := sum(map(any, grid.rows[top + 1 :]))) > MOST_ROWS_OF_A_LIST:
            remedy = "Check that this is the right file. If it is, split the test."
            raise LimitError(f"{grid.name} has {count:,} rows", MOST_ROWS_OF_A_LIST, remedy)
        if twice := [name for name, uses in Counter(header).items() if name and uses > 1]:
            cause = f"{grid.where(top)}: two columns have the heading `{twice[0]}`"
            raise InputError(cause, "Rename one.")
        return [
            _row(grid.where(index), header, cells)
            for index, cells in enumerate(grid.rows[top + 1 :], top + 1)
            if any(cells) and cells != headings and not _is_comment(cells)
        ]
    return None


def _names(headings: list[str], aliases: Mapping[str, str]) -> list[str]:
    names = [" ".join(heading.lower().split()) for heading in headings]
    for index, name in enumerate(names):
        meant = aliases.get(re.sub(r"[\W_]", "", name))
        if meant and meant not in names:
            names[index] = meant
    return names


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(cells[1:])


def _row(where: str, header: list[str], cells: list[str]) -> Row:
    padded = cells + [""] * (len(header) - len(cells))
    named = {name: cell for name, cell in zip(header, padded, strict=False) if name}
    return Row(where, named, surplus=any(cells[len(header) :]))
