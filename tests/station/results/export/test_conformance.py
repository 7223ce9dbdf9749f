"""The statement goes by all that the valid subjects had, and not by the plan or the last state."""

import asyncio

import pytest

from devices.settings import Setting, SettingStatus
from station.fileio.data_folder import DataFolder
from station.results import conformance
from station.results.environment import read_environment
from station.results.model import read_results
from station.rules.evidence import Plan
from station.rules.registry import RULES
from station.store.records import DeviceRecord
from station.store.store import Store
from tests.support.experiments import paper_experiment
from tests.support.front_desk import FrontDesk
from tests.support.visits import SCREEN


@pytest.fixture
def open_desk(tmp_path):
    with Store(DataFolder(tmp_path).database) as store:
        yield lambda *shape, **options: FrontDesk(store, paper_experiment(*shape, **options))


@pytest.fixture
def set_screen(monkeypatch):
    def change(desk, brightness=SettingStatus.CONFIRMED, **facts):
        wanted = {"name": "brightness", "wanted": "full", "advice": "Raise it."}
        settings = [Setting(**wanted, status=brightness)] if brightness else []
        record = DeviceRecord(device=SCREEN.device, settings=settings, facts=facts)
        asyncio.run(desk.store.append(record))
        screen = SCREEN.model_copy(update={"record": record.id})
        monkeypatch.setattr("tests.support.visits.SCREEN", screen)

    return change


def ruling(desk, rule):
    environment = read_environment(desk.store, read_results(desk.store, "XYZ"))
    (found,) = (each for each in conformance.statement(environment) if each.rule == rule)
    return found.verdict, found.found


@pytest.mark.parametrize(
    ("earlier", "verdict", "found"),
    [
        (SettingStatus.REFUSED, "not met", "Wrong for subject 1: brightness."),
        (SettingStatus.UNVERIFIED, "unknown", "Not confirmed for subject 1: brightness."),
        (None, "unknown", "No setting was recorded for subject 1."),
        (SettingStatus.BY_TECHNICIAN, "met", "Confirmed: brightness."),
    ],
)
def test_an_earlier_subjects_settings_count(open_desk, set_screen, earlier, verdict, found):
    desk = open_desk(2, 3, standard="avhd")
    for status in (earlier, SettingStatus.CONFIRMED):
        set_screen(desk, status)
        desk.visit()
    assert ruling(desk, "screen-settings") == (verdict, found)


def test_a_setting_under_votes_that_do_not_count_is_only_on_record(open_desk, set_screen, tmp_path):
    desk = open_desk(2, 3, standard="avhd")
    set_screen(desk, SettingStatus.REFUSED)
    desk.visit(trials=1)
    for battery in (90, 80):
        set_screen(desk, battery_percent=battery)
        desk.visit()
    assert ruling(desk, "screen-settings")[0] == "met"
    assert ruling(desk, "same-screens") == ("met", "Screens: 1, with no differences.")
    page = desk.exported(tmp_path)["environment.html"]
    assert [page.count(f"<b>{each}:</b> brightness") for each in ("Refused", "Confirmed")] == [1, 1]


@pytest.mark.parametrize(
    ("earlier", "rule"),
    [({"headphones": False}, "headphones"), ({"refresh_rate": 90}, "same-screens")],
)
def test_an_earlier_subjects_screen_counts(open_desk, set_screen, earlier, rule):
    desk = open_desk(2, 3, standard="avhd")
    right = {"headphones": True, "refresh_rate": 60}
    for facts, verdict in ((right, "met"), (right | earlier, "not met"), (right, "not met")):
        set_screen(desk, **facts)
        desk.visit()
        assert ruling(desk, rule)[0] == verdict


@pytest.mark.parametrize(("method", "changes"), [("acr", 16), ("samviq", 4), ("pc", 34)])
def test_orders_that_went_as_planned_have_no_repeat(open_desk, method, changes):
    desk = open_desk(3, 3, method=method, training=2)
    for _ in range(2):
        desk.visit()
    found = f"Same source or HRC twice in a row: 0 of {changes}."
    assert ruling(desk, "neighbours") == ("met", found)


def test_trials_on_either_side_of_a_break_are_no_neighbours(open_desk):
    desk = open_desk(3, 3, session_minutes=0.75)
    desk.visit()
    assert ruling(desk, "neighbours") == ("met", "Same source or HRC twice in a row: 0 of 6.")


def test_a_skip_can_spoil_an_order_that_was_planned_well(open_desk):
    desk = open_desk(2, 3, skip="later")
    assert RULES["neighbours"].before(Plan(desk.roster.experiment)).met
    desk.visit()
    # Two sources take turns, so the skipped clip has no place but beside its own.
    ballots = iter([3, {"skip": True}, *[3] * 5])
    desk.visit(opinion=lambda *_: next(ballots))
    assert ruling(desk, "neighbours") == (
        *("not met", "Same source or HRC twice in a row: 1 of 11, for subject 2."),
    )
