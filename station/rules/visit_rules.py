"""The rules on a visit: its training, its order of trials and its length."""

from collections.abc import Sequence

from station.experiment.orders import unrotated
from station.experiment.planning import Duration, duration
from station.rules.evidence import Conduct, Plan
from station.rules.rule import Observed, Rule, everywhere, must, should
from station.rules.standards import AVHD_SESSION_MINUTES, AVHD_VISIT_MINUTES
from station.text import some

_FEWEST_TRAINING_TRIALS = 5
_ORDERS_LOOKED_AT = 6


def _training(plan: Plan) -> Observed:
    count = len(plan.experiment.design.training_items)
    remedy = "Give more clips the role `training`."
    return Observed(count >= _FEWEST_TRAINING_TRIALS, f"Training trials: {count}.", remedy)


def _looked_at(plan: Plan) -> range:
    """The orders that are taken to stand for all."""
    return range(1, max(_ORDERS_LOOKED_AT, plan.experiment.design.selections) + 1)


def _orders(plan: Plan) -> Observed:
    design, file = plan.experiment.design, plan.file
    indices = {item.name: index for index, item in enumerate(design.items)}
    orders = {
        unrotated([indices[item.name] for items in design.sessions(order) for item in items])
        for order in _looked_at(plan)
    }
    kinds = {
        "random": "Each subject has a different order, as far as the design allows.",
        "latin": "The orders are the rows of a Latin square.",
        "groups": f"There are {file.groups} groups.",
    }
    found = (
        kinds[file.order]
        if len(orders) > 1
        else "All subjects have the same order, apart from where it starts."
    )
    return Observed(len(orders) > 1, found, "Add stimuli.")


def _neighbours_planned(plan: Plan) -> Observed:
    design = plan.experiment.design
    remedy = "To avoid this, add sources or HRCs, and use each equally often."
    condition = "pair of HRCs" if plan.experiment.method.compares else "HRC"
    for kind, what in (("src", "source"), ("hrc", condition)):
        names = {getattr(item, kind) for item in design.items}
        if len(names) == 1 and names != {""} and design.trials_a_day > 1:
            return Observed(False, f"There is only one {what}, so every trial repeats it.", remedy)
    if not (clashes := max(map(design.clashes, _looked_at(plan)))):
        return Observed(True, "No planned order has such a repeat.")
    changes = design.trials_a_day - len(design.sessions(1))
    if plan.file.order == "latin":
        remedy += ' Setting order = "random" may also help.'
    found = (
        f"Same source or HRC twice in a row, in the best orders found: up to {clashes} of "
        f"{changes}."
    )
    return Observed(False, found, remedy)


def _neighbours_shown(conduct: Conduct) -> Observed | None:
    """Judges the orders as they were shown, which skips, faults and resumed visits change."""
    if not (changes := conduct.trial_changes):
        return None
    # A SAMVIQ trial has all HRCs, and so names none.
    repeats = [name for name, a, b in changes if a.src == b.src or a.hrc == b.hrc != ""]
    found = f"Same source or HRC twice in a row: {len(repeats):,} of {len(changes):,}"
    return Observed(
        not repeats, f"{found}, for subject {some(repeats)}." if repeats else f"{found}."
    )


def _visits(plan: Plan) -> list[Duration]:
    return [duration(plan.experiment, order) for order in _looked_at(plan)]


def _session_planned(plan: Plan) -> Observed:
    minutes = max(seconds for visit in _visits(plan) for seconds in visit.sessions) / 60
    found = f"The longest session is planned at {minutes:.1f} min."
    return Observed(minutes <= AVHD_SESSION_MINUTES, found, "Lower `session_minutes`.")


def _visit_planned(plan: Plan) -> Observed:
    minutes = max(visit.total for visit in _visits(plan)) / 60
    found = f"A visit is planned at {minutes:.0f} min."
    return Observed(minutes <= AVHD_VISIT_MINUTES, found, "Use fewer stimuli.")


def _longest(seconds: Sequence[float], most_minutes: int) -> Observed | None:
    if not seconds:
        return None
    minutes = max(seconds) / 60
    return Observed(round(minutes) <= most_minutes, f"The longest took {minutes:.0f} min.")


RULES = (
    Rule(
        "training",
        everywhere(
            should,
            "five training trials or more",
            p910="P.910 7.7",
            p913="P.913 11",
            avhd="AVHD, Length of sessions",
        ),
        before=_training,
    ),
    Rule(
        "orders",
        everywhere(
            should, "two different orders or more", must_under="avhd", avhd="AVHD, Randomization"
        ),
        before=_orders,
    ),
    Rule(
        "neighbours",
        everywhere(should, "no source and no HRC twice in a row"),
        before=_neighbours_planned,
        after=_neighbours_shown,
    ),
    Rule(
        "session-length",
        {"avhd": must("AVHD, Length of sessions", "at most 40 min for each session")},
        before=_session_planned,
        after=lambda conduct: _longest(conduct.session_seconds, AVHD_SESSION_MINUTES),
    ),
    Rule(
        "visit-length",
        {"avhd": must("AVHD, Length of sessions", "at most 90 min in total")},
        before=_visit_planned,
        after=lambda conduct: _longest(conduct.visit_seconds, AVHD_VISIT_MINUTES),
    ),
)
