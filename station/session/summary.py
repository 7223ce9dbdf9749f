"""What the daemon keeps of a run that has ended, in memory and in the store."""

from collections.abc import Iterator
from typing import ClassVar, NamedTuple, Self

from pydantic import BaseModel, PrivateAttr

from station.experiment.steps import Key, Stimulus, Trial
from station.session.run import Run
from station.session.states import Phase
from station.status import Redo
from station.store.records import Reading, RunStarted, Viewer, Vote


class VoteSummary(NamedTuple):
    """As much of a vote as the count of a panel needs."""

    run: str
    subject: str
    seat: int
    presentation: str
    shown: Trial
    """The trial without its place in the order, so that all subjects can share the object."""
    comparison: int
    scores: tuple[float, ...]
    timed_out: bool

    @property
    def trial(self) -> Trial:
        if not self.comparison:
            return self.shown
        return self.shown.model_copy(update={"comparison": self.comparison})

    @property
    def score(self) -> float | None:
        return self.scores[0] if len(self.scores) == 1 else None


_StoredVote = tuple[str, str, int, tuple[float, ...], bool]
"""A `VoteSummary` from its presentation on, with its trial as JSON."""
_NO_PLACE = {"session": 1, "position": 0, "comparison": 0, "chosen": False}


class SharedTrials:
    """One object for each trial and each stimulus, however many votes are about it."""

    def __init__(self) -> None:
        self._stimuli: dict[Stimulus, Stimulus] = {}
        self._trials: dict[str, Trial] = {}

    def parsed(self, text: str) -> Trial:
        if text not in self._trials:
            trial = Trial.model_validate_json(text)
            stimuli = tuple(self._stimuli.setdefault(each, each) for each in trial.stimuli)
            self._trials[text] = trial.model_copy(update={"stimuli": stimuli})
        return self._trials[text]


class _LastRated(BaseModel):
    presentation: str
    trial: Trial
    number: tuple[int, int]


class _ViewerSummary(BaseModel):
    phase: Phase
    was_shown: bool
    unrated: set[Key]
    voted: bool
    last: _LastRated | None
    votes: list[_StoredVote]


class RunSummary(BaseModel):
    """An ended run without its steps and its evidence. It answers as its `Run` would."""

    applied: ClassVar[int] = 0

    started: RunStarted
    """With no steps, and with no ID for a viewer who has withdrawn."""
    ended: Phase
    viewers: dict[int, Viewer]
    left: dict[int, Viewer]
    trained: set[str]
    devices: dict[str, str]
    flagged: set[str]
    redone: set[tuple[str, int]]
    frames_dropped: int
    late_votes: int
    median_light: float | None
    reading_kinds: list[Reading]
    by_subject: dict[str, _ViewerSummary]
    _votes: dict[str, list[VoteSummary]] = PrivateAttr(default_factory=dict)

    @classmethod
    def parse(cls, body: str | bytes, trials: SharedTrials) -> Self:
        """Read what `summarise` wrote."""
        summary = cls.model_validate_json(body)
        run = summary.started.run
        for seat, viewer in (summary.viewers | summary.left).items():
            own, whose = summary.by_subject[viewer.subject], (run, viewer.subject, seat)
            summary._votes[viewer.subject] = [
                VoteSummary(*whose, presentation, trials.parsed(trial), number, scores, timed_out)
                for presentation, trial, number, scores, timed_out in own.votes
            ]
            own.votes = []
        return summary

    @property
    def phase(self) -> Phase:
        return self.ended

    @property
    def simulated(self) -> bool:
        return any(viewer.simulated for viewer in self.started.viewers)

    def votes_of(self, subject: str) -> list[VoteSummary]:
        return self._votes[subject]

    def phase_of(self, subject: str) -> Phase:
        return self.by_subject[subject].phase

    def is_over_for(self, subject: str) -> bool:
        return True

    def has_shown_to(self, subject: str) -> bool:
        return self.by_subject[subject].was_shown

    def seen_by(self, subject: str) -> set[Key]:
        """The test trials that they have been shown, but for those that they rated in this run."""
        return self.by_subject[subject].unrated

    def has_voted(self, seat: int) -> bool:
        return self._at(seat).voted

    def to_redo(self, which: Redo, seat: int) -> str | None:
        last = self._at(seat).last
        return last.presentation if last and which == "last" else None

    def trial_of(self, presentation: str) -> Trial:
        """The trial of a presentation that `to_redo` gave."""
        return next(each.trial for each in self._last() if each.presentation == presentation)

    def number_of(self, trial: Trial, seat: int) -> tuple[int, int]:
        """The number of the trial that this seat rated last, and the total."""
        last = self._at(seat).last
        assert last is not None
        return last.number

    def forget(self, subject: str) -> None:
        self.viewers = {n: each for n, each in self.viewers.items() if each.subject != subject}
        self.left = {n: each for n, each in self.left.items() if each.subject != subject}
        del self.by_subject[subject], self._votes[subject]

    def _at(self, seat: int) -> _ViewerSummary:
        return self.by_subject[(self.viewers | self.left)[seat].subject]

    def _last(self) -> Iterator[_LastRated]:
        return (each.last for each in self.by_subject.values() if each.last)


AnyRun = Run | RunSummary
AnyVote = Vote | VoteSummary


def summarise(run: Run) -> str:
    """The summary of an ended run, as JSON."""
    assert run.ended
    present = run.viewers | run.left
    viewers = {
        each.seat: Viewer(
            seat=each.seat,
            subject=each.subject if each.seat in present else "",
            simulated=each.simulated,
        )
        for each in run.started.viewers
    }
    bare = {"steps": (), "seen": (), "viewers": tuple(viewers.values())}
    return RunSummary(
        started=run.started.model_copy(update=bare),
        ended=run.ended,
        viewers={seat: viewers[seat] for seat in run.viewers},
        left={seat: viewers[seat] for seat in run.left},
        trained=run.trained,
        devices=run.devices,
        flagged=run.flagged,
        redone={each for each in run.redone if each[1] in present},
        frames_dropped=run.frames_dropped,
        late_votes=run.late_votes,
        median_light=run.median_light,
        reading_kinds=run.reading_kinds,
        by_subject={each.subject: _of_viewer(run, each) for each in present.values()},
    ).model_dump_json()


def _of_viewer(run: Run, viewer: Viewer) -> _ViewerSummary:
    name, seat, last = viewer.subject, viewer.seat, None
    if shown := run.to_redo("last", seat):
        trial = run.trial_of(shown)
        last = _LastRated(presentation=shown, trial=trial, number=run.number_of(trial, seat))
    votes = run.votes_of(name)
    return _ViewerSummary(
        phase=run.phase_of(name),
        was_shown=run.has_shown_to(name),
        unrated=run.seen_by(name) - {vote.trial.shown_key for vote in votes},
        voted=run.has_voted(seat),
        last=last,
        votes=list(map(_of_vote, votes)),
    )


def _of_vote(vote: Vote) -> _StoredVote:
    shown = vote.trial.model_copy(update=_NO_PLACE).model_dump_json()
    return vote.presentation, shown, vote.trial.comparison, vote.scores, vote.timed_out
