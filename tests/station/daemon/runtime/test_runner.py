"""The runner and its services, on a fake clock: no daemon, no device and no waiting."""

import asyncio
import re
from contextlib import ExitStack

import pytest

from station.errors import RefusalError, StorageError
from station.store.records import PlaybackRecord, Vote
from tests.support.commands import in_process
from tests.support.experiments import dcr_experiment, small_experiment
from tests.support.fake_station import FakeStation


@pytest.fixture
def open_station():
    with ExitStack() as opened:
        yield lambda experiment, seats=1: opened.enter_context(FakeStation(experiment, seats))


@pytest.fixture
def playing(open_station):
    """Makes a station that is past its instructions, and plays its first clip."""

    def make(experiment, seats=1, lead_in=0):
        station = open_station(experiment, seats)
        station.begin()
        station.press()
        station.press()
        assert station.view().phase == "playing"
        station.wait(lead_in)
        return station

    return make


def play_pair(station, grey_seconds):
    station.wait(1)
    station.end_clip()
    station.wait(grey_seconds)
    station.end_clip()


def outcomes(station):
    return [each.playback.outcome for each in station.records(PlaybackRecord)]


def test_the_second_clip_of_a_pair_waits_for_the_whole_grey(playing, tmp_path):
    station = playing(dcr_experiment(tmp_path, grey_seconds=3), lead_in=1)
    station.end_clip()
    station.wait(2.5)
    assert station.screen.played == ["ref"]
    station.wait(0.5)
    assert (station.screen.played, station.view().phase) == (["ref", "low"], "playing")
    station.end_clip()
    assert station.view().phase == "voting"


def test_a_redo_under_the_first_caption_plays_nothing(playing, tmp_path):
    station = playing(dcr_experiment(tmp_path))
    runner = station.runs.runner(1)
    assert runner.caption == "Original"
    station.do(runner.redo("present", None))
    station.wait(1)
    assert (station.screen.played, runner.caption, station.view().phase) == ([], None, "ready")


def test_a_redo_in_the_grey_of_a_pair_shows_no_second_clip(playing, tmp_path):
    station = playing(dcr_experiment(tmp_path, grey_seconds=3), lead_in=1)
    station.end_clip()
    station.do(station.runs.runner(1).redo("present", None))
    station.wait(3)
    station.press()
    play_pair(station, 3)
    station.vote(4)
    assert station.screen.played == ["ref", "ref", "low"]


@pytest.mark.parametrize("left", [["ref"], ["ref", "low"]])
def test_leaving_either_clip_of_a_pair_takes_no_vote_and_brings_both_back(playing, tmp_path, left):
    station = playing(dcr_experiment(tmp_path, grey_seconds=3), lead_in=1)
    if "low" in left:
        station.end_clip()
        station.wait(3)
    station.end_clip("interrupted")
    assert (outcomes(station), station.view().phase) == (["interrupted"], "ready")
    assert "a clip was interrupted, and will be repeated" in station.alerts.recent[-1].text
    station.press()
    play_pair(station, 3)
    station.vote(4)
    assert station.screen.played == [*left, "ref", "low"]


def test_the_voting_time_runs_out_and_the_next_clip_starts_by_itself(playing, tmp_path):
    station = playing(small_experiment(tmp_path, voting_seconds=10), seats=2)
    station.end_clip()
    station.vote(4, seat=2)
    station.wait(9)
    assert (station.view().phase, station.view().seconds_left) == ("voting", 1)
    station.wait(1)
    assert {each.seat: each.missed for each in station.records(Vote)} == {1: True, 2: False}
    assert station.alerts.recent[-1].text == "Seat 1: the voting time ran out with no vote."
    assert (station.view().phase, len(station.screen.played)) == ("playing", 2)


