"""The one place where a user's file becomes text."""

import codecs
import os
from pathlib import Path

from station.errors import InputError
from station.fileio.limits import LARGEST_FILE, LimitError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class NotUnicodeError(InputError):
    """The text may be in a legacy code page, which no file names."""

    def __init__(self, path: Path, line: int, data: bytes) -> None:
        super().__init__(
            f"{path}, line {line}: the text is not UTF-8",
            "Save it as UTF-8 (in Excel: “CSV UTF-8”).",
        )
        self.data = data


def read_bytes(path: Path, most: int = -1, *, largest: int = LARGEST_FILE) -> bytes:
    """The first `most` bytes of a file, or else all of one that has no more than `largest`."""
    if "\0" in str(path):
        raise InputError(f"{str(path)!r} cannot be a file's name", "Check the path.")
    try:
        with path.open("rb") as file:
            if most >= 0:
                return file.read(most)
            # A pipe or a device has no size.
            if (size := os.fstat(file.fileno()).st_size) <= largest:
                data = file.read(-1 if size else largest + 1)
                if len(data) <= largest:
                    return data
        remedy = "Check that this is the right file. If it is, split it."
        raise LimitError(f"{path} has too many bytes", largest, remedy)
    except (FileNotFoundError, UnicodeError) as error:
        raise InputError(f"{path}: there is no such file", "Check the path.") from error
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}", "Give a file that you have permission to read."
        ) from error


def read_text(path: Path, encoding: str | None = None, *, largest: int = LARGEST_FILE) -> str:
    """A file's text with Unix line ends. With no `encoding`, it must be UTF-8, -16 or -32."""
    data = read_bytes(path, largest=largest)
    if data.startswith(WORKBOOK_MARKS):
        raise InputError(f"{path} is a workbook, not text", "Give a text file.")
    used = encoding or _detect_encoding(data)
    try:
        text = data.decode(used)
    except LookupError as error:
        raise InputError(f"There is no encoding {used!r}", "Give one such as cp1252.") from error
    except UnicodeDecodeError as error:
        line = _with_unix_newlines(data[: error.start].decode(used, "replace")).count("\n") + 1
        if used == "utf-8" and not encoding and not _is_mostly_utf8(data):
            raise NotUnicodeError(path, line, data) from error
        cause = f"{path}, line {line}: the text is not {used}"
        raise InputError(cause, "Save it again as UTF-8.") from error
    return _with_unix_newlines(text).lstrip("\ufeff").rstrip("\x1a\0")


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether it is damaged UTF-8, which any code page would garble."""
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken > 2 * broken


def _with_unix_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _detect_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def is_sqlite(path: Path) -> bool:
    return read_bytes(path, 15) == b"SQLite format 3"
