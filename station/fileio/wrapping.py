"""Wrapping a command's output to the width of a screen."""

import re
import textwrap

_JSON = re.compile(r'\s*["{]')
_COLUMNS = re.compile(r".*\S {2,}(?=\S)")
_MARKER = re.compile(r"\s*(?:[-•*] |\d+[.)] |\d+ × |Error: |Warning: )")
_UNITS = (
    "ms|s|min|h|[kMGT]i?B|[kM]?bit|bits|fps|k?Hz|px|pixels|[cm]?m|H|inches|lx|lux|cd|nits|K|°C|%|"
    "dB[A-Z]*|LUFS|LU|JOD"
)
_UNBROKEN = re.compile(rf"`[^`]*`|\d (?:{_UNITS})(?!\w)")
_GLUE = "\0"


def wrapped(text: str, width: int) -> str:
    """The text with its long lines broken between words, each with a hanging indent.

    JSON and the rows of wide tables stay as they are. A path, an address or a `command` stays in
    one piece, so that it can be copied.
    """
    return "\n".join(_wrapped_line(line, width) for line in text.split("\n"))


def _wrapped_line(line: str, width: int) -> str:
    if len(line) <= width or _JSON.match(line):
        return line
    head = _COLUMNS.match(line) or _MARKER.match(line)
    indent = head.end() if head else len(line) - len(line.lstrip()) + 2
    if indent > width // 2:
        return line
    # A question ends with a space, after which the answer is typed.
    return filled(line, width, "", " " * indent) + line[len(line.rstrip()) :]


def filled(text: str, width: int, first_indent: str, later_indent: str) -> str:
    """One paragraph in lines. No line ends inside a `command`, or between a number and its unit."""
    glued = _UNBROKEN.sub(lambda piece: piece[0].replace(" ", _GLUE), text)
    wrapper = textwrap.TextWrapper(
        width, first_indent, later_indent, break_long_words=False, break_on_hyphens=False
    )
    return wrapper.fill(glued).replace(_GLUE, " ")
