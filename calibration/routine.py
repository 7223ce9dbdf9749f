"""Calibrating one screen, step by step. Whatever the technician skips stays unknown."""

from contextlib import AbstractContextManager
from typing import Protocol

from calibration import patterns
from calibration.instruments import Instrument, Technician, Wired
from calibration.levels import BLACK, WHITE
from calibration.limits import judge, limits_by_key
from calibration.patterns import Pattern
from calibration.peak_loop import TOLERANCE, adjust_peak
from calibration.photometry import signal
from calibration.survey import Light, Survey
from devices.errors import DeviceError
from devices.meters.meter import MeterState

_PIXELS = (
    "Do you see three complete white frames, with the outer one at the edge of the screen? And "
    "are the fine lines in the middle regular, with no bands?"
)
_PLUGE = (
    "Lower the black level (Brightness, in a TV's menu) until the background gets no darker. Can "
    "you still just see faint stripes on the left, and a faint box on the right?"
)
_RAMP = "Can you see eleven different steps, all pure grey with no colour?"


class Stage(Protocol):
    """A screen under calibration."""

    @property
    def backlight_levels(self) -> range | None:
        """The levels that the station can set, or None if it cannot."""

    def showing(self, pattern: Pattern) -> AbstractContextManager[None]:
        """Shows a pattern. Raises DeviceError unless it stayed for the whole block."""

    def set_backlight(self, level: int) -> None: ...

    def switched_off(self) -> AbstractContextManager[bool]:
        """Switches the screen off for the block, and gives whether that worked."""


class Routine:
    """Leads the technician through one screen's measurements."""

    def __init__(
        self,
        stage: Stage,
        technician: Technician,
        photometer: Instrument,
        lux_meter: Instrument,
        survey: Survey,
        standard: str,
    ) -> None:
        self._stage = stage
        self._technician = technician
        self._photometer = photometer
        self._lux_meter = lux_meter
        self._survey = survey
        self._standard = standard

    def run(self, target: float | None) -> None:
        """Fills the survey in."""
        survey = self._survey
        self._warn_of("viewing-distance")
        # By eye first, since the technician may adjust what is measured afterwards.
        survey.pixel_exact = self._look(patterns.PIXELS, _PIXELS)
        self._warn_of("pixel-for-pixel")
        survey.pluge_aligned = self._look(patterns.PLUGE, _PLUGE)
        self._warn_of("pluge-aligned")
        survey.greys_distinct = self._look(patterns.GREY_RAMP, _RAMP)
        self._warn_of("greys-distinct")
        with self._stage.showing(patterns.patch(WHITE)):
            aimed = self._technician.do("Aim the meter at the white patch, and darken the room.")
        if aimed and target is not None:
            self._adjust(target)
        if aimed:
            self._measure_ramp()
            self._measure_primaries()
        if not self._technician.do("Light the room as for the test."):
            return
        if not survey.panel.handheld or "background" in limits_by_key(
            self._standard, handheld=True
        ):
            self._measure_surroundings()
        what = "Room light at the seats"
        survey.room = self._report(what, self._lux_meter.read(what), "lx")

    def _warn_of(self, key: str) -> None:
        """Tells of a broken limit at once, before the rest of the screen is measured in vain."""
        for finding in judge(self._survey, self._standard):
            if finding.key == key and finding.remedy:
                self._technician.tell(f"{finding.verdict.capitalize()}: {finding}")

    def _look(self, pattern: Pattern, question: str) -> bool | None:
        with self._stage.showing(pattern):
            return self._technician.confirm(question)

    def _adjust(self, target: float) -> None:
        levels = self._stage.backlight_levels
        if levels is None:
            self._adjust_by_hand(target)
            return

        def measure_at(level: int) -> float:
            self._stage.set_backlight(level)
            what = f"White at backlight {level}"
            light = self._read(what)
            if light is None or (light.value is None and light.state is not MeterState.TOO_DIM):
                cause = f"{self._photometer.name} gave no reading of white"
                raise DeviceError(cause, "Check where it points, its range and its battery.")
            return light.value or 0

        with self._stage.showing(patterns.patch(WHITE)):
            self._survey.adjustment = adjust_peak(target, levels, measure_at)

    def _adjust_by_hand(self, target: float) -> None:
        with self._stage.showing(patterns.patch(WHITE)):
            while (light := self._read("White")) and light.value is not None:
                if abs(light.value / target - 1) <= TOLERANCE:
                    return
                way = "Raise" if light.value < target else "Lower"
                ask = f"{way} the backlight in the TV's menu for {target:g} cd/m². Close the menu."
                if not self._technician.do(ask):
                    return

    def _measure_ramp(self) -> None:
        self._measure_step(WHITE)
        if WHITE not in self._survey.ramp:
            return  # Nothing else means anything without it.
        self._warn_of("peak-luminance")
        for level in reversed(patterns.RAMP[:-1]):
            self._measure_step(level)
        if doubtful := self._survey.out_of_order:
            self._technician.tell(
                "A darker step read brighter than a lighter one, so both are shown again. Check "
                "where the meter points, and the room's light."
            )
            for level in reversed(doubtful):
                self._measure_step(level)

    def _measure_step(self, level: int) -> None:
        names = {WHITE: "Peak white", BLACK: "Black"}
        with self._stage.showing(patterns.patch(level)):
            light = self._read(names.get(level, f"Grey at {signal(level):.0%}"))
        if light:
            self._survey.ramp[level] = light

    def _measure_primaries(self) -> None:
        if not (isinstance(self._photometer, Wired) and self._survey.white_point):
            return
        for name, pattern in patterns.PRIMARIES.items():
            with self._stage.showing(pattern):
                if light := self._read(name.capitalize()):
                    self._survey.primaries[name] = light

    def _measure_surroundings(self) -> None:
        survey, do = self._survey, self._technician.do
        with self._stage.switched_off() as off:
            ask = "Keep the meter aimed at the screen, without touching the glass."
            if do(ask if off else f"Switch the screen off. {ask}"):
                survey.inactive = self._read("Inactive screen")
                if not off:
                    do("Switch the screen on again.")
        if do("Aim the meter at the wall behind the screen."):
            survey.background = self._read("Background")

    def _read(self, what: str) -> Light | None:
        return self._report(what, self._photometer.read(what))

    def _report(self, what: str, light: Light | None, unit: str = "cd/m²") -> Light | None:
        if light:
            found = light.state if light.value is None else f"{light.value:.4g} {unit}"
            self._technician.tell(f"{what}: {found}")
        return light
