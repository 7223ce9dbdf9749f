"""Blocking access to a running station, for code that stops to ask the technician questions."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractAsyncContextManager, contextmanager
from pathlib import Path
from typing import TypeVar

from anyio.from_thread import BlockingPortal

from calibration import patterns
from calibration.geometry import Panel
from calibration.instruments import Technician
from calibration.patterns import Pattern, write_pattern
from calibration.survey import Light
from devices.errors import DeviceError
from devices.playback import Clip
from devices.settings import SettingStatus
from station.daemon.runtime.patterns import showing
from station.daemon.runtime.runtime import Runtime
from station.store.records import DeviceRecord

Value = TypeVar("Value")

_LOOK_EVERY_S = 0.05
_PATIENCE_S = 10
"""How long a hold may last before the technician is told of it."""


class BlockingStation:
    def __init__(
        self, runtime: Runtime, portal: BlockingPortal, technician: Technician, wait: float
    ) -> None:
        self.runtime = runtime
        self.portal = portal
        self.technician = technician
        self.wait = wait
        self.patterns: dict[Path, Clip] = {}
        """Those that are written. Screens of one size share them."""

    @contextmanager
    def within(self, block: AbstractAsyncContextManager[object]) -> Iterator[None]:
        """Enter an async block, but pass no error in: Ctrl+C must not stop the restoring."""
        bridge = self.portal.wrap_async_context_manager(block)
        bridge.__enter__()
        try:
            yield
        finally:
            bridge.__exit__(None, None, None)

    def until(self, obstacle: Callable[[], str | None]) -> None:
        """Wait until `obstacle` gives no reason to wait."""
        began, told = time.monotonic(), None
        while text := self.portal.call(obstacle):
            waited = time.monotonic() - began
            if waited > self.wait:
                raise DeviceError(f"Stopped waiting after {self.wait:g} s", text)
            if waited > _PATIENCE_S and text != told:
                self.technician.tell(f"Waiting: {text}")
                told = text
            time.sleep(_LOOK_EVERY_S)


class LoggedLight:
    """The room's own meter, with any correction that it has."""

    def __init__(self, station: BlockingStation, name: str) -> None:
        self.name = name
        self._station = station

    def read(self, what: str) -> Light:
        log = self._station.runtime.room.light
        for _ in range(2):  # The first may have begun before the lights were set.
            self._next_reading()
        reading = log.recent[-1]
        return Light(state=reading.state, value=reading.lux)

    def _next_reading(self) -> None:
        recent = self._station.runtime.room.light.recent
        last = recent[-1] if recent else None
        self._station.until(
            lambda: None if recent and recent[-1] is not last else f"{self.name} is slow."
        )


class SeatStage:
    """The screen that a seat watches, as `calibration.routine` needs it."""

    def __init__(self, station: BlockingStation, seat: int, folder: Path) -> None:
        position = station.runtime.equipment.position(seat)
        self.supervisor = position.screen
        self._station = station
        self._seat = position.seats[seat]
        self._tv = position.adjustable_display
        self._folder = folder
        self._clips: dict[str, Clip] = {}

    def prepare(self) -> Panel:
        """Wait for the screen to be as in a test, and make the patterns in its own resolution."""
        station, supervisor = self._station, self.supervisor
        station.until(lambda: None if supervisor.record else supervisor.hold)
        if items := supervisor.checklist:
            advice = "".join(f"\n  - {each.advice}" for each in items)
            if station.technician.do(f"On {supervisor.name}:{advice}\n"):
                station.portal.call(supervisor.confirm_checklist)
        if (panel := self.settled().panel) is None:
            raise DeviceError(f"{supervisor.name} does not report its resolution", "Use another.")
        fixed = (patterns.PIXELS, patterns.PLUGE, patterns.GREY_RAMP, *patterns.PRIMARIES.values())
        for pattern in (*fixed, *map(patterns.patch, patterns.RAMP)):
            path = self._folder / f"{pattern.name} {panel.width}x{panel.height}.mp4"
            if path not in station.patterns:
                station.patterns[path] = write_pattern(path, pattern, panel.width, panel.height)
            self._clips[pattern.name] = station.patterns[path]
            station.portal.call(station.runtime.library.add_own, self._clips[pattern.name])
        station.portal.call(supervisor.wake)
        return panel

    def settled(self) -> DeviceRecord:
        self._station.until(lambda: self.supervisor.hold)
        assert self.supervisor.record is not None
        return self.supervisor.record

    @property
    def backlight_levels(self) -> range | None:
        """The levels that can be set, or None unless the display reads its backlight back."""
        if self._tv is None or self._tv.display is None:
            return None
        record = self.settled()
        confirmed = [
            each.name for each in record.settings if each.status is SettingStatus.CONFIRMED
        ]
        levels = self._tv.display.choices("backlight")
        readable = "backlight" in [*confirmed, *record.facts["other_settings"]]
        return levels if readable and isinstance(levels, range) else None

    @contextmanager
    def showing(self, pattern: Pattern) -> Iterator[None]:
        self.settled()
        clip, station = self._clips[pattern.name], self._station
        with station.within(showing(self._seat, self.supervisor, clip, station.wait)):
            yield

    def set_backlight(self, level: int) -> None:
        assert self._tv is not None
        setting = self._station.portal.call(self._tv.adjust, "backlight", str(level))
        if setting.status is not SettingStatus.CONFIRMED:
            raise DeviceError(
                f"{self._tv.name} did not accept backlight {level}",
                'Set energy_saving and light_sensor to "off" under [display.settings].',
            )

    @contextmanager
    def switched_off(self) -> Iterator[bool]:
        call, tv = self._station.portal.call, self._tv
        confirmed = (
            each for each in self.settled().settings if each.status is SettingStatus.CONFIRMED
        )
        can = tv is not None and any(each.name == "power" for each in confirmed)
        call(self.supervisor.clip_began)  # Or its supervisor would wake it again.
        try:
            yield bool(tv and can and call(tv.adjust, "power", "off").found == "off")
        finally:
            if tv and can:
                try:
                    call(tv.adjust, "power", "on")
                except DeviceError:
                    self._station.technician.do("The screen did not wake. Switch it on by hand.")
            call(self.supervisor.clip_ended, None)
