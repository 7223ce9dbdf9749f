"""An experiment's subjects and their runs, rebuilt from the records."""

import statistics
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, TypeVar, cast

from station.errors import RefusalError
from station.experiment.experiment import Experiment
from station.experiment.steps import Key
from station.session.run import Run
from station.session.states import Phase
from station.session.summary import AnyRun, AnyVote
from station.store.reader import StationReader
from station.store.records import (
    EnrolmentCorrection,
    Exclusion,
    RunEvent,
    RunRecord,
    RunStarted,
    Subject,
    Vote,
    Withdrawal,
    day,
)
from station.text import some

SubjectState = Literal["waiting", "running", "finished", "aborted", "withdrawn"]
_Fact = TypeVar("_Fact")


def has_run_under_way(store: StationReader, experiment: str) -> bool:
    """Whether any run has not ended. It reads no votes, so it is quick."""
    events = store.read(experiment, RunEvent)
    ended = {each.run for each in events if each.event in ("finished", "aborted")}
    return any(each.run not in ended for each in store.run_starts(experiment))


class BaseRoster:
    """The subjects of one experiment, each with their runs. Days are ISO dates."""

    def __init__(self, store: StationReader, experiment: Experiment) -> None:
        self.experiment = experiment
        name = experiment.id
        self.subjects = {each.subject: each for each in store.read(name, Subject)}
        self.corrected: set[str] = set()
        """The subjects whose enrolment was corrected."""
        for correction in store.read(name, EnrolmentCorrection):
            self.correct(correction)
        self.withdrawn = {each.subject for each in store.read(name, Withdrawal)}
        self.excluded = {each.subject: each.public_reason for each in store.read(name, Exclusion)}
        """Why the technician leaves each out. None: they were taken back."""
        self.runs: Sequence[AnyRun] = []
        self._runs_of: dict[str, list[AnyRun]] = {}

    def add_run(self, started: RunStarted) -> Run:
        run = Run(started, self.experiment.method, self.withdrawn)
        self._enter(run)
        return run

    def _enter(self, run: AnyRun) -> None:
        self.runs = [*self.runs, run]
        for viewer in (run.viewers | run.left).values():
            self._runs_of.setdefault(viewer.subject, []).append(run)

    def fact(self, subject: str, find: Callable[["BaseRoster", str], _Fact]) -> _Fact:
        """What `find` makes of a subject's runs. It may be remembered until one of them changes."""
        return find(self, subject)

    def correct(self, correction: EnrolmentCorrection) -> None:
        name = correction.subject
        self.corrected.add(name)
        self.subjects[name] = self.subjects[name].model_copy(update={"checked": correction.checked})

    def forget(self, subject: str) -> None:
        """Drops a subject whose records have been erased."""
        self.withdrawn.add(subject)
        for run in self._runs_of.pop(subject, []):
            run.forget(subject)
        self.runs = [run for run in self.runs if run.viewers or run.left]

    @property
    def rehearsal(self) -> bool:
        """Whether all subjects are simulated. Only then do simulated ones count."""
        return all(each.simulated for each in self.subjects.values())

    def subject(self, name: str) -> Subject:
        if name not in self.subjects:
            raise RefusalError("unknown", f"There is no subject {name}", "Enrol them first.")
        return self.subjects[name]

    def next_name(self, *, simulated: bool) -> str:
        """The next free ID. Simulated subjects are numbered apart, and use up no real one."""
        number = 1 + sum(each.simulated == simulated for each in self.subjects.values())
        return f"sim{number}" if simulated else str(number)

    def runs_of(self, subject: str) -> Sequence[AnyRun]:
        return self._runs_of.get(subject, [])

    def order(self, subject: str) -> int:
        """The number of their latest order. At a TV, it is that of the group they last joined."""
        runs = self.runs_of(subject)
        return runs[-1].started.order if runs else self.subjects[subject].order

    def order_of(self, vote: Vote) -> int:
        starts = (run.started for run in self.runs_of(vote.subject))
        return next(each.order for each in starts if each.run == vote.run)

    def days_done(self, subject: str) -> int:
        """A visit for the clips that an amendment added is no further day."""
        done = sum(run.phase_of(subject) is Phase.FINISHED for run in self.runs_of(subject))
        return min(done, self.experiment.file.days)

    def next_day(self, subject: str) -> int:
        return min(self.days_done(subject) + 1, self.experiment.file.days)

    def lacks_added(self, subject: str) -> bool:
        """Whether they finished without trials that an amendment brought. They still count."""
        if not self.experiment.amendments or self.state(subject) != "finished":
            return False
        return self.fact(subject, _lacks_trials)

    def is_seated(self, subject: str) -> bool:
        return not all(run.is_over_for(subject) for run in self.runs_of(subject))

    def state(self, subject: str) -> SubjectState:
        return "withdrawn" if subject in self.withdrawn else self.fact(subject, _state)

    def has_had_day(self, subject: str, today: str) -> bool:
        """Whether they finished a round today. FOWR allows one a day."""
        done = (run for run in self.runs_of(subject) if run.phase_of(subject) is Phase.FINISHED)
        return any(day(run.started) == today for run in done)

    def due(self, today: str) -> list[str]:
        """Those who can start now, with whoever is furthest behind first."""
        states = {name: self.state(name) for name in self.subjects if not self.excluded.get(name)}
        free = [name for name, state in states.items() if state in ("waiting", "aborted")]
        free = [name for name in free if not self.has_had_day(name, today)]
        free += [name for name in states if self.lacks_added(name) and not self.is_seated(name)]
        return sorted(free, key=lambda name: (self.days_done(name), states[name] != "waiting"))

    def votes(self, subject: str) -> Sequence[AnyVote]:
        """Their votes on test trials, without those that were redone."""
        return [vote for run in self.runs_of(subject) for vote in run.votes_of(subject)]

    def rated(self, subject: str) -> set[Key]:
        return {vote.trial.key for vote in self.votes(subject)}

    def seen(self, subject: str) -> set[Key]:
        """The test trials that they were shown, but did not rate."""
        shown = {key for run in self.runs_of(subject) for key in run.seen_by(subject)}
        return shown - {vote.trial.shown_key for vote in self.votes(subject)}

    def rated_before_joining(self, run: AnyRun, seat: int) -> tuple[AnyRun, str] | None:
        """The run and the presentation of a seat's last vote, if a latecomer has joined since."""
        if not isinstance(run, Run) or run.ended or seat not in run.viewers:
            return None
        name = run.viewers[seat].subject
        later: AnyRun = run
        by_id = {each.started.run: each for each in self.runs_of(name)}
        while later.started.continues and not later.has_voted(seat):
            earlier = by_id.get(later.started.continues.run)
            viewer = earlier.viewers.get(seat) if earlier else None
            if not (earlier and viewer and viewer.subject == name):
                break
            if shown := earlier.to_redo("last", seat):
                trial = earlier.trial_of(shown)
                amended = earlier.started.revision != run.revision
                return None if trial.training or amended else (earlier, shown)
            later = earlier
        return None

    def usual_light(self, *, simulated: bool) -> float | None:
        """The median over ended runs of each one's median, leaving out light that was flagged."""
        levels = [run.median_light for run in self.runs if run.ended and run.simulated == simulated]
        known = [level for level in levels if level is not None]
        return statistics.median(known) if known else None

    def ready_together(self, names: Sequence[str], today: str) -> list[Subject]:
        """The subjects with these IDs, if they can start one run."""
        subjects = [self.subject(name) for name in names]
        for name in names:
            self._refuse_unless_free(name, today)
            if names.count(name) > 1:
                raise RefusalError(
                    "seated", f"Subject {name} already has a seat", "Choose another."
                )
        self.refuse_other_tests(names)
        return subjects

    def refuse_other_tests(self, names: Sequence[str]) -> None:
        """Refuses viewers who would see a clip or a scene twice, against the design."""
        remedy = "Let them watch one after the other."
        if len(set(map(self.next_day, names))) > 1:
            cause = f"Subjects {some(names)} are not on the same day of FOWR"
            raise RefusalError("apart", cause, remedy)
        begun = [name for name in names if self.votes(name) or self.state(name) == "running"]
        if len({self.experiment.design.selection_of(self.order(name)) for name in begun}) > 1:
            cause = f"Subjects {some(begun)} see different versions of the unrepeated scenes"
            raise RefusalError("apart", cause, remedy)

    def trained_on(self, subject: str, setup: str) -> set[str]:
        """The days on which they came past the instructions and the training, on this set-up."""
        runs = (run for run in self.runs_of(subject) if run.started.setup == setup)
        return {day(run.started) for run in runs if subject in run.trained}

    def refuse_other_setup(self, names: Iterable[str], setup: str) -> None:
        """Refuses anyone who has voted on another set-up, as they would count on neither."""
        for name in names:
            voted_in = {vote.run for vote in self.votes(name)}
            starts = (run.started for run in self.runs_of(name) if run.started.run in voted_in)
            if other := next((each.setup for each in starts if each.setup != setup), None):
                cause = f"Subject {name} began the test on the {other} set-up"
                raise RefusalError("apart", cause, "Let them finish there, or choose another.")

    def _refuse_unless_free(self, name: str, today: str) -> None:
        state = self.state(name)
        if state == "running" or (state == "finished" and self.is_seated(name)):
            raise RefusalError("seated", f"Subject {name} already has a seat", "Choose another.")
        if state in ("finished", "withdrawn") and not self.lacks_added(name):
            raise RefusalError(state, f"Subject {name} has {state}", "Choose another.")
        if reason := self.excluded.get(name):
            cause = f"Subject {name} is left out ({reason})"
            raise RefusalError("excluded", cause, "Include them again first, or choose another.")
        if state != "finished" and self.has_had_day(name, today):
            cause = f"Subject {name} has done today's round, and FOWR allows one a day"
            raise RefusalError("not-due", cause, "Ask them to come on another day.")


