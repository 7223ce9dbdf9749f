"""`station plan` and `station check`."""

import asyncio
import csv
import json
import shutil

import pytest
from typer.testing import CliRunner

from calibration.geometry import Panel
from calibration.survey import Survey
from station.cli.main import app
from station.config import load_station
from station.errors import InputError
from station.experiment.experiment import Experiment
from station.experiment.planning import delta_s_ci
from station.fileio.data_folder import DataFolder
from station.rules.evidence import Plan
from station.rules.registry import RULES, judge_plan
from station.store.opening import open_store
from station.store.records import Calibration
from station.workflows.demo.bench import write_toml
from tests.support.commands import station
from tests.support.experiments import USUAL, paper_experiment, small_experiment, write_plain_clip


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def listed_only(folder, sources, conditions, **options):
    rows = [f'"é, {s}_{h}.mp4",s{s},h{h},10' for s in range(sources) for h in range(conditions)]
    (folder / "stimuli.csv").write_text("\n".join(["file,src,hrc,duration", *rows]))
    write_toml(folder / "experiment.toml", USUAL | options)


def test_a_plan_needs_no_media_and_more_subjects_change_no_earlier_order(tmp_path):
    listed_only(tmp_path, 4, 6, session_minutes=4)
    few, more = (run("plan", "--subjects", count, "--csv").stdout for count in (3, 5))
    assert more.startswith(few)
    header, *rows = csv.reader(few.splitlines())
    assert header == ["subject", "session", "position", "file", "src", "hrc"]
    assert [row[:3] for row in rows] == [
        [str(n), session, str(place)]
        for n in (1, 2, 3)
        for session in "12"
        for place in range(1, 13)
    ]
    assert all(row[3] == f"é, {row[4][1:]}_{row[5][1:]}.mp4" for row in rows)
    text = " ".join(run("plan").stdout.split())
    for words in ("Subjects: 24 Trials", "condition: 15 s", "2, of 3.0 min", "ΔS_CI 0.5 to 0.7"):
        assert words in text
    assert "PILOT STUDY" in run("plan", "--subjects", 15).stdout


def test_neighbours_that_cannot_be_parted_are_named_beside_the_plan(tmp_path):
    listed_only(tmp_path, 2, 2)
    done = station("plan", "--subjects", 2, "--csv")
    assert "up to 1 of 3" in done.stderr
    assert len(done.stdout.splitlines()) == 9


def test_the_precision_follows_the_published_figures():
    assert [round(delta_s_ci(n)[0], 6) for n in (6, 9, 15, 24)] == [1.5, 1.1, 0.7, 0.5]
    assert delta_s_ci(5) is None


def broken(experiment):
    rulings = judge_plan(Plan(experiment))
    return {each.rule: each.must for each in rulings if each.verdict == "not met"}


def lasting(seconds, experiment):
    stimuli = [each.model_copy(update={"duration": seconds}) for each in experiment.stimuli]
    return Experiment(experiment.method, stimuli, {}, {})


AVHD = {"standard": "avhd", "design": "unrepeated"}
P910 = {"standard": "p910", "replications": 2}


@pytest.mark.parametrize(
    ("options", "seconds", "rules"),
    [
        ({}, 4, {}),
        ({}, 21, {"clip-length": False}),
        ({"scale": 9}, 10, {"method": True}),
        (
            {"method": "dcr", "scale": 9, "skip": "later", "watch_again": True},
            10,
            {"impairment-scale": False},
        ),
        (P910 | {"scale": 11}, 10, {}),
        (P910 | {"skip": "later", "watch_again": True}, 10, {"skip": True, "watch-again": True}),
        (
            P910 | {"voting_seconds": 11, "replications": 1},
            10,
            {"voting-time": False, "replications": False},
        ),
        (AVHD, 66, {}),
        (AVHD, 72, {}),  # It may hold a stall.
        (AVHD, 53, {"clip-length": True}),
        (AVHD, 100, {"clip-length": True}),
        (AVHD | {"design": "full"}, 60, {"source-once": True}),
        (AVHD | {"method": "dcr"}, 60, {"method": True}),
        (AVHD | {"session_minutes": 45}, 330, {"session-length": True}),
        (AVHD | {"break_seconds": 1200}, 300, {"visit-length": True}),
    ],
)
def test_each_standard_has_its_own_rules(options, seconds, rules):
    assert broken(lasting(seconds, paper_experiment(8, 4, training=5, **options))) == rules


