"""Each kind of amendment, from the subjects' visits to the export and the analysis."""

import asyncio
import csv
import os
import random
from collections import Counter

import pytest

from station.daemon.runtime.subject_service import today
from station.errors import InputError
from station.experiment.design import hashes_of
from station.fileio.data_folder import DataFolder
from station.results.model import read_results
from station.results.study import read_study
from station.session import decisions
from station.session.amending import propose, refuse_unamended
from station.session.changes import refuse_changes
from station.session.states import Phase
from station.store.store import Store
from station.votefiles import read_votes
from tests.support.amending import amend, changed, clip
from tests.support.commands import in_process
from tests.support.experiments import paper_experiment
from tests.support.front_desk import FrontDesk, sensible
from tests.support.rosters import check_summaries
from tests.support.visits import Visit, refusal


@pytest.fixture
def open_desk(tmp_path):
    with Store(DataFolder(tmp_path).database) as store:

        def after_a_visit(*shape, setup="mobile", **options):
            desk = FrontDesk(store, paper_experiment(*shape or (2, 3), **options), setup)
            desk.visit()
            return desk

        yield after_a_visit


def rows(files):
    return list(csv.DictReader(files["votes.csv"].splitlines()))


def shown(run):
    return [each.file for vote in run.votes.values() for each in vote.trial.judged]


def order(desk, number):
    return [(e.stimuli[0].sha256) for e in desk.roster.experiment.design.trials(number)]


def begin(desk, *names):
    subjects = desk.roster.ready_together(names or [desk.enrol()], today())
    started = asyncio.run(desk.subject_service.plan_visit(dict(enumerate(subjects, 1))))
    asyncio.run(desk.store.append(started))
    return Visit(desk.roster.add_run(started))


def keep(desk, visit):
    asyncio.run(desk.store.append(*visit.stored))
    visit.stored.clear()


def test_new_words_and_names_leave_it_the_same_test(open_desk, tmp_path):
    desk = open_desk()
    orders = [order(desk, number) for number in range(1, 5)]
    edit = {f"s0_h{n}": {"src": "zoo", "file": f"zoo{n}"} for n in range(3)}
    desk = amend(desk, "typos", edit=edit, prompt="How good?")
    assert [order(desk, number) for number in range(1, 5)] == orders
    desk.visit()
    files = desk.exported(tmp_path)
    assert Counter((e["subject"], e["revision"], e["valid"]) for e in rows(files)) == {
        ("1", "1", "1"): 6,
        ("2", "2", "1"): 6,
    }
    assert Counter(each["src"] for each in rows(files)) == {"zoo": 6, "s1": 6}
    assert "`prompt` had nothing and has 'How good?'" in files["conformance.txt"]
    assert "Reason: typos" in files["notes.txt"]
    assert "Only some" not in files["conformance.txt"]
    assert refusal(desk.visit, "1") == "finished"


def test_two_files_that_swap_names_keep_their_own_votes(open_desk, tmp_path):
    desk = amend(open_desk(), edit={"s0_h0": {"sha256": "s0h2"}, "s0_h2": {"sha256": "s0h0"}})
    scores = {each["file"]: each["score"] for each in rows(desk.exported(tmp_path))}
    assert (scores["s0_h0"], scores["s0_h2"]) == ("3", "1")


