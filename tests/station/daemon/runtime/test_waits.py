"""Whom a group at a TV waits for, on a fake clock."""

from contextlib import ExitStack

import pytest

from station.daemon.runtime.waits import Waits
from tests.support.experiments import small_experiment
from tests.support.fake_station import FakeStation


@pytest.fixture
def group(tmp_path):
    with ExitStack() as opened:

        def make(**settings):
            station = opened.enter_context(FakeStation(small_experiment(tmp_path, **settings), 3))
            station.begin()
            return station, Waits(station.runs, station.alerts, station.clock)

        yield make


def after(seconds, station, waits):
    waits.look()
    station.wait(seconds)
    return waits.look()


def alerts(station):
    return [(each.text, each.count) for each in station.alerts.recent]


def test_a_slow_viewer_is_timed_from_when_another_is_ready_and_raises_one_alert(group):
    station, waits = group()
    assert after(500, station, waits) == {}
    station.press(1)
    assert after(100, station, waits) == {2: 100, 3: 100}
    station.press(2, 3)
    station.press()
    assert after(60, station, waits) == {}
    station.end_clip()
    station.vote(4, seat=1)
    station.vote(4, seat=3)
    assert (after(29, station, waits), alerts(station)) == ({2: 29}, [])
    station.equipment.seat(2).terminal.visible = False
    assert [after(seconds, station, waits) for seconds in (1, 60)] == [{2: 30}, {2: 90}]
    ((text, count),) = alerts(station)
    assert count == 1
    assert text.startswith("Seat 2: the others at the TV have waited 30 s for subject sim2.")
    assert "locked" in text
    station.vote(4, seat=2)
    station.press(1, 3)
    assert after(2, station, waits) == {2: 2}
    station.do(station.runs.runner(1).pause())
    assert after(60, station, waits) == {}


def test_a_fixed_voting_time_waits_only_for_a_phone_that_is_disconnected(group):
    station, waits = group(voting_seconds=10)
    station.press()
    station.press()
    station.end_clip()
    station.vote(4, seat=1)
    assert after(5, station, waits) == {}
    station.connect(3, connected=False)
    assert after(40, station, waits) == {3: 40}
    assert "Their phone is not connected" in alerts(station)[0][0]
    station.do(station.runs.leave(3, "went home"))
    assert waits.look() == {}
