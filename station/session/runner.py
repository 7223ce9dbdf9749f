"""Drives one run: stores what the state machine decides, keeps its time, and plays its clips."""

import asyncio
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import partial

from devices.playback import Playback
from station.errors import RefusalError, StorageError
from station.experiment.steps import Trial
from station.session.context import Context
from station.session.room import Room
from station.session.run import Phase, Run
from station.session.screen import Screen
from station.session.seat import Seat, until_rung
from station.store.records import Flag, PlaybackRecord, Presentation, RunEvent, RunRecord

_RETRY_S = 1


class Runner:
    def __init__(self, run: Run, seats: Sequence[Seat], screen: Screen, context: Context) -> None:
        self.run = run
        self.seats = seats
        self.screen = screen
        self._context = context
        self._deciding = asyncio.Lock()
        self._storage_problem: str | None = None
        self._cued: str | None = None
        self._clip_began_at: float | None = None

    @property
    def hold(self) -> str | None:
        return self._storage_problem or self._unfit

    @property
    def _unfit(self) -> str | None:
        return hold_of(self.seats, self.screen, self._context.room)

    async def drive(self) -> None:
        changed = asyncio.Event()
        with ExitStack() as listening:
            for bell in {self.screen.bell, *(seat.bell for seat in self.seats)}:
                listening.enter_context(bell.ringing(changed))
            self.screen.session_began()
            await self._recover()
            while not self.run.ended:
                try:
                    await self._commit(self._due)
                except StorageError:
                    await asyncio.sleep(_RETRY_S)
                    continue
                if not self.screen.plays_in_page:
                    await self._cue_or_play()
                if not self.run.ended:
                    await until_rung(changed, self._seconds_to_next_deadline())

    def press(self, seat: int, turn: str) -> None:
        if self.run.paused or self._unfit:
            raise RefusalError("held", "The test is on hold", "Wait for the technician.")
        self.run.press(seat, turn, time.monotonic())
        self._ring()

    async def page_played(self, presentation: str, playback: Playback) -> None:
        if not self.screen.plays_in_page:
            raise RefusalError("not-yours", "The station plays this clip", "Wait for its end.")
        await self._commit(self._ending(presentation, playback))

    async def vote(
        self,
        seat: int,
        presentation: str,
        answers: Mapping[str, float],
        seconds: float | None,
        simulated: bool,
    ) -> None:
        room = self._context.room.readings
        await self._commit(
            lambda: self.run.vote(seat, presentation, answers, seconds, room, simulated=simulated)
        )

    async def pause(self) -> None:
        await self._commit(self.run.pause)

    async def resume(self) -> None:
        await self._commit(self.run.resume)

    async def abort(self, reason: str) -> None:
        playing = self.run.phase is Phase.PLAYING
        await self._commit(lambda: self.run.abort(reason))
        if playing:
            self.screen.stop()
            self.screen.clip_ended(None)

    def _due(self) -> list[RunRecord]:
        shown_on = None if self._unfit else self.screen.shown_on
        return self.run.due(time.monotonic(), shown_on, self._context.room.readings)

    def _seconds_to_next_deadline(self) -> float | None:
        if self.run.phase is not Phase.VOTING or self.run.paused or self.hold:
            return None
        return self.run.seconds_left(time.monotonic())

    async def _recover(self) -> None:
        """A page plays on without the daemon, and reports later. Other players do not."""
        if self.run.phase is not Phase.PLAYING or self.run.presentation is None:
            return
        if self.screen.plays_in_page:
            self.screen.clip_began()
        else:
            lost = Playback(player="station", outcome="interrupted", detail="the daemon stopped")
            await self._end_playback(self.run.presentation, lost, at_once=True)

    async def _cue_or_play(self) -> None:
        step = self.run.steps[0] if self.run.steps else None
        if not isinstance(step, Trial):
            return
        (stimulus,) = step.stimuli
        clip = self._context.experiment.clips[stimulus.sha256]
        if self.run.phase is Phase.READY and self._cued != self.run.turn:
            self._cued = self.run.turn
            self.screen.cue(clip)
        elif self.run.phase is Phase.PLAYING and (presentation := self.run.presentation):
            if self._context.library.unchanged(clip.sha256):
                playback = await self.screen.play(clip)
            else:
                detail = f"{clip.path} has changed. Put it back, and restart the daemon"
                playback = Playback(player="station", outcome="failed", detail=detail)
            await self._end_playback(presentation, playback)

    async def _end_playback(
        self, presentation: Presentation, playback: Playback, *, at_once: bool = False
    ) -> None:
        with suppress(RefusalError):  # Aborted meanwhile.
            await self._insist(self._ending(presentation.id, playback, at_once=at_once))

    def _ending(
        self, presentation: str, playback: Playback, *, at_once: bool = False
    ) -> Callable[[], list[RunRecord]]:
        now, flags = time.monotonic(), self._context.room.flags_since(self._clip_began_at)
        return partial(self.run.end_playback, presentation, playback, now, flags, at_once=at_once)

    async def _flag(self, presentation: str, flag: str) -> None:
        await self._insist(lambda: self.run.flag(presentation, flag))

    async def _insist(self, decide: Callable[[], list[RunRecord]]) -> None:
        """For evidence that no terminal will send again."""
        while True:
            try:
                return await self._commit(decide)
            except StorageError:
                await asyncio.sleep(_RETRY_S)

    async def _commit(self, decide: Callable[[], list[RunRecord]]) -> None:
        # Shielded: a record that reached the disk must reach the run too.
        await asyncio.shield(self._decide_store_apply(decide))

    async def _decide_store_apply(self, decide: Callable[[], list[RunRecord]]) -> None:
        async with self._deciding:
            if not (records := decide()):
                return
            try:
                await self._context.store.append(*records)
            except StorageError as error:
                if self._storage_problem is None:
                    self._context.alerts.add(f"{self._name}: nothing can be stored. {error}")
                self._storage_problem = str(error)
                raise
            self._storage_problem = None
            for record in records:
                self._react(record)
                self.run.apply(record, time.monotonic())
            if self.run.ended and isinstance(records[-1], RunEvent):
                self.screen.session_ended()
            self._ring()

    def _react(self, record: RunRecord) -> None:
        alert = self._context.alerts.add
        match record:
            case Presentation():
                self._clip_began_at = time.monotonic()
                self.screen.clip_began()
            case PlaybackRecord(playback=playback):
                self.screen.clip_ended(None if record.again else partial(self._flag, record.id))
                assert self.run.presentation is not None
                files = " and ".join(self.run.presentation.trial.files)
                if record.again:
                    cause = f"{playback.outcome} ({playback.detail or 'no reason given'})"
                    alert(f"{self._name}: {files} {cause}. It takes no vote and will come back.")
                elif record.flags:
                    alert(f"{self._name}: {files} is flagged: {', '.join(record.flags)}.")
            case Flag():
                alert(f"{self._name}: the last clip is flagged: {record.flag}.")

    @property
    def _name(self) -> str:
        return f"Seat {', '.join(str(seat.number) for seat in self.seats)}"

    def _ring(self) -> None:
        for seat in self.seats:
            seat.bell.ring()


def hold_of(seats: Sequence[Seat], screen: Screen, room: Room) -> str | None:
    """Why these seats cannot watch a clip now."""
    absent = next((seat.number for seat in seats if seat.terminal is None), None)
    if screen.hold or absent is None:
        return screen.hold or room.hold
    return f"Seat {absent}'s page is not connected. Plug its phone in, or scan its QR code."
