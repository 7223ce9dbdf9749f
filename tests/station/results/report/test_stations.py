"""`analyze` and `compare` on stations' own data."""

import asyncio
import itertools
import json
import re
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from station.analysis import Options
from station.experiment.experiment import Experiment
from station.experiment.methods import METHODS
from station.fileio.data_folder import DataFolder
from station.results.export import vote_table
from station.results.export.writing import export
from station.results.report.assembly import analysis_of
from station.results.report.inputs import InputRequest, open_inputs
from station.results.report.page import analysis_report
from station.results.report.wording import category_names
from station.results.study import read_study
from station.store.personal import Intake
from station.store.records import Flag
from station.store.store import Store
from station.votefiles import read_votes
from tests.support.experiments import paper_experiment, shared_experiment, write_plain_clip
from tests.support.front_desk import FrontDesk, sensible
from tests.support.stations import run
from tests.support.visits import Visit


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """Each lab's data folder has its name."""
    monkeypatch.chdir(tmp_path)
    stores = {}
    with ExitStack() as stack:

        def make(lab="north", shape=(2, 3), subjects=0, experiment=None, **settings):
            if lab not in stores:
                Path(lab).mkdir()
                stores[lab] = stack.enter_context(Store(DataFolder(Path(lab)).database))
                asyncio.run(stores[lab].take_name(lab))
            made = FrontDesk(stores[lab], experiment or shared_experiment(*shape, **settings))
            for _ in range(subjects):
                made.visit()
            return made

        yield make


def analysed(source="north", **options):
    (given,) = open_inputs([InputRequest(source)])
    result, background = analysis_of(given, Options(**options), {})
    return SimpleNamespace(**vars(result), result=result, background=background)


def both_ways(table="votes", **options):
    """The analysis of the stored results, once their export, read back, has given the same."""
    export(DataFolder(Path("north")), Path("export"))
    path = Path(f"export/XYZ_{table}.csv")
    direct, read = read_study("north", None).votes(), read_votes(path)
    for name in ("kind", "method", "scale", "weights", "order_known", "from_station"):
        assert getattr(direct, name) == getattr(read, name), name
    # The reader adds the column `put_off` only where some trial was.
    rows = read.table.assign(put_off=read.table.get("put_off", False))
    assert set(read.table) <= set(direct.table)
    pd.testing.assert_frame_equal(direct.table, rows[direct.table.columns], check_dtype=False)

    own, exported = analysed("north", **options), analysed(str(path), **options)
    assert own.tables.keys() == exported.tables.keys()
    for name, each in own.tables.items():
        pd.testing.assert_frame_equal(each, exported.tables[name])
    np.testing.assert_equal(own.summary, exported.summary)
    assert (own.choices, own.warnings) == (exported.choices, exported.warnings)
    assert own.background.marks == exported.background.marks
    return own


