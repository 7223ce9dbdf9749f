"""Adaptive pairs at a TV, through the real runners and store, on the fake clock."""

import asyncio
import threading
from collections import Counter
from contextlib import ExitStack
from itertools import pairwise

import numpy as np
import pytest

from station.analysis.jod import unconnected
from station.results.model import read_results
from station.results.pairs import pairs_in_words, wins_by_source
from station.results.progress import progress_of
from station.session import choosing
from station.session.amending import propose
from station.session.ballot import Ballot
from station.session.changes import describe
from station.session.revising import revise
from station.session.roster import Roster
from station.stimuli.loading import load_experiment
from station.store.personal import Intake
from station.store.records import PairChosen
from tests.support.experiments import small_experiment
from tests.support.fake_station import FakeStation
from tests.support.rosters import check_summaries
from tests.support.waiting import LIMIT_S


class PairLab(FakeStation):
    """Its viewers prefer the higher HRC."""

    def __init__(self, folder, shape=(2, 4), **settings):
        self.folder, self.shape = folder, shape
        self.settings = {"method": "pc", "pairs": "adaptive", "grey_seconds": 0} | settings
        super().__init__(small_experiment(folder, *shape, **self.settings), seats=3)

    @property
    def roster(self):
        return self.subjects.roster

    @property
    def run(self):
        return self.runs.run_at(1)

    @property
    def replayed(self):
        return Roster(self.store, self.roster.experiment)

    @property
    def results(self):
        return read_results(self.store, "XYZ")

    def start(self, *seats, **options):
        enrol = self.subjects.enrol
        seating = {n: self.do(enrol(Intake(), None, simulated=True)).subject for n in seats}
        self.do(self.runs.start(seating, **options))
        return list(seating.values())

    def act(self, seat):
        view = self.view(seat)
        if view.phase == "playing":
            self.wait(0.1)
            self.end_clip()
        elif view.done or not view.turn:
            return False
        elif view.phase == "voting":
            first, second = self.runs.runner(seat).run.presentation.trial.stimuli
            self.vote(1 if first.hrc > second.hrc else 2, seat)
        else:
            self.wait(view.seconds_left or 0)
            self.press(seat)
        return True

    def go_on(self, until=lambda: False):
        for _ in range(200):
            if until() or not any(self.act(seat) for seat in (1, 2, 3)):
                return
        pytest.fail(f"The run does not end: {self.view()} {self.alerts.without_details()[-1:]}")

    def go_to(self, number, phase="ready"):
        self.go_on(lambda: (self.view().number, self.view().phase) == (number, phase))

    def shown(self, subject):
        return [vote.trial for vote in self.replayed.votes(subject)]

    def rated_in(self, run):
        return [trial for each in run.viewers.values() for trial in self.shown(each.subject)]

    def steering(self):
        return self.runs.chooser.steering(self.run).wins

    def assert_steered_by(self, *subjects):
        stored = wins_by_source(self.results, subjects)
        np.testing.assert_equal(self.steering(), stored)
        check_summaries(self.store, self.roster)

    def amend(self, drop="", shape=None, **settings):
        path = small_experiment(self.folder, *shape or self.shape, **self.settings | settings)
        table = self.folder / "stimuli.csv"
        rows = table.read_text().splitlines()
        table.write_text("\n".join(row for row in rows if not (drop and row.startswith(drop))))
        now = load_experiment(path, self._library)
        now.follow([*self._experiment.amendments, propose(self.store, now, "why not")])
        revised = filter(None, (revise(run, now, self.rated_in(run)) for run in self.roster.runs))
        self.do(self.store.append(describe(now, ()), *revised))
        self._experiment = now
        self.restart()


@pytest.fixture
def lab(tmp_path):
    with ExitStack() as opened:
        yield lambda *shape, **keys: opened.enter_context(PairLab(tmp_path, *shape, **keys))


