"""The Photo Research PR-655 and PR-670 spectroradiometers."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

from devices.errors import DeviceError
from devices.meters.meter import Measurement, MeterState
from devices.meters.options import QUANTITY_OF_MODE, Baud, Mode, Options
from devices.meters.photo_research import Light, find_light, find_low_battery, find_units
from devices.meters.serial_meter import SerialMeter
from devices.meters.units import IMPERIAL, STANDARD
from devices.serial_link import Line, NoReplyError, Reply, SerialLink


class PR655Options(Options):
    baud: Baud = 9600
    mode: Mode = "display"
    units: Literal["auto", "metric", "english"] = "auto"
    """What the meter is set to, for firmware whose set-up report does not say."""


class PR655(SerialMeter):
    def __init__(
        self,
        port: str,
        options: PR655Options,
        reply_seconds: float = 3,
        measure_seconds: float = 32,
        greeting_seconds: float = 10,
        character_seconds: float = 0.05,
    ) -> None:
        self._quantity = QUANTITY_OF_MODE[options.mode]
        remedy = "Switch the meter on and check its USB cable. On black, shorten its exposure."
        link = SerialLink("PR-655/670", port, Line(options.baud), remedy)
        super().__init__(link, self._quantity, "xy")
        self._stated_units = options.units
        self._unit = STANDARD[self._quantity]
        self._reply_seconds = reply_seconds
        self._measure_seconds = measure_seconds
        self._greeting_seconds = greeting_seconds
        self._character_seconds = character_seconds

    def close(self) -> None:
        # Remote mode locks the meter's own keys.
        self._link.close(farewell=b"Q" if self._link.last_byte else b"")
        super().close()

    def _start(self) -> None:
        self._link.send(b"Q")
        self._link.discard(10 * self._character_seconds)
        with suppress(NoReplyError):  # The greeting's text is unknown, and it may be left out.
            self._ask(b"PHOTO", lambda heard: b"\n" in heard or None, self._greeting_seconds)
        # No reading looks like the set-up report, so none that is late gets past it.
        units = self._ask(b"D602\r", find_units, self._reply_seconds)
        if units == "unknown":
            units = self._stated_units
        if units == "auto":
            raise DeviceError(
                f"{self.name} does not say whether it measures in cd/m² or in fL",
                'Look in its menu, and set the option `units` to "metric" or "english".',
            )
        self._unit = (IMPERIAL if units == "english" else STANDARD)[self._quantity]

    def _read(self) -> list[Measurement]:
        # Asked first, this also finds a dead meter without the long wait for a measurement.
        if self._ask(b"D115\r", find_low_battery, self._reply_seconds):
            return [Measurement(MeterState.LOW_BATTERY)]
        light = self._ask(b"M1\r", find_light, self._measure_seconds)
        if not isinstance(light, Light):
            self._in_step = light is not MeterState.FAULT  # Noise can pass for an unknown error.
            return [Measurement(light)]
        # Replies have no checksum, so have the same measurement reported a second time.
        if self._ask(b"D1\r", find_light, self._reply_seconds) != light:
            raise DeviceError(f"{self.name} sent a damaged reading", "Check its USB cable.")
        if light.quantity != self._quantity:
            raise DeviceError(
                f"{self.name} measures {light.quantity}, not {self._quantity}",
                "Attach the other accessory and choose it in the meter's menu, or change `mode`.",
            )
        return [self._unit.reading(light.level, light.x, light.y)]

    def _ask(self, command: bytes, find: Callable[[bytes], Reply | None], seconds: float) -> Reply:
        # The meter loses characters that arrive together.
        for character in command[:-1]:
            self._link.send(bytes([character]))
            time.sleep(self._character_seconds)
        return self._link.ask(command[-1:], find, seconds)
