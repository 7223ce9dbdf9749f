"""The typed model of one experiment's results. Exports, analysis and report are views of it."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from station.experiment.design import Design
from station.experiment.file import ExperimentFile
from station.experiment.methods.continuous import SAMPLES_A_SECOND
from station.experiment.methods.method import Method
from station.experiment.steps import Stimulus
from station.results.personal import read_details
from station.session import evidence
from station.session.changes import as_recorded
from station.session.panel import SubjectPanel, panels, together
from station.session.roster import Roster
from station.session.setups import SETUPS, Setup
from station.store.personal import PersonalDetails
from station.store.reader import StationReader
from station.store.records import (
    ExperimentRecord,
    Flag,
    Note,
    PlaybackRecord,
    RunRecord,
    Vote,
    all_flags,
)

RatingId = tuple[str, int]
"""A vote's ID, and the stimulus's index in its trial."""


class Rating(NamedTuple):
    """A vote on one stimulus, with the evidence for it. In pair comparison, on the first."""

    vote: Vote
    place: int
    """The stimulus's index in the trial."""
    score: float | None
    dropped: bool = False
    """An amendment dropped or replaced its clip, so it does not count."""

    @property
    def id(self) -> RatingId:
        return self.vote.id, self.place

    @property
    def stimulus(self) -> Stimulus:
        return self.vote.trial.stimuli[self.place]

    def answer(self, question: str) -> float | None:
        return (self.vote.answers or {}).get(question)


class Sample(NamedTuple):
    """One reading of a continuous method's slider."""

    clip_time: float
    session_time: float
    """Seconds from the start of an unbroken run of clips."""
    score: float | None
    """None until the slider is touched."""


@dataclass(frozen=True)
class Results:
    """All that one station's store holds on one experiment."""

    station: str
    experiment: ExperimentRecord
    roster: Roster
    panels: dict[Setup | None, SubjectPanel]
    """By set-up. Before the first run there is one, for None."""
    details: dict[str, PersonalDetails] | None
    """Each subject's personal details, if they were asked for."""
    all_votes: list[Vote]
    """The votes on test trials, with their clips' present names and also the later flags."""
    notes: list[Note]
    history: list[ExperimentRecord]
    """Each form in which the experiment was served, oldest first."""
    outlines: dict[str, list[RunRecord]]
    """Each run's records in order, but of its playbacks and votes only one that came last."""
    left_out: frozenset[RatingId] = frozenset()
    """The ratings that an analysis was told to leave out."""

    @cached_property
    def votes(self) -> list[Vote]:
        """The votes that are neither on a dropped clip nor left out."""
        if not (self.experiment.amendments or self.left_out):
            return self.all_votes
        counting = {each.vote.id for each in self.ratings()}
        return [vote for vote in self.all_votes if vote.id in counting]

    @cached_property
    def panel(self) -> SubjectPanel:
        return together(list(self.panels.values()))

    @cached_property
    def setup_by_run(self) -> dict[str, Setup]:
        return {run.started.run: run.started.setup for run in self.roster.runs}

    @cached_property
    def by_setup(self) -> dict[Setup, "Results"]:
        """The results of each set-up alone, if there were several."""
        return {
            setup: replace(
                self,
                panels={setup: panel},
                all_votes=[vote for vote in self.all_votes if self.setup_by_run[vote.run] == setup],
            )
            for setup, panel in self.panels.items()
            if setup and len(self.panels) > 1
        }

    @property
    def setup(self) -> Setup | None:
        """The set-up that was used, or None unless there is just one."""
        return next(iter(self.panels)) if len(self.panels) == 1 else None

    @property
    def file(self) -> ExperimentFile:
        return self.roster.experiment.file

    @property
    def method(self) -> Method:
        return self.roster.experiment.method

    @property
    def valid_subjects(self) -> list[str]:
        return self.panel.valid

    def is_valid(self, subject: str) -> bool:
        return subject in self._valid

    @cached_property
    def _valid(self) -> set[str]:
        return set(self.valid_subjects)

    @cached_property
    def valid_votes(self) -> list[Vote]:
        return [vote for vote in self.votes if self.is_valid(vote.subject)]

    @property
    def pilot_label(self) -> str | None:
        return pilot_label(self.panels)

    def standing(self, subject: str) -> str:
        """The word "valid" if the subject's votes count, or else why they do not."""
        roster, panel = self.roster, self.panel
        if self.is_valid(subject):
            return "valid"
        if reason := (panel.rejected | panel.screened_out).get(subject):
            return reason
        return "simulated" if (state := roster.state(subject)) == "finished" else state

    def redone(self, subjects: Collection[str]) -> int:
        """How many of these subjects' test votes the technician had given anew."""
        votes = (run.votes.get(key) for run in self.roster.runs for key in run.redone)
        return sum(vote.subject in subjects and not vote.trial.training for vote in votes if vote)

    def missed(self, subjects: Collection[str]) -> dict[str, str]:
        """For each of these subjects who missed votes, how many, such as "2 of 60"."""
        trials = Counter(vote.subject for vote in self.votes)
        missed = Counter(vote.subject for vote in self.votes if not vote.scores)
        return {name: f"{missed[name]} of {trials[name]}" for name in subjects if missed[name]}

    def ratings(self, *, with_dropped: bool = False) -> Iterator[Rating]:
        """Each vote, once for every stimulus that it judges."""
        method, design = self.method, self.roster.experiment.design
        for vote in self.all_votes:
            judged = vote.trial.rated[:1] if method.compares else vote.trial.rated
            gone = design.current(vote.trial) is None
            for number, index in enumerate(judged):
                dropped = gone or not design.has(vote.trial.stimuli[index])
                if (dropped and not with_dropped) or (vote.id, index) in self.left_out:
                    continue
                own = _with_evidence_of(vote, index) if method.free_choice else vote
                yield Rating(own, index, vote.scores[number] if vote.scores else None, dropped)

    def traces(self, *, with_dropped: bool = False) -> Iterator[tuple[Rating, list[Sample]]]:
        """Each rating of a continuous method, with its samples."""
        began = 0.0
        # A clip that does not count still took its time in the session.
        for rating in replace(self, left_out=frozenset()).ratings(with_dropped=True):
            if not rating.vote.follows:
                began = 0.0
            samples = []
            for number, score in enumerate(rating.vote.samples or ()):
                time = number / SAMPLES_A_SECOND
                samples.append(Sample(time, round(began + time, 3), score))
            if rating.id not in self.left_out and (with_dropped or not rating.dropped):
                yield rating, samples
            began += rating.stimulus.duration

    def trial_seconds(self, vote: Vote) -> float | None:
        """The time from the first clip's start to the vote. A SAMVIQ scene's versions share it."""
        method, stimuli = self.method, vote.trial.stimuli
        if method.continuous and not self.file.questions:
            voting = 0.0
        elif vote.vote_seconds is None:
            return None
        else:
            # Where replays have no time of their own it is in the vote's, unless the page reloaded.
            voting = vote.vote_seconds + (vote.replay_seconds or 0)
        shares = len(vote.trial.rated) if method.free_choice else 1
        played = sum(stimuli[each.stimuli[0]].duration for each in vote.showings)
        return round(max(method.playing_seconds(stimuli) + voting, played) / shares, 3)

    def weighted_score(self, rating: Rating) -> float | None:
        """The sum of the score and the further answers, by the experiment's weights.

        A question that was not asked adds nothing. One whose time ran out leaves the sum unknown.
        """
        if rating.score is None:
            return None
        weights, given = self.file.weights, (rating.vote.answers or {}) | {"score": rating.score}
        due = (each.id for each in self.file.questions if given.get(each.only_after or "") != 0)
        if rating.vote.timed_out and any(name in weights and name not in given for name in due):
            return None
        return round(sum(weight * given.get(name, 0) for name, weight in weights.items()), 9)