def test_a_lost_page_stops_the_voting_time_and_a_pause_starts_it_afresh(playing, tmp_path):
    station = playing(small_experiment(tmp_path, voting_seconds=10))
    station.end_clip()
    station.wait(4)
    station.connect(1, connected=False)
    station.wait(600)
    station.connect(1)
    assert station.view().seconds_left == 6
    station.do(station.runs.runner(1).pause())
    station.wait(600)
    station.do(station.runs.runner(1).resume())
    assert (station.view().seconds_left, station.records(Vote)) == (10, [])
    assert station.runs.runner(1).visit_minutes >= 20


def test_a_page_at_a_shared_screen_hears_of_a_hold_that_is_not_its_own(open_station, tmp_path):
    station, heard = open_station(small_experiment(tmp_path), seats=2), asyncio.Event()
    station.begin()
    station.press(1)
    with station.equipment.seat(1).changes.listening(heard):
        station.connect(2, connected=False)
        assert (heard.is_set(), station.view(1).held) == (True, True)
        assert station.runs.hold(1) == "Seat 2's page is not connected. Open it."
        heard.clear()
        station.connect(2)
        assert heard.is_set()
    assert (station.view(1).held, station.view(1).done) == (False, False)


def test_a_clip_that_played_at_a_restart_comes_back_at_once(playing, tmp_path):
    station = playing(small_experiment(tmp_path))
    (first,) = station.screen.played
    station.restart()
    assert outcomes(station) == ["interrupted"]
    station.press()
    assert station.screen.played == [first]


def test_a_file_that_has_changed_is_not_played(open_station, tmp_path):
    station = open_station(small_experiment(tmp_path, 1, 1))
    station.begin()
    station.press()
    (tmp_path / "secret_0_0.mp4").write_bytes(b"another clip")
    station.press()
    assert (outcomes(station), station.screen.played) == (["failed"], [])


def test_a_playback_that_cannot_be_stored_is_tried_again(playing, tmp_path, monkeypatch):
    async def fail(*_):
        raise StorageError("The disk is full", "Free some.")

    station = playing(small_experiment(tmp_path))
    with monkeypatch.context() as patch:
        patch.setattr(station.store, "append", fail)
        station.end_clip()
        station.wait(60)
    assert (outcomes(station), station.view().phase) == ([], "playing")
    station.wait(1)
    assert (outcomes(station), station.view().phase) == (["completed"], "voting")


def test_a_position_has_one_run_at_a_time(open_station, tmp_path):
    station = open_station(small_experiment(tmp_path), seats=2)
    first, second = station.begin()
    station.do(station.runs.runner(1).abort("tired"))
    station.do(station.runs.start({1: first}))
    with pytest.raises(RefusalError, match="The screen is in use"):
        station.do(station.runs.start({2: second}))


def consents(station, out):
    in_process("export", "--data", station.data.path, "--out", out, "--personal")
    texts = (path.read_text() for path in sorted(out.glob("*_sub*.txt")))
    return re.findall(r"Consent: +(.*)", "".join(texts))


def test_a_refusal_of_consent_is_recorded_and_stops_nobody_else(open_station, tmp_path):
    station = open_station(small_experiment(tmp_path, 1, 1, consent="May we?"), seats=2)
    first, second = station.begin(consent=True)
    station.press(2)
    station.do(station.seat_service.decline(1, station.view(1).turn))
    assert (station.view(1).phase, station.view(2).notice) == ("aborted", "instructions")

    station.restart()
    station.press(2)
    station.press(2)
    station.end_clip()
    station.vote(4, seat=2)
    assert list(map(station.subjects.roster.state, (first, second))) == ["aborted", "finished"]
    assert consents(station, tmp_path / "out") == ["no", "yes"]

    station.do(station.runs.start({1: first}))
    assert station.view(1).notice == "consent"
    station.do(station.runs.runner(1).abort("no"))
    station.do(station.runs.withdraw(first))
    assert [(vote.subject, vote.score) for vote in station.records(Vote)] == [(second, 4)]
