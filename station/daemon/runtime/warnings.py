"""What does not stop a test, but would weaken it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from calibration.limits import limits_of
from station.daemon.runtime.clip_watch import changed_clips
from station.daemon.runtime.conditions import ViewingConditions
from station.daemon.runtime.equipment import Equipment
from station.daemon.runtime.run_service import RunService
from station.daemon.supervisors.calibrations import Calibrations
from station.daemon.supervisors.room import Room
from station.experiment.file import ExperimentFile
from station.rules.registry import applies
from station.rules.standards import AVHD_VISIT_MINUTES, Ruling
from station.stimuli.library import Library
from station.store.records import Calibration, day
from station.text import some

_WARN_AT_MINUTES = AVHD_VISIT_MINUTES - 10


@dataclass(frozen=True)
class Warnings:
    file: ExperimentFile
    broken_rules: Sequence[Ruling]
    """The rules that the design or the clips do not meet."""
    equipment: Equipment
    conditions: ViewingConditions
    runs: RunService
    library: Library
    room: Room
    calibrations: Calibrations

    def all(self) -> list[str]:
        """Every warning. Those that can be fixed during a test come first."""
        return [
            *self.of_clips(),
            *self.room.faults.values(),
            *self._of_long_visits(),
            *(text for position in self.equipment.positions for text in position.warnings()),
            *self.of_screens_together(),
            *self.of_calibrations(),
            *self.of_design(),
        ]

    def of_design(self) -> list[str]:
        return [str(each) for each in self.broken_rules]

    def of_clips(self) -> Iterator[str]:
        if faults := self.library.faults:
            yield changed_clips(len(faults))

    def of_screens_together(self) -> Iterator[str]:
        for setup in self.equipment.setups:
            positions = [each for each in self.equipment.positions if each.setup == setup]
            present = [each.screen.record for each in positions if each.screen.record]
            used = self.conditions.screens(setup)
            yield from positions[0].warnings_of_kind(present, used, self.file)

    def of_calibrations(self) -> Iterator[str]:
        calibrations, standard = self.calibrations, self.file.standard
        current: dict[str, list[Calibration]] = {}
        lacking = []
        for position in self.equipment.positions:
            if (record := position.screen.record) is None:
                continue
            if (latest := calibrations.latest(record)) is None:
                if limits_of(standard, handheld=position.handheld):
                    lacking.append(record.device)
            elif why := calibrations.stale(latest, record):
                stale = f"the calibration of {day(latest)} is out of date, because {why}"
                yield f"{record.device}: {stale}. Press b to calibrate again."
            else:
                current.setdefault(position.setup, []).append(latest)
                for each in calibrations.unmet(latest, standard):
                    found = f"{each.item.lower()} is {each.found}"
                    yield f"{record.device}: {found}; {each.source} asks for {each.wanted}."
        if lacking:
            remedy = "Press b, or run `station calibrate`."
            yield f"There is no calibration for {some(lacking)}. {remedy}"
        for alike in current.values():
            yield from calibrations.differences(alike)
        correction = self.room.light.correction
        if correction and (why := calibrations.too_old(correction)):
            stale = f"its correction is out of date, because {why}"
            yield f"{correction.meter}: {stale}. Calibrate it again."

    def _of_long_visits(self) -> Iterator[str]:
        """Visits that near their limit. A session that grows too long gets its break by itself."""
        if not applies(self.file, "visit-length"):
            return
        for number, runner in self.runs.runners.items():
            if not runner.run.ended and (minutes := runner.visit_minutes) >= _WARN_AT_MINUTES:
                yield (
                    f"Seat {number}: the visit has lasted {minutes:.0f} of the "
                    f"{AVHD_VISIT_MINUTES} minutes allowed. "
                    "Press a to stop it, and let the subject continue on another day."
                )
