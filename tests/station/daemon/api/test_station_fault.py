"""A fault of the station's own, as a terminal meets it."""

from station.daemon.runtime.runner import Runner
from tests.support.experiments import small_experiment


def fail_on_the_first_vote():
    vote = Runner.vote

    async def fail(*_):
        Runner.vote = vote
        raise ValueError("a fault in the station")

    Runner.vote = fail


def test_a_fault_in_the_station_makes_a_terminal_keep_its_vote(bench, tmp_path):
    bench.serve(small_experiment(tmp_path, 1, 1), [fail_on_the_first_vote])
    terminal = bench.subject_at()
    presentation = terminal.watch()
    assert terminal.vote(presentation, 4)["retry"]
    bench.until_alert("Seat 1: the station failed on a request")
    assert terminal.vote(presentation, 4)["ok"]
    bench.stop()
    assert "ValueError: a fault in the station" in bench.log.read_text()
    bench.log.unlink()  # The bench allows no traceback in it.