def test_each_pair_is_stored_ahead_and_a_restart_chooses_nothing_again(lab):
    lab = lab(comparisons=8, session_minutes=0.5)
    one, two = lab.start(1, 2)
    lab.go_to(3)
    assert [each.trial.comparison for each in lab.records(PairChosen)] == [1, 2, 3, 4]
    steps = lab.run.steps
    lab.restart()
    assert (lab.run.steps, len(lab.records(PairChosen))) == (steps, 4)
    assert lab.view().total == 8
    assert not {"scene", "ladder", "secret"} & {*lab.view().model_dump_json().split('"')}
    lab.assert_steered_by(one, two)
    lab.go_on()
    shown = lab.shown(one)
    assert shown == lab.shown(two) == [each.trial for each in lab.records(PairChosen)]
    assert len({each.item for each in shown}) == 8
    assert {each.session for each in shown} == {1, 2}
    assert all(a.stimuli[0].src != b.stimuli[0].src for a, b in pairwise(shown))
    results = lab.results
    assert (results.panel.valid, results.panel.raters) == ([one, two], 2)
    assert not unconnected(wins_by_source(results, [one]))
    assert "subject: 8. Together they covered 8 of the 12 pairs." in pairs_in_words(results, [one])
    progress = progress_of(results)
    (panel,) = progress.panels
    assert (progress.unit, progress.precision) == ("JOD", 0.5)
    assert 0.5 < panel.mean_interval <= panel.widest_interval
    assert panel.needed_for_precision > 0


def test_a_late_choice_keeps_nobody_waiting(lab, monkeypatch):
    lab, best_pair, allowed = lab(comparisons=2), choosing.best_pair, threading.Event()
    monkeypatch.setattr(choosing, "best_pair", lambda basis: allowed.wait() and best_pair(basis))

    async def start_and_press():
        subject = await lab.subjects.enrol(Intake(), None, simulated=True)
        run = await lab.runs.start({1: subject.subject})
        try:
            async with asyncio.timeout(LIMIT_S):
                while not run.presentation:
                    run.pressed.add(1)
                    lab.equipment.seat(1).changes.notify()
                    await asyncio.sleep(0.001)
        finally:
            allowed.set()
        return subject.subject

    subject = lab.do(start_and_press())
    lab.go_on()
    assert [each.chosen for each in lab.shown(subject)] == [False, True]
    assert "In 1 of the 2 comparisons" in pairs_in_words(lab.results, [subject])


def test_a_fit_that_fails_does_not_stop_the_test(lab, monkeypatch):
    lab = lab(comparisons=2)
    monkeypatch.setattr(choosing, "Posterior", lambda wins: np.linalg.inv(0 * wins))
    (subject,) = lab.start(1)
    lab.go_on()
    assert lab.results.panel.valid == [subject]
    assert any("could not be chosen" in each.text for each in lab.alerts.recent)


def test_a_redo_and_a_skip_return_with_the_same_pair(lab):
    lab = lab(comparisons=4, skip="later")
    (subject,) = lab.start(1)
    lab.go_to(2)
    first, second = lab.shown(subject)[0], lab.run.steps[0]
    lab.do(lab.runs.redo(1, "last", None))
    assert not any(map(np.any, lab.steering().values()))
    lab.go_to(2, "voting")
    lab.do(lab.runs.runner(1).vote(1, lab.view().presentation, Ballot(skip=True), simulated=True))
    lab.go_on()
    assert lab.shown(subject)[0] == first
    assert second in lab.shown(subject)[2:]
    last = lab.shown(subject)[-1]
    lab.do(lab.runs.redo(1, "last", None))
    lab.go_on()
    again = lab.replayed.votes(subject)[-1]
    assert (again.trial.stimuli, again.repeat) == (last.stimuli, True)
    assert sorted(each.comparison for each in lab.shown(subject)) == [1, 2, 3, 4]
    lab.assert_steered_by(subject)


def test_who_leaves_or_comes_late_makes_up_the_rest_with_no_pair_twice(lab):
    lab = lab(comparisons=6)
    stays, leaves = lab.start(1, 2)
    lab.go_to(3, "voting")
    lab.do(lab.runs.leave(2, "a call"))
    lab.assert_steered_by(stays)
    (late,) = lab.start(3, join=True)
    lab.go_on()
    lab.do(lab.runs.start({1: leaves, 2: late}))
    lab.go_on()
    for subject in (stays, leaves, late):
        assert sorted(each.comparison for each in lab.shown(subject)) == [1, 2, 3, 4, 5, 6]
        assert len({each.item for each in lab.shown(subject)}) == 6
    assert [vote.trial.comparison for vote in lab.replayed.votes(leaves) if vote.repeat] == [3]
    lab.restart()
    lab.assert_steered_by(stays, leaves, late)


def choose_in_turn(monkeypatch, *pairs):
    """The first choices are these pairs, and later ones are the station's own."""
    given, best_pair = iter(pairs), choosing.best_pair
    monkeypatch.setattr(choosing, "best_pair", lambda basis: next(given, None) or best_pair(basis))


