"""Votes while the lux meter hangs for 30 s, beside votes while it answers.

    python -m tests.benchmarks.hung_meter

Each time runs from sending a vote, through adb, until its acknowledgement arrives.
"""

import statistics
import tempfile
import time
from pathlib import Path

from tests.benchmarks.phone_push import timed
from tests.support.bench import WatchedBench
from tests.support.experiments import small_experiment

SECONDS, VOTES = 30, 100


def vote_times(terminal):
    for _ in range(VOTES):
        presentation = terminal.watch()
        time.sleep(SECONDS / VOTES)
        yield 1000 * timed(lambda shown=presentation: terminal.vote(shown, 3))


def main():
    with (
        tempfile.TemporaryDirectory() as name,
        WatchedBench(Path(name), "mobile", ["android14"]) as bench,
    ):
        bench.serve(small_experiment(bench.folder, 10, 2 * VOTES // 10))
        terminal = bench.subject_at()
        bench.wait_for(lambda: bench.client.status().light.lux, "the meter")
        for state in ("answers", "hangs"):
            times = list(vote_times(terminal))
            print(f"It {state}: median {statistics.median(times):.0f} ms, most {max(times):.0f} ms")
            bench.meter.garble = lambda reply: []
        votes = bench.exported_votes()
        print(f"{len(votes)} votes stored, {sum(not vote['lux'] for vote in votes)} with no lux")


if __name__ == "__main__":
    main()
