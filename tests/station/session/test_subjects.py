import asyncio
import random
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

from station.daemon.runtime.subject_service import today
from station.errors import InputError, RefusalError
from station.experiment.steps import Notice
from station.fileio.data_folder import DataFolder
from station.session import decisions
from station.session.changes import refuse_changes
from station.session.roster import Roster
from station.store.records import RoomDescription, RoomRecord
from station.store.store import Store
from tests.support.experiments import paper_experiment
from tests.support.front_desk import FrontDesk
from tests.support.visits import SCREEN, refusal

FIT = {"consent": True, "acuity_errors": 0, "colour_plates_missed": 2}
FIT |= {"knows_language": True, "expert": False, "recent_test": False}


@pytest.fixture
def open_desk(tmp_path):
    with Store(DataFolder(tmp_path).database) as store:
        yield lambda setup="mobile", **options: FrontDesk(
            store, paper_experiment(3, 5, **options), setup
        )


def days_ago(count):
    return datetime.now(UTC) - timedelta(days=count)


def at_random(seed):
    rng = random.Random(seed)
    return lambda *_: rng.randint(1, 5)


@pytest.mark.parametrize(
    ("fault", "rule"),
    [
        ({"acuity_errors": 1}, "acuity"),
        ({"acuity_errors": None, "acuity_passed": False}, "acuity"),
        ({"colour_plates_missed": 3}, "colour-vision"),
        ({"knows_language": False}, "language"),
        ({"expert": True}, "non-expert"),
        ({"recent_test": True}, "six-months"),
    ],
)
def test_someone_who_fails_pre_screening_is_turned_away_unless_it_is_waived(open_desk, fault, rule):
    desk = open_desk(standard="avhd")
    with pytest.raises(RefusalError, match=f"cannot take part.*waive `{rule}`"):
        desk.enrol(**FIT | fault)
    assert desk.store.personal_details("XYZ") == {}
    assert len(desk.roster.subjects[desk.enrol(**FIT)].checked) == 6
    lenient = open_desk(id="ABC", standard="avhd", waivers={rule: "on purpose"})
    failed, passed = (lenient.roster.subjects[lenient.enrol(**FIT | each)] for each in (fault, {}))
    assert failed.checked == passed.checked


def test_the_station_knows_a_person_again_for_six_months(open_desk, tmp_path):
    earlier = open_desk(id="OLD")
    earlier.visit(earlier.enrol("Zoë van Dijk"), at=days_ago(170))
    earlier.visit(earlier.enrol("Long Ago"), at=days_ago(190))
    earlier.enrol("Never Came")
    desk = open_desk(standard="avhd")
    with pytest.raises(RefusalError, match=f"test OLD on {days_ago(170).astimezone().date()}"):
        desk.enrol("VAN DIJK, zoe", recent_test=False)
    assert [desk.enrol("Long Ago"), desk.enrol("Never Came")] == ["1", "2"]
    with pytest.raises(RefusalError, match="already enrolled, as subject 1"):
        desk.enrol("long ago")
    assert open_desk(id="P913").enrol("Zoë van Dijk") == "1"
    assert not any(b"Dijk" in path.read_bytes() for path in tmp_path.iterdir())


