"""A record that is not as it was written is never used, and the lab has a way on."""

import sqlite3
from contextlib import closing

import httpx
import pytest

from station.errors import StorageError
from station.store import tally
from tests.support.experiments import small_experiment
from tests.support.stations import change, reading, run, scores
from tests.support.waiting import LIMIT_S

ONE_VOTE = "seq = (SELECT min(seq) FROM records WHERE kind = 'vote')"
ALTERED = f"UPDATE records SET body = replace(body, ':3.0', ':5.0') WHERE {ONE_VOTE}"
DAMAGE = {
    "altered": ALTERED,
    "deleted": f"DELETE FROM records WHERE {ONE_VOTE}",
    "cut": f"UPDATE records SET body = substr(body, 1, 300) WHERE {ONE_VOTE}",
    "no text": f"UPDATE records SET body = body || CAST(x'ff' AS TEXT) WHERE {ONE_VOTE}",
}
each_damage = pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)


@each_damage
def test_no_command_uses_a_damaged_store(lab, tmp_path, damage):
    lab.rate("1", 3)
    change(lab.data.database, damage)
    out, data = tmp_path / "out", lab.data.path
    for command in (
        ["export", "--data", data],
        ["export", data],
        ["analyze", data],
        ["compare", data, data],
        ["room", "--lighting", "dim", "--data", data],
    ):
        printed = run(*command, "--out", out, status=1)
        assert "altered or damaged" in printed
        assert "Records 1 to 1023" in printed
        assert "station verify --mend-from" in printed
    lab.command("bundle", out, status=1)
    assert not out.exists()
    assert "The store itself has faults" in lab.command("backup", out, status=1)


def test_a_vote_that_the_index_has_lost_is_missed(lab, tmp_path):
    lab.rate("1", 3)
    lab.close()
    with closing(sqlite3.connect(lab.data.database)) as connection:
        query = "SELECT rootpage FROM sqlite_master WHERE name = 'records_by_experiment'"
        start = (connection.execute(query).fetchone()[0] - 1) * 4096
    content = lab.data.database.read_bytes()
    lab.data.database.write_bytes(
        content[:start] + content[start:].replace(b"XYZvote", b"XYZvotd", 1)
    )
    assert "is damaged" in lab.command("export", "--out", tmp_path, status=1)


def test_the_daemon_does_not_start_on_an_altered_store(bench, tmp_path):
    bench.serve(experiment := small_experiment(tmp_path))
    bench.stop()
    change(bench.data.database, "UPDATE records SET body = replace(body, 'ladder1', 'ladder9')")
    bench.launch(experiment)
    assert not bench.daemon.comes_up()
    assert bench.daemon.wait() == 2
    assert "altered or damaged" in bench.log.read_text()


@pytest.mark.parametrize("route", ["records", "batch", "votes.csv"])
def test_no_route_hands_out_an_altered_vote(lab, route):
    lab.rate("1", 3)
    lab.serve()
    change(lab.data.database, ALTERED)
    token = {"Authorization": f"Bearer {lab.data.token('sync')}"}
    answer = httpx.get(
        f"{lab.url}/api/v1/sync/{route}", headers=token, trust_env=False, timeout=LIMIT_S
    )
    assert answer.status_code == 503
    assert "Records 1 to 1023" in answer.json()["cause"]


def test_later_votes_still_reach_an_archive_that_has_the_sound_record(lab, tmp_path):
    lab.rate("1", 3)
    sync = "sync", *lab.serve(), "--into", tmp_path / "archive"
    run(*sync)
    change(lab.data.database, ALTERED)
    lab.rate("2", 2)
    run(*sync)
    assert scores(tmp_path / "archive") == {"lab": {"1": [3] * 4, "2": [2] * 4}}


def test_the_feed_refuses_only_pages_of_a_damaged_block(lab, monkeypatch):
    monkeypatch.setattr(tally, "BLOCK", 8)
    lab.write(*(reading() for _ in range(30)))
    change(lab.data.database, "DELETE FROM records WHERE seq = 17")
    assert len(lab.store.feed(0, 15)[0]) == 15
    assert len(lab.store.feed(23, 100)[0]) == 9
    with pytest.raises(StorageError, match="Records 16 to 23: 1 missing"):
        lab.store.feed(10, 10)


@each_damage
@pytest.mark.parametrize("kind", ["backup", "bundle"])
def test_a_copy_mends_the_store_and_later_votes_and_withdrawals_stand(lab, tmp_path, damage, kind):
    lab.rate("1", 3)
    lab.rate("2", 2)
    lab.command(kind, copy := tmp_path / "copy")
    lab.withdraw("2")
    lab.rate("3", 4)
    change(lab.data.database, damage)
    assert "repaired from the copy: 1\n" in lab.command("verify", "--mend-from", copy)
    assert scores(lab.data.path) == {"lab": {"1": [3] * 4, "3": [4] * 4}}


def test_a_copy_that_is_no_better_changes_nothing(lab, make_station, tmp_path):
    lab.rate("1", 3)
    lab.command("backup", copy := tmp_path / "copy")
    change(copy, ALTERED.replace("5.0", "1.0"))
    change(lab.data.database, ALTERED)
    before = lab.store.batch(0).rows
    assert "from the copy: 0" in lab.command("verify", "--mend-from", copy, status=1)
    other = make_station("other").data.path
    assert "no records of this station" in lab.command("verify", "--mend-from", other, status=2)
    assert "does not exist" in lab.command("verify", "--mend-from", tmp_path / "none", status=2)
    assert lab.store.batch(0).rows == before


def test_accepted_damage_is_stated_in_the_export(lab, tmp_path):
    lab.rate("1", 3)
    change(lab.data.database, ALTERED)
    lab.command("verify", "--accept")
    lab.command("export", "--out", out := tmp_path / "out")
    said = b"Records 1 to 1023: changed since they were written. The technician accepted"
    assert any(said in each.read_bytes() for each in out.iterdir())


@each_damage
def test_a_subject_is_erased_from_a_damaged_store_and_the_damage_is_not_hidden(lab, damage):
    lab.rate("1", 3)
    lab.rate("2", 2)
    change(lab.data.database, damage)
    lab.close()
    lab.command("withdraw", "1", "--yes")
    left = b"".join(each.read_bytes() for each in lab.data.path.iterdir())
    assert b"mark of 1;" not in left
    assert b"private 1;" not in left
    lab.command("verify", status=1)
    lab.command("verify", "--accept")
    assert scores(lab.data.path) == {"lab": {"2": [2] * 4}}
