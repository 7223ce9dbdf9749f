"""Annex E beside sureal's, and the paired t-tests between all stimuli beside scipy's.

    python -m venv /tmp/sureal && /tmp/sureal/bin/pip install sureal==0.9.0
    python -m tests.benchmarks.analysis /tmp/sureal/bin/python

Each side starts from its own form of the votes in memory: a table with names as text, or sureal's
data set. Times are CPU time over all threads, the least of five runs. With no argument, sureal is
left out.
"""

import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
from scipy import stats

from station.analysis import analyze, annex_e
from station.analysis.differences import all_pairs, delta_s_ci
from tests.support.votes import from_matrix

ANNEX_E_SHAPE, PAIRS_SHAPE = (2000, 300), (1000, 24)
TARGET = 20
SUREAL = """
import contextlib, io, sys, time, timeit, types
import numpy as np
from sureal import P910AnnexEModel
from sureal.dataset_reader import RawDatasetReader

rows = np.load(sys.argv[1]).tolist()
data = types.SimpleNamespace(
    ref_videos=[{"content_id": 0, "content_name": "all", "path": "all"}],
    dis_videos=[{"content_id": 0, "asset_id": n, "os": row, "path": str(n)}
                for n, row in enumerate(rows)],
)
run = lambda: P910AnnexEModel(RawDatasetReader(data)).run_modeling()
with contextlib.redirect_stdout(io.StringIO()):
    seconds = min(timeit.repeat(run, timer=time.process_time, number=1, repeat=5))
    np.save(sys.argv[1], run()["quality_scores"])
print(seconds)
"""


def least(work):
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=5))


def shape(matrix):
    return " × ".join(map(str, matrix.shape))


def simulated(stimuli, subjects, missing):
    random = np.random.default_rng(1)
    noise = random.normal(size=(stimuli, subjects)) * random.uniform(0.4, 1.2, subjects)
    votes = random.uniform(1, 5, (stimuli, 1)) + random.normal(0, 0.3, subjects) + noise
    return np.where(random.random(votes.shape) < missing, np.nan, votes.round().clip(1, 5))


def against_sureal(python, missing):
    matrix = simulated(*ANNEX_E_SHAPE, missing)
    table = from_matrix(matrix).dropna()
    ours = least(lambda: annex_e(table))
    figure = f"Annex E, {shape(matrix)}, {missing:.0%} missing: {1000 * ours:.0f} ms"
    if python is None:
        print(figure)
        return
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "votes.npy", matrix)
        theirs = float(subprocess.check_output([python, "-c", SUREAL, path]))
        wanted = np.load(path)
    gap = np.abs(annex_e(table).stimuli["annex_e_mos"].to_numpy() - wanted).max()
    print(
        f"{figure}, sureal "
        f"{1000 * theirs:.0f} ms, {theirs / ours:.1f} times as fast (target {TARGET}); "
        f"MOS within {gap:.0e}"
    )


def main():
    for missing in (0, 0.1, 0.9):
        against_sureal(sys.argv[1] if sys.argv[1:] else None, missing)
    matrix = simulated(*PAIRS_SHAPE, 0)
    ours = least(lambda: delta_s_ci(matrix.mean(axis=1), all_pairs(matrix).decisions, 0.1))
    theirs = least(
        lambda: [stats.ttest_rel(matrix[n], matrix[:n], axis=-1) for n in range(1, len(matrix))]
    )
    table = from_matrix(matrix)
    whole = least(lambda: analyze(table))
    print(
        f"All pairs and ΔS_CI, {shape(matrix)}: {1000 * ours:.0f} ms, scipy by rows "
        f"{1000 * theirs:.0f} ms; the whole analysis {1000 * whole:.0f} ms"
    )


if __name__ == "__main__":
    main()
