"""The merged cells of an ODS workbook, which calamine gives only for XLS and XLSX."""

import io
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile, is_zipfile

Merged = tuple[tuple[int, int], tuple[int, int]]
"""The row and column of the first cell and of the last, from 0."""

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def merged_down(workbook: bytes) -> dict[str | None, list[Merged]]:
    """The ranges that are merged over several rows, by sheet. Empty unless it is ODS."""
    if not is_zipfile(io.BytesIO(workbook)):
        return {}
    with ZipFile(io.BytesIO(workbook)) as parts:
        content = parts.read("content.xml") if "content.xml" in parts.namelist() else b""
    if b"number-rows-spanned" not in content:
        return {}
    sheets = ElementTree.fromstring(content).iter(f"{_TABLE}table")
    return {sheet.get(f"{_TABLE}name"): list(_merged(sheet)) for sheet in sheets}


def _merged(sheet: ElementTree.Element) -> Iterator[Merged]:
    top = 0
    for row in sheet.iter(f"{_TABLE}table-row"):
        left = 0
        for cell in row:
            if (height := _count(cell, "rows-spanned")) > 1:
                yield (top, left), (top + height - 1, left + _count(cell, "columns-spanned") - 1)
            left += _count(cell, "columns-repeated")
        top += _count(row, "rows-repeated")


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
