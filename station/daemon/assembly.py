"""Builds the daemon from its parts, serves until it is told to stop, and restores the devices."""

import asyncio
import gc
import signal
import sys
import threading
import weakref
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, asynccontextmanager, contextmanager
from pathlib import Path
from typing import Any, cast

from station.config import LOOPBACK, StationConfig, load_station
from station.daemon.admission import admit
from station.daemon.alerts import Alerts
from station.daemon.api.app import create_app
from station.daemon.api.server import answering
from station.daemon.clock import Clock
from station.daemon.ports import Ports, certificate_warning, open_ports
from station.daemon.positions.kinds import build_positions
from station.daemon.runtime.conditions import ViewingConditions
from station.daemon.runtime.equipment import Equipment
from station.daemon.runtime.live_roster import LiveRoster
from station.daemon.runtime.overview import Overview
from station.daemon.runtime.preflight import Preflight
from station.daemon.runtime.run_service import RunService
from station.daemon.runtime.runtime import Runtime, StartedWith
from station.daemon.runtime.seat_service import SeatService
from station.daemon.runtime.storage import check_before_serving
from station.daemon.runtime.subject_service import SubjectService
from station.daemon.runtime.views import Views
from station.daemon.runtime.waits import Waits
from station.daemon.runtime.warnings import Warnings
from station.daemon.supervisors.calibrations import Calibrations
from station.daemon.supervisors.device_records import DeviceRecords
from station.daemon.supervisors.factory import SupervisorFactory
from station.daemon.supervisors.hardware import open_hardware
from station.daemon.supervisors.meter_log import MeterLog
from station.daemon.supervisors.originals import Originals
from station.daemon.supervisors.pool import PhonePool
from station.daemon.supervisors.room import Room
from station.errors import ErrorCollector
from station.experiment.experiment import Experiment
from station.fileio.data_folder import DataFolder
from station.rules.standards import Ruling
from station.session.amending import refuse_unamended
from station.session.changes import describe
from station.session.revising import revise
from station.session.run import Run
from station.stimuli.library import Library
from station.stimuli.loading import load_experiment
from station.stimuli.page_picture import prepare_for_page
from station.stimuli.side_by_side import join_pairs
from station.stimuli.stills import decode_stills
from station.store.opening import open_store
from station.store.records import ExperimentRecord
from station.store.store import Store

_CLIP_FOLDER, _SCRATCH_CLIP_FOLDER = "clips", "rehearsal"
"""Folders of a page's storage. A self-test has its own, to leave a test's clips alone."""

Bar = Callable[[str], Callable[[Sequence[Any]], Iterable[Any]]]
"""Makes a progress bar with a title."""


@contextmanager
def open_station(
    station_file: Path, experiment_file: Path | None, usual: Path, bar: Bar, *, again: bool = False
) -> Iterator[tuple[Runtime, Ports]]:
    """Read the station's files and open its runtime.

    With no `experiment_file`, it serves the one that was last chosen, or else the `usual` one.
    """
    errors = ErrorCollector()
    config = experiment = None
    with errors.collecting():
        config = load_station(station_file)
    with ExitStack() as opened:
        library = Library()
        if config:
            folder = DataFolder(config.data_folder)
            # At once: a second daemon would only go on to find all the ports busy.
            with errors.collecting():
                opened.enter_context(folder.locked())
            errors.raise_any()
            library = Library(folder.clip_cache)
            experiment_file = experiment_file or folder.chosen
        experiment_file = experiment_file or usual
        with errors.collecting():
            experiment = load_experiment(experiment_file, library, bar("Checking clips"))
        if config is None:
            errors.raise_any()
        assert config is not None
        runtime, ports = opened.enter_context(
            open_runtime(config, experiment, library, errors, bar=bar, again=again)
        )
        runtime.files = StartedWith(station_file.absolute(), experiment_file.absolute())
        yield runtime, ports


@contextmanager
def open_runtime(
    config: StationConfig,
    experiment: Experiment | None,
    library: Library,
    errors: ErrorCollector,
    *,
    scratch: DataFolder | None = None,
    bar: Bar = lambda _: iter,
    again: bool = False,
) -> Iterator[tuple[Runtime, Ports]]:
    """Check the experiment, open the store, the ports and the devices, and join the parts.

    With `scratch`, records go to that folder, except calibrations and the settings to restore.
    `again`: the daemon has been serving, so a device that is missing is waited for.
    """
    with ExitStack() as opened:
        folder = DataFolder(config.data_folder)
        rulings: list[Ruling] = []
        roster = None
        with errors.collecting():
            store = opened.enter_context(open_store(folder))
            if not scratch:
                check_before_serving(store)
            if experiment and not scratch:
                refuse_unamended(store, experiment)
                rulings = admit(experiment, library, config, store)
                joining, for_phones = bar("Joining pairs"), config.setup != "tv"
                served = store.read(experiment.id, ExperimentRecord)
                in_use = served[-1].joined.values() if served else ()
                join_pairs(
                    experiment,
                    library,
                    folder.side_by_side,
                    joining,
                    for_phones=for_phones,
                    in_use=in_use,
                )
                decode_stills(experiment, library, folder.stills, bar("Decoding pictures"))
                if config.playing_on == "browser":
                    prepare_for_page(library, experiment.file, config.data_folder / "playback")
                roster = LiveRoster(store, experiment)
        with errors.collecting():
            ports = opened.enter_context(open_ports(config.server))
        # In mid-test, a missing device is reported and waited for, as if it had gone just now.
        resuming = roster and not all(run.ended for run in roster.runs)
        absences = ErrorCollector() if resuming or again else errors
        hardware = opened.enter_context(
            open_hardware(config, absences, tv_player=bool(config.seats_at_tv))
        )
        errors.raise_any()
        assert experiment is not None
        alerts = Alerts(None if scratch else folder.alerts, experiment.id)
        if config.server.tls and (warning := certificate_warning(config.server.tls)):
            alerts.add(warning)
        calibrations = Calibrations(store, config.room.calibration_days)
        originals = Originals(store)
        if scratch:
            folder, store = scratch, opened.enter_context(Store(scratch.database))
        light = MeterLog("lux", config.meter, hardware.meter, store, alerts)
        noise = MeterLog("db", config.sound_meter, hardware.sound_meter, store, alerts)
        if config.meter and hardware.meter:
            simulated = config.meter.simulated
            light.correction = calibrations.correction(hardware.meter.name, simulated=simulated)
        room = Room(config.room, experiment.file.standard, light, noise, alerts)
        records = DeviceRecords(store, calibrations, originals)
        factory = SupervisorFactory(
            config, hardware, experiment, library, ports.local, records, alerts
        )
        clip_folder = _SCRATCH_CLIP_FOLDER if scratch else _CLIP_FOLDER
        roster = roster or LiveRoster(store, experiment)
        yield _join_parts(factory, roster, room, rulings, folder, ports, clip_folder), ports


