"""One experiment that ran on phones and at a TV."""

import asyncio
import re
from pathlib import Path

import pytest

from calibration.geometry import Panel
from station.experiment.experiment import Experiment
from station.results.environment import lacking
from station.session.amending import propose
from station.session.changes import describe as describe_experiment
from station.session.panel import panel
from station.store.records import DeviceRecord, RoomDescription
from tests.support.front_desk import sensible
from tests.support.reports import report, rows, words
from tests.support.stations import run


def contrary(subject, stimulus):
    return 6 - sensible(subject, stimulus)


def describe(desk, **items):
    asyncio.run(desk.subject_service.describe_room("XYZ", RoomDescription(**items)))


@pytest.fixture
def both(serve):
    """Three on phones, and then two at the TV, who think the opposite."""
    phones = serve(standard="avhd")
    for _ in range(3):
        phones.visit()
    tv = serve("tv", standard="avhd")
    tv.visit(tv.enrol(), tv.enrol(), opinion=contrary)
    return tv


def test_each_set_up_is_screened_and_counted_by_itself(both):
    assert both.subject_service.panel(simulated=False).rejected == {}
    phones, tv = (
        panel(both.store, both.roster, simulated=False, setup=e) for e in ("mobile", "tv")
    )
    assert (phones.valid, str(phones)) == (["1", "2", "3"], "3 of 24 valid, 21 more needed")
    assert (tv.valid, str(tv)) == (["4", "5"], "2 of 24 valid, 22 more needed")


def test_the_exports_keep_the_set_ups_apart(both, tmp_path):
    files = both.exported(tmp_path)
    assert list(rows(files["SubjectiveData.tab"], "\t")[0].values())[4:] == ["1", "1", "1"]
    assert list(rows(files["SubjectiveData_tv.tab"], "\t")[0].items())[4:] == [
        ("4", "5"),
        ("5", "5"),
    ]
    setups = {row["subject"]: row["setup"] for row in rows(files["votes.csv"])}
    assert setups == dict.fromkeys("123", "mobile") | dict.fromkeys("45", "tv")
    assert "Set-up: tv\n" in files["sub4.txt"]
    for line in (
        "Subjects in the table on phones: 3",
        "Subjects in the table at the TV: 2",
        "Table of the subjects at the TV: XYZ_SubjectiveData_tv.tab",
    ):
        assert line in files["notes.txt"].splitlines()
    statement = " ".join(files["conformance.txt"].split())
    assert re.search(r"distance: 5 to 7 H[^.]*\. For the test on phones", statement)
    assert re.search(r"distance: 3 to 5 H[^.]*\. For the test at the TV", statement)
    assert "24 valid subjects. For the test at the TV: Valid subjects: 2" in statement


def test_two_half_panels_are_no_whole_one(serve, tmp_path):
    for setup, count in (("mobile", 15), ("tv", 1)):
        desk = serve(setup, (1, 2), standard="p910")
        for _ in range(count):
            desk.visit()
    files = desk.exported(tmp_path)
    label = "PILOT STUDY: 1 of the 15 subjects that the standard requires at the TV. The"
    assert files["notes.txt"].startswith(label)
    pilots = {row["setup"]: row["pilot"] for row in rows(files["votes.csv"])}
    assert pilots == {"mobile": "0", "tv": "1"}
    assert label in report()
    assert "PILOT" not in report("--lab", "north:mobile")


def test_the_analysis_says_what_it_pools_and_can_take_either_or_compare_them(both):
    text = report()
    for part in (
        "pool subjects at phones with subjects at a TV",
        "At north:mobile 3 enrolled: 3 counted",
        "Valid subjects per stimulus at the TV 2 or more.",
        "Environment record at north:mobile",
        "Conformance statement at north:tv",
        "5 to 7 H",
        "3 to 5 H",
    ):
        assert part in text
    subjects = rows(Path("analysis/subjects.csv").read_text())
    assert [row["setup"] for row in subjects] == ["mobile"] * 3 + ["tv"] * 2
    assert "pool subjects" not in report("--lab", "north:tv")
    assert [row["mos"] for row in rows(Path("analysis/stimuli.csv").read_text())] == [*"543"] * 2
    assert re.search(r"north:mobile +north:tv +6 ", run("compare", ".", status=1))
    assert "No lab north:radio" in run("analyze", ".", "--lab", "north:radio", status=2)


def test_a_subject_who_changes_set_up_counts_on_neither(serve, tmp_path):
    phones = serve()
    moved, early = phones.enrol(), phones.enrol()
    phones.visit(moved, trials=2)
    phones.visit(early, trials=0)
    tv = serve("tv")
    for name in (moved, early):
        tv.visit(name)
    assert tv.panel.valid == [early]
    files = tv.exported(tmp_path)
    assert "1 (changed set-up: some votes are from a phone" in files["notes.txt"]
    setups = [row["setup"] for row in rows(files["votes.csv"]) if row["subject"] == moved]
    assert setups == ["mobile"] * 2 + ["tv"] * 4


def test_each_set_up_has_its_own_description(serve, tmp_path, monkeypatch):
    monkeypatch.setattr("station.experiment.experiment.Experiment.picture_sizes", ((1920, 1080),))
    phones = serve()
    describe(phones, environment="public", noise="a fan", distance_cm=35)
    phones.visit()
    tv = serve("tv")
    shape = Panel(width=1920, height=1080, diagonal_inches=50, handheld=False)
    asyncio.run(tv.store.append(screen := DeviceRecord(device="tv", panel=shape)))
    lacks = lacking(tv.store, "XYZ", [], [screen])
    assert {"Noise", "Viewing distance"}.intersection(lacks) == {"Viewing distance"}
    describe(tv, environment="controlled", distance_cm=200)
    tv.visit()
    files = tv.exported(tmp_path)
    on_phones, at_the_tv = words(files["environment.html"]).split("The test at the TV")
    assert re.search("Environment public .* Noise a fan Viewing distance 35 cm", on_phones)
    assert re.search("Environment controlled .* Noise a fan Viewing distance 200 cm", at_the_tv)
    assert re.findall(r"1 of the (\d+)", files["notes.txt"].splitlines()[0]) == ["35", "24"]


def test_a_setting_that_changed_is_given_as_each_run_had_it(serve, tmp_path):
    for seconds in (60, 300):
        serve(shape=(3, 3), session_minutes=0.75, break_seconds=seconds).visit()
    desk = serve(shape=(3, 3), session_minutes=0.75, break_seconds=5)
    told = "`break_seconds` was 60 for subject 1; 300 for subject 2; later 5."
    assert told in desk.exported(tmp_path)["notes.txt"]
    text = report()
    assert told in text
    assert "with breaks of at least 60 s or 300 s" in text


def test_the_live_count_and_the_commands_say_which_set_up_they_mean(both):
    both.subject_service.announce(simulated=False)
    assert "2 of 24 valid, 22 more needed" in both.alerts.recent[-1].text
    assert "in the tables (3 on phones, 2 at the TV)" in run("export", "--data", ".")
    assert "pool subjects at phones" in report(source="export/XYZ_votes.csv")
    assert "pool subjects" not in report("--where", "setup=tv", source="export/XYZ_votes.csv")


def test_the_methods_paragraph_tells_an_amendment_once(both):
    before = both.roster.experiment
    fewer = Experiment(before.method, before.stimuli[1:], {}, {})
    fewer.follow([propose(both.store, fewer, "a bad clip")])
    asyncio.run(both.store.append(describe_experiment(fewer, ())))
    text = report()
    assert text.count("The test was amended") == 1
    assert "At north:mobile and at north:tv: The test was amended" in text
