"""A length of time as people and spreadsheets write it."""

import re

from station.errors import InputError
from station.fileio.grid import number

_UNITS = {"ms": 0.001, "s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1}
_UNITS |= {"min": 60, "mins": 60, "minute": 60, "minutes": 60}
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")
_DAY = 86400
_LONGEST_DAY_FRACTION = 0.01


def read_duration(cell: str, where: str) -> float:
    """The seconds that a cell gives. `where` names the cell in an error."""
    text = cell.lower()
    # A spreadsheet holds a time as a time of day, or as a fraction of a day, and may show it so.
    text = re.sub(r"^12(:\d\d:[\d.,]+)\s*am$", r"0\1", text)
    seconds = None
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, rest = (number(part or "0") or 0 for part in clock.groups())
        if hours and not rest:
            raise InputError(
                f"{where}: the duration {cell} is in hours (a spreadsheet may have read minutes "
                "and seconds as hours)",
                "Give it in seconds.",
            )
        seconds = 3600 * hours + 60 * minutes + rest
    elif (parts := re.fullmatch(r"(.*?)\s*([a-z]*)", text)) and (amount := number(parts[1])):
        if parts[2]:
            seconds = amount * _UNITS.get(parts[2], 0)
        else:
            seconds = round(amount * _DAY, 2) if amount < _LONGEST_DAY_FRACTION else amount
    if seconds is None or not 0 < seconds < _DAY:
        raise InputError(
            f"{where}: the duration cannot be {cell!r}",
            "Give seconds, such as 10 or 9.6, or leave it empty.",
        )
    return seconds
