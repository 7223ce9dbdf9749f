"""The framing that Konica Minolta's illuminance meters share."""

import re
from dataclasses import dataclass
from functools import reduce
from operator import xor

ALL_HEADS = 99
"""No head replies to this address."""

_FRAME = re.compile(rb"\x02([ -~]{8}(?:[ -~]{18})?\x03)([0-9A-Fa-f]{2})\r\n")
_VALUE = re.compile(r"(.) *(\d+)(\d)")


@dataclass(frozen=True)
class Reply:
    status: str
    """Four characters: hold, error, range, battery."""
    values: tuple[float | None, ...]

    @property
    def range(self) -> str:
        return self.status[2]


def request(head: int, command: int, parameter: str) -> bytes:
    body = f"{head:02}{command:02}{parameter}\x03".encode()
    return b"\x02%b%02X\r\n" % (body, reduce(xor, body))


def find_reply(head: int, command: int, values: int, received: bytes) -> Reply | None:
    """The first undamaged reply to this command that has that many values."""
    for match in _FRAME.finditer(received):
        text = match[1][:-1].decode()
        fields = [text[start : start + 6] for start in range(8, len(text), 6)]
        undamaged = reduce(xor, match[1]) == int(match[2], 16)
        if undamaged and text.startswith(f"{head:02}{command:02}") and len(fields) == values:
            return Reply(text[4:8], tuple(map(_number, fields)))
    return None


def _number(field: str) -> float | None:
    match = _VALUE.fullmatch(field)
    if match is None:
        return None
    sign = "-" if match[1] == "-" else ""
    return float(f"{sign}{match[2]}e{int(match[3]) - 4}")
