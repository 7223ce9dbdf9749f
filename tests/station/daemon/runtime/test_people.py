"""Viewers who leave, come late, tap wrongly or were enrolled wrongly, on the fake clock."""

import random
from contextlib import ExitStack, suppress

import pytest

from station.daemon.runtime import subject_service
from station.errors import RefusalError
from station.results.model import read_results
from station.results.report.incidents import incident_facts, training_given
from station.results.sessions import read_sessions
from station.session.roster import Roster
from station.store.personal import Intake
from tests.support.experiments import small_experiment
from tests.support.fake_station import FakeStation
from tests.support.rosters import check_summaries
from tests.support.visits import refusal

AFTER = [{"id": "tired", "prompt": "Tired?", "scale": "yes-no"}]


class Lab(FakeStation):
    """A TV with three seats, and a ledger of each subject's last tap on each clip."""

    def __init__(self, folder, sources=2, **settings):
        super().__init__(small_experiment(folder, sources, 2, training=1, **settings), seats=3)
        self.ledger, self.asked = {}, []

    @property
    def roster(self):
        return self.subjects.roster

    @property
    def replayed(self):
        return Roster(self.store, self.roster.experiment)

    def enrol(self, name=None, **details):
        return self.do(self.subjects.enrol(Intake(**details), name, simulated=True)).subject

    def start(self, seating, **options):
        self.do(self.runs.start(seating, **options))

    def leave(self, seat, **options):
        self.do(self.runs.leave(seat, "a private matter", **options))

    def act(self, seat, value=3):
        """Do what this seat's view asks for. Returns whether it asked for anything."""
        view = self.view(seat)
        if view.phase == "playing":
            self.end_clip()
        elif view.done or view.held or not view.turn:
            return False
        elif view.phase == "voting":
            trial = self.runs.runner(seat).run.presentation.trial
            self.vote(value, seat)
            self.asked.append((view.subject, "practice" if view.training else "vote"))
            if not view.training:
                self.ledger[view.subject, trial.item] = value
        else:
            self.press(seat)
            self.asked += [(view.subject, view.notice)] if view.notice else []
        return True

    def go_on(self, until=lambda: False):
        while not until() and any(self.act(seat) for seat in (1, 2, 3)):
            pass

    def rate(self, trials, seat=1):
        """Go on until this seat's viewer has rated so many, and the next trial is up."""
        name = self.view(seat).subject
        self.go_on(lambda: len(self.roster.votes(name)) >= trials and self.view().phase == "ready")

    def asked_of(self, subject):
        return " ".join(what for name, what in self.asked if name == subject)

    def scores(self):
        votes = [vote for name in self.roster.subjects for vote in self.roster.votes(name)]
        scores = {(vote.subject, vote.trial.item): vote.score for vote in votes}
        assert len(scores) == len(votes)
        return scores

    def states(self):
        return [self.roster.state(name) for name in self.roster.subjects]

    def feed(self):
        return "".join(row[-1] for row in self.store.rows_of("XYZ"))

    def details(self, subject):
        return self.store.personal_details("XYZ")[subject]


@pytest.fixture
def open_lab(tmp_path):
    with ExitStack() as opened:
        yield lambda *shape, **settings: opened.enter_context(Lab(tmp_path, *shape, **settings))


OPENING = "instructions training practice test"


def test_the_others_go_on_when_one_leaves_who_makes_up_the_rest_with_no_training(open_lab):
    lab = open_lab()
    a, _, c = lab.begin()
    lab.rate(1)
    lab.go_on(lambda: lab.view(2).phase == "voting" and lab.view(2).done)
    lab.connect(3, connected=False)
    lab.leave(3)
    assert (lab.view(1).phase, lab.view(1).held) == ("ready", False)
    lab.go_on()
    assert lab.states() == ["finished", "finished", "aborted"]
    assert lab.asked_of(a) == f"{OPENING} vote vote vote vote"
    assert "private" not in lab.feed()
    assert lab.details(c).departures[0].reason == "a private matter"

    lab.start({1: c})
    lab.go_on()
    assert lab.asked_of(c) == f"{OPENING} vote resume vote vote vote"
    assert [vote.repeat for vote in lab.replayed.votes(c)] == [False, True, False, False]
    assert training_given(1, lab.replayed.runs) == "1 trial on each visit, except 1 resumed visit"


def test_who_leaves_for_good_is_left_out_unless_they_lack_nothing(open_lab):
    lab = open_lab()
    a, b, _ = lab.begin()
    lab.rate(1)
    lab.leave(2, for_good=True)
    lab.go_on(lambda: len(lab.roster.votes(a)) == 4)
    lab.leave(1, for_good=True)
    lab.restart()
    assert lab.states() == ["finished", "aborted", "running"]
    assert lab.roster.excluded == {b: "left before the end"}
    assert [lab.view(seat).phase for seat in (1, 2)] == ["finished", "aborted"]
    assert refusal(lab.leave, 2) == "idle"