def words(found):
    """The report's text, without the plots, which take most of the time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("station.results.report.page._PLOTS", {found.summary["kind"]: lambda _: []})
        page = analysis_report(found.result, found.background).html
    return " ".join(re.sub("<[^>]*>", " ", page).split())


def kinder_first(subject, stimulus):
    return sensible(subject, stimulus) + (stimulus.role == "test" and subject == "1")


@pytest.mark.parametrize("method", METHODS)
def test_every_methods_scores_are_right_from_the_folder_and_from_its_export(desk, method):
    lab = desk(method=method, training=2, seconds=12)
    for _ in range(2):
        lab.visit(opinion=kinder_first)
    found = both_ways("traces" if METHODS[method].continuous else "votes")
    if method == "pc":
        scale = found.tables["scale"]
        assert list(scale["condition"]) == ["h0", "h1", "h2"] * 2
        assert list(scale["wins"]) == [0, 4, 8] * 2
    else:
        on_a_slider = [30, 50, 70]
        wanted = {"ccr": [-3, -2.5, -1.5], "dscqs": [70, 50, 30]}
        wanted |= dict.fromkeys(("samviq", "sscqe", "sdsce"), on_a_slider)
        stimuli = found.tables["stimuli"].query("is_reference == 0")
        assert list(stimuli["stimulus"]) == [f"s{s}_h{h}" for s in range(2) for h in range(3)]
        assert list(stimuli["mos"]) == wanted.get(method, [1.5, 2.5, 3.5]) * 2
        assert ("dmos" in stimuli) == (method in ("acr-hr", "samviq"))
        assert list(stimuli.filter(like="answer_")) == []
    seconds = {"dcr": 28, "ccr": 28, "pc": 28, "dscqs": 58, "sscqe": 12, "sdsce": 12}
    seconds["samviq"] = 15  # Five clips, for four versions.
    assert found.summary["seconds_per_trial"] == seconds.get(method, 13)
    assert "PILOT STUDY: 2 of the 24" in words(found)


@pytest.mark.parametrize("method", METHODS)
def test_the_export_reads_back_the_same_with_all_that_a_method_allows(desk, monkeypatch, method):
    questions = [
        {"id": "jerky", "prompt": "Jerky?", "scale": "yes-no"},
        {"id": "how", "prompt": "How much?", "only_after": "jerky"},
    ]
    settings = {"questions": questions, "weights": {"score": 1, "how": -0.5}}
    settings |= {"skip": "later", "voting_seconds": 10}
    settings = {key: value for key, value in settings.items() if key in METHODS[method].options}
    if METHODS[method].continuous:  # Its answers have a test of their own.
        settings = {}
    cast, turns = Visit.cast, itertools.count()

    def eventful(visit, shown, seat, **ballot):
        turn = next(turns) % 7
        if "samples" in ballot:  # The slider is touched late.
            ballot["samples"][:turn] = [None] * turn
        if not settings:
            return cast(visit, shown, seat, **ballot)
        main = {name: value for name, value in ballot["answers"].items() if name not in further}
        ballots = {
            0: {"skip": True},
            2: {"answers": main, "timed_out": True},
            3: {"answers": main | {"jerky": 0}, "replay_seconds": 2.5},
        }
        if turn != 1:
            usual = {"answers": main | {"jerky": 1, "how": turn - 1}}
            cast(visit, shown, seat, **ballots.get(turn, usual))
        return visit.wait(10 if turn in (1, 2) else 0)

    def two_marks(subject, stimulus):
        return {"answers": {"A": 10 * sensible(subject, stimulus), "B": 75}}

    further = {each["id"] for each in questions}
    monkeypatch.setattr(Visit, "cast", eventful)
    lab = desk(method=method, shape=(2, 2), seconds=12, replications=2, **settings)
    for opinion in (kinder_first, sensible):
        visit = lab.visit(opinion=two_marks if method == "dscqs" else opinion)
    last = [vote for vote in visit.votes.values() if vote.scores][-1].presentation
    flag = Flag(experiment="XYZ", run=visit.started.run, presentation=last, flag="muted")
    asyncio.run(lab.store.append(flag))
    found = both_ways("traces" if METHODS[method].continuous else "votes")
    assert found.summary["flagged_trials"] == 1
    table = read_study("north", None).votes().table
    if settings:
        assert table[["put_off", "timed_out"]].any().all()
        assert table["first_won" if method == "pc" else "score"].isna().any()
    if method != "pc":
        assert set(table["repetition"]) == {1, 2}
    assert ("weights" in found.summary) == ("weights" in settings)


def test_pairs_are_anchored_at_the_marked_reference_also_from_the_export(desk):
    plain = paper_experiment(2, 3, method="pc")
    clips = [
        each.model_copy(update={"role": "reference"}) if each.file in ("s0_h0", "s1_h2") else each
        for each in plain.stimuli
    ]
    desk(experiment=type(plain)(plain.method, clips, {}, {}), subjects=2)
    scale = both_ways(zero_at_reference=True).tables["scale"]
    at_zero = scale.loc[scale["jod_low"] == scale["jod_high"], ["src", "condition", "jod"]]
    assert at_zero.to_numpy().tolist() == [["s0", "h0", 0], ["s1", "h2", 0]]


@pytest.mark.parametrize(
    ("column", "wrong", "noticed_in"),
    [("score", 3, "score"), ("trial_seconds", 1, "seconds"), ("scale_max", 9, "scale")],
)
def test_a_wrong_column_of_the_export_is_noticed(desk, monkeypatch, column, wrong, noticed_in):
    desk(subjects=1)
    monkeypatch.setitem(vote_table._FIRST_COLUMNS, column, lambda _: wrong)
    with pytest.raises(AssertionError, match=noticed_in):
        both_ways()


def test_only_real_subjects_who_finished_and_stayed_count(desk):
    lab = desk(subjects=1)
    rehearsed = asyncio.run(lab.subject_service.enrol(Intake(), None, simulated=True)).subject
    lab.visit(rehearsed, opinion=lambda *_: 5)
    assert analysed().background.marks == {"pilot": "PILOT STUDY"}
    lab.visit(opinion=lambda *_: 5, trials=3)
    for _ in range(2):
        lab.visit(lab.enrol(age=77, gender="private"), opinion=lambda *_: 5)
    asyncio.run(lab.subject_service.exclude("3", "attention", "fell <b>asleep"))
    asyncio.run(lab.subject_service.withdraw("4"))
    found = both_ways()
    assert list(found.tables["stimuli"]["mos"]) == [1, 2, 3] * 2
    text = words(found)
    assert "4 enrolled: 1 counted, 1 aborted, 1 left out by the technician, 1 withdrawn" in text
    assert "3: left out by the technician: did not pay attention" in text
    assert "asleep" not in text
    assert "private" not in text


def test_avhd_is_screened_as_the_station_did_unless_another_rule_is_asked_for(desk):
    lab = desk(standard="avhd", subjects=0, shape=(2, 3))
    lab.visit(opinion=lambda *_: 3)
    lab.visit(opinion=lambda *each: 6 - sensible(*each))
    for _ in range(25):
        lab.visit()
    found = both_ways()
    out = found.tables["subjects"].query("rejected == 1").set_index("subject")["reason"]
    assert out.to_dict() == {
        "1": "one rating for nearly everything: 6 of 6 votes are 3",
        "2": "r = -1.000 is below 0.7",
        "27": "not needed, as AVHD uses only 24 subjects",
    }
    assert (set(found.tables["stimuli"]["n"]), found.background.banners) == ({24}, [])
    assert "27 not needed, as AVHD uses only 24 subjects" in words(found)
    assert " met screening " in words(found).replace("not met", "")

    unscreened = analysed("export/XYZ_votes.csv", screen="none")
    assert set(unscreened.tables["stimuli"]["n"]) == {27}
    assert "not met screening" in words(analysed(screen="none"))


def test_screening_can_leave_a_pilot_study(desk):
    lab = desk(standard="p910", shape=(1, 3), subjects=14)
    lab.visit(opinion=lambda *each: 6 - sensible(*each))
    assert analysed().background.banners == []
    assert "14 of the 15" in analysed(screen="pearson").background.banners[0]


def test_the_experiments_weights_give_the_exports_weighted_score(desk):
    questions = [
        {"id": "jerky", "prompt": "Jerky?", "scale": "yes-no"},
        {"id": "how", "prompt": "How much?", "only_after": "jerky"},
    ]
    lab = desk(shape=(1, 2), questions=questions, weights={"score": 1, "how": -0.5})
    lab.visit(opinion=lambda *_: {"answers": {"quality": 4, "jerky": 0}})
    lab.visit(opinion=lambda *_: {"answers": {"quality": 3, "jerky": 1, "how": 4}})
    stimuli = both_ways().tables["stimuli"]
    assert list(pd.read_csv("export/XYZ_votes.csv")["weighted_score"]) == [4, 4, 1, 1]
    assert stimuli[["weighted", "answer_how_mean"]].to_numpy().tolist() == [[2.5, 4]] * 2
    assert list(analysed(weights={"score": 2}).tables["stimuli"]["weighted"]) == [7, 7]


def test_a_trial_that_was_skipped_and_came_back_counts_and_a_late_flag_is_seen(desk):
    lab = desk(shape=(2, 2), skip="later")
    ballots = iter([{"skip": True}, 2, 2, 2, 2])
    visit = lab.visit(opinion=lambda *_: next(ballots))
    shown = next(iter(visit.votes.values())).presentation
    origin = {"experiment": "XYZ", "run": visit.started.run}
    asyncio.run(lab.store.append(Flag(**origin, presentation=shown, flag="muted")))
    found = both_ways()
    assert (found.summary["votes"], found.summary["skip_rate"]) == (4, 0.25)
    assert "1 of 4 trials: muted (1). Their votes are counted" in words(found)
    assert analysed(drop_flagged=True).summary["votes"] == 3


def test_fowr(desk):
    lab = desk(shape=(1, 3), fowr="4x4")
    for subject in [lab.enrol() for _ in range(4)]:
        for ago in range(4, 0, -1):
            lab.visit(subject, at=datetime.now(UTC) - timedelta(days=ago))
    found = analysed()
    assert found.summary["fowr"] == {"subjects": 4, "days": 4, "stands_in_for": 15}
    assert found.background.banners == []


def test_labs_are_pooled_with_their_subjects_apart_and_compared(desk):
    desk("north", (1, 3), 8, standard="p910")
    south = desk("south", (1, 3), standard="p910", seed=8, language="de")
    for _ in range(7):
        south.visit(opinion=lambda *each: sensible(*each) + 1)
    idle = desk("idle", standard="p910")
    idle.visit(asyncio.run(idle.subject_service.enrol(Intake(), None, simulated=True)).subject)
    run("sync", "north", "south", "idle", "--into", "all.sqlite")
    found = analysed("all.sqlite")
    assert {"north 1", "south 1"} < set(found.tables["subjects"]["subject"])
    assert list(found.tables["stimuli"]["mos"]) == pytest.approx([n + 7 / 15 for n in (1, 2, 3)])
    assert found.background.banners == []
    for text in (
        "idle is left out, because it has only simulated subjects",
        "north: en south: de",
        "Valid subjects: 15",
    ):
        assert text in words(found)

    run("export", "all.sqlite", "--out", "export")
    tables = [pd.read_csv(f"export/{lab}/XYZ_votes.csv") for lab in ("north", "south")]
    pd.concat(tables).to_csv("joined.csv", index=False)
    pd.testing.assert_frame_equal(analysed("joined.csv").tables["stimuli"], found.tables["stimuli"])

    printed = run("compare", "all.sqlite")
    assert re.search(r"north +south +3 +3 +3 ", printed)
    assert "PILOT STUDY: 7 of the 15 subjects" in printed
    assert printed.count("Training does not count") == 1
    printed = run("compare", "all.sqlite", "--lab", "south", "--lab-b", "north")
    assert re.search(r"XYZ at south +XYZ at north +3 ", printed)


def test_choosing_among_experiments_and_labs(desk):
    desk("north", subjects=2)
    desk("north", subjects=2, id="DS", method="dscqs")
    desk("north", id="NEW").enrol()
    desk("south", (2, 2), 1, numbers=False)
    run("sync", "north", "south", "--into", "all.sqlite")
    for options, text in {
        "": "--experiment: DS at north; NEW at north; XYZ at north, south.",
        "--experiment ABC": "no experiment ABC",
        "--experiment DS --lab south": "No lab south has run DS",
        "--experiment NEW": "north has no valid subject who has finished (1 enrolled)",
        "--experiment XYZ": "north and south differ in `numbers`, s0_h2, s1_h2",
        "--lab south --missing 0": "do not apply to a station's data",
    }.items():
        assert text in run("analyze", "all.sqlite", *options.split(), status=2)
    assert "nothing to compare with" in run("compare", "north", "--experiment", "DS", status=2)
    printed = run(
        "compare", "all.sqlite", "--experiment", "XYZ", "--experiment-b", "DS", "--lab", "north"
    )
    assert re.search(r"XYZ +DS +6 +15 +12 +3 +0 +0 ", printed)
    assert re.search(r"DS +dscqs .* 50\.0\n", printed)


def test_another_experiment_is_a_run_with_subjects_of_its_own(desk):
    for name in ("XYZ", "OBJECT"):
        lab = desk(shape=(1, 1), id=name, labels=["Top", "Awful"])
        for vote in (2, 4):
            lab.visit(opinion=lambda *_, vote=vote: vote)
    main = InputRequest("north", experiment="XYZ")
    given, other = open_inputs([main, main.another("OBJECT")])
    options = Options(weights={"score": 0.5, "object": 0.5}, ci="z")
    result, _ = analysis_of(given, options, {"object": other})
    row = result.tables["stimuli"].iloc[0]
    assert list(row[["weighted", "weighted_ci95"]]) == pytest.approx([3, 1.959964 / 2**0.5])
    assert list(category_names(result).values()) == ["1 Awful", "2", "3", "4", "5 Top"]


def test_names_that_would_be_slips_or_formulas_in_a_typed_file_stay_as_they_are(desk):
    plain = paper_experiment(1, 4)
    names = ["-3dB", "Low", "low", "nan"]
    stimuli = [
        each.model_copy(update={"file": f"{name}.mp4", "hrc": name})
        for each, name in zip(plain.stimuli, names, strict=True)
    ]
    desk(experiment=Experiment(plain.method, stimuli, {}, {})).visit(opinion=lambda *_: 3)
    assert list(both_ways().tables["stimuli"]["hrc"]) == names


def test_the_traces_are_asked_for_in_place_of_a_continuous_tests_votes(desk):
    desk(subjects=1, method="sscqe").exported(Path("north"))
    assert "XYZ_traces.csv" in run("analyze", "north/out/XYZ_votes.csv", status=2)


def test_the_overall_score_after_a_trace_has_a_mos(desk):
    lab = desk(method="sscqe", shape=(2, 2), questions=[{"id": "overall", "prompt": "Overall?"}])
    for opinion in (kinder_first, sensible):
        lab.visit(opinion=opinion)
    found = both_ways("traces")
    answers = found.tables["answers"].set_index("name")
    assert list(answers.loc["s0_h1", ["n", "mos", "ci95"]]) == pytest.approx([2, 2.5, 12.7062 / 2])
    assert list(answers.loc[["h0", "h1", "s1"], "mos"]) == [1.5, 2.5, 2]
    assert "MOS of the question “overall” by HRC" in words(found)


def test_pooled_experiments_are_named_with_their_stations(desk):
    for lab, name in (("north", "XYZ"), ("north", "XYZ2"), ("south", "XYZ3")):
        desk(lab, (1, 2), 1, id=name)
    (given,) = open_inputs([InputRequest("north", experiment="XYZ", pooled=["XYZ2"])])
    assert given.notes[0] == "Read from the records of experiment XYZ + XYZ2 at north."
    assert [lab.where for lab in given.study.labs] == ["for XYZ", "for XYZ2"]
    run("sync", "north", "south", "--into", "all.sqlite")
    study = read_study("all.sqlite", "XYZ", pooled=["XYZ3"])
    assert study.full_name == "XYZ at north + XYZ3 at south"


def test_the_report_is_in_order_and_every_output_is_marked(desk):
    lab = desk(shape=(1, 2), standard="p910", skip="missing", waivers={"skip": "Asked <for>"})
    lab.visit(asyncio.run(lab.subject_service.enrol(Intake(), None, simulated=True)).subject)
    Path("sources").mkdir()
    write_plain_clip(Path("sources/grey.mp4"), 90)
    (out := Path("analysis")).mkdir()
    for name, text in {
        "report.html": "",
        "summary.json": '{"tables": ["old"]}',
        "old.csv": "",
    }.items():
        (out / name).write_text(text)
    printed = run("analyze", "north/station.sqlite", "--siti", "sources")
    assert not (out / "old.csv").exists()
    page = (out / "report.html").read_text()
    order = ["MOS by stimulus", "Spatial and temporal information of the sources", "Method"]
    order += ["Subjects", "Screening", "Environment record", "Playback evidence"]
    order += ["Conformance statement", "Waivers", "Scores by stimulus"]
    assert [each for each in re.findall("<h2>(.*?)</h2>", page) if each in order] == order
    assert "Asked &lt;for&gt;" in page
    assert list(pd.read_csv(out / "siti.csv").loc[0, ["source", "ti_mean"]]) == ["grey", 0]

    about = " ".join(pd.read_excel(out / "results.xlsx", "about", engine="calamine")["about"])
    banners = [str(json.loads(path.read_text())["banners"]) for path in out.glob("*.json")]
    for text in (printed, page, about, *banners):
        assert "SIMULATED" in text
        assert "PILOT STUDY" in text
    marks = {tuple(pd.read_csv(path).columns[-2:]) for path in out.glob("*.csv")}
    assert marks == {("simulated", "pilot"), ("pilot", "setup")}
    lab.exported(Path("north"))
    assert read_votes(Path("north/out/XYZ_SubjectiveData.tab")).banners[0].startswith("SIMULATED")
    assert analysed("analysis/sureal.json").background.marks.keys() == {"simulated", "pilot"}
