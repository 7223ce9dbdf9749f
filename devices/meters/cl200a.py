"""The Konica Minolta CL-200A chroma meter."""

import time

from pydantic import Field

from devices.errors import DeviceError
from devices.meters.head_chain import HeadChain
from devices.meters.konica_minolta import ALL_HEADS, Reply, request
from devices.meters.meter import Measurement, MeterState
from devices.meters.options import Heads, Options
from devices.meters.units import STANDARD

_READ_EV_X_Y, _EXTERNAL, _HOLD = 2, 40, 55
_NOT_HELD = "4"
_DOUBTFUL_RANGE = "6"


class CL200AOptions(Options):
    heads: Heads = Field(default=[0])
    chromaticity: bool = True
    """Without it, light that is too dim for x and y still gives lux."""


def interpret(reply: Reply, chromaticity: bool = True) -> Measurement:
    _, error, _, battery = tuple(reply.status)
    lux, x, y = reply.values
    if error == "5":
        return Measurement(MeterState.OVER_RANGE)
    if battery == "1":
        return Measurement(MeterState.LOW_BATTERY)
    if error == "6" and (chromaticity or lux is None):
        return Measurement(MeterState.TOO_DIM)
    # Error 7 concerns only the colour temperature, which is not read.
    if error not in " 67" or lux is None or lux < 0:
        return Measurement(MeterState.FAULT)
    if not chromaticity:
        return STANDARD["lux"].reading(lux)
    if x is None or y is None:
        return Measurement(MeterState.FAULT)
    return STANDARD["lux"].reading(lux, x, y)


class CL200A(HeadChain):
    def __init__(
        self,
        port: str,
        options: CL200AOptions,
        reply_seconds: float = 3,
        pause_seconds: float = 0.5,
    ) -> None:
        quantities = ("lux", "xy") if options.chromaticity else ("lux",)
        super().__init__("CL-200A", port, options.heads, quantities, reply_seconds, pause_seconds)
        self._chromaticity = options.chromaticity

    def _prepare(self) -> list[int]:
        for _ in range(3):
            self._tell_all(_HOLD, "1  0")
            replies = self._poll(self._heads, _EXTERNAL, "10  ", values=0)
            if all(reply.status[1] != _NOT_HELD for reply in replies.values()):
                time.sleep(self._pause_seconds / 2)
                return list(replies)
        raise DeviceError(f"{self.name} refuses to be triggered", "Switch it off and on again.")

    def _round(self, heads: list[int], first: bool) -> dict[int, Measurement | None]:
        self._tell_all(_EXTERNAL, "21  ")
        found: dict[int, Measurement | None] = {}
        for head, reply in self._poll(heads, _READ_EV_X_Y, "1200", values=3).items():
            measured = interpret(reply, self._chromaticity)
            doubtful = reply.range == _DOUBTFUL_RANGE and measured.state is MeterState.OK
            found[head] = None if doubtful else measured
        return found

    def _tell_all(self, command: int, parameter: str) -> None:
        self._link.send(request(ALL_HEADS, command, parameter))
        time.sleep(self._pause_seconds)