def test_a_latecomer_is_trained_joins_after_the_trial_under_way_and_makes_up_the_rest(open_lab):
    lab = open_lab(consent="Yes?", after=AFTER)
    a, late = lab.enrol(), lab.enrol()
    lab.start({1: a})
    lab.rate(1)
    lab.press(1)
    assert refusal(lab.start, {2: late}) == refusal(lab.start, {1: late}, join=True) == "busy"
    lab.start({2: late}, join=True)
    lab.end_clip()
    lab.restart()
    assert (lab.runs.joining(2), lab.view(2).phase) == (late, "waiting")
    lab.act(1)
    assert (lab.view(1).for_others, lab.view(2).notice) == (True, "consent")
    first, second = lab.replayed.runs
    assert second.session_seconds == first.session_seconds != [0]
    lab.go_on()
    assert lab.states() == ["finished", "aborted"]
    assert [lab.view(seat).unfinished for seat in (1, 2)] == [False, True]
    assert lab.view(2).phase == "aborted"
    lab.start({2: late})
    lab.go_on()
    assert lab.asked_of(a) == f"consent {OPENING} vote vote vote vote after"
    assert lab.asked_of(late) == f"consent {OPENING} vote vote resume vote vote after"
    assert not any(vote.repeat for vote in lab.replayed.votes(late))
    assert list(incident_facts(lab.replayed, lab.replayed.runs)) == [
        ("Joined a group late", f"Subject {late}")
    ]


def test_a_latecomer_who_misses_the_last_trial_is_not_forgotten(open_lab):
    lab = open_lab(1)
    a, late = lab.enrol(), lab.enrol()
    lab.start({1: a})
    lab.rate(1)
    lab.press(1)
    lab.start({2: late}, join=True)
    lab.go_on()
    assert lab.states() == ["finished", "waiting"]
    assert any("could not join" in each.text for each in lab.alerts.without_details())


def test_viewers_with_different_clips_left_are_each_asked_for_what_they_lack(open_lab):
    lab = open_lab()
    names = [lab.enrol() for _ in range(3)]
    for name, trials in zip(names, (1, 3), strict=False):
        lab.start({1: name})
        lab.rate(trials)
        lab.leave(1)
    lab.start(dict(enumerate(names, 1)))
    lab.go_on()
    assert lab.states() == ["finished"] * 3
    assert [lab.asked_of(name) for name in names] == [f"{OPENING} vote vote vote vote"] * 3


@pytest.mark.parametrize(
    ("day", "training", "first"),
    [(None, None, "resume"), (None, True, "instructions"), ("2999-01-01", None, "instructions"),
     ("2999-01-01", False, "resume")],
)  # fmt: skip
def test_training_comes_again_on_request_or_on_another_day(
    open_lab, monkeypatch, day, training, first
):
    lab = open_lab()
    lab.start({1: (name := lab.enrol())}, training=False)
    lab.go_on(lambda: lab.view().notice == "test")
    lab.leave(1)
    lab.start({1: name}, training=False)
    assert lab.view().notice == "instructions"
    lab.rate(1)
    lab.leave(1)
    if day:
        monkeypatch.setattr(subject_service, "today", lambda: day)
    lab.start({1: name}, training=training)
    assert lab.view().notice == first


def test_a_wrong_tap_on_the_last_clip_is_put_right_for_one_viewer(open_lab):
    lab = open_lab()
    _, b, _ = lab.begin()
    lab.go_on()
    assert len(lab.subjects.panel(simulated=True).valid) == 3
    lab.restart()
    lab.do(lab.runs.redo(2, "last", None))
    assert lab.states() == ["finished", "running", "finished"]
    while lab.act(2, value=5):
        pass
    lab.restart()
    assert lab.states() == ["finished"] * 3
    assert lab.asked_of(b).endswith("vote resume vote")
    assert lab.scores() == lab.ledger
    assert sorted(lab.ledger.values()) == [3] * 11 + [5]


def test_a_wrong_tap_from_before_a_latecomer_joined_is_put_right(open_lab):
    lab = open_lab()
    a, b, late = (lab.enrol() for _ in range(3))
    lab.start({1: a, 2: b})
    lab.rate(1)
    lab.start({3: late}, join=True)
    lab.go_on(lambda: lab.view(3).phase == "voting")
    assert refusal(lab.do, lab.runs.redo(1, "last", None)) == "busy"
    lab.act(3)
    assert refusal(lab.do, lab.runs.redo(1, "last", None, everyone=True)) == "seats"
    lab.do(lab.runs.redo(1, "last", None))
    assert refusal(lab.do, lab.runs.redo(1, "last", None)) == "idle"
    lab.restart()
    while lab.act(1, value=5) or lab.act(2) or lab.act(3):
        pass
    assert lab.states() == ["finished", "finished", "aborted"]
    assert lab.scores() == lab.ledger
    assert [vote.score for vote in lab.roster.votes(a)] == [5] * 4
    assert [lab.asked_of(name).count("vote") for name in (a, b, late)] == [5, 4, 3]
    last = read_sessions(lab.store, read_results(lab.store, "XYZ"))[-1]
    assert [trial.position for trial in last.stretches[0]] == [2, 3, 4]
    assert dict(incident_facts(lab.replayed, lab.replayed.runs)) == {
        "Joined a group late": f"Subject {late}"
    }


