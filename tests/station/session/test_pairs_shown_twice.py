"""DCR with eleven grades, and each pair shown twice."""

import pytest

from devices.playback import Playback
from station.rules.evidence import Plan
from station.rules.registry import judge_plan
from station.session import decisions
from tests.support.experiments import paper_experiment
from tests.support.visits import Visit, refusal

EXPERT = {"method": "dcr", "scale": 11, "show_twice": True}


def test_a_vote_from_0_to_10_comes_only_after_all_four_clips():
    visit = Visit.on_paper(**EXPERT)
    assert refusal(visit.vote, visit.watch(clips=2)) == "stale"
    shown = visit.watch()
    assert refusal(visit.vote, shown, 11) == "off-scale"
    visit.vote(shown, 0)
    (vote,) = visit.run.votes.values()
    assert (vote.score, [each.stimuli for each in vote.showings]) == (0, [(0,), (1,)] * 2)


def test_a_late_report_puts_the_trial_s_end_after_its_clips_and_its_greys():
    visit = Visit.on_paper(**EXPERT)
    visit.press()
    began, run = visit.now, visit.run
    visit.now += 100
    parts = [Playback(player="test", outcome="completed", duration_s=10)] * 4
    visit.store(decisions.end_playback(run, run.presentation.id, parts, visit.now))
    assert run.attempt.ended - began == 1 + 4 * 10 + 3 * 3


@pytest.mark.parametrize(
    ("standard", "scale", "verdict"),
    [("p910", 9, "met"), ("p910", 11, "not met"), ("p913", 5, "met"), ("p913", 9, "not met")],
)
def test_more_grades_than_the_standard_has_are_a_warning(standard, scale, verdict):
    experiment = paper_experiment(1, 2, method="dcr", standard=standard, scale=scale)
    (ruling,) = [each for each in judge_plan(Plan(experiment)) if each.rule == "impairment-scale"]
    assert (ruling.verdict, ruling.blocks) == (verdict, False)