class Roster(BaseRoster):
    """A roster with every run in full, from a replay of all the records."""

    runs: list[Run]

    def __init__(
        self,
        store: StationReader,
        experiment: Experiment,
        records: Iterable[RunRecord] | None = None,
    ) -> None:
        """`records` are those of all its runs, if they are not to be read from the store."""
        super().__init__(store, experiment)
        by_id: dict[str, Run] = {}
        for record in store.stream(experiment.id, RunRecord) if records is None else records:
            if isinstance(record, RunStarted):
                by_id[record.run] = self.add_run(record)
            elif record.run in by_id:  # A flag can be stored just as its run is being erased.
                by_id[record.run].apply(record, None)

    def runs_of(self, subject: str) -> list[Run]:
        return cast(list[Run], super().runs_of(subject))

    def votes(self, subject: str) -> list[Vote]:
        return cast(list[Vote], super().votes(subject))


def _state(roster: BaseRoster, subject: str) -> SubjectState:
    if roster.days_done(subject) >= roster.experiment.file.days:
        return "finished"
    runs = roster.runs_of(subject)
    ends: dict[Phase, SubjectState] = {Phase.FINISHED: "waiting", Phase.ABORTED: "aborted"}
    return ends.get(runs[-1].phase_of(subject), "running") if runs else "waiting"


def _lacks_trials(roster: BaseRoster, subject: str) -> bool:
    keys = roster.experiment.design.keys(roster.order(subject), roster.experiment.file.days)
    return not keys <= roster.rated(subject)