def test_votes_on_dropped_and_replaced_clips_are_marked_and_not_analysed(open_desk, tmp_path):
    desk = amend(open_desk(), drop=["s0_h0"], edit={"s1_h1": {"sha256": "new"}})
    assert Counter(shown(desk.visit())) == Counter(["s0_h1", "s0_h2", "s1_h0", "s1_h1", "s1_h2"])
    files = desk.exported(tmp_path)
    marked = {(e["sha256"], e["valid"]) for e in rows(files) if e["dropped"] == "1"}
    assert marked == {("s0h0", "0"), ("s1h1", "0")}
    assert "s0_h0" not in files["SubjectiveData.tab"]
    assert "s1_h1\t\t2\n" in files["SubjectiveData.tab"]
    assert "Only some subjects saw these stimuli: s1_h1 (1 of 2)" in files["conformance.txt"]
    study = read_study(str(tmp_path), None)
    counts = {"s0_h1": 2, "s0_h2": 2, "s1_h0": 2, "s1_h1": 1, "s1_h2": 2}
    for votes in (study.votes(), read_votes(tmp_path / "out/XYZ_votes.csv")):
        assert Counter(votes.table["stimulus"]) == counts
    assert "s1_h1 (1 of 2)" in study.warnings[0]


def test_a_clip_that_is_put_back_has_its_votes_again(open_desk, tmp_path):
    desk = amend(amend(open_desk(), drop=["s0_h0"]), add=[clip("s0", "h0")])
    assert {each["dropped"] for each in rows(desk.exported(tmp_path))} == {"0"}
    assert desk.roster.due(today()) == []


def test_an_amendment_says_whether_a_clip_has_its_earlier_votes(open_desk, tmp_path):
    def follows():
        return {each.name: each.follows for each in desk.roster.experiment.amendments[-1].changes}

    desk = amend(open_desk(), drop=["s0_h0"], edit={"s1_h1": {"sha256": "new"}})
    assert "starts with no votes" in follows()["s1_h1"]
    edit = {"s1_h1": {"sha256": "s1h1"}}
    desk = amend(desk, add=[clip("s0", "h0"), clip("s2", "h0")], edit=edit)
    assert {name for name, e in follows().items() if "earlier votes again" in e} == {
        "s0_h0",
        "s1_h1",
    }
    assert "no votes" not in follows()["s1_h1"]
    notes = desk.exported(tmp_path)["notes.txt"]
    assert "0 of the 24 subjects that the standard requires, on the clip with the" in notes
    assert "Still needed: 24, because a stimulus" in in_process("status", "--data", tmp_path).out


@pytest.mark.parametrize("standard", ["p910", "p913"])
def test_an_earlier_subject_counts_and_comes_back_for_only_what_they_lack(open_desk, standard):
    desk = open_desk(standard=standard)
    desk = amend(desk, add=[clip("s2", "h0")], edit={"s1_h1": {"sha256": "new"}})
    assert (desk.panel.valid, desk.panel.raters, desk.roster.due(today())) == (["1"], 0, ["1"])
    visit = begin(desk, "1")
    assert (desk.panel.valid, refusal(desk.visit, "1")) == (["1"], "seated")
    visit.go_through(sensible)
    assert sorted(shown(visit.run)) == ["s1_h1", "s2_h0"]
    assert not any(vote.repeat for vote in visit.run.votes.values())
    assert (desk.panel.valid, desk.panel.raters, desk.roster.due(today())) == (["1"], 1, [])


@pytest.mark.parametrize(
    "settings",
    [{"scale": 9}, {"method": "sscqe"}, {"seed": 8}, {"questions": [{"id": "a", "prompt": "A?"}]}],
)
def test_another_test_is_refused_with_the_reason(open_desk, settings):
    desk = open_desk()
    with pytest.raises(InputError, match=f"`{next(iter(settings))}` .* another test.*new `id`"):
        amend(desk, **settings)
    with pytest.raises(InputError, match="another test") as refused:
        refuse_unamended(desk.store, changed(desk.roster.experiment, **settings))
    assert "station amend" not in str(refused.value)


def test_only_a_change_after_the_first_vote_needs_one(open_desk):
    desk = open_desk()
    experiment = desk.roster.experiment
    assert propose(desk.store, changed(experiment, subjects=30), "") is None
    assert propose(desk.store, changed(experiment, id="other", scale=9), "") is None
    with pytest.raises(InputError, match="station amend"):
        refuse_unamended(desk.store, changed(experiment, prompt="Well?"))