def test_a_hole_in_the_matrix_and_a_shared_source_are_named():
    full = paper_experiment(4, 3)
    holed = Experiment(full.method, full.stimuli[1:], {}, {})
    assert RULES["matrix"].before(Plan(holed))[:2] == (
        False,
        "Of 4 sources × 3 HRCs, these are missing: s0 × h0.",
    )
    renamed = [each.model_copy(update={"src": "7"}) for each in full.stimuli[:1]]
    assert RULES["shared-sources"].before(Plan(full, others={"OLD": renamed}))[:2] == (
        *(False, "1 of 4 are in experiment OLD too: s0."),
    )
    assert RULES["shared-sources"].before(Plan(paper_experiment(5, 3), others={"OLD": renamed})).met


@pytest.mark.end_to_end
def test_a_broken_must_fails_the_check_and_stops_the_daemon_until_it_is_waived(tmp_path):
    small_experiment(tmp_path, scale=9)
    done = run("check")
    assert done.exit_code == 1
    assert "4 × h264 32×32p, 30 fps" in done.stdout
    assert "NOT MET  method (must; P.913 7.5.1)" in done.stdout
    advice, last = done.stdout.splitlines()[-2:]
    assert advice.startswith("Warnings: ")
    assert "training" in advice
    assert last.startswith("Fix or waive before a test: method.")
    write_toml(
        tmp_path / "station.toml",
        {"setup": "tv", "seats": 1, "server": {"port": 0}, "phones": {"adb": False}},
    )
    assert 'add method = "your reason" under [waivers]' in station("serve", status=2).stderr

    small_experiment(tmp_path, scale=9, waivers={"method": "To compare scales."})
    assert run("check").stdout.endswith("\nThe test can run.\n")
    done = run("check", "--json")
    rules = {each["rule"]: each for each in json.loads(done.stdout)["rules"]}
    assert done.exit_code == 0
    assert (rules["method"]["verdict"], rules["method"]["reason"]) == (
        "waived",
        "To compare scales.",
    )
    assert [rules[name]["verdict"] for name in ("matrix", "training", "subjects")] == [
        *("met", "not met", "unknown")
    ]
    write_toml(tmp_path / "old.toml", USUAL | {"id": "OLD"})
    assert "2 of 2 are in experiment OLD" in " ".join(
        run("check", "--other", "old.toml").stdout.split()
    )
    small_experiment(tmp_path, waivers={"methd": "A slip."})
    with pytest.raises(InputError, match="Did you mean `method`"):
        run("check")


def test_a_rule_on_the_clips_has_one_level_whether_or_not_it_is_met(tmp_path):
    small_experiment(tmp_path)
    assert "met      same-content (must;" in run("check").stdout
    shutil.copy("secret_0_0.mp4", "secret_0_1.mp4")
    done = run("check")
    assert done.exit_code == 1
    assert "NOT MET  same-content (must;" in done.stdout
    assert "same-streams (should;" in done.stdout


def test_the_clips_are_counted_by_their_format(tmp_path):
    small_experiment(tmp_path)
    write_plain_clip(tmp_path / "secret_0_1.mp4", 9, size=(64, 32))
    assert [line.split(",")[0] for line in run("check").stdout.splitlines()[:3]] == [
        *("4 clips", "    3 × h264 32×32p", "    1 × h264 64×32p")
    ]


@pytest.mark.parametrize("station_file", [None, {"setup": "tv", "seats": 1}, {"setup": "cinema"}])
def test_a_plan_decodes_no_clip_that_was_checked(tmp_path, monkeypatch, station_file):
    small_experiment(tmp_path)
    if station_file and "seats" in station_file:
        write_toml(tmp_path / "station.toml", station_file)
        load_station(tmp_path / "station.toml").data_folder.mkdir()
    run("check")
    if station_file:
        write_toml(tmp_path / "station.toml", station_file)
    monkeypatch.delattr("station.stimuli.cache.probe")
    assert "4 in each visit" in run("plan").stdout


def test_the_tvs_calibration_is_judged_beside_the_phones(tmp_path):
    small_experiment(tmp_path, standard="avhd")
    write_toml(tmp_path / "station.toml", {"setup": "mobile", "seats": 1, "tv_seats": 1})
    small_tv = Panel(width=1280, height=720, diagonal_inches=40, handheld=False)
    calibration = Calibration(
        device="The TV",
        model=None,
        settings={},
        photometer="PR-655",
        lux_meter="T-10A",
        standard="avhd",
        survey=Survey(panel=small_tv),
        findings=(),
        simulated=True,
    )
    with open_store(DataFolder(tmp_path / "data")) as store:
        asyncio.run(store.append(calibration))

    rules = json.loads(run("check", "--json").stdout)["rules"]

    found = {(each["wanted"].split(",")[0], each["rule"]): each["verdict"] for each in rules}
    assert found["at the TV", "resolution"] == "not met"
    assert found["on phones", "viewing-distance"] == "unknown"
