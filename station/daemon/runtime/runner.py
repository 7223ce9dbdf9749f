"""Drives one run: stores what the state machine decides, keeps its time, and plays its clips."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from functools import partial

from devices.playback import Clip, Playback
from station.daemon.alerts import Alerts
from station.daemon.clock import Clock
from station.daemon.positions.position import ViewingPosition
from station.daemon.runtime.kept_still import KeptStill
from station.daemon.seat import Seat
from station.daemon.supervisors.room import Room
from station.daemon.supervisors.screen import Screen
from station.errors import RefusalError, StorageError
from station.experiment.experiment import Experiment
from station.experiment.steps import Trial
from station.session import decisions
from station.session.ballot import Ballot
from station.session.run import Run
from station.session.states import Phase
from station.session.visit_plan import plan_redoing
from station.status import Redo
from station.stimuli.library import Library
from station.store.records import (
    Flag,
    PlaybackRecord,
    Presentation,
    RunRecord,
    RunStarted,
    ShownOn,
    Vote,
)
from station.store.store import Store
from station.text import some

RETRY_S = 1


class Runner:
    def __init__(
        self,
        run: Run,
        position: ViewingPosition,
        experiment: Experiment,
        store: Store,
        room: Room,
        library: Library,
        alerts: Alerts,
        clock: Clock,
    ) -> None:
        self.run = run
        self.position = position
        self.screen: Screen = position.screen
        self.between_trials: Callable[[], Awaitable[None]] | None = None
        """While it is set, no step begins: this is called in its place."""
        self.caption: str | None = None
        """The name of the clip that the station is about to play."""
        self.still = KeptStill(run, position, experiment)
        self.on_applied: Callable[[Run, RunRecord], None] = lambda run, record: None
        """Hears of each vote and redo, once it has been applied to its run."""
        self._seats = [position.seats[number] for number in sorted(run.viewers | run.left)]
        self._experiment = experiment
        self._store = store
        self._room = room
        self._library = library
        self._alerts = alerts
        self._clock = clock
        self._deciding = asyncio.Lock()
        self._held = False
        self._cued: str | None = None
        self._clip_began_at: float | None = None
        self._continuous_since: float | None = None
        # Only across a restart is there nothing to go by but the wall clock, which can jump.
        before = (datetime.now(UTC) - run.started.visit_began).total_seconds()
        self._visit_began_at = self._clock.now() - max(0, before)

    @property
    def seats(self) -> list[Seat]:
        """The seats whose viewers have not dropped out."""
        return [seat for seat in self._seats if seat.number in self.run.viewers]

    @property
    def hold(self) -> str | None:
        return hold_of(self.position, self.seats, self._store, self._room)

    @property
    def visit_minutes(self) -> float:
        return (self._clock.now() - self._visit_began_at) / 60

    @property
    def seconds_left(self) -> float | None:
        """What is left of a break or of a fixed voting time."""
        return self.run.seconds_left(self._clock.now())

    @property
    def clip_seconds(self) -> float | None:
        """How far the station's own player is into a continuous method's clip."""
        return (
            None if self._continuous_since is None else self._clock.now() - self._continuous_since
        )

    @property
    def following(self) -> Clip | None:
        """The clip that is to follow the present one without a gap."""
        step = self.run.steps[1] if self.run.gapless and self.run.steps[1:] else None
        return self._experiment.clips_for(step)[0] if isinstance(step, Trial) else None

    async def drive(self) -> None:
        """Move the run on, whenever something changes or a time runs out, until it ends."""
        changed = asyncio.Event()
        with ExitStack() as listening:
            for changes in {self.screen.changes, *(seat.changes for seat in self.seats)}:
                listening.enter_context(changes.listening(changed))
            self.screen.session_began()
            await self._recover()
            while not self.run.ended:
                await self.still.follow()
                try:
                    if self.between_trials and decisions.awaits_presses(self.run):
                        await self.between_trials()
                        continue
                    await self.commit(self._due)
                except StorageError:
                    await self._clock.sleep(RETRY_S)
                    continue
                if not self.screen.plays_in_page:
                    await self._cue_or_play()
                if not self.run.ended:
                    await self._clock.until_changed(changed, self._seconds_to_next_deadline())
            await self.still.follow()

    def check_press(self, turn: str) -> None:
        self._refuse_if_held()
        decisions.check_press(self.run, turn, self._clock.now())

    def press(self, seat: int, turn: str, *, confirmed: bool = False) -> None:
        """Take a press of Continue or Start. `confirmed`: the subject says the ID is theirs."""
        self.check_press(turn)
        if confirmed:
            self.run.confirmed.add(seat)
        self.run.pressed.add(seat)
        self._notify()

    async def replay(self, presentation: str, choice: int | None) -> None:
        shown_on = self._refuse_if_held()
        await self.commit(lambda: decisions.replay(self.run, presentation, choice, shown_on))

    async def page_played(self, presentation: str, parts: Sequence[Playback]) -> None:
        if not self.screen.plays_in_page:
            raise RefusalError("not-yours", "The station plays this clip", "Wait until it ends.")
        ended, playing = self._clock.now(), self.run.presentation
        # A report that is sent again must not take the evidence of a later clip.
        if self.run.phase is Phase.PLAYING and playing and playing.id == presentation:
            parts = await self.screen.witness(parts, gapless=self.run.method.continuous)
        await self.commit(self._ending(presentation, parts, ended))

    async def vote(self, seat: int, presentation: str, ballot: Ballot, simulated: bool) -> None:
        room = self._room.readings
        ballot = await self.still.with_evidence(presentation, ballot)
        await self.commit(
            lambda: decisions.vote(self.run, seat, presentation, ballot, room, simulated=simulated)
        )

    async def pause(self, reason: str = "by the technician") -> None:
        await self.commit(partial(decisions.pause, self.run, reason))

    async def resume(self) -> None:
        await self.commit(partial(decisions.resume, self.run))

    async def abort(self, reason: str) -> None:
        await self._break_off(partial(decisions.abort, self.run, reason))

    async def leave(self, seat: int, reason: str) -> None:
        await self._break_off(partial(decisions.leave, self.run, seat, reason))

    async def redo(self, which: Redo, presentation: str | None, seat: int | None = None) -> None:
        await self._break_off(partial(decisions.redo, self.run, which, presentation, seat))

    async def hand_over(
        self, plan: Callable[[], RunStarted], begin: Callable[[RunStarted, list[RunRecord]], None]
    ) -> None:
        """End this run, and `begin` the planned one with its first records, in one move."""
        async with self._deciding:
            successor = plan()
            ending, _, *first = records = decisions.hand_over(self.run, successor)
            await self._store.append(*records)
            self.run.apply(ending, self._clock.now())
            begin(successor, first)

    async def redo_earlier(
        self,
        earlier: Run,
        presentation: str,
        seat: int,
        begin: Callable[[RunStarted, list[RunRecord]], None],
    ) -> None:
        """Void a vote in a run that this one continues, and `begin` one that has its trial."""
        async with self._deciding:
            if not decisions.awaits_presses(self.run):
                cause = "That vote is from before a latecomer joined, and a trial is running"
                remedy = "Press p, and try again after the trial."
                raise RefusalError("busy", cause, remedy)
            (redone,) = decisions.redo(earlier, "last", presentation, seat)
            trial = earlier.attempts[presentation].presentations[0].trial
            successor = plan_redoing(self.run, seat, trial)
            ending, _, *first = records = decisions.hand_over(self.run, successor, "a redo")
            await self._store.append(redone, *records)
            earlier.apply(redone, self._clock.now())
            self.on_applied(earlier, redone)
            self.run.apply(ending, self._clock.now())
            begin(successor, first)

    async def _break_off(self, decide: Callable[[], list[RunRecord]]) -> None:
        playing = self.run.phase is Phase.PLAYING
        await self.commit(decide)
        if playing and self.run.phase is not Phase.PLAYING:
            self.screen.stop()
            self.screen.clip_ended(None)

    def _refuse_if_held(self) -> ShownOn:
        if self.run.paused or self.hold or self.screen.shown_on is None:
            raise RefusalError("held", "The test is on hold", "Wait for the technician.")
        return self.screen.shown_on

    def _due(self) -> list[RunRecord]:
        # A page hears only its own seat's changes, not the TV's or its neighbour's.
        if (held := bool(self.hold)) != self._held:
            self._held = held
            self._notify()
        shown_on, now = None if held else self.screen.shown_on, self._clock.now()
        if self.run.paused or shown_on is None:
            self.run.hold(now, afresh=bool(self.run.paused or self._store.problem))
        else:
            self.run.release(now)
        if self.between_trials and decisions.awaits_presses(self.run):
            return []
        return decisions.due(self.run, now, shown_on, self._room.readings)

    def _seconds_to_next_deadline(self) -> float | None:
        if self.run.phase is not Phase.VOTING or self.run.paused or self.hold:
            return None
        return self.seconds_left

    async def _recover(self) -> None:
        """Settle a clip that was playing at a restart. Only a page plays on without the daemon."""
        if self.run.phase is not Phase.PLAYING or self.run.presentation is None:
            return
        if self.screen.plays_in_page:
            self.screen.clip_began()
        else:
            lost = Playback(player="station", outcome="interrupted", detail="the daemon stopped")
            await self._end_playback(self.run.presentation, [lost], at_once=True)

    async def _cue_or_play(self) -> None:
        step = self.run.steps[0] if self.run.steps else None
        if not isinstance(step, Trial):
            return
        experiment = self._experiment
        if self.run.phase is Phase.READY and self._cued != self.run.turn:
            self._cued = self.run.turn
            self.screen.cue(experiment.clips_for(step)[0], self.following)
        elif self.run.phase is Phase.PLAYING and (presentation := self.run.presentation):
            parts = await self._play_clips(step, presentation.choice)
            if parts:
                await self._end_playback(presentation, parts)

    async def _play_clips(self, trial: Trial, choice: int | None) -> list[Playback]:
        method, count = self._experiment.method, len(trial.stimuli)
        names = [method.captions(count, choice, english=each) for each in (False, True)]
        parts: list[Playback] = []
        for index, clip in enumerate(self._experiment.clips_for(trial, choice)):
            grey = method.file.grey_seconds if index else method.lead_in_seconds(count)
            if index or grey:
                await self._grey_before(clip, grey, [each[index] for each in names if each])
                if self.run.phase is not Phase.PLAYING:
                    break
            parts.append(await self._play(clip))
            if parts[-1].outcome != "completed":
                break
        return parts

    async def _grey_before(self, clip: Clip, seconds: float, names: Sequence[str]) -> None:
        if names:
            await self._show_caption(*names)
        self.screen.cue(clip)
        await self._clock.sleep(seconds)
        if names:
            await self._show_caption("")

    async def _show_caption(self, text: str, fallback: str = "") -> None:
        self.caption = text or None
        self._notify()
        await self.screen.caption(text, fallback)

    async def _play(self, clip: Clip) -> Playback:
        if not await asyncio.to_thread(self._library.unchanged, clip.sha256):
            detail = f"{clip.path} has changed. Put it back"
            return Playback(player="station", outcome="failed", detail=detail)
        if not self.run.method.continuous:
            return await self.screen.play(clip)
        try:
            return await self.screen.play_on(clip, self.following, self._start_phones_clocks)
        finally:
            self._continuous_since = None

    def _start_phones_clocks(self) -> None:
        self._continuous_since = self._clock.now()
        self._notify()

    async def _end_playback(
        self, presentation: Presentation, parts: Sequence[Playback], *, at_once: bool = False
    ) -> None:
        with suppress(RefusalError):  # Broken off meanwhile.
            ending = self._ending(presentation.id, parts, self._clock.now(), at_once=at_once)
            await self._commit_until_stored(ending)

    def _ending(
        self, presentation: str, parts: Sequence[Playback], now: float, *, at_once: bool = False
    ) -> Callable[[], list[RunRecord]]:
        flags = self._room.flags_since(self._clip_began_at)
        end = partial(decisions.end_playback, self.run, presentation, parts, now, flags)
        return partial(end, at_once=at_once)

    async def _flag(self, presentation: str, flag: str) -> None:
        await self._commit_until_stored(partial(decisions.flag, self.run, presentation, flag))

    async def _commit_until_stored(self, decide: Callable[[], list[RunRecord]]) -> None:
        """Commit, and retry while the store fails. No terminal will send this evidence again."""
        while True:
            try:
                return await self.commit(decide)
            except StorageError:
                await self._clock.sleep(RETRY_S)

    async def commit(self, decide: Callable[[], list[RunRecord]]) -> None:
        # Shielded: a record that reached the disk must reach the run too.
        await asyncio.shield(self._decide_store_apply(decide))

    async def _decide_store_apply(self, decide: Callable[[], list[RunRecord]]) -> None:
        async with self._deciding:
            if not (records := decide()):
                return
            await self._store.append(*records)
            was_over = self.run.ended
            for record in records:
                self._react(record)
                self.run.apply(record, self._clock.now())
                self.on_applied(self.run, record)
            if self.run.ended and not was_over:
                self.screen.session_ended()
            self._notify()

    def _react(self, record: RunRecord) -> None:
        alert = self._alerts.add
        match record:
            case Presentation():
                self._clip_began_at = self._clock.now()
                self.screen.clip_began()
            case PlaybackRecord(playback=playback):
                self.screen.clip_ended(partial(self._flag, record.id) if record.showings else None)
                assert self.run.presentation is not None
                files = some(each.file for each in self.run.presentation.trial.judged)
                if record.again:
                    ended = "failed" if playback.outcome == "failed" else "was interrupted"
                    alert(
                        f"{self._name}: a clip {ended}, and will be repeated. Press h for details.",
                        f"{files}: {playback.detail or 'no reason given'}",
                    )
                elif record.flags:
                    self._alerts.add_flags(self._name, record.flags, files)
            case Flag():
                alert(f"{self._name}: the last clip is flagged: {record.flag}.")
            case Vote(late=True):
                alert(f"Seat {record.seat}: a vote was given in time, but arrived late. It counts.")
            case Vote(missed=True):
                alert(f"Seat {record.seat}: the voting time ran out with no vote.")

    @property
    def _name(self) -> str:
        return f"Seat {', '.join(str(seat.number) for seat in self.seats)}"

    def _notify(self) -> None:
        for seat in self._seats:
            seat.changes.notify()


def hold_of(
    position: ViewingPosition, seats: Sequence[Seat], store: Store, room: Room
) -> str | None:
    """Why these seats of a position cannot watch a clip."""
    if store.problem:
        return f"Nothing can be stored. {store.problem}"
    absent = next((seat.number for seat in seats if seat.terminal is None), None)
    if position.screen.hold or absent is None:
        return position.screen.hold or room.hold
    return f"Seat {absent}'s page is not connected. {position.connect_advice}"
