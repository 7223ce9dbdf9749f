"""Which pairs a pair comparison shows: each once, a list of them, or adaptive ones."""

from collections import Counter
from itertools import pairwise
from statistics import NormalDist

import numpy as np
import pytest
from pydantic import ValidationError

from station.config import StationConfig
from station.errors import InputError, SeveralErrors
from station.experiment.experiment import Experiment
from station.experiment.planning import duration
from station.results.model import read_results
from station.rules.evidence import Plan
from station.rules.registry import judge_plan
from station.session import choosing
from station.session.run import Run
from station.session.wins import WinTally
from station.stimuli.library import Library
from station.stimuli.loading import load_experiment
from station.store.records import RunStarted, Viewer
from station.store.store import Store
from station.workflows.check import plan
from station.workflows.demo.bench import write_toml
from station.workflows.demo.rehearsal import Rehearsal
from tests.support.amending import amend
from tests.support.commands import in_process
from tests.support.experiments import USUAL, paper_experiment, small_experiment
from tests.support.front_desk import FrontDesk
from tests.support.visits import Visit


def adaptive(*shape, **settings):
    return paper_experiment(*shape, method="pc", pairs="adaptive", **settings)


def listed(folder, table=None, shape=(2, 3), **settings):
    sources, conditions = map(range, shape)
    rows = [f"{s}_{h}.mp4,s{s},h{h},10" for s in sources for h in conditions]
    (folder / "stimuli.csv").write_text("\n".join(["file,src,hrc,duration", *rows]))
    if table is not None:
        (folder / "pairs.csv").write_text(table)
        settings["pairs"] = "pairs.csv"
    write_toml(folder / "experiment.toml", USUAL | {"method": "pc"} | settings)
    return folder / "experiment.toml"


def load(path):
    return load_experiment(path, Library(), trust_list=True)


def broken(experiment):
    return {each.rule for each in judge_plan(Plan(experiment)) if each.verdict == "not met"}


def test_each_pair_once_is_balanced_within_a_subject_and_over_two():
    design = paper_experiment(2, 5, method="pc", pairs="once").design
    one, two = ({each.files for each in design.trials(order)} for order in (1, 2))
    assert len(one) == len({frozenset(each) for each in one}) == 20
    assert two == {each[::-1] for each in one}
    assert set(Counter(first for first, _ in one).values()) == {2}


def test_a_renamed_clip_keeps_its_votes_where_its_pairs_turn(tmp_path):
    with Store(tmp_path / "station.sqlite") as store:
        desk = FrontDesk(store, paper_experiment(1, 3, method="pc", pairs="once"))
        desk.visit()
        desk.visit()
        desk = amend(desk, edit={"s0_h0": {"file": "z"}})
        assert desk.panel.raters == 2
        assert not desk.roster.lacks_added("1")


def test_an_amendment_takes_a_pair_off_the_list_and_adds_another(tmp_path):
    kept, gone, new = ["s0_h0", "s0_h1"], ["s0_h1", "s0_h2"], ["s0_h0", "s0_h2"]
    with Store(tmp_path / "station.sqlite") as store:
        desk = FrontDesk(store, paper_experiment(1, 3, method="pc", pairs=[kept, gone]))
        desk.visit()
        desk = amend(desk, pairs=[kept, new])
        assert "had s0_h1 with s0_h2 and has s0_h0 with s0_h2" in str(
            *desk.roster.experiment.amendments
        )
        desk.visit("1")
        assert [sorted(each.trial.files) for each in read_results(store, "XYZ").votes] == [
            kept,
            new,
        ]
        with pytest.raises(InputError, match="another test"):
            amend(desk, pairs="once")


@pytest.mark.parametrize("pairs", ["adaptive", "pairs.csv"])
def test_a_short_rehearsal_has_the_wanted_number_of_pairs(tmp_path, pairs):
    path = small_experiment(tmp_path, 2, 3, method="pc", pairs=pairs)
    (tmp_path / "pairs.csv").write_text("first,second\nladder0,ladder1\nladder1,ladder2")
    (tmp_path / "bench").mkdir()
    rehearsal = Rehearsal(tmp_path / "bench", "mobile", print, iter)
    assert rehearsal.of_file(path, 3, 2).test_count == 3


