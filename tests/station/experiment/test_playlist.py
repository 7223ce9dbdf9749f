from collections import Counter

from station.experiment.steps import Trial
from tests.support.experiments import paper_experiment


def kinds(steps):
    return "".join("." if isinstance(step, Trial) else f" {step.kind} " for step in steps).split()


def test_a_visit_is_instructions_training_and_sessions_with_breaks():
    # A trial takes 10 s, and 5 s to vote: four fit into a minute.
    experiment = paper_experiment(3, 3, training=5, session_minutes=1, break_seconds=30)
    steps = experiment.playlist(1)
    assert kinds(steps) == [
        *("instructions", "training", ".....", "test"),
        *("...", "break", "...", "break", "..."),
    ]
    assert {step.seconds for step in steps if step.kind == "break"} == {30}
    trials = [step for step in steps if isinstance(step, Trial)]
    assert Counter(trial.session for trial in trials) == {0: 5, 1: 3, 2: 3, 3: 3}
    assert experiment.warnings() == []


def test_a_clip_longer_than_a_session_gets_one_to_itself():
    steps = paper_experiment(1, 2, session_minutes=0.1).playlist(1)
    assert kinds(steps) == ["instructions", ".", "break", "."]


def test_a_second_visit_has_only_what_is_left():
    experiment = paper_experiment(3, 3)
    first = experiment.playlist(4)
    rated = {trial.files for trial in first[1:5]}
    assert experiment.playlist(4, rated) == [first[0], *first[5:]]


def test_too_little_training_and_unavoidable_neighbours_are_warned_of():
    training, neighbours = paper_experiment(2, 2, training=1).warnings()
    assert "asks for 5 training clips, and the list has 1" in training
    assert "twice running" in neighbours
