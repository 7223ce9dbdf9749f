"""The fault run at full length: 2,000 kills, over both set-ups and five methods.

    python -m tests.benchmarks.fault_run [--seed N] [--kills N] [--jobs N]

Each part is cut into rounds, and each round has its own bench and store. A round fails at the
first vote that is lost, clip that is missed, or test that stalls. It then leaves its folder, with
the store and the daemon's log, and the other rounds go on.
"""

import argparse
import math
import multiprocessing
import shutil
import sys
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from tests.support.faults.run import FaultRun, Part

# A restart with 24 phones costs three times the CPU time of one with four.
PARTS = [
    Part("tv", 3, "pc", kills=50, sources=1),
    Part("tv", 3, "pc", kills=100, sources=2, conditions=4, comparisons=6),
    Part("mobile", 4, "pc", kills=300, sources=2, conditions=5, comparisons=8),
    Part("tv", 3, "dcr", kills=100, voting_seconds=2),
    Part("mobile", 24, "acr", kills=50, voting_seconds=2),
    Part("mobile", 24, "acr", kills=100),
    Part("mobile", 4, "samviq", kills=200, sources=2),
    Part("mobile", 4, "sscqe", kills=200),
    Part("mobile", 4, "acr", kills=400, voting_seconds=2),
    Part("mobile", 4, "acr", kills=500),
]
KILLS_IN_A_ROUND = 50


def rounds(kills):
    """The parts take turns, so that a run that is stopped early has tried each."""
    share = kills / sum(part.kills for part in PARTS)
    found = []
    for part in PARTS:
        wanted = max(1, round(part.kills * share))
        count = math.ceil(wanted / KILLS_IN_A_ROUND)
        found += [(n, replace(part, kills=len(range(n, wanted, count)))) for n in range(count)]
    return [part for _, part in sorted(found, key=lambda each: each[0])]


def run_round(part, seed):
    folder = Path(tempfile.mkdtemp(prefix="vq-faults-"))
    try:
        counts = FaultRun(folder, part, seed).run()
    except Exception:
        print(f"{part}, seed {seed}, in {folder}:\n{traceback.format_exc()}", file=sys.stderr)
        return Counter({"rounds that failed": 1})
    shutil.rmtree(folder)
    print(f"{part}: {dict(sorted(counts.items()))}", file=sys.stderr)
    return counts


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--kills", type=int, default=2000)
    parser.add_argument("--jobs", type=int, default=1, help="how many rounds run at once")
    options = parser.parse_args()
    began, parts = time.monotonic(), rounds(options.kills)
    seeds = [f"{options.seed}.{number}" for number in range(len(parts))]
    with ExitStack() as stack:
        each = map
        if options.jobs > 1:
            pool = ProcessPoolExecutor(options.jobs, multiprocessing.get_context("spawn"))
            each = stack.enter_context(pool).map
        total = sum(each(run_round, parts, seeds), Counter())
    outcome = "The run failed" if total["rounds that failed"] else "Nothing was lost"
    print(f"{outcome}, with seed {options.seed}, in {time.monotonic() - began:.0f} s:")
    for name, count in sorted(total.items()):
        print(f"{count:8} {name}")
    if total["rounds that failed"]:
        sys.exit(1)


if __name__ == "__main__":
    main()
