"""Parsing JSON, TOML and other nested text into values that any later code can handle."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from station.errors import InputError
from station.fileio.limits import DEEPEST_NESTING, MOST_DIGITS, LimitError

_TOO_LARGE = 10**MOST_DIGITS
_REMEDY = "Check that this is the right file, and that it is not damaged."


def parse_json(path: Path, text: str) -> Any:
    return parse_nested(path, text, json.loads)


def parse_nested(path: Path, text: str, parser: Callable[[str], Any]) -> Any:
    """What the parser makes of a file's text. Its errors of syntax are left to the caller."""
    try:
        values = parser(text)
    except RecursionError:
        raise too_deep(path) from None
    except (ValueError, SyntaxError) as error:
        # Python has limits of its own, and only their words tell them from other errors.
        if "for integer string conversion" in str(error):
            raise _too_long(path) from None
        if "too many nested" in str(error):
            raise too_deep(path) from None
        raise
    level = [values]
    for _ in range(DEEPEST_NESTING + 1):
        level = _inside(path, level)
    if level:
        raise too_deep(path)
    return values


def too_deep(path: Path) -> InputError:
    what = f"{path} has too many levels of lists or tables inside each other"
    return LimitError(what, DEEPEST_NESTING, _REMEDY)


def _too_long(path: Path) -> InputError:
    return LimitError(f"{path} has a number with too many digits", MOST_DIGITS, _REMEDY)


def _inside(path: Path, level: list[Any]) -> list[Any]:
    """Check the values of one level, and return those of the next."""
    inner: list[Any] = []
    for each in level:
        if isinstance(each, str):
            if not each.isascii() and each.encode(errors="replace").decode() != each:
                raise InputError(f"{path} has half of a character in {each[:60]!a}", _REMEDY)
        elif isinstance(each, int):
            if abs(each) >= _TOO_LARGE:
                raise _too_long(path)
        elif isinstance(each, dict):
            inner += each
            inner += each.values()
        elif isinstance(each, list | tuple):
            inner += each
    return inner