def test_rejected_subjects_are_replaced_until_24_are_valid(open_desk, tmp_path):
    desk = open_desk(standard="avhd", order="groups")
    odd = {2: at_random(1), 4: lambda *_: 3, 6: at_random(2)}
    for number in range(1, 25):
        desk.visit(**({"opinion": odd[number]} if number in odd else {}))
    desk.subject_service.announce(simulated=False)
    assert desk.alerts.recent[-1].text == (
        "Subjects: 21 of 24 valid, 3 more needed. Rejected: 3. Press u to see who."
    )
    assert desk.panel.rejected["2"].startswith("r = ")
    assert list(desk.panel.rejected) == ["2", "4", "6"]
    assert desk.panel.rejected["4"].endswith("15 of 15 votes are 3")
    assert desk.exported(tmp_path)["notes.txt"].startswith("PILOT STUDY: 21 of the 24")

    assert [desk.visit().started.order for _ in range(4)] == [2, 2, 2, 1]
    assert str(desk.panel) == "24 of 24 valid"
    assert Counter(map(desk.roster.order, desk.panel.valid)) == {1: 12, 2: 12}
    files = desk.exported(tmp_path)
    header = files["SubjectiveData.tab"].splitlines()[0].split("\t")
    assert header[4:] == [str(n) for n in range(1, 28) if n not in odd]
    assert "28 (not needed, as AVHD uses only 24 subjects)" in files["notes.txt"]
    assert not any("PILOT" in text for text in files.values())


def test_a_replacement_gets_the_order_that_fell_vacant(open_desk):
    desk = open_desk()
    names = [desk.enrol() for _ in range(4)]
    asyncio.run(desk.subject_service.exclude(names[1], "attention", "on the phone throughout"))
    asyncio.run(desk.subject_service.withdraw(names[2]))
    assert [desk.roster.order(desk.enrol()) for _ in range(3)] == [2, 3, 5]
    assert refusal(desk.visit, names[1]) == "excluded"
    asyncio.run(desk.subject_service.exclude(names[1], None, None))
    assert desk.visit(names[1]).ended == "finished"


def test_a_withdrawal_leaves_no_reason_in_the_alerts_and_a_late_acknowledgement_hits_no_other(
    open_desk,
):
    desk = open_desk()
    asyncio.run(desk.subject_service.exclude(name := desk.enrol(), "attention", "fell asleep"))
    shown = desk.alerts.recent[-1].id
    asyncio.run(desk.subject_service.withdraw(name))
    desk.alerts.acknowledge(through=shown)
    assert [each.acknowledged for each in desk.alerts.recent] == [True, False]
    assert "asleep" not in str(desk.alerts.recent)


def test_pairs_at_a_tv_take_turns_with_the_orders(open_desk):
    desk = open_desk("tv", order="groups")
    runs = [desk.visit(desk.enrol(), desk.enrol()) for _ in range(4)]
    assert [run.started.order for run in runs] == [1, 2, 1, 2]


def test_a_subject_goes_on_another_day_with_what_is_left(open_desk):
    desk = open_desk(replications=2, consent="Do you agree?")
    name = desk.enrol()
    desk.visit(name, trials=20, at=days_ago(3))
    second = desk.visit(name)
    assert (second.started.steps[0].kind, len(second.votes)) == ("instructions", 10)
    assert len(desk.roster.rated(name)) == 30
    assert refusal(desk.visit, name) == "finished"


def test_fowr_knows_whose_turn_it_is(open_desk):
    desk = open_desk(fowr="4x4", standard="p910")
    names = [desk.enrol() for _ in range(4)]
    for ago in (4, 3, 2):
        for name in names[: 3 if ago == 2 else 4]:
            desk.visit(name, at=days_ago(ago))
    assert desk.roster.due(today()) == ["4", "1", "2", "3"]
    desk.visit("4", at=days_ago(1))
    assert refusal(desk.visit, "4", at=days_ago(1)) == "not-due"
    assert (desk.panel.valid, desk.panel.pilot) == ([], True)
    assert [desk.visit(name).started.day for name in names] == [4] * 4
    assert (str(desk.panel), desk.panel.pilot, desk.roster.due(today())) == (
        "4 of 4 valid",
        False,
        [],
    )
    assert len(desk.roster.rated("4")) == 4 * 15


