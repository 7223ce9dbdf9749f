"""The real runners, services, views and store, on a fake clock and with a fake screen."""

import asyncio
from contextlib import ExitStack

from devices.playback import Playback
from station.config import RoomConfig
from station.daemon.alerts import Alerts
from station.daemon.clock import Clock
from station.daemon.positions.position import ViewingPosition
from station.daemon.runtime.equipment import Equipment
from station.daemon.runtime.live_roster import LiveRoster
from station.daemon.runtime.run_service import RunService
from station.daemon.runtime.seat_service import SeatService
from station.daemon.runtime.subject_service import SubjectService
from station.daemon.runtime.views import Views
from station.daemon.seat import Seat, Terminal
from station.daemon.supervisors.calibrations import Calibrations
from station.daemon.supervisors.device_records import DeviceRecords
from station.daemon.supervisors.meter_log import MeterLog
from station.daemon.supervisors.originals import Originals
from station.daemon.supervisors.room import Room
from station.daemon.supervisors.supervisor import Supervisor
from station.fileio.data_folder import DataFolder
from station.session.ballot import Ballot
from station.session.changes import describe
from station.stimuli.library import Library
from station.stimuli.loading import load_experiment
from station.store.personal import Intake
from station.store.records import DeviceRecord
from station.store.store import Store
from tests.support.waiting import LIMIT_S


class FakeClock(Clock):
    """It stands still until it is moved, and knows which tasks wait for what."""

    def __init__(self):
        self._now = 1000.0
        self._waits = {}

    def now(self):
        return self._now

    async def sleep(self, seconds):
        await self.until_changed(asyncio.Event(), seconds)

    async def until_changed(self, listener, seconds):
        if seconds is None or seconds > 0:
            task = asyncio.current_task()
            self._waits[task] = listener, None if seconds is None else self._now + seconds
            try:
                await listener.wait()
            finally:
                del self._waits[task]
        listener.clear()

    def advance(self, seconds):
        self._now += seconds
        for listener, deadline in self._waits.values():
            if deadline is not None and deadline <= self._now:
                listener.set()

    def is_waiting(self, task):
        return task in self._waits and not self._waits[task][0].is_set()


class FakeScreen(Supervisor):
    """Each clip plays until the test ends it, or the runner stops it."""

    name, plays_in_page, hold = "Fake screen", False, None

    def __init__(self, records, alerts, clock):
        super().__init__(records, alerts)
        self.played = []
        self._clock, self._ended, self._outcome = clock, asyncio.Event(), None

    def cue(self, clip, following=None):
        pass

    async def play(self, clip):
        self.played.append(clip.path.stem.removeprefix("secret_"))
        self._ended.clear()
        await self._clock.until_changed(self._ended, None)
        return Playback(player="fake", outcome=self._outcome)

    def end(self, outcome):
        self._outcome = outcome
        self._ended.set()

    def stop(self):
        self.end("interrupted")

    async def until_cued(self, clip):
        return True

    async def play_on(self, clip, following, starts):
        starts()
        return await self.play(clip)

    async def _check_device(self):
        await self._store_state(DeviceRecord(device=self.name, simulated=True))

    def _on_checklist(self, setting):
        return False


class FakePosition(ViewingPosition):
    setup, connect_advice = "tv", "Open it."

    @classmethod
    def seat_numbers(cls, config):
        return config.seats_at_tv

    @classmethod
    def build(cls, seats, screen):
        return [cls("The screen", screen, seats, [])]

    async def restore(self):
        pass


class FakeStation:
    """Each call returns once every runner waits again, so a test sees what did not happen."""

    def __init__(self, experiment_file, seats=1):
        self.data = DataFolder(experiment_file.parent / "data")
        self.data.path.mkdir()
        self._library, self._seats = Library(), seats
        self._experiment = load_experiment(experiment_file, self._library)
        self._tasks, self._opened = [], ExitStack()

    def __enter__(self):
        self.store = self._opened.enter_context(Store(self.data.database))
        self._loop = self._opened.enter_context(asyncio.Runner())
        self.do(self.store.append(describe(self._experiment, ())))
        self.restart()
        return self

    def __exit__(self, *_):
        self._opened.close()

    def restart(self):
        """Forget all that is not in the store, as a daemon that is killed does."""
        for task in self._tasks:
            task.cancel()
        self._tasks.clear()
        self.do(self._assemble())

    async def _assemble(self):
        store, self.alerts, self.clock = self.store, Alerts(), FakeClock()
        alerts, calibrations = self.alerts, Calibrations(store, 30)
        records = DeviceRecords(store, calibrations, Originals(store))
        self.screen = FakeScreen(records, alerts, self.clock)
        await self.screen._check_device()
        seats = [Seat(number, "") for number in range(1, self._seats + 1)]
        for seat in seats:
            seat.terminal = Terminal(simulated=True)
        self.equipment = equipment = Equipment(FakePosition.build(seats, self.screen), None)
        logs = (MeterLog(quantity, None, None, store, alerts) for quantity in ("lux", "db"))
        room = Room(RoomConfig(), "p913", *logs, alerts)
        self.subjects = SubjectService(LiveRoster(store, self._experiment), store, alerts, "tv")
        self.runs = RunService(
            equipment, self.subjects, store, room, self._library, calibrations, alerts, self.clock
        )
        self.seat_service = SeatService(self.runs, self.subjects, alerts)
        self._views = Views(self._experiment, equipment, self.runs, "clips")
        self.runs.resume(lambda work: self._tasks.append(asyncio.create_task(work)))

    def do(self, request=None):
        async def and_settle():
            result = await request if request else None
            async with asyncio.timeout(LIMIT_S):
                while self._busy():  # noqa: ASYNC110
                    await asyncio.sleep(0.001)
            for task in filter(asyncio.Task.done, self._tasks):
                task.result()
            return result

        return self._loop.run(and_settle())

    def _busy(self):
        return not all(each.done() or self.clock.is_waiting(each) for each in self._tasks)

    def view(self, seat=1):
        return self._views.view(self.equipment.seat(seat))

    def begin(self, **details):
        """Enrol a subject for each seat, and start them together."""
        seating = {
            seat: self.do(self.subjects.enrol(Intake(**details), None, simulated=True)).subject
            for seat in self.equipment.seats
        }
        self.do(self.runs.start(seating))
        return list(seating.values())

    def press(self, *seats):
        for seat in seats or self.equipment.seats:
            self.do(self.seat_service.press(seat, self.view(seat).turn, {}))

    def wait(self, seconds):
        self.clock.advance(seconds)
        self.do()

    def end_clip(self, outcome="completed"):
        self.screen.end(outcome)
        self.do()

    def vote(self, value, seat=1):
        shown = self.view(seat)
        ballot = Ballot(answers={shown.questions[0].id: value}, seconds=1)
        self.do(self.runs.vote(seat, shown.presentation, ballot, simulated=True))

    def connect(self, seat, *, connected=True):
        self.equipment.seat(seat).terminal = Terminal(simulated=True) if connected else None
        self.equipment.seat(seat).changes.notify()
        self.do()

    def records(self, kind):
        return self.store.read(self._experiment.id, kind)
