"""The Konica Minolta T-10A illuminance meter."""

import time

from pydantic import Field

from devices.meters.head_chain import HeadChain
from devices.meters.konica_minolta import Reply
from devices.meters.meter import Measurement, MeterState
from devices.meters.options import Heads, Options
from devices.meters.units import STANDARD

_READ = 10
_RUN_UNCORRECTED_AUTO_RANGE = "0200"


class T10AOptions(Options):
    heads: Heads = Field(default=[0])


def interpret(reply: Reply) -> Measurement:
    hold, error, _, battery = tuple(reply.status)
    lux = reply.values[0]
    if error == "5":
        return Measurement(MeterState.OVER_RANGE)
    if battery in "13":
        return Measurement(MeterState.LOW_BATTERY)
    if error not in " 7" or lux is None or lux < 0:
        return Measurement(MeterState.FAULT)
    if hold in "1357":
        return Measurement(MeterState.HELD)
    return STANDARD["lux"].reading(lux)


class T10A(HeadChain):
    def __init__(
        self,
        port: str,
        options: T10AOptions,
        reply_seconds: float = 3,
        update_seconds: float = 0.5,
        auto_range_seconds: float = 3,
    ) -> None:
        super().__init__("T-10A", port, options.heads, ("lux",), reply_seconds, update_seconds)
        self._auto_range_seconds = auto_range_seconds
        self._ranges: dict[int, str] = {}

    def _prepare(self) -> list[int]:
        self._ranges = {head: reply.range for head, reply in self._replies(self._heads).items()}
        if self._ranges:
            time.sleep(self._auto_range_seconds)
        return list(self._ranges)

    def _round(self, heads: list[int], first: bool) -> dict[int, Measurement | None]:
        # The meter runs freely and reports its last whole period: two span one that is all new.
        unexpired = self._called + 2 * self._pause_seconds - time.monotonic()
        time.sleep(max(0, unexpired) if first else self._pause_seconds)
        found: dict[int, Measurement | None] = {}
        for head, reply in self._replies(heads).items():
            # A reply whose range has just moved holds a stale value.
            found[head] = interpret(reply) if reply.range == self._ranges[head] else None
            self._ranges[head] = reply.range
        return found

    def _replies(self, heads: list[int]) -> dict[int, Reply]:
        return self._poll(heads, _READ, _RUN_UNCORRECTED_AUTO_RANGE, values=3)