def test_withdrawing_erases_a_subject_and_spares_those_who_watched_with_them(open_desk, tmp_path):
    form = [{"id": "job", "prompt": "Your job?", "scale": "text"}]
    desk = open_desk("tv", before=form)
    leaver, stayer, loner = desk.enrol(gender="UNIQUE-GENDER"), desk.enrol(), desk.enrol()
    asyncio.run(
        desk.subject_service.keep_answers(leaver, Notice(kind="before"), {"job": "UNIQUE-JOB"})
    )
    desk.visit(leaver, stayer, trials=4)
    desk.visit(leaver, stayer)
    alone = desk.visit(loner).started.run
    assert not any("UNIQUE" in text for text in desk.exported(tmp_path).values())
    assert "UNIQUE" not in str(desk.store.feed(0, 10_000))
    assert "the test, job: UNIQUE-JOB" in desk.exported(tmp_path, personal=True)["sub1.txt"]

    for name in (leaver, loner):
        asyncio.run(desk.subject_service.withdraw(name))
    assert not any("UNIQUE" in text for text in desk.exported(tmp_path, personal=True).values())
    stored = b"".join(path.read_bytes() for path in tmp_path.glob("station.sqlite*"))
    assert b"UNIQUE-" not in stored
    assert f'"run":"{alone}"'.encode() not in stored
    for roster in (desk.roster, Roster(desk.store, desk.roster.experiment)):
        assert list(map(roster.state, "123")) == ["withdrawn", "finished", "withdrawn"]
        assert [len(roster.votes(name)) for name in "123"] == [0, 15, 0]
        assert len(roster.runs) == 2
    assert desk.enrol() == "4"


def test_a_flag_that_comes_during_or_after_a_withdrawal_does_no_harm(open_desk):
    desk = open_desk()
    run = desk.visit(name := desk.enrol(), trials=1)
    late = run, run.to_redo("last"), "brightness drifted"
    (under_way,) = decisions.flag(*late)
    asyncio.run(desk.subject_service.withdraw(name))
    assert decisions.flag(*late) == []
    asyncio.run(desk.store.append(under_way))
    assert Roster(desk.store, desk.roster.experiment).runs == []


def test_the_design_is_fixed_by_the_first_vote(open_desk):
    desk = open_desk()
    changed = paper_experiment(3, 4, order="latin", labels=["+", "-"])
    desk.visit(trials=0)
    refuse_changes(desk.store, changed)
    desk.visit(trials=1)
    refuse_changes(desk.store, paper_experiment(3, 5, subjects=30, waivers={"skip": "why not"}))
    with pytest.raises(InputError, match=r"`order` \(it was 'random'\), s0_h4 \(gone\).*new `id`"):
        refuse_changes(desk.store, changed)


def test_a_visit_under_way_fixes_the_design_too_and_no_run_is_replayed_to_tell(
    open_desk, monkeypatch
):
    desk, changed = open_desk(), paper_experiment(3, 4)
    desk.visit(trials=0)
    monkeypatch.delattr("station.session.run.Run.apply")
    refuse_changes(desk.store, changed)
    started = asyncio.run(desk.subject_service.plan_visit({1: desk.roster.subjects["1"]}))
    asyncio.run(desk.store.append(started))
    with pytest.raises(InputError, match="has changed"):
        refuse_changes(desk.store, changed)


def verdicts(text):
    heads = (line for line in text.splitlines() if "(must;" in line or "(should;" in line)
    return {line[9:].split()[0]: line[:9].strip().lower() for line in heads}


def test_the_statement_goes_through_every_rule(open_desk, tmp_path):
    waivers = {"skip": "Short clips.", "acuity": "No chart."}
    desk = open_desk(standard="p910", skip="missing", waivers=waivers, training=5)
    for _ in range(4):
        desk.visit(desk.enrol(**FIT | {"expert": None}))
    text = desk.exported(tmp_path)["conformance.txt"]
    assert text.startswith("PILOT STUDY: 4 of the 15")
    assert "Reason: Short clips." in text
    found = verdicts(text)
    assert {rule for rule, verdict in found.items() if verdict == "not met"} == {
        *("scenes", "replications", "subjects")
    }
    assert [found[rule] for rule in ("skip", "acuity")] == ["waived"] * 2
    assert {found[rule] for rule in ("non-expert", "dropped-frames", "peak-luminance")} == {
        "unknown"
    }
    assert {found[rule] for rule in ("consent", "fewest-subjects", "clip-length", "training")} == {
        "met"
    }


