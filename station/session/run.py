"""The state machine of one visit. It does no I/O and has no clock.

A request is answered with the records that it calls for, and changes nothing. Only `apply`
moves the run on, after the records are stored. Applying the stored records again therefore
rebuilds the run, and a record that could not be stored never happened.
"""

import statistics
from collections.abc import Mapping, Sequence
from enum import StrEnum
from functools import cached_property
from itertools import takewhile
from typing import TypedDict

from calibration.room_light import LIGHT_FLAGS
from devices.playback import Playback
from station.errors import RefusalError
from station.experiment.methods.method import Method
from station.experiment.steps import Notice, Step, Trial
from station.session import damage
from station.store.records import (
    Event,
    Flag,
    PlaybackRecord,
    Presentation,
    Readings,
    RunEvent,
    RunRecord,
    RunStarted,
    ShownOn,
    Vote,
)

_FAILURES_BEFORE_A_PAUSE = 2


class Phase(StrEnum):
    NOTICE = "notice"
    READY = "ready"
    PLAYING = "playing"
    VOTING = "voting"
    FINISHED = "finished"
    ABORTED = "aborted"


class _Origin(TypedDict):
    experiment: str
    run: str


class Run:
    def __init__(self, started: RunStarted, method: Method) -> None:
        self.started = started
        self.method = method
        self.viewers = {viewer.seat: viewer for viewer in started.viewers}
        self.steps: list[Step] = list(started.steps)
        """The present step and those to come."""
        self.presentation: Presentation | None = None
        self.played: PlaybackRecord | None = None
        self.paused: str | None = None
        """Why, if it is."""
        self.ended: Phase | None = None
        self.votes: dict[tuple[str, int], Vote] = {}
        """By presentation and seat."""
        self.seen = set(started.seen)
        self.flagged: set[str] = set()
        self.devices: dict[str, str] = {}
        """Each device that showed a clip, with its record at the first."""
        self.pressed: set[int] = set()
        """The seats that are ready to go on. Not stored: after a restart they press again."""
        self._origin = _Origin(experiment=started.experiment, run=started.run)
        self._steps_taken = 0
        self._since: float | None = None
        self._shown: set[Trial] = set()
        self._failures = 0

    @property
    def phase(self) -> Phase:
        if self.ended or not self.steps:
            return self.ended or Phase.FINISHED
        if isinstance(self.steps[0], Notice):
            return Phase.NOTICE
        if self.presentation is None:
            return Phase.READY
        return Phase.PLAYING if self.played is None else Phase.VOTING

    @property
    def turn(self) -> str:
        """Names the present step, so that a late press cannot land on the next."""
        return f"{self.started.run}-{self._steps_taken}"

    @property
    def simulated(self) -> bool:
        return any(viewer.simulated for viewer in self.started.viewers)

    @cached_property
    def median_light(self) -> float | None:
        """Only once it has ended."""
        fit = (vote.light for vote in self.votes.values() if LIGHT_FLAGS.isdisjoint(vote.flags))
        levels = [light.lux for light in fit if light and light.lux is not None]
        return statistics.median(levels) if levels else None

    @property
    def _paced(self) -> bool:
        """At a TV with a fixed voting time, the clock starts the next clip."""
        return self.started.setup == "tv" and self.started.voting_seconds is not None

    def has_voted(self, seat: int) -> bool:
        return self.presentation is not None and (self.presentation.id, seat) in self.votes

    def seconds_left(self, now: float) -> float | None:
        """Of a break's least length, or of a fixed voting time."""
        length = None
        if self.phase is Phase.VOTING:
            length = self.started.voting_seconds
        elif self.phase is Phase.NOTICE and isinstance(self.steps[0], Notice):
            length = self.steps[0].seconds or None
        if length is None or self._since is None:
            return length
        return max(0.0, self._since + length - now)

    def press(self, seat: int, turn: str, now: float) -> None:
        """A viewer pressed Continue or Start."""
        if turn != self.turn or self.phase not in (Phase.NOTICE, Phase.READY):
            raise RefusalError("stale", "That step is over", "Follow the latest view.")
        if self.seconds_left(now):
            raise RefusalError("early", "The break is not over", "Wait for its end.")
        self.pressed.add(seat)

    def due(self, now: float, shown_on: ShownOn | None, room: Readings) -> list[RunRecord]:
        """What happens now by itself. `shown_on` is None while the devices are not fit."""
        if self.phase is Phase.FINISHED and not self.ended:
            return [self._event("finished")]
        if self.paused or shown_on is None:
            # Nobody loses voting time to a hold, or has a clip start when they look away.
            self.pressed.clear()
            if self.phase is Phase.VOTING:
                self._since = None
            return []
        if self._since is None and self.phase is not Phase.PLAYING:
            self._since = now
        if self.phase is Phase.VOTING and self.seconds_left(now) == 0:
            silent = [seat for seat in self.viewers if not self.has_voted(seat)]
            missed = [self._vote(seat, None, None, room) for seat in silent]
            return [*missed, self._event("voting closed")]
        if self.pressed != set(self.viewers) or self.phase not in (Phase.NOTICE, Phase.READY):
            return []
        step = self.steps[0]
        if isinstance(step, Notice):
            return [self._event("continued")]
        repeat = step in self._shown or (not step.training and step.files in self.seen)
        return [Presentation(**self._origin, trial=step, repeat=repeat, shown_on=shown_on)]

    def end_playback(
        self,
        presentation: str,
        playback: Playback,
        now: float,
        room_flags: tuple[str, ...] = (),
        *,
        at_once: bool = False,
    ) -> list[RunRecord]:
        """`at_once` brings a trial that did not complete straight back, rather than later."""
        trial = self._current(presentation).trial
        if self.phase is not Phase.PLAYING:
            raise RefusalError("stale", "That clip has ended already", "Follow the latest view.")
        elapsed = None if self._since is None else now - self._since
        playback = damage.cut_short(playback, trial.duration, elapsed)
        completed = playback.outcome == "completed"
        records: list[RunRecord] = [
            PlaybackRecord(
                **self._origin,
                id=presentation,
                playback=playback,
                flags=damage.flags(playback, trial.duration) + room_flags if completed else (),
                again=None if completed else "now" if at_once else "later",
            )
        ]
        if playback.outcome == "failed" and self._failures + 1 >= _FAILURES_BEFORE_A_PAUSE:
            records.append(self._event("paused", f"clips fail to play: {playback.detail}"))
        return records

    def vote(
        self,
        seat: int,
        presentation: str,
        answers: Mapping[str, float],
        seconds: float | None,
        room: Readings,
        *,
        simulated: bool = False,
    ) -> list[RunRecord]:
        """Nothing, for a vote that is stored already."""
        if earlier := self.votes.get((presentation, seat)):
            if earlier.answers == answers:
                return []
            if earlier.answers is None:
                raise RefusalError("stale", "The voting time ran out", "Follow the latest view.")
            raise RefusalError("voted", "This clip has a vote", "A vote cannot be changed.")
        self._current(presentation)
        if self.phase is not Phase.VOTING:
            raise RefusalError("early", "The clip has not ended", "Vote after its end.")
        questions = {question.id: question for question in self.method.questions}
        if set(answers) != set(questions) or not all(
            questions[name].allows(value) for name, value in answers.items()
        ):
            raise RefusalError("off-scale", "That is not on the scale", "Send an offered value.")
        return [self._vote(seat, dict(answers), seconds, room, simulated)]

    def flag(self, presentation: str, flag: str) -> list[RunRecord]:
        return [Flag(**self._origin, presentation=presentation, flag=flag)]

    def pause(self) -> list[RunRecord]:
        """A clip that is playing still ends and takes its vote, so no viewing is wasted."""
        return [] if self.paused else [self._event("paused", "by the technician")]

    def resume(self) -> list[RunRecord]:
        return [self._event("resumed")] if self.paused else []

    def abort(self, reason: str) -> list[RunRecord]:
        return [self._event("aborted", reason)] if self.steps and not self.ended else []

    def apply(self, record: RunRecord, now: float | None) -> None:
        """`now` is None for a record from before a restart."""
        match record:
            case Presentation():
                self.presentation, self._since = record, now
                self.pressed.clear()
                self._shown.add(record.trial)
                self.devices.setdefault(record.shown_on.device, record.shown_on.record)
                if not record.trial.training:
                    self.seen.add(record.trial.files)
            case PlaybackRecord():
                self._apply_playback(record, now)
            case Vote():
                self.votes[record.presentation, record.seat] = record
                everyone = all(self.has_voted(seat) for seat in self.viewers)
                if everyone and record.answers is not None and not self._paced:
                    self._advance(now)
            case Flag():
                self.flagged.add(record.presentation)
            case RunEvent():
                self._apply_event(record, now)

    def _apply_playback(self, record: PlaybackRecord, now: float | None) -> None:
        self._failures = self._failures + 1 if record.playback.outcome == "failed" else 0
        if record.flags:
            self.flagged.add(record.id)
        if record.again:
            assert self.presentation is not None
            trial = self.presentation.trial
            self._advance(now)
            self.steps.insert(0 if record.again == "now" else _later(trial, self.steps), trial)
        elif self.method.questions:
            self.played, self._since = record, now
        else:
            self._advance(now)

    def _apply_event(self, record: RunEvent, now: float | None) -> None:
        match record.event:
            case "continued":
                self._advance(now)
            case "voting closed":
                self._advance(now)
                if self._paced and now is not None and self.phase is Phase.READY:
                    self.pressed = set(self.viewers)
            case "paused" | "resumed":
                self.paused = record.reason
            case "finished" | "aborted":
                self.ended = Phase(record.event)

    def _advance(self, now: float | None) -> None:
        del self.steps[0]
        self._steps_taken += 1
        self.presentation = self.played = None
        self.pressed.clear()
        self._since = now

    def _current(self, presentation: str) -> Presentation:
        if self.ended or self.presentation is None or self.presentation.id != presentation:
            raise RefusalError(
                "stale", "That is not this seat's present trial", "Follow the latest view."
            )
        return self.presentation

    def _event(self, event: Event, reason: str | None = None) -> RunEvent:
        return RunEvent(**self._origin, event=event, reason=reason)

    def _vote(
        self,
        seat: int,
        answers: dict[str, float] | None,
        seconds: float | None,
        room: Readings,
        simulated: bool = False,
    ) -> Vote:
        shown, played, viewer = self.presentation, self.played, self.viewers[seat]
        assert shown is not None
        assert played is not None
        return Vote(
            **self._origin,
            id=f"{shown.id}-{seat}",
            subject=viewer.subject,
            seat=seat,
            presentation=shown.id,
            trial=shown.trial,
            repeat=shown.repeat,
            answers=answers,
            score=None if answers is None else self.method.score(shown.trial, answers),
            vote_seconds=seconds,
            shown_on=shown.shown_on,
            playback=played.playback,
            flags=played.flags,
            light=room.light,
            noise=room.noise,
            simulated=simulated or viewer.simulated or shown.shown_on.simulated,
        )


def _later(trial: Trial, steps: Sequence[Step]) -> int:
    """The last place in the session where a trial has no neighbour of its source or HRC."""
    session = list(takewhile(lambda step: isinstance(step, Trial), steps))
    ours = trial.stimuli[0]

    def alike(step: Step) -> bool:
        theirs = step.stimuli if isinstance(step, Trial) else ()
        return any(each.src == ours.src or each.hrc == ours.hrc for each in theirs)

    places = range(len(session), 0, -1)
    free = (place for place in places if not any(map(alike, session[place - 1 : place + 1])))
    return next(free, len(session))
