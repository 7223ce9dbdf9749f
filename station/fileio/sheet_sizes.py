"""How far a workbook's sheets reach, found before calamine sets memory aside for them.

One stray cell in the last row makes a sheet of a few cells as large as one of many millions. XLS
needs no check, since its largest sheet is within the limit.
"""

import io
import re
import struct
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from xml.parsers import expat
from zipfile import ZipFile

from station.fileio.limits import LARGEST_FILE, MOST_CELLS_OF_A_SHEET, LimitError

_Attributes = dict[str, str]

_USUAL_WIDTH = 1000
"""A value to the right of this may be the stray one, although a later row passes the limit."""
_CELL_NAME = re.compile(r"([A-Za-z]{0,7})(\d*)")
# The numbers of XLSB's records.
_ROW, _FILLED_CELLS, _SHEET = 0, range(2, 12), 156


def letters(column: int) -> str:
    """A column's name in a spreadsheet. The first is 0."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def refuse_large_sheets(path: Path, workbook: bytes) -> None:
    if not workbook.startswith(b"PK"):
        return
    with ZipFile(io.BytesIO(workbook)) as book:
        if (size := sum(each.file_size for each in book.infolist())) > LARGEST_FILE:
            what = f"{path} has {size:,} bytes when it is unpacked"
            raise LimitError(what, LARGEST_FILE, "Save only the sheet that you need, as CSV.")
        parts = {name.lower().replace("\\", "/"): name for name in book.namelist()}
        if "content.xml" in parts:
            _parse(book, parts["content.xml"], _OdsCells(path).start)
        for sheet, part in _excel_sheets(book, parts):
            if part.lower().endswith(".bin"):
                _xlsb_cells(book.read(part), _Reach(path, sheet))
            else:
                _parse(book, part, _XlsxCells(_Reach(path, sheet)).start)


class _Reach:
    """The last row and the last column of a sheet that have a value. Both count from 1."""

    def __init__(self, path: Path, sheet: str) -> None:
        self._name = f"{path}, sheet “{sheet}”"
        self._rows = self._columns = 0
        self._rightmost = 0
        """The row of the value in the last column."""

    def add(self, row: int, column: int) -> None:
        if row <= self._rows and column <= self._columns:
            return
        if column > self._columns:
            self._columns, self._rightmost = column, row
        self._rows = max(row, self._rows)
        if self._rows * self._columns <= MOST_CELLS_OF_A_SHEET:
            return
        cell = f"{letters(column - 1)}{row}"
        if column < self._columns and self._columns > _USUAL_WIDTH:
            cell += f" and in cell {letters(self._columns - 1)}{self._rightmost}"
        raise LimitError(
            f"{self._name} has a value in cell {cell}. That makes a table of "
            f"{self._rows * self._columns:,} cells",
            MOST_CELLS_OF_A_SHEET,
            "If the value is there by mistake, delete its row or column. If not, save the table "
            "as CSV.",
        )


class _XlsxCells:
    def __init__(self, reach: _Reach) -> None:
        self._reach = reach
        self._row = self._column = 0

    def start(self, tag: str, attributes: _Attributes) -> None:
        if tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag == "c":  # A cell with no name follows the one before it.
            column, row = _CELL_NAME.findall(attributes.get("r", ""))[0]
            self._row = int(row or self._row)
            self._column = _column_number(column) or self._column + 1
        elif tag in ("v", "is"):
            self._reach.add(self._row, self._column)


class _OdsCells:
    def __init__(self, path: Path) -> None:
        self._path, self._reach = path, _Reach(path, "")
        self._row = self._column = 0

    def start(self, tag: str, attributes: _Attributes) -> None:
        if tag == "table":
            self._reach, self._row = _Reach(self._path, attributes.get("table:name", "")), 0
        elif tag == "table-row":
            self._row += int(attributes.get("table:number-rows-repeated", 1))
            self._column = 0
        elif tag in ("table-cell", "covered-table-cell"):
            self._column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") for name in attributes):
                self._reach.add(self._row, self._column)


def _xlsb_cells(data: bytes, reach: _Reach) -> None:
    row = 0
    for kind, body in _xlsb_records(data):
        if kind == _ROW:
            row = int.from_bytes(body[:4], "little")
        elif kind in _FILLED_CELLS:
            reach.add(row + 1, int.from_bytes(body[:4], "little") + 1)


def _excel_sheets(book: ZipFile, parts: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Each sheet's name, and the part of the file that has its cells."""
    for main in (name for name in parts if re.search(r"(^|/)workbook\.(xml|bin)$", name)):
        folder, slash, file = main.rpartition("/")
        if main.endswith(".bin"):
            names = dict(_xlsb_names(book.read(parts[main])))
        else:
            names = {
                value: sheet.get("name", "")
                for sheet in _elements(book, parts[main], "sheet")
                for key, value in sheet.items()
                if key.endswith(":id")
            }
        for link in _elements(book, parts[f"{folder}{slash}_rels/{file}.rels"], "Relationship"):
            target = link.get("Target", "").lower()
            part = parts.get(f"{folder}{slash}{target}") or parts.get(target.lstrip("/"))
            if part and link.get("Id") in names:
                yield names[link["Id"]], part


def _xlsb_names(data: bytes) -> Iterator[tuple[str, str]]:
    """Each sheet's link and name. Both are texts in UTF-16 that follow their length."""
    for kind, body in _xlsb_records(data):
        if kind == _SHEET:
            end = 12 + 2 * struct.unpack_from("<I", body, 8)[0]
            yield body[12:end].decode("utf-16-le"), body[end + 4 :].decode("utf-16-le")


def _xlsb_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    stream = io.BytesIO(data)

    def number() -> int:
        """Seven bits a byte, with the lowest first. The eighth says that more follow."""
        value = 0
        for shift in range(0, 28, 7):
            byte = int.from_bytes(stream.read(1))
            value |= (byte & 127) << shift
            if byte < 128:
                break
        return value

    while stream.tell() < len(data):
        yield number(), stream.read(number())


def _elements(book: ZipFile, part: str, wanted: str) -> list[_Attributes]:
    found: list[_Attributes] = []
    _parse(book, part, lambda tag, attributes: found.append(attributes) if tag == wanted else None)
    return found


def _parse(book: ZipFile, part: str, start: Callable[[str, _Attributes], None]) -> None:
    """Call `start` for each element, with its tag less any prefix."""
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: start(tag.rpartition(":")[2], attributes)
    with book.open(part) as file:
        try:
            parser.ParseFile(file)
        except expat.ExpatError:
            return  # calamine is less strict, and says what is wrong if it cannot read it.


@cache
def _column_number(name: str) -> int:
    return _column_number(name[:-1]) * 26 + ord(name[-1].upper()) - ord("A") + 1 if name else 0
