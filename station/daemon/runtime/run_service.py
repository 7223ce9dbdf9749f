"""Starts runs at the viewing positions, resumes them after a restart, and finds their runners."""

import asyncio
from collections.abc import Coroutine, Mapping
from contextlib import suppress
from functools import partial
from weakref import WeakValueDictionary

from station.daemon.alerts import Alerts
from station.daemon.clock import Clock
from station.daemon.positions.position import ViewingPosition
from station.daemon.runtime.ended_runs import EndedRuns, Spawn
from station.daemon.runtime.equipment import Equipment
from station.daemon.runtime.latecomers import Latecomer, Latecomers
from station.daemon.runtime.pair_chooser import PairChooser
from station.daemon.runtime.runner import Runner, hold_of
from station.daemon.runtime.seating import refuse_latecomers, refuse_screen, refuse_simulated
from station.daemon.runtime.subject_service import SubjectService, today
from station.daemon.supervisors.calibrations import Calibrations
from station.daemon.supervisors.room import Room
from station.errors import InputError, RefusalError, StorageError
from station.experiment.adaptive_design import AdaptiveDesign
from station.session.ballot import Ballot
from station.session.run import Run
from station.session.states import Phase
from station.session.summary import AnyRun
from station.session.visit_plan import plan_joining
from station.status import Redo
from station.stimuli.library import Library
from station.store.records import RunRecord, RunStarted, Subject
from station.store.records.runs import LEFT_FOR_GOOD, LEFT_FOR_NOW
from station.store.store import Store
from station.text import some


