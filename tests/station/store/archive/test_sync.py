import csv
import json
import socket
import sqlite3
from contextlib import closing
from urllib.parse import parse_qs

import pytest
from starlette.responses import Response

from station.results.environment import read_environment
from station.results.model import read_results
from station.store.archive.database import open_archive
from station.store.archive.feeds import Source
from station.store.archive.sources import holds_stations, open_stations
from station.store.archive.sync import Sync
from station.store.records import Record, RoomDescription, RoomRecord
from tests.support.stations import change, reading, run, scores


class Future(Record, frozen=True):
    kind = "from_a_later_version"

    text: str


def rows(path, columns="seq, kind, id, experiment, body"):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(f"SELECT {columns} FROM records ORDER BY seq").fetchall()


def photos(count):
    """Each fills a batch."""
    photo = RoomDescription(photo="A" * 2**21)
    return [RoomRecord(experiment="XYZ", description=photo) for _ in range(count)]


def test_two_labs_stay_apart_and_read_as_their_own_stores_do(
    make_station, any_archive, stored_bytes, tmp_path
):
    north, south = make_station("north"), make_station("../süd")
    north.rate("1", 5)
    south.rate("1", 2)
    lighting = RoomDescription(lighting='a "dim", warm\\ lamp\n\\.\n\0 🙂', photo="/9j/")
    south.write(RoomRecord(experiment="XYZ", description=lighting))
    both = (*north.serve(), *south.serve(), "--into", any_archive)

    assert "north: 21 new; 21 records, verified" in run("sync", *both)
    north.rate("2", 4)
    assert run("sync", *both).splitlines() == [
        "north: 19 new; 40 records, verified",
        "../süd: 0 new; 22 records, verified",
    ]
    assert scores(any_archive) == {"north": {"1": [5] * 4, "2": [4] * 4}, "../süd": {"1": [2] * 4}}
    with open_stations(any_archive) as (_, copy):
        copied, own = (
            read_environment(each, read_results(each, "XYZ")) for each in (copy, south.store)
        )
        assert copied.items == own.items
        assert copy.read("XYZ", RoomRecord)[0].description == lighting
        assert copied.sessions[0].readings == own.sessions[0].readings
        assert own.sessions[0].readings.known("lux")
        assert (copy.station_id, copy.personal_details("XYZ")) == (south.store.station_id, {})
    assert b"mark of 1;" in stored_bytes(any_archive)
    assert b"private 1;" not in stored_bytes(any_archive)
    assert "62 records checked: no faults" in run("verify", any_archive)

    run("export", any_archive, "--out", tmp_path / "out")
    tables = {
        path.parent.name: [row["score"] for row in csv.DictReader(path.read_text().splitlines())]
        for path in tmp_path.glob("out/*/XYZ_votes.csv")
    }
    assert tables == {"north": ["5"] * 4 + ["4"] * 4, "%2E.%2Fsüd": ["2"] * 4}


def test_labs_of_one_name_get_different_ones(make_station, archive):
    labs = [make_station("station"), make_station("station")]
    run("sync", *(each.data.path for each in labs), "--into", archive)
    assert list(scores(archive)) == [f"station-{each.store.station_id[:8]}" for each in labs]


def test_a_cut_sync_goes_on_where_it_was_and_copies_any_record_as_it_is(lab, archive):
    lab.write(*photos(2), Future(text="\ud7ff ' \" 1.10"), reading())
    asked, cut = [], [True]

    def failing(app):
        async def answer(scope, *channels):
            query = parse_qs(scope["query_string"].decode())
            after = int(query["after"][0])
            asked.extend([] if query["limit"] == ["1"] else [after])
            await (Response(status_code=502) if cut and after > 3 else app)(scope, *channels)

        return answer

    command = ("sync", *lab.serve(failing), "--into", archive)
    assert "HTTP 502" in run(*command, status=1)
    assert len(rows(archive)) == 4
    cut.clear()
    assert "2 new; 6 records" in run(*command)
    assert asked == [0, 3, 4, 4]
    assert rows(archive) == rows(lab.data.database)


