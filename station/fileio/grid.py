"""Reading a text table or a workbook into cells of text."""

import csv
import datetime
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from station.errors import InputError
from station.fileio.limits import LONGEST_CELL, MOST_CELLS, MOST_LINES, LimitError
from station.fileio.text import WORKBOOK_MARKS, read_bytes, read_text

SEPARATORS = "\t;|,"
"""The comma comes last, since with any other separator it may be a decimal sign."""

_SAMPLE = 100_000
_LONGEST_GAP = 1000
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060"))
_PLAIN = _INVISIBLE | dict.fromkeys(map(ord, "\xa0\u202f"), " ")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?", re.IGNORECASE)


@dataclass(frozen=True)
class Grid:
    """The cells of one text table, or of one sheet."""

    path: Path
    rows: list[list[str]]
    """Trimmed cells. A gap has blank rows, and the rows of a text file may differ in length."""
    lines: list[int]
    """Each row's number, as an editor or a spreadsheet shows it."""
    sheet: str | None = None
    hidden: bool = False

    @property
    def name(self) -> str:
        return str(self.path) if self.sheet is None else f"{self.path}, sheet “{self.sheet}”"

    @property
    def row_word(self) -> str:
        return "line" if self.sheet is None else "row"

    def where(self, row: int) -> str:
        return f"{self.name}, {self.row_word} {self.lines[row]}"


def read_grids(path: Path, encoding: str | None = None, separator: str | None = None) -> list[Grid]:
    """Each sheet of a workbook, or the one table of a text file. The content tells which it is."""
    if read_bytes(path, 4) in WORKBOOK_MARKS:
        return _sheets(path)
    text = read_text(path, encoding)
    if "\0" in text:
        raise InputError(f"{path} is not a table", "Give a CSV, TSV, XLS, XLSX or ODS file.")
    refuse_many_lines(path, text)
    if hint := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        separator, text = hint[1], text[hint.end() - 1 :]
    return [_split(path, text, separator or _separator(text[:_SAMPLE]))]


def refuse_many_lines(path: Path, text: str) -> None:
    if (count := text.count("\n")) > MOST_LINES:
        raise LimitError(f"{path} has {count:,} lines", MOST_LINES, "Split the file.")


def number(cell: str) -> float | None:
    """A cell's number, with a decimal point or a decimal comma. None if it is no number."""
    plain = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").lstrip("'")
    return float(plain.replace(",", ".")) if _NUMBER.fullmatch(plain) else None


def _separator(sample: str) -> str:
    """Guess the separator: the one that splits the most lines, and most evenly."""
    unquoted = re.sub(r'"[^"]*"', "x", sample)
    lines = [line for line in unquoted.split("\n") if line.strip() and line[0] != "#"]

    def fit(separator: str) -> int:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        return counts.total() + max(counts.values(), default=0)

    best = max(SEPARATORS, key=fit)
    spaced = sum(" " in line.strip() for line in lines)
    decimal_commas = best == "," and not re.search(r"(?<!\d),|,(?!\d)|,\d+,", "\n".join(lines))
    return " " if spaced > len(lines) / 2 and (fit(best) < len(lines) or decimal_commas) else best


def _split(path: Path, text: str, separator: str) -> Grid:
    if separator == " ":
        text = "\n".join(line.strip() for line in text.split("\n"))
    else:
        _refuse_many_cells(path, text.count(separator) + text.count("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    trim = str.strip if text.isascii() else _trimmed
    rows: list[list[str]] = []
    lines = [1]
    try:
        for cells in reader:
            rows.append(list(map(trim, cells)))
            lines.append(reader.line_num + 1)
    except csv.Error as error:
        if "field limit" in str(error):
            what = f"{path}, line {lines[-1]}: a cell has too many characters"
            raise LimitError(what, LONGEST_CELL, "Check that all quotes are closed.") from error
        cause = f"{path}, line {lines[-1]}: {error}"
        raise InputError(cause, "Give a CSV file whose quotes are all closed.") from error
    if rows and any("\n" in cell for cell in rows[-1]) and text.count('"') % 2:
        raise InputError(f"{path}, line {lines[-2]}: a quote is never closed", "Close it.")
    _refuse_many_cells(path, len(rows) * max(map(len, rows), default=0))
    return Grid(path, rows, lines[:-1])


def _trimmed(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.translate(_PLAIN)).strip()


def _refuse_many_cells(path: Path, count: int) -> None:
    if count > MOST_CELLS:
        raise LimitError(
            f"{path} has {count:,} cells, with the empty ones",
            MOST_CELLS,
            "Remove the columns that you do not need, or write one vote in each row.",
        )


def _sheets(path: Path) -> list[Grid]:
    import python_calamine as calamine

    from station.fileio import ods
    from station.fileio.sheet_sizes import refuse_large_sheets

    data, grids = read_bytes(path), []
    try:
        refuse_large_sheets(path, data)
        with calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            merged_in_ods = ods.merged_down(data)
            for about in book.sheets_metadata:
                if about.typ != calamine.SheetTypeEnum.WorkSheet:
                    continue
                sheet = book.get_sheet_by_name(about.name)
                rows = sheet.to_python(skip_empty_area=False)
                # A name that is merged down its rows belongs to each of them.
                merged = sheet.merged_cell_ranges or merged_in_ods.get(about.name, [])
                for (top, left), (bottom, _) in merged:
                    for row in rows[top + 1 : bottom + 1]:
                        row[left : left + 1] = rows[top][left : left + 1]
                lines = list(_without_long_gaps(rows))
                texts = [
                    ["" if each == "" else _as_text(each) for each in rows[n - 1]] for n in lines
                ]
                hidden = about.visible != calamine.SheetVisibleEnum.Visible
                grids.append(Grid(path, texts, lines, about.name, hidden))
                _refuse_many_cells(path, sum(len(row) for each in grids for row in each.rows))
    except (InputError, MemoryError):
        raise
    except BaseException as error:
        # Damage shows in many ways: in the ZIP file, in its XML, or as a panic of calamine's Rust.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{path} cannot be opened as a workbook ({error})",
            "Save it again as XLSX or CSV, with no password.",
        ) from error
    return grids


def _without_long_gaps(rows: Sequence[Sequence[object]]) -> Iterator[int]:
    """The rows' numbers from 1, less most of the blank rows that lead to a stray cell."""
    blank = 0
    for line, row in enumerate(rows, 1):
        blank = blank + 1 if row.count("") == len(row) else 0
        if blank <= _LONGEST_GAP:
            yield line


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return _trimmed(str(value))
