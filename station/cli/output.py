"""Standard output and error, from which no control character reaches the terminal."""

import os
import sys
from collections.abc import Iterable
from typing import Any, TextIO

from station.fileio.escaping import printable
from station.fileio.wrapping import wrapped


class _PrintableStream:
    """A text stream that replaces control characters, and wraps long lines on a terminal.

    It has no `buffer`, through which Typer would write past it in an ASCII locale.
    """

    def __init__(self, stream: TextIO) -> None:
        self.unfiltered = stream

    def write(self, text: str) -> int:
        shown = printable(text)
        # A pipe gets whole lines, for `grep` and for other programs.
        if width := self._terminal_width():
            shown = wrapped(shown, width)
        self.unfiltered.write(shown)
        return len(text)

    def _terminal_width(self) -> int | None:
        try:
            return os.get_terminal_size(self.unfiltered.fileno()).columns
        except (OSError, ValueError):
            return None

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def __getattr__(self, name: str) -> Any:
        if name == "buffer":
            raise AttributeError(name)
        return getattr(self.unfiltered, name)


def filter_output() -> None:
    """Make stdout and stderr replace control characters.

    Results, errors and the log may all quote a name from a user's file.
    """
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is not None and not isinstance(stream, _PrintableStream):
            setattr(sys, name, _PrintableStream(stream))


def unfiltered_stderr() -> TextIO:
    """Standard error without the filter, for progress bars, which move the cursor."""
    return getattr(sys.stderr, "unfiltered", sys.stderr)


def one_line(text: str) -> str:
    """The text with no line break or tab, so that a name cannot pass for a line of output."""
    return printable(text).replace("\n", "\ufffd").replace("\t", "\ufffd")