def test_it_goes_on_past_a_station_that_is_down_or_refuses(make_station, archive):
    up, locked = make_station("up"), make_station("locked")
    locked.serve()
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        down = f"http://127.0.0.1:{unused.getsockname()[1]}"
        others = (f"{down}#hush", f"{locked.url}#{locked.data.token('control')}")
        printed = run("sync", *others, *up.serve(), "--into", archive, status=1)
    assert f"{down} does not answer" in printed
    assert f"{locked.url} refuses the token" in printed
    assert "hush" not in printed
    assert list(scores(archive)) == ["up"]


def test_a_withdrawal_leaves_no_byte_in_the_archive(lab, any_archive, stored_bytes):
    for subject in "123":
        lab.rate(subject, 3)
    command = ("sync", *lab.serve(), "--into", any_archive)
    run(*command)
    assert b"mark of 2;" in stored_bytes(any_archive)
    lab.rate("4", 1)
    lab.withdraw("2")
    lab.withdraw("4")
    assert "17 new, 4 erased; 72 records, verified" in run(*command)
    assert scores(any_archive) == {"lab": {"1": [3] * 4, "3": [3] * 4}}
    assert b"mark of 2;" not in stored_bytes(any_archive)
    assert "no faults" in run("verify", any_archive)
    assert "0 new; 72 records" in run(*command, "--verify")


def test_an_archive_whose_log_a_reader_holds_is_not_taken_for_scrubbed(lab, archive, monkeypatch):
    monkeypatch.setattr("station.store.archive.database._WAIT_S", 0.01)
    lab.rate("1", 3)
    run(*(command := ("sync", lab.data.path, "--into", archive)))
    lab.withdraw("1")
    with closing(sqlite3.connect(archive, isolation_level=None)) as reader:
        reader.executescript("PRAGMA journal_mode = WAL; BEGIN; SELECT * FROM records;")
        assert "may still contain data" in run(*command, status=1)
    assert "Some data of a withdrawn subject" in run("verify", archive, status=1)
    run(*command)
    assert b"mark of 1;" not in archive.read_bytes()


def test_a_record_that_was_altered_at_the_station_is_not_taken(lab, archive):
    lab.rate("1", 3)
    change(lab.data.database, "UPDATE records SET body = replace(body, ':3.0', ':5.0')")
    printed = run("sync", *lab.serve(), "--into", archive, status=1)
    assert "do not match their count and digest" in printed
    assert rows(archive) == []


def test_a_damaged_archive_is_found_and_mended(lab, archive):
    lab.rate("1", 3)
    run("sync", lab.data.path, "--into", archive)
    change(archive, "UPDATE records SET body = replace(body, ':3.0', ':5.0')")
    assert "has changed since it was synced" in run("verify", archive, status=1)
    change(archive, "DELETE FROM records WHERE seq IN (1, 21)")
    assert "19 records, but 21 were synced" in run("verify", archive, status=1)
    assert "0 new, 6 repaired" in run("sync", lab.data.path, "--into", archive, "--verify")
    assert rows(archive) == rows(lab.data.database)


def test_bundles_carry_records_and_withdrawals_in_any_order(lab, archive, tmp_path):
    old, new = tmp_path / "old.bundle", tmp_path / "new.bundle"
    lab.rate("1", 3)
    lab.write(*photos(2))
    lab.command("bundle", old)
    lab.command("bundle", new)
    assert "23 new" in run("sync", old, "--into", archive)
    lab.rate("2", 4)
    lab.withdraw("1")
    lab.write(*photos(2))
    lab.command("bundle", new)
    assert b"mark of 1;" not in new.read_bytes()
    assert b"private" not in new.read_bytes()
    assert "22 new, 4 erased" in run("sync", new, "--into", archive)
    assert "older than the archive" in run("sync", old, "--into", archive, "--verify")
    assert scores(archive) == scores(new) == {"lab": {"2": [4] * 4}}
    assert "not a bundle" in lab.command("bundle", archive, status=2)
    assert "is a bundle" in run("sync", archive, "--into", new, status=2)


