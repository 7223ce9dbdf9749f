"""The parts of a running station, and the tasks that they need."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from station.config import StationConfig
from station.daemon.alerts import Alerts
from station.daemon.ports import Ports
from station.daemon.runtime.clip_watch import watch_clips
from station.daemon.runtime.conditions import ViewingConditions
from station.daemon.runtime.equipment import Equipment
from station.daemon.runtime.overview import Overview
from station.daemon.runtime.preflight import Preflight
from station.daemon.runtime.run_service import RunService
from station.daemon.runtime.seat_service import SeatService
from station.daemon.runtime.storage import finish_check, watch_storage
from station.daemon.runtime.subject_service import SubjectService
from station.daemon.runtime.views import Views
from station.daemon.runtime.warnings import Warnings
from station.daemon.supervisors.calibrations import Calibrations
from station.daemon.supervisors.room import Room
from station.experiment.experiment import Experiment
from station.fileio.data_folder import DataFolder
from station.stimuli.library import Library
from station.store.records import ExperimentRecord
from station.store.store import Store


class StartedWith(NamedTuple):
    station: Path
    experiment: Path


@dataclass(eq=False)
class Runtime:
    """The parts of a running daemon, as `assembly` builds them for the API's routes."""

    config: StationConfig
    folder: DataFolder
    ports: Ports
    experiment: Experiment
    experiment_record: ExperimentRecord
    library: Library
    store: Store
    alerts: Alerts
    room: Room
    calibrations: Calibrations
    equipment: Equipment
    conditions: ViewingConditions
    subjects: SubjectService
    runs: RunService
    seat_service: SeatService
    views: Views
    warnings: Warnings
    overview: Overview
    preflight: Preflight
    files: StartedWith | None = None
    """None during a calibration or a self-test."""
    successor: Path | None = None
    """The experiment file to serve next, once this runtime has closed."""

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Run the supervisors and resume the runs under way. Restore the devices at the end."""
        await self._record_experiment()
        self.runs.refuse_runs_without_a_position()
        equipment, group = self.equipment, asyncio.TaskGroup()
        tasks: set[asyncio.Task[None]] = set()

        def spawn(work: Coroutine[None, None, None]) -> None:
            task = group.create_task(work)
            tasks.add(task)
            task.add_done_callback(tasks.discard)

        try:
            async with group:
                spawn(self.room.run(self.conditions.usual_light, equipment.notify_seats))
                spawn(watch_storage(self.store, self.alerts, equipment.notify_seats))
                spawn(finish_check(self.store, self.alerts))
                spawn(watch_clips(self.library, self.alerts))
                for device in equipment.own_devices:
                    spawn(device.run())
                if equipment.pool:
                    spawn(equipment.pool.run())
                self.runs.resume(spawn)
                spawn(self.overview.waits.watch())
                yield
                for task in tasks:
                    task.cancel()
        finally:
            await equipment.restore(self.alerts)

    async def restart_with(self, experiment_file: Path) -> None:
        """Close, so that the daemon lets go of its devices and then serves that file."""
        await self.runs.close()
        self.successor = experiment_file

    async def _record_experiment(self) -> None:
        now = self.experiment_record
        before = self.store.read(now.experiment, ExperimentRecord)
        if not before or not now.same_as(before[-1]):
            await self.store.append(now)