def test_a_new_reference_takes_out_the_trials_that_showed_the_old_one(open_desk, tmp_path):
    desk = amend(open_desk(method="dcr"), edit={"s0_ref": {"sha256": "new"}})
    dropped = {each["file"] for each in rows(desk.exported(tmp_path)) if each["dropped"] == "1"}
    assert dropped == {"s0_h0", "s0_h1", "s0_h2"} == set(shown(desk.visit("1")))


def test_a_samviq_scene_keeps_the_votes_on_its_other_versions(open_desk, tmp_path):
    desk = amend(open_desk(method="samviq"), drop=["s0_h0"])
    assert [e["file"] for e in rows(desk.exported(tmp_path)) if e["dropped"] == "1"] == ["s0_h0"]
    assert len(read_study(str(tmp_path), None).votes().table) == 7


def test_unrepeated_scenes_stay_with_their_subjects(open_desk):
    desk = open_desk(3, 3, design="unrepeated")

    def selections():
        return [
            {e.stimuli[0].sha256 for e in desk.roster.experiment.design.selected(n)}
            for n in range(3)
        ]

    before = selections()
    edit = {f"s0_h{n}": {"src": "zoo"} for n in range(3)}
    desk = amend(desk, drop=["s1_h0"], edit=edit, add=[clip("new", "h0"), clip("new", "h1")])
    assert [each - {"newh0", "newh1"} for each in selections()] == [e - {"s1h0"} for e in before]
    assert [len(each & {"newh0", "newh1"}) for each in selections()] == [1, 1, 1]
    desk = amend(desk, add=[clip("new", "h2")])
    assert set().union(*selections()) >= {"newh0", "newh1", "newh2"}
    with pytest.raises(InputError, match="Source new would have 4 clips"):
        amend(desk, add=[clip("new", "h3")])


@pytest.mark.parametrize("reach", [lambda _: None, Visit.press, Visit.watch])
def test_a_dropped_clip_leaves_a_run_that_is_under_way_and_no_redo_brings_it_back(open_desk, reach):
    desk = open_desk()
    visit = begin(desk)
    visit.go_through(sensible, trials=1)
    reach(visit)
    keep(desk, visit)
    gone = [*shown(visit.run), visit.run.steps[0].files[0]]
    visit = Visit(amend(desk, drop=gone).roster.runs[-1])
    assert visit.run.phase is Phase.READY
    assert refusal(decisions.redo, visit.run, "last") == "stale"
    assert visit.run.number_of(visit.run.steps[0], 1) == (2, 5)
    visit.go_through(sensible)
    assert [vote.revision for vote in visit.run.votes.values()] == [1, 2, 2, 2, 2]
    assert gone[1] not in shown(visit.run)


def test_a_redo_is_no_breach_of_neighbours(open_desk, tmp_path):
    desk = open_desk(3, 3)
    visit = begin(desk)
    visit.go_through(sensible, trials=8)
    last, attempts = visit.run.steps[0].stimuli[0], visit.run.attempts
    alike = (n for n, e in attempts.items() if e.presentations[0].trial.stimuli[0].src == last.src)
    visit.store(decisions.redo(visit.run, "last", next(alike)))
    visit.go_through(sensible)
    keep(desk, visit)
    assert [each.trial.stimuli[0].src for each in visit.run.votes.values()][-2:] == [last.src] * 2
    assert "\nmet      neighbours" in desk.exported(tmp_path)["conformance.txt"]


def random_change(rng, experiment, step):
    tested = [each for each in experiment.stimuli if each.role == "test"]
    one, sizes = rng.choice(tested), Counter(each.src for each in tested)
    changes = [
        {"instructions": [f"Text {step}"]},
        {"edit": {one.file: {"sha256": f"bytes{step}"}}},
        {"edit": {one.file: {"file": f"name{step}", "hrc": f"h{100 + step}"}}},
        {"add": [clip(one.src, f"h{200 + step}")]},
    ]
    if sizes[one.src] > 2:
        changes.append({"drop": [one.file]})
    return rng.choice(changes)


