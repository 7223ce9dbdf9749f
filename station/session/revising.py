"""Bringing the runs that are under way to an amended experiment's revision."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import takewhile

from station.experiment.adaptive_design import AdaptiveDesign
from station.experiment.experiment import Experiment
from station.experiment.steps import Step, Trial
from station.session.planned_pairs import planned_with, shuffled_pairs
from station.session.run import Run
from station.store.records import RunAmended


def revise(run: Run, experiment: Experiment, rated: Iterable[Trial] = ()) -> RunAmended | None:
    """The record that takes the dropped and replaced clips out of a run. None if it is current.

    `rated` has its viewers' trials from every visit, whose pairs are not to come again.
    """
    if run.ended or run.revision == experiment.revision:
        return None
    design = experiment.design
    trials = (each for each in (*run.planned, *run.steps) if isinstance(each, Trial))
    dropped = [
        each
        for each in dict.fromkeys(trials)
        if not design.may_show(each)
        or (each.comparison > design.trials_a_day and each not in run.shown)
    ]
    renewed = (
        _other_pairs(run, design, dropped, rated) if isinstance(design, AdaptiveDesign) else {}
    )
    left = [renewed.get(each, each) for each in run.steps if each in renewed or each not in dropped]
    steps = [
        each
        for place, each in enumerate(left)
        if each is run.steps[0] or not _leads_nowhere(each, left[place + 1 :])
    ]
    return RunAmended(
        experiment=experiment.id,
        run=run.started.run,
        revision=experiment.revision,
        dropped=tuple(dropped),
        steps=tuple(steps),
    )


def _other_pairs(
    run: Run, design: AdaptiveDesign, dropped: Sequence[Trial], rated: Iterable[Trial]
) -> dict[Step, Trial]:
    """A new planned pair for each comparison to come that has lost its own."""
    had = Counter(each.item for each in run.planned if isinstance(each, Trial))
    had |= Counter({each.item for each in rated})
    items = shuffled_pairs(design, run.method.file.seed, run.started.order)
    renewed: dict[Step, Trial] = {}
    for place, step in enumerate(run.steps):
        if step.kind != "trial" or step not in dropped:
            continue
        if run.rated.get(step) or not 0 < step.comparison <= design.trials_a_day:
            continue
        near = (renewed.get(each, each) for each in run.steps[max(0, place - 1) : place + 2])
        sources = {each.stimuli[0].src for each in near if each.kind == "trial"}
        own = step.stimuli[0].src
        item = min(items, key=lambda e: (had[e.name], e.src != own, e.src in sources))
        had[item.name] += 1
        renewed[step] = planned_with(step, item, had[item.name])
    return renewed


def _leads_nowhere(step: Step, following: Sequence[Step]) -> bool:
    """Whether it is a break or a stabilising trial before a session that has no test trial left."""
    if not (step.stabilising if isinstance(step, Trial) else step.kind == "break"):
        return False
    session = takewhile(lambda each: isinstance(each, Trial), following)
    return all(isinstance(each, Trial) and each.training for each in session)
