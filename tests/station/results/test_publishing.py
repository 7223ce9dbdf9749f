"""`station publish`."""

import asyncio
import json
import re
from pathlib import Path

import pandas as pd
import pytest

from station.analysis import analyze
from station.experiment.experiment import Experiment
from station.fileio.data_folder import DataFolder
from station.results.study import read_study
from station.session.amending import propose
from station.store.store import Store
from station.votefiles import Choices, read_votes
from tests.support.commands import in_process
from tests.support.experiments import paper_experiment
from tests.support.front_desk import FrontDesk, sensible
from tests.support.reports import report
from tests.support.votes import simulated_ratings

PEOPLE = [("Zebedee", 87, "Female"), ("Quirinus", 23, "m"), ("Xanthippe", 31, "my own word")]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def opinion(subject, stimulus):
    return min(5, sensible(subject, stimulus) + (subject == "1") + (stimulus.src == "s1"))


def run_test(method, *, amended=False, **settings):
    """Three subjects take a test of made clips. Returns the station's ID."""
    plain = paper_experiment(2, 3, seconds=12, method=method, **settings)
    details = {
        each.file: {"vmaf": str(20 + 9 * at), "hrc_recipe": f"crf {each.hrc}", "encoder": "x264"}
        | {"source_sha256": each.src * 32, "comment": "ask Dr Secret"}
        for at, each in enumerate(plain.stimuli)
    }
    Path("data").mkdir()
    with Store(DataFolder(Path("data")).database) as store:
        asyncio.run(store.take_name("northlab"))
        desk = FrontDesk(store, Experiment(plain.method, plain.stimuli, {}, details))
        for name, age, gender in PEOPLE:
            desk.visit(desk.enrol(name, age=age, gender=gender), opinion=opinion)
        if amended:
            fewer = Experiment(plain.method, plain.stimuli[1:], {}, details)
            fewer.follow([propose(store, fewer, "Dr Secret was tired")])
            FrontDesk(store, fewer)
        return store.station_id


def published():
    return b"\n".join(each.read_bytes() for each in Path("data-set").iterdir()).decode()


@pytest.mark.parametrize("method", ["acr-hr", "pc", "sscqe"])
def test_a_data_set_gives_the_same_results(method):
    run_test(method)
    in_process("publish", "--data", "data")
    own, public = analyze(read_study("data", None).votes()), analyze(read_votes(Path("data-set")))
    assert own.tables.keys() == public.tables.keys()
    assert ("models" in own.tables) == (method == "acr-hr")
    for name in own.tables.keys() - {"subjects"}:
        pd.testing.assert_frame_equal(own.tables[name], public.tables[name], check_dtype=False)
    assert read_votes(Path("data-set/votes.csv")).banners[0].startswith("PILOT STUDY")
    assert "crf h1" in Path("data-set/conditions.csv").read_text()


def test_a_data_set_has_nothing_personal_and_the_report_has_the_record():
    station_id = run_test("acr", amended=True)
    assert "may be free text or personal: comment." in in_process("publish", "data").out
    text = published()
    for secret in (*(e[0] for e in PEOPLE), "own word", "Secret", "northlab", station_id[:8]):
        assert secret not in text
    assert not re.search(r"\b87\b(?<!\.87)|\d{4}-\d\d-\d\d", text)
    summary = "mean age was 47.0 years, with an SD of 34.9. Their gender was female for 1, male"
    assert summary in text
    assert "amended after it had begun: s0_h0" in text
    assert pd.read_csv("data-set/votes.csv")["seconds_into_visit"].between(0, 3600).all()
    page = report(source="data")
    for words in (summary, "begun (“Dr Secret was tired”)", "h1 crf h1 x264", "s1" * 32):
        assert words in page
    assert "viewing distance was" not in page


def test_subjects_get_fresh_numbers_and_clips_lose_their_folders():
    votes = simulated_ratings(subjects=24, sources=1, hrcs=4)
    votes["stimulus"] = "/home/zebedee/" + votes["stimulus"]
    votes.assign(subject="anna" + votes["subject"], copy_of=votes["stimulus"]).to_csv("v.csv")
    for out in ("data-set", "again"):
        in_process("publish", "v.csv", "--out", out)
    assert not re.search("zebedee|anna", published())
    one, other = (pd.read_csv(f"{out}/votes.csv") for out in ("data-set", "again"))
    assert list(one["subject"]) == list(range(1, 25)) * 4
    assert list(one["score"]) != list(other["score"])
    for name in ("sujson.json", "sureal.json"):
        assert list(read_votes(Path("data-set", name)).table["score"]) == list(one["score"])
    (resource, *_) = json.loads(Path("data-set/datapackage.json").read_text())["resources"]
    assert [field["name"] for field in resource["schema"]["fields"]] == list(one.columns)
    assert "not an empty folder" in in_process("publish", "v.csv", status=2).err


def test_the_overall_scores_after_traces_are_published():
    run_test("sscqe", questions=[{"id": "overall", "prompt": "How was it as a whole?"}])
    in_process("publish", "data")
    own = read_study("data", None).labs[0].results.ratings()
    given = sorted((each.stimulus.file, each.answer("overall")) for each in own)
    choices = Choices(method="acr", columns=["score=answer_overall"])
    public = read_votes(Path("data-set/answers.csv"), choices)
    assert sorted(zip(public.table["stimulus"], public.table["score"], strict=True)) == given
    assert len(given) == 18
    assert read_votes(Path("data-set")).kind == "traces"


def test_the_report_on_still_pictures_speaks_of_pictures():
    plain = paper_experiment(2, 3)
    stills = [each.model_copy(update={"file": f"{each.file}.png"}) for each in plain.stimuli]
    Path("data").mkdir()
    with Store(DataFolder(Path("data")).database) as store:
        desk = FrontDesk(store, Experiment(plain.method, stills, {}, {}))
        for _ in PEOPLE:
            desk.visit(opinion=opinion)
    page = report(source="data")
    assert "The stimuli were still pictures" in page
    assert " pictures of 2 sources" in page
    # The standard's own rule keeps its words.
    assert not re.search(r"\bclips?\b(?! or picture|-length| of 4 to)", page)
