"""A Sony Bravia professional display, in standby and listening."""

import math
import time
from collections.abc import Container
from pathlib import Path
from typing import Literal

from devices.sim.display import BinaryDisplay

POWER, LISTEN, INPUT, PICTURE, BRIGHTNESS = 0x00, 0x01, 0x02, 0x0D, 0x24
_QUERY = 0x83
_DONE, _TOO_HIGH, _NOT_NOW, _MALFORMED = 0, 1, 3, 4

_ACCEPTED: dict[int, Container[int]] = {
    POWER: (0, 1),
    LISTEN: (0, 1),
    INPUT: (*range(0x0401, 0x0406), 0x0501),
    PICTURE: (0, 1),
    0x20: range(4),
    0x44: (0, 1, 2, 3, 5, 6, 7),
}


class SimulatedSony(BinaryDisplay):
    starts = b"\x83\x8c"
    header_size = 4

    def __init__(self, port: Path, *, unverified: bool = False) -> None:
        """`unverified` lets the picture functions be read back."""
        super().__init__(port)
        self.state = {POWER: 0, LISTEN: 1, INPUT: 0x0402, PICTURE: 1}
        self.state |= {0x20: 0, 0x23: 90, BRIGHTNESS: 50, 0x28: 60, 0x44: 0}
        self.readable = {POWER, INPUT} | (
            {0x20, 0x23, BRIGHTNESS, 0x28, 0x44} if unverified else set()
        )
        self.ignores_other_queries = False
        """Stays silent, as consumer sets do, where it would otherwise send an error."""
        self.brightness_is_backlight = False
        """Unverified either way."""
        self.idle_seconds = 10.0
        self.after_idle: Literal["lost", "malformed", "fine"] = "fine"
        """What becomes of the first frame after a pause of `idle_seconds`."""
        self.shortest_gap = math.inf
        """Seconds between two requests; Sony asks for at least 0.5."""
        self._last_request = -math.inf

    @property
    def light_output(self) -> float:
        if not self.state[POWER] or self.state.get(PICTURE) == 0:
            return 0.0
        return self.state[BRIGHTNESS] / 100 if self.brightness_is_backlight else 1.0

    def _frame_size(self, header: bytes) -> int:
        if header[1] != 0:
            return 0
        return 6 if header[0] == _QUERY else 4 + header[3]

    def answer(self, request: bytes) -> bytes:
        now = time.monotonic()
        gap, self._last_request = now - self._last_request, now
        self.shortest_gap = min(self.shortest_gap, gap)
        fate = self.after_idle if gap >= self.idle_seconds else "fine"
        if fate == "lost" or not (self.state[POWER] or self.state[LISTEN]):
            return b""
        if fate == "malformed" or sum(request[:-1]) & 0xFF != request[-1]:
            result = [_MALFORMED]
        elif request[0] == _QUERY:
            result = self._report(request[2])
        else:
            result = [self._change(request[2], request[4:-1])]
        return bytes([0x70, *result, (0x70 + sum(result)) & 0xFF]) if result else b""

    def _report(self, function: int) -> list[int]:
        if function not in self.readable or function not in self.state:
            return [] if self.ignores_other_queries else [_MALFORMED]
        value = self.state[function]
        if function == POWER:
            return [_DONE, 2, value]
        if not self.state[POWER]:
            return [_NOT_NOW]
        return [_DONE, 3, *(divmod(value, 256) if function == INPUT else (1, value))]

    def _change(self, function: int, data: bytes) -> int:
        if function not in self.state or len(data) != (1 if function in (POWER, LISTEN) else 2):
            return _MALFORMED
        if function not in (POWER, LISTEN, INPUT) and data[0] != 1:
            return _MALFORMED
        if function != POWER and not self.state[POWER]:
            return _NOT_NOW
        value = int.from_bytes(data) if function == INPUT else data[-1]
        if value not in _ACCEPTED.get(function, range(101)):
            return _TOO_HIGH
        self._store(function, value)
        return _DONE