def _equipment(factory: SupervisorFactory, folder: DataFolder) -> Equipment:
    config, pool = factory.config, None
    positions = build_positions(factory, folder.token)
    if adb := factory.hardware.adb:
        phones = {number: phone for each in positions for number, phone in each.phones.items()}
        pool = PhonePool(config.phones, adb, phones, folder, factory.records, factory.alerts)
    instruments = (config.meter, config.sound_meter, config.display)
    simulated = any(each and each.simulated for each in instruments)
    return Equipment(positions, pool, simulated_instruments=simulated)


def _join_parts(
    factory: SupervisorFactory,
    roster: LiveRoster,
    room: Room,
    rulings: Sequence[Ruling],
    folder: DataFolder,
    ports: Ports,
    clip_folder: str,
) -> Runtime:
    config, experiment, library = factory.config, factory.experiment, factory.library
    store, calibrations, alerts = (
        factory.records.store,
        factory.records.calibrations,
        factory.alerts,
    )
    equipment = _equipment(factory, folder)
    subjects = SubjectService(roster, store, alerts, *equipment.setups)
    runs = RunService(equipment, subjects, store, room, library, calibrations, alerts, Clock())
    waits = Waits(runs, alerts, Clock())
    conditions = ViewingConditions(equipment, roster, store, room)
    broken = [each for each in rulings if each.verdict == "not met"]
    warnings = Warnings(
        experiment.file, broken, equipment, conditions, runs, library, room, calibrations
    )
    return Runtime(
        config=config,
        folder=folder,
        ports=ports,
        experiment=experiment,
        experiment_record=describe(experiment, rulings),
        library=library,
        store=store,
        alerts=alerts,
        room=room,
        calibrations=calibrations,
        equipment=equipment,
        conditions=conditions,
        subjects=subjects,
        runs=runs,
        seat_service=SeatService(runs, subjects, alerts),
        views=Views(experiment, equipment, runs, clip_folder),
        warnings=warnings,
        overview=Overview(
            config.name,
            equipment,
            subjects,
            runs,
            warnings,
            room,
            calibrations,
            store,
            alerts,
            waits,
        ),
        preflight=Preflight(
            experiment,
            equipment,
            conditions,
            runs,
            warnings,
            room,
            calibrations,
            store,
            folder.path,
        ),
    )


async def _revise_runs(runtime: Runtime) -> None:
    """Bring the runs under way to the revision that is served, before any can show a clip."""
    roster = runtime.subjects.roster
    for run in (each for each in roster.runs if isinstance(each, Run)):
        votes = (vote for each in run.viewers.values() for vote in roster.votes(each.subject))
        if record := revise(run, runtime.experiment, (vote.trial for vote in votes)):
            await runtime.store.append(record)
            run.apply(record, None)


@asynccontextmanager
async def serving(runtime: Runtime, ports: Ports) -> AsyncIterator[str]:
    """Run the runtime and answer requests. Gives the daemon's address on this machine."""
    url = f"http://{LOOPBACK}:{ports.local}"
    await runtime.store.take_name(runtime.config.name)
    await _revise_runs(runtime)
    runtime.folder.announce(url)
    # FastAPI's caches keep an app for good, and a daemon opens a new runtime for each restart.
    app = create_app(cast(Runtime, weakref.proxy(runtime)))
    async with runtime.running(), answering(app, ports):
        yield url


async def serve(
    runtime: Runtime,
    ports: Ports,
    on_ready: Callable[[str], None],
    on_stopping: Callable[[], None],
    signalled: threading.Event,
) -> None:
    """Serve until a signal comes, or the runtime asks for a `successor`."""
    loop = asyncio.get_running_loop()

    def stop(*_: object) -> None:
        signalled.set()
        if not loop.is_closed():
            loop.call_soon_threadsafe(runtime.runs.closing.set)

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # The loop's own handlers end with it, and a second signal would leave the ports open.
        signal.signal(number, stop)
    async with serving(runtime, ports) as url:
        # Otherwise a full collection walks every imported module, in the middle of a vote.
        gc.collect()
        gc.freeze()
        # A commit waits this long for the interpreter's lock, after each call into SQLite.
        sys.setswitchinterval(0.0005)
        on_ready(url)
        await runtime.runs.closing.wait()
        if signalled.is_set():
            on_stopping()
