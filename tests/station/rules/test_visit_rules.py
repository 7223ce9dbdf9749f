"""What the rules on a visit say of a design."""

import pytest

from station.rules.evidence import Plan
from station.rules.registry import judge_plan
from tests.support.experiments import paper_experiment


@pytest.mark.parametrize(
    ("method", "conditions", "repeated"), [("acr", 1, "HRC"), ("pc", 2, "pair of HRCs")]
)
def test_neighbours_names_what_every_trial_repeats(method, conditions, repeated):
    rulings = judge_plan(Plan(paper_experiment(2, conditions, method=method)))
    (found,) = (each.found for each in rulings if each.rule == "neighbours")
    assert found == f"There is only one {repeated}, so every trial repeats it."
