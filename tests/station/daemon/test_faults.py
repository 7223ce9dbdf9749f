"""A full disk, a jumping clock and devices that are gone, one at a time."""

import time
from datetime import datetime, timedelta

import pytest

from station.errors import RefusalError
from station.results.export.writing import opened
from station.results.model import read_results
from station.results.sessions import read_sessions
from station.store.maintenance import verify_store
from station.store.sqlite_file import companion
from station.workflows.demo.bench import BenchError
from tests.support.experiments import small_experiment
from tests.support.faults.daemons import FaultyBench
from tests.support.patience import wait_for_slow_devices


@pytest.fixture
def bench(tmp_path):
    with FaultyBench(tmp_path, "mobile", ["android14"] * 2) as bench:
        bench.station["meter"]["interval_seconds"] = 0.5
        yield bench


def next_reading(bench):
    count = len(bench.records("reading"))
    # The one under way may have been taken before now.
    return bench.until_recorded("reading", count + 2)


def test_a_full_disk_holds_every_seat_and_costs_no_vote(bench, tmp_path):
    bench.serve(small_experiment(tmp_path, voting_seconds=60))
    voter, other = bench.subject_at(1), bench.subject_at(2)
    first, second = voter.rate(5), voter.watch()
    # The next write is cut off in the middle of a page.
    bench.fill_disk(companion(bench.data.database, "wal").stat().st_size + 1000)

    reply = voter.vote(second, 2)
    assert (reply["ok"], reply["code"], reply["retry"]) == (False, "not-stored", True)
    assert "Free some disk space" in bench.until_held("Nothing can be stored", seat=2)
    assert other.ask("press", turn=other.until(held=True)["turn"])["code"] == "held"
    with pytest.raises(RefusalError, match="Free some disk space"):
        bench.client.act(2, "pause")
    assert voter.vote(first, 5)["ok"]
    assert [vote["score"] for vote in bench.records("vote")] == [5]
    voter.until(held=True)

    freed = time.monotonic()
    bench.free_disk()
    assert voter.until(held=False)["seconds_left"] >= 60 - (time.monotonic() - freed)
    assert voter.vote(second, 2)["ok"]
    assert other.until(held=False)["phase"] == "ready"
    other.rate(4)
    bench.kill()
    assert [vote["score"] for vote in bench.exported_votes()] == ["5", "2", "4"]
    assert verify_store(bench.data.database).faults == []
    assert bench.log.read_text().count("Nothing can be stored") == 1


def test_only_in_mid_test_does_a_daemon_start_without_its_meter(bench, tmp_path):
    experiment = small_experiment(tmp_path)
    bench.serve(experiment)
    presentation = bench.subject_at().watch()
    bench.kill()
    bench.meter.unplug()
    bench.serve(experiment)
    bench.until_alert("Plug the adapter in")
    assert bench.terminal(bench.url()).vote(presentation, 3)["ok"]
    bench.meter.plug_in()
    bench.wait_for(lambda: bench.client.status().light.lux, "the meter")

    bench.client.act(1, "abort")
    bench.stop()
    bench.meter.unplug()
    with pytest.raises(BenchError, match="Plug the adapter in"):
        bench.serve(experiment)


def test_a_jump_of_the_clock_lengthens_no_visit_and_neither_makes_nor_hides_a_gap(bench, tmp_path):
    bench.serve(small_experiment(tmp_path, voting_seconds=60), [wait_for_slow_devices])
    terminal = bench.subject_at()
    presentation, before = terminal.watch(), next_reading(bench)
    bench.jump_clock(86_400)
    jump = datetime.fromisoformat(next_reading(bench)["at"]) - datetime.fromisoformat(before["at"])
    assert jump > timedelta(days=1)
    assert 0 <= bench.seat().visit_minutes < 5
    assert bench.records("gap") == []
    assert terminal.vote(presentation, 3)["ok"]

    bench.jump_clock(-2 * 86_400)
    bench.meter.unplug()
    bench.until_alert("Plug")
    bench.meter.plug_in()
    gap = bench.until_recorded("gap")
    terminal.rate(4)
    with opened(bench.data, None) as (store, (name,)):
        (session,) = read_sessions(store, read_results(store, name))
    assert [each.id for each in session.gaps] == [gap["id"]]
