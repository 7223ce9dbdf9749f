"""The Konica Minolta T-10A illuminance meter."""

import time
from functools import partial

import serial

from devices.errors import DeviceError
from devices.meters.konica_minolta import Reply, find_reply, request
from devices.meters.meter import Measurement, MeterState
from devices.serial_link import Line, SerialLink

_HEAD = 0
_PC_MODE, _READ = 54, 10
_RUN_UNCORRECTED_AUTO_RANGE = "0200"
_UPDATE_S = 0.5
_AUTO_RANGE_S = 3


def interpret(reply: Reply) -> Measurement:
    hold, error, _, battery = tuple(reply.status)
    lux = reply.values[0]
    if error == "5":
        return Measurement(MeterState.OVER_RANGE)
    if battery in "13":
        return Measurement(MeterState.LOW_BATTERY)
    if error not in " 7" or lux is None:
        return Measurement(MeterState.FAULT)
    if hold in "1357":
        return Measurement(MeterState.HELD)
    return Measurement(MeterState.OK, lux)


class T10A:
    def __init__(self, port: str, reply_seconds: float = 3) -> None:
        line = Line(9600, serial.SEVENBITS, serial.PARITY_EVEN)
        self._link = SerialLink("T-10A", port, line, "Switch the meter on and check its cable.")
        self.name = self._link.name
        self._reply_seconds = reply_seconds
        self._range: str | None = None
        """The range of the last reply; None until the meter is in PC mode."""

    def open(self) -> None:
        self._link.open()

    def close(self) -> None:
        self._link.close()
        self._range = None

    def measure(self) -> Measurement:
        try:
            if self._range is None:
                self._start()
            return interpret(self._settled_reply())
        except DeviceError:
            # It may have been switched off. Starting anew also flushes out a late reply.
            self._range = None
            raise

    def _start(self) -> None:
        self._ask(_PC_MODE, "1   ", values=0)
        time.sleep(_UPDATE_S)
        self._range = self._read().status[2]
        time.sleep(_AUTO_RANGE_S)

    def _settled_reply(self) -> Reply:
        """A reply whose range has just moved holds a stale value."""
        for _ in range(6):
            reply = self._read()
            if reply.status[2] == self._range:
                return reply
            self._range = reply.status[2]
            time.sleep(_UPDATE_S)
        raise DeviceError(f"{self.name} keeps changing its range", "Steady the room's light.")

    def _read(self) -> Reply:
        return self._ask(_READ, _RUN_UNCORRECTED_AUTO_RANGE, values=3)

    def _ask(self, command: int, parameter: str, values: int) -> Reply:
        find = partial(find_reply, _HEAD, command, values)
        return self._link.ask(request(_HEAD, command, parameter), find, self._reply_seconds)
