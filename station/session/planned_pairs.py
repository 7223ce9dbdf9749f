"""Other planned pairs for adaptive comparisons, which are shown where a choice comes too late."""

from collections import Counter
from collections.abc import Iterable, Mapping

from station.experiment.adaptive_design import AdaptiveDesign
from station.experiment.methods.method import Item
from station.experiment.stable_random import StableRandom
from station.experiment.steps import Trial
from station.store.records import RunStarted


def shuffled_pairs(design: AdaptiveDesign, seed: int, order: int) -> list[Item]:
    return [design.items[n] for n in StableRandom(seed, order).shuffled(len(design.items))]


def planned_with(trial: Trial, item: Item, repetition: int) -> Trial:
    pair = {"stimuli": item.stimuli, "item": item.name, "repetition": repetition}
    return trial.model_copy(update=pair | {"chosen": False})


def without_repeats(
    started: RunStarted, design: AdaptiveDesign, seed: int, rated: Mapping[str, Iterable[Trial]]
) -> RunStarted:
    """The run with another pair of the same source wherever a viewer has had the planned one.

    `rated` has each viewer's trials so far. A pair stays if no other has been had less often.
    """
    own = {name: Counter(e.item for e in trials if e.comparison) for name, trials in rated.items()}
    had: Counter[str] = Counter()
    for each in own.values():
        had |= each
    if not had:
        return started
    steps, items = list(started.steps), shuffled_pairs(design, seed, started.order)
    planned = {n: step for n, step in enumerate(steps) if step.kind == "trial" and step.comparison}
    had.update(step.item for step in planned.values())
    for place, step in planned.items():
        if not any(own[e.subject][step.item] for e in started.viewers if place not in e.excused):
            continue
        src = (design.current(step) or step).stimuli[0].src
        item = min((e for e in items if e.src == src), key=lambda e: had[e.name], default=None)
        if item and had[item.name] + 1 < had[step.item]:
            had.update({item.name: 1, step.item: -1})
            steps[place] = planned_with(step, item, had[item.name])
    return started.model_copy(update={"steps": tuple(steps)})