def test_a_pair_that_one_viewer_left_does_not_return_for_another_who_rated_it(lab, monkeypatch):
    lab = lab((1, 4), comparisons=2)
    choose_in_turn(monkeypatch, (0, 2), (0, 1), (0, 1))
    names = []
    for phase in ("voting", "ready"):
        names += lab.start(1)
        lab.go_to(2, phase)
        lab.do(lab.runs.leave(1, "a call"))
    lab.do(lab.runs.start(dict(enumerate(names, 1))))
    lab.go_on()
    assert [len({each.item for each in lab.shown(name)}) for name in names] == [2, 2]


@pytest.mark.parametrize("joins", [False, True])
def test_no_pair_of_an_earlier_visit_is_planned_for_the_next(lab, monkeypatch, joins):
    lab = lab((1, 5), comparisons=4)
    design = lab.roster.experiment.design
    last = design.trials(2 if joins else 1)[-2:]  # Those of the order that they return to.
    choose_in_turn(monkeypatch, *(tuple(int(e.hrc[-1]) for e in each.stimuli) for each in last))
    (subject,) = lab.start(1)
    lab.go_to(3)
    lab.do(lab.runs.leave(1, "a call"))
    assert [each.item for each in lab.shown(subject)] == [each.item for each in last]
    monkeypatch.setattr(choosing, "next_to_choose", lambda run: None)
    if joins:
        lab.start(2)
    lab.do(lab.runs.start({1: subject}, join=joins))
    lab.go_on()
    assert [each.chosen for each in lab.shown(subject)] == [True] * 2 + [False] * 2
    assert len({each.item for each in lab.shown(subject)}) == 4


def test_an_amendment_gives_no_pair_of_an_earlier_visit(lab, monkeypatch):
    lab = lab((1, 4), comparisons=3)
    choose_in_turn(monkeypatch, (0, 1), (1, 2), (0, 3), (0, 3))
    (subject,) = lab.start(1)
    lab.go_to(3)
    lab.do(lab.runs.leave(1, "a call"))
    lab.do(lab.runs.start({1: subject}))
    lab.go_on(lambda: lab.view().phase == "ready")
    lab.amend(drop="secret_0_3")
    lab.go_on()
    assert len({each.item for each in lab.shown(subject)}) == 3


def test_votes_stop_steering_when_their_subject_does_not_count(lab):
    lab = lab(comparisons=2, skip="missing")
    names = []
    for _ in range(3):
        names += lab.start(1)
        lab.go_on()
    gone, left_out, kept = names
    (idle,) = lab.start(1)
    for number in (1, 2):
        lab.go_to(number, "voting")
        lab.do(lab.runs.runner(1).vote(1, lab.view().presentation, Ballot(skip=True), True))
    assert idle in lab.results.panel.rejected
    lab.do(lab.subjects.exclude(left_out, "left", None))
    lab.do(lab.runs.withdraw(gone))
    assert len(lab.records(PairChosen)) == 6
    assert not lab.runs.chooser.steering(lab.run).shown_to(gone)
    lab.assert_steered_by(kept)
    lab.do(lab.subjects.exclude(left_out, None, None))
    lab.assert_steered_by(kept, left_out)


def test_an_amendment_changes_the_clips_and_the_budget_of_a_run_under_way(lab):
    lab = lab(comparisons=10)
    (subject,) = lab.start(1)
    lab.go_to(3, "voting")
    dropped = lab.run.steps[0].stimuli[0].file
    lab.amend(drop=dropped, shape=(2, 5), comparisons=8)
    assert (lab.view().phase, lab.view().number, lab.view().total) == ("ready", 3, 8)
    lab.go_on()
    later = Counter(file for each in lab.shown(subject)[2:] for file in each.files)
    assert dropped not in later
    assert all(a.stimuli[0].src != b.stimuli[0].src for a, b in pairwise(lab.shown(subject)))
    assert {"secret_0_4.mp4", "secret_1_4.mp4"} & later.keys()
    assert len({each.item for each in lab.shown(subject)}) == 8
    assert not lab.roster.lacks_added(subject)
    lab.amend(drop=dropped, shape=(2, 5), comparisons=9)
    assert lab.results.panel.valid == [subject]
    lab.do(lab.runs.start({1: subject}))
    lab.go_on()
    assert [each.comparison for each in lab.shown(subject)] == list(range(1, 10))
    lab.assert_steered_by(subject)
