"""The rules on the pairs of a pair comparison."""

from collections.abc import Sequence

import numpy as np

from station.analysis.jod import unconnected
from station.analysis.panel import Floats
from station.experiment.design import tested_stimuli
from station.experiment.experiment import Experiment
from station.experiment.methods.method import by_source
from station.rules.evidence import Conduct, Plan
from station.rules.rule import Observed, Rule, everywhere, should
from station.rules.standards import AVHD_VISIT_MINUTES, subjects_planned
from station.text import counted, some

MOST_PAIR_TRIALS = 500
"""More are too many for one visit, however short the stimuli are."""
FEWER_PAIRS = (
    'Set pairs = "adaptive", with `comparisons` or `visit_minutes`. The station then chooses the '
    "pairs that give the most information. See docs/pairs.md."
)


def too_many_pairs(trials: int) -> str:
    return f"There are too many pairs: each subject would make {counted(trials, 'comparison')}."


def pairs_by_source(experiment: Experiment) -> dict[str, Floats]:
    """How many of the design's pairs have the row's clip first and the column's second."""
    scenes = by_source(tested_stimuli(experiment.stimuli))
    places = {each: n for clips in scenes.values() for n, each in enumerate(clips)}
    compared = {src: np.zeros((len(clips), len(clips))) for src, clips in scenes.items()}
    for item in experiment.design.items:
        first, second = map(places.__getitem__, item.stimuli)
        compared[item.src][first, second] += 1
    return compared


def _pair_count(plan: Plan) -> Observed | None:
    design = plan.experiment.design
    if not plan.experiment.method.compares or plan.file.pairing == "adaptive":
        return None
    minutes = design.seconds(design.items) * plan.file.replications / 60
    if design.trials_a_day <= MOST_PAIR_TRIALS and minutes <= AVHD_VISIT_MINUTES:
        return None
    found = f"{too_many_pairs(design.trials_a_day)} That takes {minutes:,.0f} min."
    return Observed(False, found, FEWER_PAIRS)


def _all_pairs(plan: Plan) -> Observed | None:
    found = {
        "once": "Each pair is shown in one order, which is balanced over the subjects.",
        "listed": "Only the listed pairs are shown, each in an order balanced over the subjects.",
        "adaptive": "The pairs are chosen adaptively, and a subject sees only some.",
    }.get(plan.file.pairing)
    if found is None or (plan.file.pairing == "once" and plan.file.replications % 2 == 0):
        return None
    return Observed(False, found, "If you intend that, say so under [waivers].")


def _connected_planned(plan: Plan) -> Observed | None:
    design, scenes = plan.experiment.design, by_source(plan.tested)
    if plan.file.pairing == "adaptive":
        needed = len(plan.tested) - len(scenes)
        planned = design.trials_a_day * (plan.subjects or subjects_planned(plan.experiment))
        found = f"That takes {counted(needed, 'comparison')}, and the test has {planned:,}."
        return Observed(planned >= needed, found, "Raise `comparisons` or `subjects`.")
    if plan.file.pairing != "listed":
        return None
    apart = unconnected(pairs_by_source(plan.experiment))
    return _connection(apart, "Add pairs that join the groups.")


def _connected_shown(conduct: Conduct) -> Observed | None:
    if conduct.file.pairing not in ("adaptive", "listed") or not conduct.votes:
        return None
    return _connection(conduct.unconnected_sources, None)


def _connection(apart: Sequence[str], remedy: str | None) -> Observed:
    found = f"The clips of source {some(apart)} fall into groups that have no common scale."
    return Observed(
        not apart, found if apart else "The pairs connect the clips of every source.", remedy
    )


RULES = (
    Rule(
        "pair-count",
        everywhere(
            should, f"at most {MOST_PAIR_TRIALS} pairs, and {AVHD_VISIT_MINUTES} min, in a visit"
        ),
        before=_pair_count,
        always_listed=False,
    ),
    Rule(
        "all-pairs",
        {"p910": should("P.910 7.4", "every pair of a source's clips, in both orders")},
        before=_all_pairs,
        always_listed=False,
    ),
    Rule(
        "connected-pairs",
        everywhere(should, "pairs that connect all clips of a source"),
        before=_connected_planned,
        after=_connected_shown,
        always_listed=False,
    ),
)
