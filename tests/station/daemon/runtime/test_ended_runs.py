"""Summaries stand in for ended runs, and never say anything that the records do not."""

import asyncio
import weakref

import pytest

from station.daemon.runtime import live_roster, storage
from station.daemon.runtime.live_roster import LiveRoster
from station.errors import StorageError
from station.session.ballot import Ballot
from station.store.maintenance import accept_store, back_up, restore
from station.store.records import Flag, RunStarted, Vote
from station.store.store import Store
from station.store.summaries import Owners
from tests.support.experiments import small_experiment
from tests.support.fake_station import FakeStation
from tests.support.rosters import check_summaries
from tests.support.stations import change
from tests.support.visits import refusal

OTHER_SCORE = "UPDATE records SET body = replace(body, '[4.0]', '[1.0]') WHERE kind = 'vote'"


@pytest.fixture
def lab(tmp_path):
    """Two subjects have watched one clip. The first gave a 4, and the second's time ran out."""
    with FakeStation(small_experiment(tmp_path, 1, 1, voting_seconds=5), seats=2) as lab:
        lab.begin()
        lab.press()
        lab.press()
        lab.end_clip()
        lab.shown, lab.run = lab.view().presentation, weakref.ref(lab.runs.runner(1).run)
        lab.vote(4)
        lab.wait(5)
        assert lab.view().phase == "finished"
        yield lab


def vote(lab, seat, score):
    return lab.runs.vote(seat, lab.shown, Ballot(answers={"quality": score}, seconds=1), True)


def scores(roster):
    return {name: [each.score for each in roster.votes(name)] for name in roster.subjects}


def stored(store):
    return list(store.run_summaries("XYZ"))


def test_an_ended_run_leaves_memory_and_is_not_replayed_at_a_start(lab, monkeypatch):
    lab.screen._unchecked.clear()  # A real screen lets go of the run once it has been checked.
    assert lab.run() is None
    monkeypatch.delattr("station.session.run.Run.apply")
    lab.restart()
    assert lab.view().phase == "finished"
    assert scores(lab.subjects.roster) == {"sim1": [4], "sim2": [None]}


def test_a_summarised_run_takes_a_late_vote_once_and_knows_one_that_is_sent_again(lab):
    async def all_at_once():
        await asyncio.gather(vote(lab, 2, 3), vote(lab, 1, 4), vote(lab, 2, 3))

    lab.restart()
    lab.do(all_at_once())
    assert refusal(lab.do, vote(lab, 1, 5)) == "voted"
    assert [each.score for each in lab.records(Vote)] == [4, None, 3]
    assert scores(lab.subjects.roster) == {"sim1": [4], "sim2": [3]}
    assert lab.subjects.panel(simulated=True).valid == ["sim1", "sim2"]
    check_summaries(lab.store, lab.subjects.roster)


def test_a_record_deletes_its_run_s_summary_and_keeps_an_older_one_out(lab):
    (started,), (old,), through = lab.records(RunStarted), stored(lab.store), lab.store.last_seq
    flag = Flag(experiment="XYZ", run=started.run, presentation=lab.shown, flag="late")
    lab.do(lab.store.append(flag))
    assert stored(lab.store) == []
    lab.store.keep_summary(Owners("XYZ", started.run, ["sim1", "sim2"]), old.decode(), through)
    assert stored(lab.store) == []
    lab.restart()
    assert lab.runs.run_at(1).flagged == {lab.shown}
    assert len(stored(lab.store)) == 1


def test_no_summary_outlives_a_withdrawal_not_even_in_a_restored_backup(lab, tmp_path):
    backup, _ = back_up(lab.data, tmp_path / "backup.sqlite")
    (started,), (old,), through = lab.records(RunStarted), stored(lab.store), lab.store.last_seq
    lab.do(lab.runs.withdraw("sim1"))
    lab.store.keep_summary(Owners("XYZ", started.run, ["sim1", "sim2"]), old.decode(), through)
    check_summaries(lab.store, lab.subjects.roster)
    assert refusal(lab.do, vote(lab, 1, 4)) == "idle"
    lab.store.__exit__()
    restore(lab.data, backup)
    assert b"[4.0]" in old
    assert b"[4.0]" not in lab.data.database.read_bytes()
    with Store(lab.data.database) as store:
        assert scores(LiveRoster(store, lab.subjects.roster.experiment))["sim1"] == []


def test_a_summary_that_is_damaged_or_of_another_version_is_made_again(lab, monkeypatch):
    damage = "UPDATE memory SET value = replace(value, '[4.0]', '[2.0]')"
    change(lab.data.database, f"{damage} WHERE topic = 'summaries'")
    assert b"[2.0]" in stored(lab.store)[0]
    lab.restart()
    assert scores(lab.subjects.roster)["sim1"] == [4]
    change(lab.data.database, OTHER_SCORE)
    monkeypatch.setattr(live_roster, "_CODE_CHECKSUM", 1)
    lab.restart()
    assert scores(lab.subjects.roster)["sim1"] == [1]


@pytest.mark.end_to_end
def test_damage_to_a_large_store_s_older_records_is_told_and_stops_the_next_start(lab, monkeypatch):
    monkeypatch.setattr(storage, "CHECKED_AT_START", 1)
    (started,) = lab.records(RunStarted)
    flag = {"experiment": "XYZ", "run": "another", "presentation": started.id, "flag": "late"}
    lab.do(lab.store.append(*(Flag(**flag) for _ in range(1030))))
    change(lab.data.database, OTHER_SCORE)
    storage.check_before_serving(lab.store)
    lab.do(storage.finish_check(lab.store, lab.alerts))
    assert "altered or damaged" in lab.alerts.recent[-1].text
    with pytest.raises(StorageError, match="altered or damaged"):
        storage.check_before_serving(lab.store)
    accept_store(lab.data)
    storage.check_before_serving(lab.store)
    lab.restart()
    assert scores(lab.subjects.roster)["sim1"] == [1]
