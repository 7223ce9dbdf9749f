"""Which subjects count, how many more are needed, and which order the next one gets."""

import math
import statistics
import sys
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from station.analysis.panel import screen_panel
from station.experiment.design import hashes_of, tested_stimuli
from station.experiment.methods.method import Item
from station.experiment.steps import Trial
from station.rules.registry import applies
from station.rules.standards import subjects_planned, subjects_required
from station.session.roster import BaseRoster
from station.session.setups import Setup
from station.session.setups_used import room_items, served_at, setup_of, setups_of, setups_voted_on
from station.session.summary import AnyVote
from station.store.reader import StationReader
from station.store.records import ExperimentRecord


@dataclass(frozen=True)
class SubjectPanel:
    """The subjects of an experiment, sorted into those who count and those who do not."""

    valid: list[str]
    rejected: dict[str, str]
    """The reason for each: the technician's, too few votes, two set-ups, or screening."""
    screened: bool
    wanted: int
    required: int
    """How many raters the standard asks for on each stimulus."""
    raters: int
    """How many the stimulus with the fewest has, as the standard counts them."""
    selections: int
    screened_out: dict[str, str]
    """The reason for each who was screened and does not count."""

    @property
    def pilot(self) -> bool:
        return self.raters < self.required

    @property
    def needed(self) -> int:
        """How many more subjects. Missing votes can leave a stimulus short in a full panel."""
        short = self.pilot and self.wanted >= self.required * self.selections
        return max(0, self.wanted - len(self.valid), self.required - self.raters if short else 0)

    def __str__(self) -> str:
        tally = f"{len(self.valid)} of {self.wanted} valid"
        why = (
            ", because a stimulus has too few votes"
            if len(self.valid) + self.needed > self.wanted
            else ""
        )
        return f"{tally}, {self.needed} more needed{why}" if self.needed else tally


def panel(
    store: StationReader, roster: BaseRoster, *, simulated: bool, setup: Setup | None = None
) -> SubjectPanel:
    """The panel of one set-up or, with None, of all. Each set-up is screened by itself."""
    if setup is None:
        return together(list(panels(store, roster, simulated=simulated).values()))
    return _panel(store, roster, simulated, setup)


def panels(
    store: StationReader, roster: BaseRoster, *, simulated: bool
) -> dict[Setup | None, SubjectPanel]:
    """A panel for each set-up that was used. Before the first run there is one, for None."""
    names = (name for name, each in roster.subjects.items() if each.simulated == simulated)
    setups: Sequence[Setup | None] = setups_of(roster, names) or (None,)
    return {setup: _panel(store, roster, simulated, setup) for setup in setups}


def together(parts: Sequence[SubjectPanel]) -> SubjectPanel:
    """Several set-ups' panels as one. Raters do not add up, so the weakest one's are given."""
    begun = [each for each in parts if each.valid] or parts[:1]
    return replace(
        min(begun, key=lambda each: each.raters - each.required),
        valid=[name for each in parts for name in each.valid],
        rejected={name: why for each in parts for name, why in each.rejected.items()},
        wanted=sum(max(each.wanted, len(each.valid)) for each in begun)
        if len(begun) > 1
        else begun[0].wanted,
        screened_out={name: why for each in parts for name, why in each.screened_out.items()},
    )


def _panel(
    store: StationReader, roster: BaseRoster, simulated: bool, setup: Setup | None
) -> SubjectPanel:
    experiment = roster.experiment
    environment = _environment(store, roster, setup)
    file, selections = experiment.file, experiment.design.selections
    names = [
        name
        for name, each in roster.subjects.items()
        if each.simulated == simulated and setup_of(roster, name) in (setup, None)
    ]
    rejected = {
        name: f"left out by the technician: {reason}"
        for name in names
        if (reason := roster.excluded.get(name)) and name not in roster.withdrawn
    }
    done = [name for name in names if roster.state(name) == "finished" and name not in rejected]
    rejected |= {name: why for name in done if (why := roster.fact(name, _unfit))}
    done = [name for name in done if name not in rejected]
    screened = file.standard == "avhd" and applies(file, "screening")
    screened &= not experiment.method.compares
    if screened and done:
        scores = {name: roster.fact(name, _scores) for name in done}
        for name, verdict in screen_panel(scores).items():
            if verdict.rejected:
                rejected[name] = verdict.reason
    valid = [name for name in done if name not in rejected]
    wanted = subjects_planned(experiment, environment)
    if file.standard == "avhd":
        valid = _first(wanted, valid, roster)  # It takes exactly that many.
    raters = fewest_raters([(roster, valid)])
    beyond = f"not needed, as AVHD uses only {wanted} subjects"
    screened_out = {name: rejected.get(name, beyond) for name in done if name not in valid}
    required = subjects_required(file, environment)
    return SubjectPanel(
        valid, rejected, screened, wanted, required, raters, selections, screened_out
    )


def _environment(store: StationReader, roster: BaseRoster, setup: Setup | None) -> str | None:
    """The kind of room: controlled or public. None: as the experiment file says."""
    name, starts = roster.experiment.id, [run.started for run in roster.runs]
    for items in reversed(room_items(store, name, setup, starts)):
        if "environment" in items:
            return str(items["environment"])
    own = [each for each in starts if each.setup == setup]
    if own and own[-1] is not starts[-1]:  # The file may have been changed for the other set-up.
        return served_at(store.read(name, ExperimentRecord), own[-1]).settings.get("environment")
    return None