def test_a_redone_trial_is_no_neighbour_of_the_trials_around_it(open_lab):
    lab = open_lab()
    lab.start({1: lab.enrol()})
    lab.rate(2)
    lab.press(1)
    lab.do(lab.runs.redo(1, "last", None))
    lab.go_on()
    (session,) = read_sessions(lab.store, read_results(lab.store, "XYZ"))
    assert len(lab.screen.played) == 6
    assert [trial.position for trial in session.stretches[0]] == [1, 2, 3, 4]


def test_a_correction_keeps_its_history_and_screens_again(open_lab):
    lab = open_lab()
    name, other = lab.enrol("Ann Lee", age=34, acuity_errors=0), lab.enrol("Bo Ek")

    def correct(full_name=None, **changes):
        lab.do(lab.subjects.correct(name, changes, full_name, "a private typo"))
        lab.restart()
        return lab.roster.subjects[name].checked, lab.roster.excluded.get(name)

    assert correct(age=43, colour_plates_missed=1) == (("acuity", "colour-vision"), None)
    unfit = "did not meet the conditions for taking part"
    assert correct(acuity_errors=2) == (("colour-vision",), unfit)
    assert correct("Anne Lee", acuity_errors=0) == (("acuity", "colour-vision"), None)
    assert (refusal(correct, age=43), refusal(correct, "bo ek")) == ("unchanged", "enrolled")
    assert [each.before for each in lab.details(name).corrections] == [
        {"age": 34, "colour_plates_missed": None, "colour_vision_passed": None},
        {"acuity_errors": 0, "acuity_passed": True},
        {"acuity_errors": 2, "acuity_passed": False},
    ]
    assert "private" not in lab.feed()
    lab.start({1: name, 2: other})
    assert refusal(correct, expert=True) == "seated"
    assert lab.details(name).expert is None


EVENTS = ["act"] * 24 + ["start"] * 4
EVENTS += ["leave", "leave", "redo", "redo", "abort", "break", "restart", "withdraw", "correct"]


def happen(lab, chance):
    seat, name = chance.choice((1, 2, 3)), chance.choice(list(lab.roster.subjects))
    match chance.choice(EVENTS):
        case "act":
            any(lab.act(each, chance.randint(1, 5)) for each in chance.sample((1, 2, 3), 3))
        case "start":
            lab.start({seat: name}, join=True, training=chance.choice((None, None, True)))
        case "leave":
            lab.leave(seat, for_good=chance.random() < 0.1)
        case "redo":
            which, everyone = chance.choice(("last", "present")), chance.random() < 0.3
            lab.do(lab.runs.redo(seat, which, None, everyone=everyone))
        case "abort" if chance.random() < 0.3:
            lab.do(lab.runs.runner(seat).abort("a fire drill"))
        case "break":
            lab.end_clip("interrupted")
        case "correct":
            lab.do(lab.subjects.correct(name, {"age": chance.randint(18, 70)}, None, "a typo"))
        case "withdraw" if chance.random() < 0.3:
            lab.do(lab.runs.withdraw(name))
            check_restart(lab)
        case "restart":
            check_restart(lab)


def check_restart(lab):
    """A restart ends the clip that plays, so those who waited for that are let in."""
    joining, roster = {lab.runs.joining(seat) for seat in (1, 2, 3)}, lab.roster
    states = {name: roster.state(name) for name in roster.subjects if name not in joining}
    scores = lab.scores()
    check_summaries(lab.store, roster)
    lab.restart()
    assert (lab.scores(), {name: lab.roster.state(name) for name in states}) == (scores, states)


@pytest.mark.parametrize("seed", range(6))
def test_in_any_mix_of_these_events_each_subject_ends_with_their_last_tap_on_each_clip(
    open_lab, seed
):
    chance = random.Random(seed)
    lab = open_lab(3, after=AFTER, session_minutes=0.3, break_seconds=0)
    names = [lab.enrol() for _ in range(5)]
    for _ in range(200):
        with suppress(RefusalError):
            happen(lab, chance)
        assert lab.scores().items() <= lab.ledger.items()
    lab.go_on()
    while due := lab.roster.due(subject_service.today()):
        lab.start(dict(enumerate(due[:3], 1)))
        lab.go_on()
    staying = [n for n in names if n not in lab.roster.withdrawn and not lab.roster.excluded.get(n)]
    for gone in staying:
        check_restart(lab)
        left = [name for name in staying if name not in lab.roster.withdrawn]
        assert {lab.roster.state(name) for name in left} == {"finished"}
        kept = {key: score for key, score in lab.scores().items() if key[0] in left}
        assert kept == {key: tap for key, tap in lab.ledger.items() if key[0] in left}
        assert len(kept) == 6 * len(left)
        lab.do(lab.runs.withdraw(gone))
