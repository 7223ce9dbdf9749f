"""`station withdraw`, whatever the daemon does and whichever files are left."""

import asyncio
import io

import pytest

from station.fileio.data_folder import DataFolder
from station.session.roster import Roster, has_run_under_way
from station.store.records import Subject, Withdrawal
from station.store.store import Store, read_store
from tests.support.experiments import paper_experiment, small_experiment
from tests.support.front_desk import FrontDesk
from tests.support.stations import change, run, scores


def stored_bytes(data):
    return b"".join(path.read_bytes() for path in data.path.glob("station.sqlite*"))


def withdrawn(data, experiment="XYZ"):
    with read_store(data.database) as store:
        return [each.subject for each in store.read(experiment, Withdrawal)]


def test_it_erases_from_the_store_alone_and_reaches_the_archive(lab, tmp_path):
    lab.rate("1", 2)
    lab.rate("2", 4)
    lab.close()
    archive = tmp_path / "archive.sqlite"
    run("sync", lab.data.path, "--into", archive)
    assert b"mark of 1;" in archive.read_bytes()
    assert "subject 1 of experiment XYZ are erased" in lab.command("withdraw", 1, "--yes")
    run("sync", lab.data.path, "--into", archive)
    for source in (lab.data.path, archive):
        assert scores(str(source)) == {"lab": {"2": [4] * 4}}
    for left in (stored_bytes(lab.data), archive.read_bytes()):
        assert b"mark of 1;" not in left
        assert b"private 1;" not in left
    assert "no faults" in lab.command("verify")
    assert "withdrawn already" in lab.command("withdraw", 1, "--yes", status=2)
    assert "has no subject 3" in lab.command("withdraw", 3, "--yes", status=2)


@pytest.mark.parametrize(("answer", "status"), [("y\n", 0), ("n\n", 1), ("\n", 1), ("", 1)])
def test_it_asks_first(lab, monkeypatch, answer, status):
    lab.rate("1", 2)
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    printed = lab.command("withdraw", 1, status=status)
    assert "Permanently erase subject 1 of experiment XYZ, with 4 votes" in printed
    assert withdrawn(lab.data) == ([] if status else ["1"])


def test_no_damaged_record_stands_in_the_way(lab):
    lab.rate("1", 2)
    lab.rate("2", 4)
    lab.close()
    cut = "UPDATE records SET body = substr(body, 1, length(body) - 3) WHERE kind = '{}'"
    change(lab.data.database, cut.format("vote"), cut.format("subject"))
    lab.command("withdraw", 1, "--yes")
    left = stored_bytes(lab.data)
    assert [each in left for each in (b"mark of 1;", b"private 1;")] == [False, False]
    assert b"mark of 2;" in left


def test_it_makes_no_store(tmp_path):
    run("withdraw", 1, "--yes", "--data", tmp_path / "typo", status=2)
    assert list(tmp_path.iterdir()) == []


def test_it_says_so_when_a_process_that_does_not_answer_has_the_store(lab):
    lab.rate("1", 2)
    with lab.data.locked():
        assert "Another process is using" in lab.command("withdraw", 1, "--yes", status=1)
    assert withdrawn(lab.data) == []


def test_a_shared_visit_stays_until_its_last_viewer_withdraws(tmp_path):
    data, experiment = DataFolder(tmp_path), paper_experiment(2, 2)
    with Store(data.database) as store:
        desk = FrontDesk(store, experiment, "tv")
        visit = desk.visit(desk.enrol(), desk.enrol()).started.run.encode()
        asyncio.run(desk.subject_service.note("first was late", "1"))
        asyncio.run(desk.subject_service.note("second was early", "2"))
        asyncio.run(desk.subject_service.exclude("1", "attention", "fell asleep"))
    run("withdraw", 1, "--yes", "--data", tmp_path)
    with read_store(data.database) as store:
        roster = Roster(store, experiment)
        assert [len(roster.votes(name)) for name in "12"] == [0, 4]
        assert roster.excluded == {}
    left = stored_bytes(data)
    assert [each in left for each in (b"was late", b"asleep", b"was early")] == [False, False, True]
    run("withdraw", 2, "--yes", "--data", tmp_path)
    with read_store(data.database) as store:
        assert visit.decode() not in str(store.feed(0, 10_000))
        assert len(store.read("XYZ", Subject)) == 2


def test_an_unfinished_run_whose_clips_are_gone(bench, tmp_path):
    bench.serve(small_experiment(tmp_path))
    bench.subject_at().rate(3)
    bench.kill()
    for path in (*tmp_path.glob("*.mp4"), tmp_path / "experiment.toml"):
        path.unlink()
    bench.command("withdraw", "sim1", "--yes")
    with read_store(bench.data.database) as store:
        assert not has_run_under_way(store, "XYZ")
    assert scores(str(bench.data.path)).popitem()[1] == {}


def test_through_a_daemon_for_its_own_experiment_and_for_another(bench, tmp_path):
    bench.serve(small_experiment(tmp_path))
    bench.subject_at().rate(2)
    bench.kill()
    bench.serve(small_experiment(tmp_path, id="ABC"))
    bench.until_page_answers()
    bench.subject_at().rate(5)
    erase = ("withdraw", "sim1", "--yes", "--data", bench.data.path)
    assert "one of: ABC, XYZ" in run(*erase, status=2)
    assert "one of: ABC, XYZ" in run(*erase, "--experiment", "AB", status=2)

    run(*erase, "--experiment", "XYZ")
    assert [(each["experiment"], each["score"]) for each in bench.records("vote")] == [("ABC", 5)]
    assert [each.state for each in bench.client.status().subjects] == ["running"]

    run(*erase, "--experiment", "ABC")
    assert bench.records("vote") == bench.records("run") == []
    assert [each.state for each in bench.client.status().subjects] == ["withdrawn"]
    assert bench.begin(1) == ["sim2"]
    assert "no faults" in run("verify", "--data", bench.data.path)


@pytest.mark.parametrize("daemon", ["serving", "stopped"])
def test_a_neighbour_at_the_tv_goes_on(make_bench, tmp_path, daemon):
    bench = make_bench("tv", [], screen=(320, 180))
    bench.station |= {"seats": 2, "phones": {"adb": False}}
    bench.serve(experiment := small_experiment(tmp_path, conditions=1))
    leaver, stayer = (bench.terminal(bench.url(seat)) for seat in (1, 2))
    bench.begin(1, 2)
    for phase in ("notice", "ready"):
        leaver.press(phase)
        stayer.press(phase)
    shown = stayer.until(phase="voting")["presentation"]
    assert leaver.vote(shown, 1)["ok"]
    if daemon == "stopped":
        bench.kill()
    run("withdraw", "sim1", "--yes", "--data", bench.data.path)
    if daemon == "stopped":
        bench.serve(experiment)
        stayer = bench.terminal(bench.url(2))
    assert stayer.vote(stayer.until(phase="voting", held=False)["presentation"], 4)["ok"]
    stayer.press("ready")
    assert stayer.vote(stayer.until(phase="voting")["presentation"], 5)["ok"]
    stayer.until(phase="finished")
    assert scores(str(bench.data.path)).popitem()[1] == {"sim2": [4, 5]}