def test_under_p913_a_skipped_vote_leaves_a_full_panel_one_short(open_desk):
    desk = open_desk(skip="missing")
    desk.visit(opinion=lambda _, clip: {"skip": True} if clip.file == "s0_h0" else 3)
    for _ in range(23):
        desk.visit()
    assert (str(desk.panel), desk.panel.pilot) == (
        *("24 of 24 valid, 1 more needed, because a stimulus has too few votes", True),
    )


def verdict(desk, folder, rule):
    return verdicts(desk.exported(folder)["conformance.txt"])[rule]


def test_a_name_that_the_station_does_not_know_says_nothing_of_other_labs(open_desk, tmp_path):
    desk = open_desk(standard="avhd")
    desk.visit(desk.enrol("Not Asked"))
    assert verdict(desk, tmp_path, "six-months") == "unknown"


@pytest.mark.parametrize("wanted", [2, 25])
def test_avhd_takes_exactly_24_whatever_number_is_wanted(open_desk, tmp_path, wanted):
    desk = open_desk(standard="avhd", subjects=wanted)
    for _ in range(25):
        desk.visit()
    assert (len(desk.panel.valid), desk.panel.pilot) == (wanted, wanted < 24)
    assert verdict(desk, tmp_path, "subjects") == "not met"


def test_someone_who_gave_no_score_is_no_rater(open_desk):
    desk = open_desk(standard="p910", skip="missing")
    desk.visit()
    desk.visit(opinion=lambda *_: {"skip": True})
    assert desk.panel.raters == 1


def test_pairs_cannot_be_screened_as_avhd_asks(open_desk, tmp_path):
    desk = open_desk(standard="avhd", method="pc")
    desk.visit(trials=1)
    assert verdict(desk, tmp_path, "screening") == "not met"


def test_fowr_shows_each_source_again(open_desk, tmp_path):
    desk = open_desk(standard="avhd", design="unrepeated", fowr="4x4")
    desk.visit()
    assert verdict(desk, tmp_path, "source-once") == "not met"


def test_only_headphones_alone_meet_the_rule(open_desk, tmp_path, monkeypatch):
    monkeypatch.setattr("station.experiment.experiment.Experiment.has_sound", True)
    desk = open_desk("tv", standard="avhd")
    desk.visit()
    for audio, expected in {
        "Closed headphones with noise cancelling": "met",
        "The TV's speakers, or headphones": "unknown",
        "No headphones": "unknown",
    }.items():
        room = RoomRecord(experiment="XYZ", description=RoomDescription(audio_system=audio))
        asyncio.run(desk.store.append(room))
        assert verdict(desk, tmp_path, "headphones") == expected


def test_a_tv_that_was_exchanged_is_not_the_same_screen(open_desk, tmp_path, monkeypatch):
    desk = open_desk("tv", standard="avhd")
    for model, expected in {"First, 1920×1080": "met", "Second, 3840×2160": "not met"}.items():
        screen = SCREEN.model_copy(update={"model": model})
        monkeypatch.setattr("tests.support.visits.SCREEN", screen)
        desk.visit()
        assert verdict(desk, tmp_path, "same-screens") == expected


def test_a_room_described_as_public_raises_the_number_that_the_screen_asks_for(open_desk, tmp_path):
    desk = open_desk()
    desk.visit()
    assert desk.panel.wanted == 24
    asyncio.run(desk.subject_service.describe_room("XYZ", RoomDescription(environment="public")))
    assert desk.exported(tmp_path)["notes.txt"].startswith("PILOT STUDY: 1 of the 35")
    assert str(desk.panel) == "1 of 35 valid, 34 more needed"