def test_a_damaged_bundle_adds_nothing(lab, archive, tmp_path):
    lab.rate("1", 3)
    lab.command("bundle", bundle := tmp_path / "bundle")
    whole = bundle.read_bytes()
    for damaged, status, words in (
        (whole.replace(b"mark", b"dark"), 1, "do not match their count and digest"),
        (whole.replace(b"mark", b"\xffark"), 1, "is damaged"),
        (whole[: len(whole) // 2], 2, "damaged or incomplete"),
    ):
        bundle.write_bytes(damaged)
        assert words in run("sync", bundle, "--into", archive, status=status)
        assert rows(archive) == []


def test_following_keeps_up_through_a_restart(lab, archive):
    lab.serve()
    sources = [Source(lab.url, lab.data.token("sync"))]
    with (
        open_archive(archive, write=True) as database,
        closing(Sync(database, "desk").follow(sources, 0.1)) as following,
    ):
        events = (event for _, event in following)
        assert next(events).added == 2
        lab.close()
        assert "does not answer" in str(next(e for e in events if isinstance(e, Exception)))
        lab.open()
        lab.rate("1", 3)
        lab.serve()
        assert next(e for e in events if not isinstance(e, Exception)).added == 19
        assert lab.store.consumers.positions["desk"].cursor == 21


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("http://127.0.0.1:1 --into a", "needs its station's token"),
        ("http://127.0.0.1:1 --token-file votes.csv --into a", "is not a token"),
        ("ftp://lab#token --into a", "not a station's address"),
        ("lab:8910 --into a", "begins with http://"),
        ("lab:8910 --token-file votes.csv --into a", "begins with http://"),
        ("votes.csv --into a", "is not a bundle"),
        ("data-0 --into votes.csv", "is not an archive"),
        ("data-0 --into data-0/station.sqlite", "is not an archive"),
        ("data-0 --into data-0", "is a folder"),
        ("data-0 --into nowhere/a", "no folder nowhere"),
        ("data-0 --into mysql://me:hush@host/a", "postgresql://"),
        ("data-0 --into postgresql://me:hush@/a?colour=red", "unknown option colour"),
    ],
)
def test_bad_input_is_explained_and_changes_nothing(lab, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "votes.csv").write_text("a,b\n1,2\n")
    printed = run("sync", *arguments.split(), status=2)
    assert words in printed
    assert "hush" not in printed
    assert sorted(each.name for each in tmp_path.iterdir()) == ["data-0", "votes.csv"]
    assert (tmp_path / "votes.csv").read_text() == "a,b\n1,2\n"


def test_a_newer_archive_is_refused_untouched(lab, archive):
    run("sync", lab.data.path, "--into", archive)
    change(archive, "UPDATE vq_archive SET format = 99")
    before = archive.read_bytes()
    assert "newer vq-station" in run("sync", lab.data.path, "--into", archive, status=1)
    assert archive.read_bytes() == before


def test_stations_are_told_from_vote_files(lab, archive, tmp_path):
    run("sync", lab.data.path, "--into", archive)
    (tmp_path / "votes.json").write_text(json.dumps([1] * 200))
    (tmp_path / "empty").touch()
    change(tmp_path / "other.sqlite", "CREATE TABLE records (vote)")
    stations = [lab.data.path, lab.data.database, archive, "postgresql://lab@host/archive"]
    others = [tmp_path / name for name in ("", "votes.json", "empty", "other.sqlite", "missing")]
    assert [holds_stations(each) for each in stations + others] == [True] * 4 + [False] * 5
