"""The screens and the room's readings of the test so far."""

from functools import cache, partial

from station.daemon.runtime.equipment import Equipment
from station.daemon.supervisors.room import Room
from station.session.roster import BaseRoster
from station.session.setups import Setup
from station.store.records import DeviceRecord, Reading
from station.store.store import Store


class ViewingConditions:
    """Simulated devices are left out, unless the station is simulated."""

    def __init__(self, equipment: Equipment, roster: BaseRoster, store: Store, room: Room) -> None:
        self._equipment = equipment
        self._roster = roster
        self._room = room
        self._device_record = cache(partial(store.get, DeviceRecord))

    def screens(self, setup: Setup) -> list[DeviceRecord]:
        """A set-up's screens that are here, and those that earlier subjects used."""
        positions = [each for each in self._equipment.positions if each.setup == setup]
        runs = (run for run in self._roster.runs if run.started.setup == setup)
        used = (self._device_record(record) for run in runs for record in run.devices.values())
        records = [*used, *(each.screen.record for each in positions)]
        simulated = self._equipment.simulated
        return [record for record in records if record and record.simulated <= simulated]

    def readings(self) -> list[Reading]:
        """A reading of each kind that the votes carry, and those that the next vote would."""
        carried = (each for run in self._roster.runs for each in run.reading_kinds)
        readings, simulated = [*carried, *self._room.readings], self._equipment.simulated
        return [each for each in readings if each and each.simulated <= simulated]

    def usual_light(self) -> float | None:
        """The light that earlier subjects had, in lux."""
        return self._roster.usual_light(simulated=self._equipment.simulated)
