"""Where a run stands, as a whole and for each of its viewers. `Run` moves it on."""

import statistics
from collections import Counter
from collections.abc import Collection
from functools import cached_property

from calibration.room_light import LIGHT_FLAGS
from station.experiment.methods.method import Method
from station.experiment.steps import Key, Notice, Step, Trial
from station.session.attempt import TrialAttempt
from station.session.countdown import Countdown
from station.session.setups import SETUPS
from station.session.states import Phase
from station.status import Redo
from station.store.records import (
    Presentation,
    Reading,
    RunStarted,
    Viewer,
    Vote,
)


class RunState:
    """One visit to a viewing position: its viewers, its steps to come, and its votes so far."""

    def __init__(
        self, started: RunStarted, method: Method, withdrawn: Collection[str] = ()
    ) -> None:
        """The votes of `withdrawn` subjects are erased, so nothing waits for them."""
        self.started = started
        self.method = method
        self.viewers = {
            each.seat: each for each in started.viewers if each.subject not in withdrawn
        }
        """Those who are still watching, by seat."""
        self.left: dict[int, Viewer] = {}
        """Those who dropped out while the others went on."""
        self.departed: list[str] = []
        """The subjects whom the technician let go, also where that ended the run."""
        self.steps: list[Step] = list(started.steps)
        """The present step and those to come."""
        self.planned: list[Step] = list(started.steps)
        """All its steps. A comparison of adaptive pairs has the pair that it was last given."""
        self.unsettled = {each.comparison for each in started.steps if each.kind == "trial"} - {0}
        """The numbers of the comparisons whose pair this run has neither chosen nor shown yet."""
        self.revision = started.revision
        self.dropped: set[Trial] = set()
        """Its trials whose clips an amendment dropped or replaced."""
        self.attempt = TrialAttempt()
        self.paused: str | None = None
        """The reason for the pause, while there is one."""
        self.ended: Phase | None = None
        self.votes: dict[tuple[str, int], Vote] = {}
        """Every vote, by presentation and seat."""
        self.redone: set[tuple[str, int]] = set()
        """The votes that have been, or will be, given anew."""
        self.rated: dict[Trial, dict[int, str]] = {}
        """The presentation of each vote that stands, by trial and seat."""
        self.last_rated: TrialAttempt | None = None
        self.attempts: dict[str, TrialAttempt] = {}
        """Every attempt at a trial, by each of its presentations."""
        self.shown: set[Trial] = set()
        """The trials that this run has shown, with the training."""
        self.skipped: set[Trial] = set()
        self.flagged: set[str] = set()
        self.frames_dropped = 0
        self.late_votes = 0
        self.applied = 0
        """How many records have moved it on. What is worked out from them holds until the next."""
        self.interrupted = False
        """The last clip broke off, and no other has begun."""
        self.failures = 0
        """How many clips in a row have failed to play."""
        self.devices: dict[str, str] = {}
        """The ID of each screen's device record, from when it first showed a clip."""
        self.session_seconds = [started.continues.session_seconds if started.continues else 0.0]
        """The time of viewing and voting, in each stretch between breaks."""
        self.pressed: set[int] = set()
        """The seats that are ready to go on. Not stored: after a restart they press again."""
        self.confirmed: set[int] = set()
        """The seats whose subjects have confirmed their IDs."""
        self.trained: set[str] = set()
        """The subjects who came past the instructions and the training."""
        self.flowing = False
        """The next clip follows the last without a gap."""
        self._planned_trials = Counter(e.practice for e in started.steps if isinstance(e, Trial))
        """How many trials are planned, by whether they are practice."""
        self._countdown = Countdown()
        self._steps_taken = 0
        self._by_subject = {each.subject: each for each in started.viewers}
        self._excused = {
            each.seat: {started.steps[place] for place in each.excused} for each in started.viewers
        }
        self._shown_before_leaving: dict[str, set[Trial]] = {}
        self._complete: set[int] = set()
        """The seats whose viewers lacked no trial when they left, or when the run was aborted."""
        self._reopened: set[int] = set()
        """The seats whose viewers had a vote redone after the run was over for them."""

    @property
    def phase(self) -> Phase:
        if self.ended or not self.steps:
            return self.ended or Phase.FINISHED
        if isinstance(self.steps[0], Notice):
            return Phase.NOTICE
        if not self.attempt.presentations:
            return Phase.READY
        return Phase.PLAYING if self.attempt.playing else Phase.VOTING

    @property
    def presentation(self) -> Presentation | None:
        return self.attempt.presentations[-1] if self.attempt.presentations else None

    @property
    def turn(self) -> str:
        """The present step's ID, so that a late press cannot land on the next."""
        return f"{self.started.run}-{self._steps_taken}"

    @property
    def beginning(self) -> bool:
        """Whether it is at its first step, where each subject confirms their ID."""
        return not self._steps_taken

    @property
    def voters(self) -> set[int]:
        """The seats that the present step waits for."""
        if self.attempt.presentations:
            return self.attempt.voters
        step = self.steps[0] if self.steps else None
        return {seat for seat in self.viewers if step is None or self.asks(seat, step)}

    @property
    def awaited(self) -> set[int]:
        """The seats that have yet to press or to vote."""
        if self.phase is Phase.VOTING:
            return self.voters - self.attempt.voted
        return self.voters - self.pressed if self.phase in (Phase.NOTICE, Phase.READY) else set()

    @property
    def simulated(self) -> bool:
        return any(viewer.simulated for viewer in self.started.viewers)

    @property
    def alone(self) -> bool:
        """Whether it has one viewer. Only then may a viewer have a clip shown twice."""
        return len(self.started.viewers) == 1

    @property
    def may_replay(self) -> bool:
        return self.alone and (self.method.free_choice or self.method.file.watch_again)

    @property
    def gapless(self) -> bool:
        """Whether a clip follows the last by itself: a trace has no question after it."""
        return self.method.continuous and not self.method.file.questions

    @property
    def paced(self) -> bool:
        """Whether the clock starts the next clip, as at a TV with a fixed voting time."""
        return SETUPS[self.started.setup].shared and self.started.voting_seconds is not None

    @cached_property
    def median_light(self) -> float | None:
        """The median lux of the unflagged votes. It is cached, so ask only once the run is over."""
        fit = (vote.light for vote in self.votes.values() if LIGHT_FLAGS.isdisjoint(vote.flags))
        levels = [light.lux for light in fit if light and light.lux is not None]
        return statistics.median(levels) if levels else None

    @property
    def reading_kinds(self) -> list[Reading]:
        """One of each kind of reading that its votes carry."""
        carried = (each for vote in self.votes.values() for each in (vote.light, vote.noise))
        usable = (each for each in carried if each and each.primary and each.value is not None)
        return list({(each.quantity, each.simulated): each for each in usable}.values())

    def votes_of(self, subject: str) -> list[Vote]:
        """Their votes on test trials, without those that were redone."""
        return [
            vote
            for key, vote in self.votes.items()
            if vote.subject == subject and not vote.trial.training and key not in self.redone
        ]

    def has_voted(self, seat: int) -> bool:
        return any(whose == seat for _, whose in self.votes)

    def trial_of(self, presentation: str) -> Trial:
        return self.attempts[presentation].presentations[0].trial

    def forget(self, subject: str) -> None:
        """Drops a subject whose records have been erased."""
        self.viewers = {n: each for n, each in self.viewers.items() if each.subject != subject}
        self.left = {n: each for n, each in self.left.items() if each.subject != subject}
        self.votes = {key: vote for key, vote in self.votes.items() if vote.subject != subject}

    def asks(self, seat: int, step: Step) -> bool:
        """Whether a step is for this seat, and is no trial that it has rated."""
        rated = isinstance(step, Trial) and seat in self.rated.get(step, ())
        return not (rated or step in self._excused[seat])

    def is_unsettled(self, step: Step) -> bool:
        return step.kind == "trial" and step.comparison in self.unsettled

    def owed_by(self, seat: int) -> set[Step]:
        """The present step and those to come, as far as they are for this seat."""
        return {step for step in self.steps if self.asks(seat, step)}

    def phase_of(self, subject: str) -> Phase:
        """The phase as one subject has it: aborted, if it is over for them and they lack trials."""
        viewer = self._by_subject[subject]
        phase = Phase.ABORTED if subject in self._shown_before_leaving else self.phase
        if phase not in (Phase.FINISHED, Phase.ABORTED):
            return phase
        if viewer.partial or viewer.seat in self._reopened:
            return Phase.ABORTED
        return Phase.FINISHED if viewer.seat in self._complete else phase

    def is_over_for(self, subject: str) -> bool:
        return bool(self.ended) or subject in self._shown_before_leaving

    def seen_earlier(self, viewer: Viewer) -> tuple[Key, ...]:
        """The test trials that they were shown on an earlier visit."""
        return self.started.seen if viewer.seen is None else viewer.seen

    def seen_by(self, subject: str) -> set[Key]:
        """The test trials that they have been shown, in this run or an earlier one."""
        shown = self._shown_before_leaving.get(subject, self.shown)
        earlier = self.seen_earlier(self._by_subject[subject])
        return {trial.shown_key for trial in shown if not trial.training}.union(earlier)

    def has_shown_to(self, subject: str) -> bool:
        return bool(self._shown_before_leaving.get(subject, self.shown))

    def to_redo(self, which: Redo, seat: int | None = None) -> str | None:
        """The first presentation of the trial that is under way, or of the one last rated.

        A seat's last may be the one under way, while others are still voting on it.
        """
        attempt = self.attempt if which == "present" else self.last_rated
        if which == "last" and seat is not None:
            own = (shown for shown, whose in reversed(self.votes) if whose == seat)
            latest = next(own, None)
            attempt = (
                self.attempts[latest] if latest and (latest, seat) not in self.redone else None
            )
        return attempt.presentations[0].id if attempt and attempt.presentations else None

    def number_of(self, trial: Trial, seat: int) -> tuple[int, int]:
        """A trial's number as this seat counts, and the total: in the training, or in the test."""
        practice, total = trial.practice, self._total(seat, practice=trial.practice)
        if not self.method.questions():  # Nothing is rated in a self-test.
            return total - sum(isinstance(each, Trial) for each in self.steps) + 1, total
        rated = (each for each, seats in reversed(self.rated.items()) if seat in seats)
        latest_first = [each for each in rated if each.practice == practice]
        if seat in self.rated.get(trial, ()):
            return len(latest_first) - latest_first.index(trial), total
        return len(latest_first) + 1, total

    def _total(self, seat: int, *, practice: bool) -> int:
        """Every view asks for it, and to hash each trial would delay every vote."""
        dropped = {each for each in self.dropped if seat not in self.rated.get(each, ())}
        if not (unasked := self._excused[seat] | dropped):
            return self._planned_trials[practice]
        steps = (each for each in self.planned if each not in unasked)
        return sum(isinstance(each, Trial) and each.practice == practice for each in steps)

    def seconds_left(self, now: float) -> float | None:
        """What is left of a break's least length, or of a fixed voting time."""
        length = None
        if self.phase is Phase.VOTING:
            length = self.started.voting_seconds
        elif self.phase is Phase.NOTICE and isinstance(self.steps[0], Notice):
            length = self.steps[0].seconds or None
        return None if length is None else self._countdown.left_of(length, now)
