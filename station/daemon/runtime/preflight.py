"""The pre-flight list: what to fix before a test, and how."""

import asyncio
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from devices.player.lettering import can_draw
from station.daemon.picture_checks import picture_checks, try_pictures
from station.daemon.picture_fit import screen_of, too_large
from station.daemon.runtime.conditions import ViewingConditions
from station.daemon.runtime.equipment import Equipment
from station.daemon.runtime.run_service import RunService
from station.daemon.runtime.warnings import Warnings
from station.daemon.supervisors.calibrations import Calibrations
from station.daemon.supervisors.room import Room
from station.experiment.experiment import Experiment
from station.results.environment import lacking
from station.results.model import where_among
from station.rules.scale_fit import REMEDY, shortened
from station.status import Check
from station.store.store import Store
from station.text import some

_LITTLE_SPACE, _NO_SPACE = 1e9, 1e8


@dataclass(frozen=True)
class Preflight:
    experiment: Experiment
    equipment: Equipment
    conditions: ViewingConditions
    runs: RunService
    warnings: Warnings
    room: Room
    calibrations: Calibrations
    store: Store
    data_folder: Path

    async def checks(self) -> list[Check]:
        await try_pictures(self.equipment.positions)
        readings, setups = self.conditions.readings(), self.equipment.setups
        lacks: list[str] = []
        for setup in setups:
            screens = self.conditions.screens(setup)
            own = await asyncio.to_thread(
                lacking, self.store, self.experiment.id, readings, screens
            )
            lacks += (item + where_among(setup, setups) for item in own)
        return [
            *self._stimuli(),
            *self._phones(),
            *self._scales(),
            *self._picture_sizes(),
            *self._displays(),
            *await asyncio.to_thread(self._fonts),
            *picture_checks(self.equipment.positions),
            *self._calibration(),
            *_room(self.room, lacks),
            _disk(self.data_folder, self.store),
        ]

    def _stimuli(self) -> list[Check]:
        count = len(self.experiment.stimuli)
        kind = "pictures" if self.experiment.stills else "clips"
        fine = f"All {count} {kind} can be decoded, and the design meets the standard."
        texts = (f"{each} {each.way_out}" for each in self.warnings.broken_rules)
        return _or_ok("Stimuli", texts, fine, self.warnings.of_clips())

    def _phones(self) -> list[Check]:
        equipment = self.equipment
        # A hold that comes from a display, the room or the store has a line of its own.
        shared = {
            *(each.hold for each in equipment.own_devices),
            self.room.hold,
            self.store.problem,
        }
        # At a TV, all seats have the same hold for one missing page.
        failed = dict.fromkeys(
            hold if hold.startswith("Seat ") else f"Seat {number}: {hold}"
            for number in equipment.seats
            if (hold := self.runs.hold(number)) and hold not in shared
        )
        texts = list(self.warnings.of_screens_together())
        rates = self.experiment.frame_rates
        phones = (each for each in equipment.positions if each.phones_show_clips)
        texts += dict.fromkeys(text for each in phones for text in each.judder(rates))
        if by_eye := ", ".join(str(n) for n, phone in equipment.phones.items() if phone.checklist):
            texts.insert(0, f"Seat {by_eye}: choose the seat, and press c to check its settings.")
        return _or_ok("Phones", texts, "All seats are ready.", failed)

    def _scales(self) -> Iterator[Check]:
        for number, seat in self.equipment.seats.items():
            if (report := seat.terminal and seat.terminal.scales) and report.cut_off:
                prompts = some(f"“{shortened(each)}”" for each in report.cut_off)
                cause = (
                    f"Seat {number}: the scale of {prompts} does not fit its {report.size} screen."
                )
                yield Check(item="Scale", verdict="failed", text=f"{cause} {REMEDY}")

    def _picture_sizes(self) -> Iterator[Check]:
        records = filter(None, (each.screen.record for each in self.equipment.positions))
        screens = filter(None, (screen_of(each, self.experiment) for each in records))
        for screen in {each[1:]: each for each in screens}.values():
            if text := too_large(self.experiment, screen):
                yield Check(item="Picture", verdict="warning", text=f"{text} {screen.remedy}")

    def _fonts(self) -> list[Check]:
        on_tv = any(each.uses_tv_player for each in self.equipment.positions)
        names = self.experiment.method.captions(2) if on_tv else ()
        if not (unknown := [name for name in dict.fromkeys(names) if not can_draw(name)]):
            return []
        text = (
            f"The TV has no font for {some(unknown)}, so it names the clips in English. "
            "Run `sudo apt install fontconfig fonts-wqy-microhei`, and restart the daemon."
        )
        return [Check(item="Display", verdict="warning", text=text)]

    def _displays(self) -> Iterator[Check]:
        for position in self.equipment.positions:
            for display in position.own_devices:
                texts = position.warnings()
                if display.checklist:
                    texts.append("Press c to check its settings by eye.")
                failed = [display.hold] if display.hold else []
                yield from _or_ok("Display", texts, f"{display.name} is set up.", failed)

    def _calibration(self) -> list[Check]:
        records = [each.screen.record for each in self.equipment.positions if each.screen.record]
        if records and all(map(self.calibrations.latest, records)):
            fine = "Each screen has a valid calibration."
        else:
            fine = "No connected screen needs a calibration."
        return _or_ok("Calibration", self.warnings.of_calibrations(), fine)


def _or_ok(
    item: str, texts: Iterable[str], otherwise: str, failed: Iterable[str] = ()
) -> list[Check]:
    checks = [Check(item=item, verdict="failed", text=text) for text in dict.fromkeys(failed)]
    checks += [Check(item=item, verdict="warning", text=text) for text in texts]
    return checks or [Check(item=item, verdict="ok", text=otherwise)]


def _room(room: Room, lacks: list[str]) -> list[Check]:
    """`lacks` has the items of the environment record that nobody has given."""
    faults = [
        f"{text} Change the lamps, or the limits under [room]." for text in room.faults.values()
    ]
    return _or_ok(
        "Room",
        _room_warnings(room, lacks),
        "The light is within the limits, and the room is described.",
        faults,
    )


def _room_warnings(room: Room, lacks: list[str]) -> Iterator[str]:
    light = room.light
    if light.current is None or light.current.lux is None:
        remedy = light.problem or (
            "Wait for the meter." if light.meter else "Press l to enter a reading."
        )
        yield f"The light is unknown. {remedy}"
    if lacks:
        yield f"Not recorded: {', '.join(lacks).lower()}. Press i to describe the room."


def _disk(path: Path, store: Store) -> Check:
    if problem := store.problem:
        return Check(item="Disk", verdict="failed", text=problem)
    free = shutil.disk_usage(path).free
    if free >= _LITTLE_SPACE:
        return Check(item="Disk", verdict="ok", text=f"{free / 1e9:.0f} GB are free.")
    text = f"Only {free / 1e6:.0f} MB are free for {path}. Delete or move other files."
    return Check(item="Disk", verdict="warning" if free >= _NO_SPACE else "failed", text=text)