class Week:
    """Visits, departures and amendments by chance, with a ledger of the votes that were given."""

    def __init__(self, desk, rng):
        self.desk, self.rng, self.ledger, self.now = desk, rng, Counter(), 0

    @property
    def run(self):
        return next((each for each in self.desk.roster.runs if not each.ended), None)

    def visit(self):
        visit = Visit(self.run)
        visit.now = self.now = self.now + 10_000
        return visit

    def go_on(self, trials=None):
        experiment, visit = self.desk.roster.experiment, self.visit()
        known = set(visit.run.votes)
        visit.wait(0)
        visit.go_through(lambda *_: self.rng.randint(1, 5), trials)
        for vote in (vote for key, vote in visit.run.votes.items() if key not in known):
            assert {*hashes_of(vote.trial.stimuli)} <= {*hashes_of(experiment.stimuli)}
            assert vote.revision == experiment.revision
            self.ledger[entry(vote)] += not vote.trial.training
        keep(self.desk, visit)

    def chance(self, step):
        desk, rng = self.desk, self.rng
        if rng.random() < 0.35:
            self.desk = amend(desk, **random_change(rng, desk.roster.experiment, step))
            assert set(self.desk.panel.valid) >= set(desk.panel.valid)
        elif self.run is None:
            names = desk.roster.due(today())[:1]
            begin(desk, *names, *([desk.enrol()] if rng.random() < 0.5 else []))
            self.go_on(rng.randint(1, 6))
        elif rng.random() < 0.2:
            visit = self.visit()
            visit.store(decisions.leave(visit.run, min(visit.run.viewers), "tired"))
            keep(desk, visit)
        else:
            self.go_on(rng.randint(1, 9))


def entry(vote):
    return vote.subject, hashes_of(vote.trial.stimuli), vote.score, vote.revision


@pytest.mark.end_to_end
@pytest.mark.parametrize("seed", range(int(os.environ.get("TEST_SEEDS", "6"))))
def test_any_mix_of_visits_and_amendments_keeps_each_vote_and_asks_for_it_once(seed, tmp_path):
    method = ("acr", "acr-hr", "dcr", "ccr", "pc", "sscqe")[seed % 6]
    settings = {"method": method, "session_minutes": 2.5, "stabilising_trials": seed // 2 % 2}
    with Store(DataFolder(tmp_path).database) as store:
        desk = FrontDesk(store, paper_experiment(2, 3, 2, **settings), "tv")
        week = Week(desk, random.Random(seed))
        begin(desk)
        week.go_on(4)
        for step in range(14):
            week.chance(step)
            if step % 4 == 1:
                check_summaries(store, week.desk.roster)
        if week.run:
            week.go_on()
        for name in week.desk.roster.due(today()):
            begin(week.desk, name)
            week.go_on()
        results = read_results(store, "XYZ")
    roster = results.roster
    assert Counter(map(entry, results.all_votes)) == +week.ledger
    assert (roster.due(today()), results.valid_subjects) == ([], list(roster.subjects))
    items = Counter(frozenset(each.stimuli) for each in roster.experiment.design.items)
    for name in roster.subjects:
        votes = (vote for vote in results.votes if vote.subject == name)
        assert Counter(frozenset(vote.trial.stimuli) for vote in votes) == items


def test_a_column_that_changes_the_instructions_needs_an_amendment(open_desk):
    desk, now = open_desk(), paper_experiment(2, 3)
    now.details = {"s0_h0": {"source_duration": "6"}}
    with pytest.raises(InputError, match="what the instructions say of stalls"):
        refuse_changes(desk.store, now)
    (change,) = propose(desk.store, now, "The lengths were missing.").changes
    assert change.what == "The built-in instructions gain their paragraph on stalls"