def test_a_tie_scores_half():
    visit = Visit.on_paper(shape=(1, 2), method="pc", ties=True)
    (question,) = visit.run.method.questions()
    assert [each.label for each in question.choices] == ["The first", "No preference", "The second"]
    visit.cast(visit.watch(), answers={"preference": 0})
    assert [vote.score for vote in visit.run.votes.values()] == [0.5]
    assert not paper_experiment(1, 2, method="pc").method.questions()[0].allows(0)


def test_a_list_names_files_or_hrcs(tmp_path):
    table = "first,second,src,Remarks\nh0,h1,,near\nh2,h1,s0\n1_2.mp4,1_0.mp4,\n"
    experiment = load(listed(tmp_path, table))
    one, two = ({each.files for each in experiment.design.trials(order)} for order in (1, 2))
    wanted = [("0_0", "0_1"), ("1_0", "1_1"), ("0_1", "0_2"), ("1_0", "1_2")]
    assert set(map(frozenset, one)) == {frozenset(f"{e}.mp4" for e in pair) for pair in wanted}
    assert two == {each[::-1] for each in one}
    assert "connected-pairs" not in broken(experiment)
    apart = listed(tmp_path, shape=(2, 4), pairs=[["h0", "h1"], ["h2", "h3"]])
    assert "connected-pairs" in broken(load(apart))


@pytest.mark.parametrize(
    ("table", "told"),
    [
        ("first,second\n", "lists no pair"),
        ("a,b\nh0,h1", "no line names the columns first, second"),
        ("first,second,times\nh0,h1,2", "no column `times`"),
        ("first,second\nh0,h11", "line 2: no test clip has the file or HRC h11. Did you mean `h1`"),
        ("first,second,src\nh0,h1,s7", "line 2: no test clip has the source s7"),
        ("first,second\nh0,", "line 2: that is not one pair"),
        ("first,second\nh0,h1,h2", "line 2: that is not one pair"),
        ("first,second\nh0,h0", "compared with itself"),
        ("first,second\n0_0.mp4,1_1.mp4", "not clips of one source"),
        ("first,second\nh0,h1\nh1,h0", r"line 3: .* are a pair already \(.*line 2\)"),
        ("first,second\nh0,h1", "no pair has 0_2.mp4, 1_2.mp4"),
    ],
)
def test_a_faulty_list_is_refused(tmp_path, table, told):
    with pytest.raises((InputError, SeveralErrors), match=told):
        load(listed(tmp_path, table))


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        ({"pairs": "adaptiv"}, 'Write "all", "once", "adaptive"'),
        ({"pairs": [["a"]]}, "two names"),
        ({"comparisons": 5}, "It is for `pairs"),
        ({"pairs": "adaptive", "comparisons": 5, "visit_minutes": 9}, "not both"),
        ({"pairs": "adaptive", "replications": 2}, "remove `replications`"),
        ({"method": "acr", "ties": True}, "for pc"),
    ],
)
def test_keys_that_do_not_fit_are_refused(settings, told):
    with pytest.raises(ValidationError, match=told):
        paper_experiment(2, 2, **{"method": "pc"} | settings)


def test_the_plan_shares_out_the_sources_and_repeats_a_pair_only_after_all():
    whole = adaptive(3, 5, comparisons=42)
    kept = [each for each in whole.stimuli if each.src != "s2" or each.hrc < "h2"]
    trials = Experiment(whole.method, kept, {}, {}).design.trials(1)
    assert len({each.item for each in trials[:21]}) == 21
    assert len({each.files for each in trials}) == 42
    sources = [each.stimuli[0].src for each in whole.design.trials(2)]
    assert all(one != other for one, other in pairwise(sources))
    assert set(Counter(sources).values()) <= {13, 14, 15}
    assert whole.design.clashes(2) == 0


