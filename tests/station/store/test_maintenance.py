"""Backups, restores, the integrity check, migrations, and erasure."""

import asyncio
import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from station.errors import StorageError
from station.store import tally
from station.store.records import Gap, Withdrawal
from station.store.store import Store
from tests.support.stations import change, reading, run, scores

TO_THE_FIRST_SCHEMA = ("DROP TABLE tallies", "UPDATE alembic_version SET version_num = '0001'")


def test_a_backup_of_an_open_store_restores_it_and_the_replaced_one_is_kept(lab, tmp_path):
    lab.rate("1", 1)
    assert "21 records backed up" in lab.command("backup", tmp_path)
    [backup] = tmp_path.glob("station-*")
    assert backup.stat().st_mode & 0o777 == 0o600
    assert "exists already" in lab.command("backup", backup, status=2)
    identity = lab.store.station_id
    lab.rate("2", 2)
    with lab.data.locked():
        assert "Another daemon" in lab.command("restore", backup, status=1)
    lab.restore(backup)
    assert scores(lab.data.path) == {"lab": {"1": [1] * 4}}
    assert lab.store.station_id == identity
    assert lab.store.personal_details("XYZ")["1"].gender == "private 1;"
    [replaced] = lab.data.path.glob("backups/*")
    assert scores(replaced) == {"lab": {"1": [1] * 4, "2": [2] * 4}}


def test_the_log_of_a_killed_daemon_is_not_played_into_the_restored_store(lab, tmp_path):
    lab.command("backup", tmp_path / "backup")
    lab.rate("1", 1)
    killed = shutil.copytree(lab.data.path, tmp_path / "killed")
    run("restore", tmp_path / "backup", "--data", killed)
    assert scores(killed) == {"lab": {}}
    [replaced] = killed.glob("backups/*.sqlite")
    assert scores(replaced) == {"lab": {"1": [1] * 4}}


def test_a_restore_carries_out_later_withdrawals_again(lab, tmp_path):
    lab.rate("1", 1)
    lab.command("backup", tmp_path / "backup")
    lab.rate("2", 2)
    lab.withdraw("1")
    lab.withdraw("2")
    assert "applied again: 2" in lab.restore(tmp_path / "backup")
    withdrawn = [each.subject for each in lab.store.read("XYZ", Withdrawal)]
    assert withdrawn == ["1", "2 (before a restore)"]
    lab.close()
    assert b"mark of 1;" not in lab.data.database.read_bytes()
    assert b"private 1;" not in lab.data.database.read_bytes()


def test_a_damaged_store_is_found_and_replaced_and_a_damaged_backup_refused(lab, tmp_path):
    lab.rate("1", 1)
    lab.command("backup", good := tmp_path / "good")
    lab.close()
    bad = shutil.copy(good, tmp_path / "bad")
    change(bad, "DELETE FROM records WHERE seq = 7")
    before = lab.data.database.read_bytes()
    assert "Records 1 to 1023: 1 missing" in lab.command("restore", bad, status=1)
    assert "not a station's backup" in lab.command("restore", __file__, status=2)
    assert lab.data.database.read_bytes() == before
    for damaged in (before[:-4096] + bytes(4096), before[:5000], bytes(5000), b""):
        lab.data.database.write_bytes(damaged)
        lab.command("verify", status=1)
        lab.command("restore", good)
        assert "21 records checked: no faults" in lab.command("verify")


def test_an_altered_record_is_found_until_it_is_accepted(lab):
    lab.rate("1", 3)
    change(lab.data.database, "UPDATE records SET body = replace(body, ':3.0', ':5.0')")
    assert "changed since they were written" in lab.command("verify", status=1)
    assert "no faults" in lab.command("verify", "--accept")
    change(lab.data.database, "UPDATE records SET body = '{}' WHERE seq = 3")
    assert "Record 3, a subject, cannot be read" in lab.command("verify", "--accept", status=1)


def test_an_older_store_is_read_untouched_and_backed_up_before_it_is_migrated(lab):
    lab.rate("1", 1)
    lab.close()
    change(lab.data.database, *TO_THE_FIRST_SCHEMA)
    before = lab.data.database.read_bytes()
    assert scores(lab.data.path) == {"lab": {"1": [1] * 4}}
    assert [each.read_bytes() for each in lab.data.path.iterdir()] == [before]

    (blocked := lab.data.path / "backups").touch()
    with pytest.raises(StorageError, match="Cannot write"):
        lab.open()
    assert lab.data.database.read_bytes() == before
    blocked.unlink()
    lab.open()
    [backup] = lab.data.path.glob("backups/schema-0001-*")
    with closing(sqlite3.connect(backup)) as connection:
        assert connection.execute("SELECT * FROM alembic_version").fetchall() == [("0001",)]
    assert "21 records checked: no faults" in lab.command("verify")
    lab.restore(backup)
    assert scores(lab.data.path) == {"lab": {"1": [1] * 4}}


def test_a_newer_store_with_a_log_and_a_newer_backup_are_refused_untouched(lab, tmp_path):
    lab.command("backup", backup := tmp_path / "backup")
    for path in (backup, lab.data.database):
        change(path, "UPDATE alembic_version SET version_num = '9999'")
    killed = shutil.copytree(lab.data.path, tmp_path / "killed")
    files = [killed / "station.sqlite", killed / "station.sqlite-wal", backup]
    before = [each.read_bytes() for each in files]
    with pytest.raises(StorageError, match="newer vq-station"):
        Store(files[0])
    assert "newer vq-station" in run("restore", backup, "--data", killed, status=1)
    assert [each.read_bytes() for each in files] == before


def test_withdrawals_leave_no_byte_and_true_tallies(lab, monkeypatch):
    """With so many, SQLite moves rows between pages, and its secure_delete leaves copies."""
    monkeypatch.setattr(tally, "BLOCK", 64)
    rng, since = random.Random(1), reading().at
    owners = [rng.randrange(5) for _ in range(1500)]
    gaps = [Gap(meter=str(n), since=since, reason=f"<{n}>" * rng.choice([40, 400])) for n in owners]
    lab.write(*gaps)
    for owner in "0123":
        erased = [(gap.kind, gap.id) for gap in gaps if gap.meter == owner]
        asyncio.run(lab.store.withdraw(Withdrawal(experiment="X", subject=owner, erased=erased)))
        left = b"".join(each.read_bytes() for each in lab.data.path.iterdir())
        assert f"<{owner}>".encode() * 3 not in left
    rows = lab.store.batch(0).rows
    for count in (1, 13, 64, 200, len(rows)):
        assert lab.store.batch(0, count).tally == tally.Tally.of(rows[:count])
    assert "no faults" in lab.command("verify")
