"""The Konica Minolta CA-410 display colour analyser, with its probe plugged in directly."""

import re
import time
from dataclasses import dataclass
from functools import partial

from pydantic import Field

from devices.errors import DeviceError
from devices.meters.meter import Measurement, MeterState
from devices.meters.options import Baud, Options
from devices.meters.serial_meter import SerialMeter
from devices.meters.units import IMPERIAL, STANDARD
from devices.serial_link import Line, SerialLink

_REPLY = re.compile(rb"(OK|ER)(\d\d)((?:,[ -~]*)?)\r")
_NUMBER = r" *-?\d{1,9}(?:\.\d{1,9})? *"
_READING = rf",P\d+,0(?:,{_NUMBER}){{3}},[^,]*,[^,]*"
_OTHER_PROBE, _DRIFT, _BELOW_RANGE, _LOW_BATTERY = 1, 2, 4, 64
_NOT_ZEROED = 10
_STATES = {22: MeterState.OVER_RANGE} | dict.fromkeys((31, 32, 99), MeterState.FAULT)
_ERRORS = {
    _NOT_ZEROED: ("does not accept the command", "Unplug the probe, and plug it in again."),
    20: ("has no external sync signal", "Set the option `sync_hz` to the screen's refresh rate."),
    21: ("saw light while it was zeroing", "Point the probe away from the light, and try again."),
}
_CALL_SECONDS = 55


class CA410Options(Options):
    baud: Baud = 38400
    sync_hz: float | None = Field(default=None, ge=0.5, le=240)
    """The screen's refresh rate. None leaves the probe's sync mode as it is."""


@dataclass(frozen=True)
class ProbeReply:
    accepted: bool
    code: int
    """The sum of the warnings, or the error's number."""
    fields: list[str]


def find_reply(shape: str, received: bytes) -> ProbeReply | None:
    """The first error, or the first reply whose fields have this shape. None names its command."""
    for verdict, code, fields in _REPLY.findall(received):
        if verdict == b"ER" or re.fullmatch(shape, fields.decode()):
            return ProbeReply(verdict == b"OK", int(code), fields.decode().split(",")[1:])
    return None


class CA410(SerialMeter):
    def __init__(
        self,
        port: str,
        options: CA410Options,
        reply_seconds: float = 3,
        measure_seconds: float = 32,
    ) -> None:
        line = Line(options.baud, data_bits=7, parity="E", stop_bits=2, rts_cts=True)
        remedy = "Check the probe's USB cable, and close any other program that uses it."
        super().__init__(SerialLink("CA-410", port, line, remedy), "luminance", "xy")
        self._sync_hz = options.sync_hz
        self._reply_seconds = reply_seconds
        self._measure_seconds = measure_seconds
        self._unit = STANDARD["luminance"]
        self._deadline = 0.0

    def measure(self) -> list[Measurement]:
        self._deadline = time.monotonic() + _CALL_SECONDS
        return super().measure()

    def _start(self) -> None:
        # No other reply looks like the identity, so none that is late gets past it.
        self._require("IDO,0,1", r",CA-[^,]*(?:,[^,]*){4,}")
        # The unit survives power-off, so it is converted and not changed.
        in_foot_lamberts = self._require("STR,6", ",[01]").fields == ["0"]
        self._unit = (IMPERIAL if in_foot_lamberts else STANDARD)["luminance"]
        self._require("MDS,0")
        if self._sync_hz:
            self._require(f"SCS,4,{self._sync_hz:.2f}")
        if self._require("STR,23", ",[012]").fields != ["2"]:
            self._zero()

    def _read(self) -> list[Measurement]:
        reply = self._ask("MES,1", _READING, self._measure_seconds)
        if reply.code & _DRIFT if reply.accepted else reply.code == _NOT_ZEROED:
            self._zero()
            reply = self._ask("MES,1", _READING, self._measure_seconds)
        if not reply.accepted:
            if reply.code not in _STATES:
                raise self._error("MES,1", reply)
            return [Measurement(_STATES[reply.code])]
        return [self._interpret(reply)]

    def _interpret(self, reply: ProbeReply) -> Measurement:
        if reply.code & _OTHER_PROBE:
            raise DeviceError(
                f"{self.name} uses a calibration that was made with another probe",
                "Choose calibration channel 0, or this probe's own, in Konica Minolta's software.",
            )
        x, y, level = map(float, reply.fields[2:5])
        if reply.code & _LOW_BATTERY:
            return Measurement(MeterState.LOW_BATTERY)
        if reply.code & _DRIFT:
            return Measurement(MeterState.FAULT)
        if reply.code & _BELOW_RANGE or min(x, y, level) <= 0:  # No value is -99999999.
            return Measurement(MeterState.TOO_DIM)
        return self._unit.reading(level, x, y) if max(x, y) < 1 else Measurement(MeterState.FAULT)

    def _zero(self) -> None:
        self._require("ZRC", seconds=self._measure_seconds)

    def _require(self, command: str, shape: str = "", seconds: float | None = None) -> ProbeReply:
        if not (reply := self._ask(command, shape, seconds or self._reply_seconds)).accepted:
            raise self._error(command, reply)
        return reply

    def _ask(self, command: str, shape: str, seconds: float) -> ProbeReply:
        seconds = min(seconds, self._deadline - time.monotonic())
        return self._link.ask(f"{command}\r".encode(), partial(find_reply, shape), seconds)

    def _error(self, command: str, reply: ProbeReply) -> DeviceError:
        cause, remedy = _ERRORS.get(reply.code, ("reports a fault", MeterState.FAULT.remedy))
        return DeviceError(f"{self.name} {cause} (ER{reply.code:02} after {command})", remedy)