def test_as_many_comparisons_as_fit_the_visit():
    settings = {"training": 2, "session_minutes": 10, "stabilising_trials": 1}
    count = adaptive(3, 6, visit_minutes=30, **settings).test_count
    fits, more = (duration(adaptive(3, 6, comparisons=n, **settings)) for n in (count, count + 1))
    assert fits.total <= 30 * 60 < more.total
    assert (adaptive(6, 20).test_count, adaptive(2, 3).test_count) == (20 * 60 // 28, 6)
    with pytest.raises(InputError, match="No comparison fits a visit of 5 min"):
        adaptive(2, 3, visit_minutes=5)


def test_the_plan_states_the_precision_of_a_budget():
    experiment = adaptive(1, 3, comparisons=1, standard="p910")
    few, many = (plan.as_text(experiment, count).split("±")[1] for count in (15, 60))
    assert 1.5 < float(few.split(" JOD")[0]) / float(many.split(" JOD")[0]) < 3
    assert "too few comparisons" in plan.as_text(experiment, 1)
    assert "all-pairs" in broken(experiment)


def test_the_plan_allows_for_a_group_at_a_tv():
    config = StationConfig(setup="tv", seats=3)
    alone, group = plan.as_text(adaptive(1, 12, comparisons=6), 6, config).split("±")[1:]
    assert float(group.split(" JOD")[0]) > 1.1 * float(alone.split(" JOD")[0])
    assert "3 at the TV:        none" in plan.as_text(adaptive(1, 4, comparisons=2), 3, config)


def test_the_plan_gives_the_precision_of_fixed_pairs_in_jod(tmp_path):
    # Two clips 1 JOD apart, by the Fisher information of 4,800 choices. Each is half as unsure.
    z = NormalDist().inv_cdf(0.75)
    error = (0.75 * 0.25 / 4800) ** 0.5 / (NormalDist().pdf(z) * z) / 2
    text = plan.as_text(paper_experiment(1, 2, method="pc"), 2400)
    assert f"±{1.96 * error:.2f} JOD" in text
    assert "ΔS_CI" not in text
    apart = listed(tmp_path, "first,second\nh0,h1\nh2,h3\n", shape=(1, 4))
    assert "none, because" in plan.as_text(load(apart), 24)


def test_the_plan_states_the_cost_of_joining_clips():
    experiment = adaptive(2, 10, comparisons=5, side_by_side=True)
    # 180 joined clips of 10 s have 45,000 frames.
    assert "180 clips to make before the test: roughly 2.8 h" in plan.as_text(experiment, 1)
    at_tv = plan.as_text(experiment, 1, StationConfig(setup="tv", seats=1))
    assert "1.5 h on one core, and 180.0 GB on disk, if each clip" in at_tv


def test_too_many_pairs_are_told_before_any_clip_is_opened(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    first, *others = in_process("check", listed(tmp_path, shape=(6, 20)), status=2).err.splitlines()
    assert 'make 2,280 comparisons. Set pairs = "adaptive"' in first
    assert "0_0.mp4" in others[0]
    assert "pair-count" in broken(paper_experiment(1, 8, seconds=60, method="pc"))


def phones(experiment, count):
    runs = []
    for order in range(1, count + 1):
        viewers, steps = [Viewer(seat=order, subject=str(order))], experiment.playlist(order)
        place = {"experiment": "X", "run": str(order), "setup": "mobile", "voting_seconds": None}
        started = RunStarted(viewers=viewers, order=order, steps=steps, **place)
        runs.append(Run(started, experiment.method))
    return runs


def choose(run, design, tally, runs):
    if trial := choosing.next_to_choose(run):
        basis = choosing.basis_of(run, trial, design, tally, runs)
        (record,) = choosing.chosen(run, trial, design, basis, choosing.best_pair(basis))
        run.apply(record, None)


def test_many_phones_share_the_work_and_compare_close_clips_in_both_orders():
    experiment, random = adaptive(1, 8, comparisons=8), np.random.default_rng(1)
    design, runs = experiment.design, phones(experiment, 14)
    tally, visits = WinTally(design), list(map(Visit, runs))
    tally.count_only({run.started.run for run in runs})
    for run in runs:
        choose(run, design, tally, runs)
    firsts = [run.steps[1] for run in runs]
    assert len({each.item for each in firsts}) == 14
    assert len({file for each in firsts[:7] for file in each.files}) == 8
    for visit in visits:
        visit.press()
    for _ in range(8):
        for visit in visits:
            choose(visit.run, design, tally, runs)
            first, second = (int(each.hrc[1:]) for each in visit.run.steps[0].stimuli)
            won = first - second > random.normal(0, 1.48)
            visit.cast(visit.watch(), *visit.run.viewers, answers={"preference": 2 - won})
            tally.add(list(visit.run.votes.values())[-1])
    shown = tally.firsts["s0"]
    assert shown.sum() == 14 * 8
    assert abs(shown - shown.T).max() <= 1
    assert abs((shown - shown.T).sum(axis=1)).max() <= 3
    # Pairs that are drawn at random lie 3 steps apart on average.
    assert np.average(abs(np.subtract.outer(range(8), range(8))), weights=shown) < 2.5