class RunService:
    def __init__(
        self,
        equipment: Equipment,
        subjects: SubjectService,
        store: Store,
        room: Room,
        library: Library,
        calibrations: Calibrations,
        alerts: Alerts,
        clock: Clock,
    ) -> None:
        self.runners: dict[int, Runner] = {}
        """The run at each seat, until it has ended and its summary has taken its place."""
        self.closing = asyncio.Event()
        """Once it is set, no run starts, and the daemon stops serving."""
        self._equipment = equipment
        self._subjects = subjects
        self._roster = subjects.roster
        self._store = store
        self._room = room
        self._library = library
        self._calibrations = calibrations
        self._alerts = alerts
        self._clock = clock
        self._by_run: WeakValueDictionary[str, Runner] = WeakValueDictionary()
        self._last_run: dict[int, str] = {}
        """The ID of the latest run at each seat."""
        self._ended = EndedRuns(subjects, self._start_task, self._drop_runner)
        self._latecomers = Latecomers(store)
        self._spawn: Spawn | None = None
        self.chooser: PairChooser | None = None
        if isinstance(design := self._roster.experiment.design, AdaptiveDesign):
            self.chooser = PairChooser(design, subjects, alerts, clock)

    def refuse_runs_without_a_position(self) -> None:
        for run in self._roster.runs:
            if not run.ended and self._position_of(run) is None:
                viewer = max(run.started.viewers, key=lambda each: each.seat)
                raise InputError(
                    f"Subject {viewer.subject} is taking the test at seat {viewer.seat} of the "
                    f"{run.started.setup} set-up, which the station file does not have",
                    "Put `setup` and `seats` back, then finish or abort that run.",
                )

    def resume(self, spawn: Spawn) -> None:
        """Give each run under way a runner. From then on, `spawn` starts each runner's task."""
        self._spawn = spawn
        for run in self._roster.runs:
            if position := self._position_of(run):
                self._seat(run, position)

    def run_at(self, number: int) -> AnyRun | None:
        """The latest run at a seat, which may have ended."""
        if runner := self.runners.get(number):
            return runner.run
        return self._roster.run(self._last_run[number]) if number in self._last_run else None

    def active_runner(self, number: int) -> Runner | None:
        runner = self.runners.get(self._equipment.seat(number).number)
        return runner if runner and not runner.run.ended else None

    def busy_seats(self) -> list[int]:
        return [number for number in self._equipment.seats if self.active_runner(number)]

    def runner(self, number: int) -> Runner:
        if runner := self.active_runner(number):
            return runner
        raise RefusalError("idle", f"Seat {number} has no test running", "Start one first.")

    async def vote(self, number: int, presentation: str, ballot: Ballot, simulated: bool) -> None:
        """Hand a vote to the run that showed it, even if that has ended: it may be sent again."""
        runner = self.runners.get(number)
        if not (runner and presentation in runner.run.attempts):
            run = self._roster.run_that_showed(presentation)
            runner = await self._reopen(run) if run and self._takes_vote(run, number) else None
        if not (runner and self._takes_vote(runner.run, number)):
            runner = self.runner(number)
        await runner.vote(number, presentation, ballot, simulated)

    def left_as(self, number: int) -> Phase | None:
        """Finished or aborted, if this seat's viewer has left a run that still goes on."""
        for run in (each.run for each in self.runners.values()):
            if number in run.left and not run.ended:
                return run.phase_of(run.left[number].subject)
        return None

    def joining(self, number: int) -> str | None:
        """The subject who waits to join the group at this seat."""
        group = self._group_at(self._equipment.position(number))
        waiting = self._latecomers.of(group.run.started.run) if group else []
        return next((each.subject for each in waiting if each.seat == number), None)

    def hold(self, number: int) -> str | None:
        """Why no clip can start at this seat."""
        if runner := self.active_runner(number):
            return runner.hold
        position = self._equipment.position(number)
        return hold_of(position, [position.seats[number]], self._store, self._room)

    async def start(
        self, seating: Mapping[int, str], *, training: bool | None = None, join: bool = False
    ) -> Run:
        """Start a run. `seating` has each seat's subject.

        With `join`, they become part of a group that is under way there, after its present trial.
        """
        async with self._subjects.lock:
            if self.closing.is_set():
                raise RefusalError(
                    "busy", "The daemon is stopping", "Wait until it has started again."
                )
            subjects = self._roster.ready_together(list(seating.values()), today())
            position = self._equipment.position(next(iter(seating)))
            self._roster.refuse_other_setup(seating.values(), position.setup)
            seated = dict(zip(seating, subjects, strict=True))
            if join and (group := self._group_at(position)):
                await self._let_join(group, seated, training)
                return group.run
            self._refuse_seating(position, seated)
            started = await self._subjects.plan_visit(seated, position.setup, training=training)
            await self._store.append(started)
            run = self._roster.add_run(started)
            self._seat(run, position)
            return run

    async def leave(self, number: int, reason: str, *, for_good: bool = False) -> None:
        """The technician lets this seat's viewer go. `reason` is kept with the personal details.

        Who leaves for good and lacks trials is left out, which frees their order.
        """
        async with self._subjects.lock:
            group = self._group_at(self._equipment.position(number))
            if group and (name := self.joining(number)):
                waiting = self._latecomers.of(group.run.started.run)
                await self._subjects.keep_departure(name, reason, for_good=for_good)
                await self._keep_latecomers(group, [e for e in waiting if e.seat != number])
            else:
                name = self.runner(number).run.viewers[number].subject
                await self._subjects.keep_departure(name, reason, for_good=for_good)
                await self.drop_out(number, LEFT_FOR_GOOD if for_good else LEFT_FOR_NOW)
        if for_good and self._roster.state(name) != "finished":
            await self._subjects.exclude(name, "left", reason)

    async def redo(
        self, number: int, which: Redo, presentation: str | None, *, everyone: bool = False
    ) -> None:
        """Show a trial again. A subject who has finished gets a new run for that trial alone."""
        roster, seat = self._roster, None if everyone else number
        async with self._subjects.lock:
            latest = self.run_at(self._equipment.seat(number).number)
            runner = (await self._reopen(latest) if latest else None) or self.runner(number)
            run = runner.run
            chosen = {n: each.subject for n, each in run.viewers.items() if seat in (None, n)}
            for name in chosen.values():
                if roster.runs_of(name)[-1].started.run != run.started.run:
                    cause = f"Subject {name} has started another visit since then"
                    raise RefusalError("stale", cause, "Choose their current seat.")
            before = roster.rated_before_joining(run, number) if which == "last" else None
            if before and presentation in (None, before[1]):
                if everyone:
                    cause = "That vote is from before a latecomer joined"
                    raise RefusalError("seats", cause, "Repeat it for one seat at a time.")
                if self._latecomers.of(run.started.run):
                    raise RefusalError("busy", "A latecomer is joining", "Try again after that.")
                begin, earlier = (
                    partial(self._follow_on, runner),
                    await self._ended.in_full(before[0]),
                )
                assert earlier is not None  # No withdrawal can erase it while the lock is held.
                await asyncio.shield(runner.redo_earlier(earlier, before[1], number, begin))
                return
            done = {n: name for n, name in chosen.items() if run.phase_of(name) is Phase.FINISHED}
            await runner.redo(which, presentation, seat)
        if again := {n: name for n, name in done.items() if run.phase_of(name) is Phase.ABORTED}:
            try:
                await self.start(again, training=False, join=True)
            except RefusalError as error:
                names = some(again.values())
                self._alerts.add(f"Subject {names} must repeat a trial. Press s to start. {error}")

    async def drop_out(self, number: int, reason: str) -> None:
        """This seat's viewer leaves. At a TV, the others go on."""
        runner = self.runner(number)
        await runner.leave(number, reason)
        if number in runner.run.left:
            self._clear(number)
            self._equipment.notify_seats()

    async def withdraw(self, subject: str) -> None:
        """Erase a subject's records, and clear the seats that still show their last run."""
        await self._subjects.withdraw(subject)
        if self.chooser:
            self.chooser.recount(subject)
        for run in self._roster.runs:
            if run.ended and any(each.subject == subject for each in run.started.viewers):
                self._ended.changed(run)
        for number in list(self._last_run):
            if not (latest := self.run_at(number)) or number not in latest.viewers:
                self._clear(number)
        self._equipment.notify_seats()

    async def close(self) -> None:
        """Set `closing`, unless a run is under way."""
        async with self._subjects.lock:
            if busy := self.busy_seats():
                cause = f"A test is running at seat {busy[0]}"
                raise RefusalError("busy", cause, "Wait until it ends, or abort it.")
            self.closing.set()

    def _group_at(self, position: ViewingPosition) -> Runner | None:
        return next(filter(None, map(self.active_runner, position.seats)), None)

    async def _let_join(
        self, group: Runner, seating: Mapping[int, Subject], training: bool | None
    ) -> None:
        run, waiting = group.run, self._latecomers.of(group.run.started.run)
        taken = run.viewers.keys() | {each.seat for each in waiting}
        for number in seating:
            if number in taken or number not in group.position.seats:
                cause = f"Seat {number} is not a free seat at that group's screen"
                raise RefusalError("busy", cause, "Choose another seat, or let its viewer leave.")
        if run.method.free_choice:
            cause = "In this method the viewer chooses what plays"
            raise RefusalError("seats", cause, "Start one viewer at a time.")
        self._refuse_unready(group.position, seating)
        waiting = waiting + [Latecomer(n, each.subject, training) for n, each in seating.items()]
        refuse_latecomers(self._roster, run, waiting)
        await self._keep_latecomers(group, waiting)

    async def _keep_latecomers(self, runner: Runner, waiting: list[Latecomer]) -> None:
        await self._latecomers.keep(runner.run.started.run, waiting)
        self._watch_for_latecomers(runner)
        self._equipment.notify_seats()

    def _watch_for_latecomers(self, runner: Runner) -> None:
        waiting = self._latecomers.of(runner.run.started.run)
        runner.between_trials = partial(self._take_latecomers_in, runner) if waiting else None

    async def _take_latecomers_in(self, runner: Runner) -> None:
        run, started, subjects = runner.run, runner.run.started, self._subjects

        def plan() -> RunStarted:
            refuse_latecomers(self._roster, run, waiting)
            needs = [subjects.needs(n, name, started.setup, again) for n, name, again in waiting]
            return subjects.with_new_pairs(plan_joining(run, playlist, needs))

        async with subjects.lock:
            if not (waiting := self._latecomers.of(started.run)):
                runner.between_trials = None
                return
            whole = self._roster.experiment.playlist
            playlist = await asyncio.to_thread(whole, started.order, (), started.day)
            try:
                await runner.hand_over(plan, partial(self._follow_on, runner))
            except RefusalError as error:
                await self._turn_away(runner, str(error))
            else:
                await self._keep_latecomers(runner, [])

    def _follow_on(self, runner: Runner, successor: RunStarted, first: list[RunRecord]) -> None:
        following = self._roster.add_run(successor)
        for record in first:
            following.apply(record, self._clock.now())
        self._seat(following, runner.position)

    async def _turn_away(self, runner: Runner, why: str) -> None:
        if waiting := self._latecomers.of(runner.run.started.run):
            self._alerts.add(f"Subject {some(e.subject for e in waiting)} could not join. {why}")
            with suppress(StorageError):
                await self._keep_latecomers(runner, [])

    def _refuse_seating(self, position: ViewingPosition, seating: Mapping[int, Subject]) -> None:
        if any(self._equipment.position(number) is not position for number in seating):
            raise RefusalError("seats", "Each phone runs its own test", "Start one seat at a time.")
        if len(seating) > 1 and self._roster.experiment.method.free_choice:
            cause = "In this method the viewer chooses what plays"
            raise RefusalError("seats", cause, "Start one viewer at a time.")
        if any(map(self.active_runner, position.seats)):
            cause = f"{position.name} is in use"
            remedy = "Wait until it ends, or abort it."
            if not any(map(self.active_runner, seating)):
                remedy = "Wait until it ends, or let the subject join that group, with `join`."
            raise RefusalError("busy", cause, remedy)
        self._refuse_unready(position, seating)

    def _refuse_unready(self, position: ViewingPosition, seating: Mapping[int, Subject]) -> None:
        for number, subject in seating.items():
            if hold := self.hold(number):
                raise RefusalError("held", f"Seat {number} is not ready", hold)
            refuse_screen(position, self._calibrations, self._roster.experiment.file)
            refuse_simulated(subject, position.seats[number], self._equipment)

    def _position_of(self, run: AnyRun) -> ViewingPosition | None:
        """The position that has the run's set-up and all its seats, if the station has one."""
        seats = (run.viewers | run.left).keys()
        for position in self._equipment.positions:
            if position.setup == run.started.setup and seats <= position.seats.keys():
                return position
        return None

    def _seat(self, run: AnyRun, position: ViewingPosition) -> None:
        """Make a run the latest at its seats, and drive it unless it has ended."""
        for number in run.left | run.viewers:
            self._clear(number)
        self._last_run |= dict.fromkeys(run.viewers, run.started.run)
        if isinstance(run, Run):
            runner = self._new_runner(run, position)
            for seat in runner.seats:
                self.runners[seat.number] = runner
                seat.changes.notify()
            self._watch_for_latecomers(runner)
            self._start_task(self._drive(runner))
            if self.chooser:
                self._start_task(self.chooser.follow(runner))

    def _clear(self, number: int) -> None:
        self.runners.pop(number, None)
        self._last_run.pop(number, None)

    def _drop_runner(self, run: str) -> None:
        self.runners = {n: each for n, each in self.runners.items() if each.run.started.run != run}

    def _takes_vote(self, run: AnyRun, number: int) -> bool:
        viewer = run.viewers.get(number) or run.left.get(number)
        return viewer is not None and viewer.subject != self._subjects.withdrawing

    async def _reopen(self, run: AnyRun) -> Runner | None:
        """A run's runner. That of an ended run takes requests, but drives nothing."""
        if (position := self._position_of(run)) and (whole := await self._ended.in_full(run)):
            return self._by_run.get(run.started.run) or self._new_runner(whole, position)
        return None

    def _new_runner(self, run: Run, position: ViewingPosition) -> Runner:
        runner = self._by_run[run.started.run] = Runner(
            run,
            position,
            self._roster.experiment,
            self._store,
            self._room,
            self._library,
            self._alerts,
            self._clock,
        )
        runner.on_applied = self._applied
        return runner

    def _applied(self, run: Run, record: RunRecord) -> None:
        if run.ended:
            self._ended.changed(run)
        if self.chooser:
            self.chooser.take_in(run, record)

    def _start_task(self, work: Coroutine[None, None, None]) -> None:
        assert self._spawn is not None, "`resume` comes first"
        self._spawn(work)

    async def _drive(self, runner: Runner) -> None:
        await runner.drive()
        self._ended.changed(runner.run)
        await self._turn_away(runner, "The group has finished. Press s to start them.")
        if runner.run.ended is Phase.FINISHED and runner.run.votes:
            self._subjects.announce(simulated=runner.run.simulated)
