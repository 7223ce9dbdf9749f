"""Long clips with stalls: their length, their instructions, and stabilising trials."""

import asyncio

import pytest

from station.errors import InputError, RefusalError
from station.experiment.experiment import Experiment
from station.experiment.planning import duration
from station.fileio.data_folder import DataFolder
from station.rules.evidence import Plan
from station.rules.registry import judge_plan
from station.session.changes import as_recorded, describe, refuse_changes
from station.store.records import ExperimentRecord
from station.store.store import Store
from tests.support.amending import changed
from tests.support.experiments import paper_experiment
from tests.support.front_desk import FrontDesk


def stalled(conditions, seconds=72, details=None, **settings):
    """Sources of a minute, and one clip of another length."""
    plain = paper_experiment(2, conditions, seconds=60, **settings)
    stimuli = changed(plain, edit={"s0_h0": {"duration": seconds}}).stimuli
    return Experiment(plain.method, stimuli, {}, {"s0_h0": details or {}})


@pytest.mark.parametrize(
    ("conditions", "seconds", "details", "verdict"),
    [
        (2, 72, None, "met"),
        (1, 72, {"Source duration": "1 min"}, "met"),
        (1, 72, {"source_duration": "70"}, "not met"),
        (1, 72, None, "unknown"),
        (1, 120, None, "not met"),
        (2, 50, None, "not met"),
    ],
)
def test_clip_length_measures_the_source(conditions, seconds, details, verdict):
    rulings = judge_plan(Plan(stalled(conditions, seconds, details, standard="avhd")))
    assert next(each.verdict for each in rulings if each.rule == "clip-length") == verdict


@pytest.mark.parametrize(
    ("experiment", "sound", "picture_only", "interruptions"),
    [
        (stalled(2, 60), False, True, False),
        (stalled(2, 60, standard="p910"), True, False, False),
        (stalled(2), False, False, True),
        (stalled(1, 60, standard="avhd"), True, False, True),
        (stalled(1, interruptions=True), False, False, True),
        (stalled(2, interruptions=False, judge="video"), True, True, False),
    ],
)
def test_the_instructions_fit_stalls_and_sound(experiment, sound, picture_only, interruptions):
    text = " ".join(experiment.instructions_for(picture=True, sound=sound))
    assert ("picture only" in text, "part of the test" in text) == (picture_only, interruptions)


def test_a_test_that_the_first_release_began_keeps_its_instructions(tmp_path):
    with Store(DataFolder(tmp_path).database) as store:
        desk, now = FrontDesk(store, stalled(2, standard="p910")), stalled(2, standard="p910")
        stored = describe(now, ()).model_dump(exclude={"first_wording"})
        asyncio.run(store.append(ExperimentRecord(**stored)))
        refuse_changes(store, now)
        assert "part of the test" in " ".join(now.instructions_for(picture=True, sound=True))
        desk.visit(trials=1)
        refuse_changes(store, now)
    _, advice = as_recorded(describe(now, ())).instructions_for(picture=True, sound=True)
    assert advice.startswith("Judge the picture only.")


def test_stabilising_trials_open_each_session_within_its_time_and_do_not_count(tmp_path):
    experiment = paper_experiment(2, 2, 3, stabilising_trials=2, session_minutes=1)
    steps = experiment.playlist(1)
    test = steps[[each.kind for each in steps].index("test") + 1 :]
    signs = [
        each.kind if each.kind != "trial" else "s" if each.stabilising else "t" for each in test
    ]
    assert signs == [*"sstt", "break", *"sstt"]
    assert duration(experiment).sessions == [60, 60]
    with Store(DataFolder(tmp_path).database) as store:
        desk = FrontDesk(store, experiment)
        run = desk.visit()
        assert [run.number_of(each, 1) for each in test[:3]] == [(1, 8), (2, 8), (3, 8)]
        assert (len(run.votes), len(desk.roster.votes("1"))) == (11, 4)
        assert "warmup" not in desk.exported(tmp_path)["votes.csv"]
    with pytest.raises(InputError, match="the role `training`"):
        paper_experiment(2, 2, stabilising_trials=1)


def test_six_months_do_not_part_tests_that_are_meant_to_share_their_subjects(tmp_path):
    with Store(DataFolder(tmp_path).database) as store:

        def desk(name, *partners):
            settings = {"id": name, "standard": "avhd", "same_subjects_as": list(partners)}
            return FrontDesk(store, paper_experiment(2, 1, **settings))

        first = desk("phones", "tv", "phones")
        first.visit(first.enrol("Ann Lee"))
        assert first.enrol("Ann Lee") == "2"
        with pytest.raises(RefusalError, match="already enrolled"):
            first.enrol("Ann Lee")
        assert desk("tv").enrol("Ann Lee", recent_test=True) == "1"
        assert desk("third", "phones").enrol("Ann Lee") == "1"
        for other, name, said in ((desk("other"), "Ann Lee", None), (desk("tv"), "Bo", True)):
            with pytest.raises(RefusalError, match="within six months"):
                other.enrol(name, recent_test=said)