def where_among(setup: Setup | None, setups: Collection[Setup | None]) -> str:
    """Words to append that name a set-up, such as " on phones". Empty if it is the only one."""
    return f" {SETUPS[setup].where}" if setup and len(setups) > 1 else ""


def pilot_label(panels: Mapping[Setup | None, SubjectPanel]) -> str | None:
    """The warning that there are too few subjects, or None if there are enough."""
    # A set-up on which nobody is valid has no results to mark.
    begun = {setup: each for setup, each in panels.items() if each.valid} or panels
    causes = [
        f"{each.raters} of the {each.required} subjects that the standard requires"
        + where_among(setup, panels)
        + (", on the clip with the fewest votes" if each.raters < len(each.valid) else "")
        for setup, each in begun.items()
        if each.pilot
    ]
    if not causes:
        return None
    return f"PILOT STUDY: {', and '.join(causes)}. The results can only show a trend."


def read_results(store: StationReader, experiment: str, *, personal: bool = False) -> Results:
    history = store.read(experiment, ExperimentRecord)
    record = history[-1]
    outlines: dict[str, list[RunRecord]] = {}
    records = _outlining(store.stream(experiment, RunRecord), outlines)
    roster = Roster(store, as_recorded(record), records)
    later: dict[str, list[str]] = {}
    for flag in store.read(experiment, Flag):
        later.setdefault(flag.presentation, []).append(flag.flag)
    votes = [
        _with_present_names(_with_later_flags(vote, later), roster.experiment.design)
        for name in roster.subjects
        for vote in roster.votes(name)
    ]
    counted = panels(store, roster, simulated=roster.rehearsal)
    details = read_details(store, roster) if personal else None
    notes = store.read(experiment, Note)
    return Results(
        store.station_id, record, roster, counted, details, votes, notes, history, outlines
    )


def _outlining(
    records: Iterable[RunRecord], outlines: dict[str, list[RunRecord]]
) -> Iterator[RunRecord]:
    """Passes the records on and fills in `outlines`, so that they are read only once."""
    for record in records:
        own = outlines.setdefault(record.run, [])
        if own and isinstance(own[-1], PlaybackRecord | Vote):
            own.pop()
        own.append(record)
        yield record


def _with_present_names(vote: Vote, design: Design) -> Vote:
    trial = design.current(vote.trial) or vote.trial
    return vote if trial is vote.trial else vote.model_copy(update={"trial": trial})


def _with_later_flags(vote: Vote, later: dict[str, list[str]]) -> Vote:
    if not any(each.presentation in later for each in vote.showings):
        return vote
    showings = [
        each.model_copy(update={"flags": (*each.flags, *later.get(each.presentation, ()))})
        for each in vote.showings
    ]
    return vote.model_copy(update={"showings": showings, "flags": all_flags(showings)})


def _with_evidence_of(vote: Vote, index: int) -> Vote:
    """The vote with only one version's evidence, for a method that plays versions one by one."""
    own = [each for each in vote.showings if index in each.stimuli]
    playback = evidence.together([each.playback for each in own])
    own_evidence = {"playback": playback, "flags": all_flags(own), "replays": len(own) - 1}
    return vote.model_copy(update=own_evidence | {"presentation": own[-1].presentation})