def _unfit(roster: BaseRoster, subject: str) -> str | None:
    """Why the votes of a subject who finished count under no standard."""
    votes = roster.votes(subject)
    given = sum(bool(vote.scores) for vote in votes)
    if not given or 2 * given < len(votes):
        return f"gave too few votes: {given} in {len(votes)} trials, which is fewer than half"
    if len(setups_voted_on(roster, subject)) > 1:
        return "changed set-up: some votes are from a phone, and some from the TV"
    return None


def fewest_raters(
    labs: Sequence[tuple[BaseRoster, Sequence[str]]], left_out: Collection[str] = ()
) -> int:
    """The fewest of these subjects who rated any one stimulus, as the standard counts them.

    `left_out` has the hashes of clips that do not count.
    """
    experiment = labs[0][0].experiment
    subjects = [(roster, name) for roster, names in labs for name in names]
    if experiment.file.pairing == "adaptive":
        return _fewest_for_a_source(labs)
    items = [{hashes_of(e.stimuli) for e in roster.experiment.design.items} for roster, _ in labs]
    alike = all(each == items[0] for each in items)
    amended = any(roster.experiment.amendments for roster, _ in labs)
    if experiment.file.standard != "p913" and alike and not amended:
        design = experiment.design
        orders = (each.order(name) for each, name in subjects if each.fact(name, _has_scored))
        raters = Counter(map(design.selection_of, orders))
        return min(raters[each] for each in range(design.selections))
    counts = Counter(
        chain.from_iterable(roster.fact(name, _stimuli_rated) for roster, name in subjects)
    )
    wanted = (
        each
        for roster, _ in labs
        for e in roster.experiment.design.items
        for each in _judged(roster, e)
    )
    gone = set(left_out)
    return min((counts[each] for each in wanted if gone.isdisjoint(each.split("\n"))), default=0)


def _fewest_for_a_source(labs: Sequence[tuple[BaseRoster, Sequence[str]]]) -> int:
    """With adaptive pairs, nobody sees every pair. A subject counts on each source they judged."""
    counts = Counter(
        src for roster, names in labs for name in names for src in roster.fact(name, _sources_rated)
    )
    tested = (each for roster, _ in labs for each in tested_stimuli(roster.experiment.stimuli))
    return min(counts[each.src] for each in tested)


def _stimuli_rated(roster: BaseRoster, subject: str) -> list[str]:
    """Each once. Only P.913 leaves out those that got no score."""
    strict = roster.experiment.file.standard == "p913"
    trials = (trial for vote, trial in _current_votes(roster, subject) if vote.scores or not strict)
    return list({each for trial in trials for each in _judged(roster, trial)})


def _sources_rated(roster: BaseRoster, subject: str) -> set[str]:
    return {trial.stimuli[0].src for vote, trial in _current_votes(roster, subject) if vote.scores}


def _judged(roster: BaseRoster, shown: Trial | Item) -> list[str]:
    """What gets a score, by file and hash: each stimulus, or the pair that is compared."""
    each = [f"{shown.stimuli[n].file}\n{shown.stimuli[n].sha256}" for n in shown.rated]
    if roster.experiment.method.compares:
        # Unless all pairs are shown both ways, either order is the same pair.
        each = ["\n".join(each if roster.experiment.file.pairing == "all" else sorted(each))]
    return list(map(sys.intern, each))  # Every subject's list then shares them.


def free_order(roster: BaseRoster, holders: Iterable[str]) -> int:
    """The first of the least used orders. A replacement so takes over the one that is free.

    With unrepeated scenes, the stimuli that have the fewest subjects come first.
    """
    design, uses = roster.experiment.design, Counter(map(roster.order, holders))
    raters = Counter(map(design.selection_of, uses.elements()))
    last = design.cycle or max(uses, default=0) + design.selections
    return min(range(1, last + 1), key=lambda n: (raters[design.selection_of(n)], uses[n]))


def _first(count: int, names: Sequence[str], roster: BaseRoster) -> list[str]:
    """The first `count` subjects, with no more than its share for each selection of stimuli."""
    design = roster.experiment.design
    share = math.ceil(count / design.selections)
    raters: Counter[int] = Counter()
    taken = []
    for name in names:
        selection = design.selection_of(roster.order(name))
        raters[selection] += 1
        if raters[selection] <= share:
            taken.append(name)
    return taken[:count]


def _has_scored(roster: BaseRoster, subject: str) -> bool:
    return any(vote.scores for vote in roster.votes(subject))


def _current_votes(roster: BaseRoster, subject: str) -> Iterator[tuple[AnyVote, Trial]]:
    """Their votes on the clips that are still in the test, each with its trial as named today."""
    for vote in roster.votes(subject):
        if trial := roster.experiment.design.current(vote.trial):
            yield vote, trial


def _scores(roster: BaseRoster, subject: str) -> dict[str, float]:
    given: dict[str, list[float]] = {}
    for vote, trial in _current_votes(roster, subject):
        for stimulus, score in zip(trial.judged, vote.scores, strict=False):
            if roster.experiment.design.has(stimulus):
                given.setdefault(stimulus.file, []).append(score)
    return {file: statistics.fmean(scores) for file, scores in given.items()}
