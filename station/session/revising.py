"""Bringing the runs that are under way to an amended experiment's revision."""

from collections.abc import Sequence
from itertools import takewhile

from station.experiment.adaptive_design import AdaptiveDesign
from station.experiment.experiment import Experiment
from station.experiment.steps import Step, Trial
from station.session.run import Run
from station.store.records import RunAmended


def revise(run: Run, experiment: Experiment) -> RunAmended | None:
    """The record that takes the dropped and replaced clips out of a run. None if it is current."""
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
    renewed = _other_pairs(run, design, dropped) if isinstance(design, AdaptiveDesign) else {}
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


def _other_pairs(run: Run, design: AdaptiveDesign, dropped: Sequence[Trial]) -> dict[Step, Trial]:
    """A newly planned pair for each comparison to come that has none yet, or has lost its own."""
    coming = [
        each
        for place, each in enumerate(run.steps)
        if isinstance(each, Trial) and 0 < each.comparison <= design.trials_a_day
        if not run.rated.get(each)
        if each in dropped or (place and run.is_unsettled(each))
    ]
    had = {each.item for each in {*run.planned} - {*coming} if isinstance(each, Trial)}
    plan, renewed = design.trials(run.started.order), dict[Step, Trial]()
    for each in coming:
        onward = plan[each.comparison - 1 :] + plan[: each.comparison - 1]
        new = next((other for other in onward if other.item not in had), onward[0])
        had.add(new.item)
        pair = {"stimuli": new.stimuli, "item": new.item, "repetition": new.repetition}
        renewed[each] = each.model_copy(update=pair | {"chosen": False})
    return renewed


def _leads_nowhere(step: Step, following: Sequence[Step]) -> bool:
    """Whether it is a break or a stabilising trial before a session that has no test trial left."""
    if not (step.stabilising if isinstance(step, Trial) else step.kind == "break"):
        return False
    session = takewhile(lambda each: isinstance(each, Trial), following)
    return all(isinstance(each, Trial) and each.training for each in session)
