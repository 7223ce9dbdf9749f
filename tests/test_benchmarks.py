"""Each benchmark, run at a tiny size. It must print its figures; their values are not judged."""

import re
import sys
from importlib import import_module
from pathlib import Path

import pytest

from tests.support.faults.run import Part
from tests.support.forked import ForkingBench
from tests.support.media import drifting, write_clip

NAMES = sorted(path.stem for path in Path(__file__).with_name("benchmarks").glob("[a-z]*.py"))
SIZE = (320, 180)
TRANSFERS = {"LINKS": {"loopback": None}, "LOADS": {"two files": (2, 100_000)}}

# The arguments, the constants that make it tiny, and a pattern for what it prints.
QUICK = {
    "adaptive_pairs": (
        "",
        {"SIZES": {4: (2, {1: 2})}, "COVERAGE_AT": {4: (1,)}},
        r"adaptive [\d.]+ .*intervals hold .*random [\d.]+ .*full [\d.]+",
    ),
    "analysis": ("", {"ANNEX_E_SHAPE": (30, 40), "PAIRS_SHAPE": (6, 8)}, r"ΔS_CI, 6 × 8: \d+ ms"),
    "plan": ("", {"SHAPES": [(2, 3)], "SUBJECTS": 2}, r"2 × 3: [\d.]+; plain shuffles [\d.]+"),
}
END_TO_END = {
    "clip_gap": (
        "--joins 1",
        {"SIZE": SIZE, "CLIP_S": 0.7},
        r"(?s)station +-?\d+.*player alone +-?\d+.*Target",
    ),
    "durable_vote": (
        "--rounds 2",
        {"TERMINALS": 1, "ROUND_S": 0.1, "SIZE": SIZE, "CLIP_S": 0.4, "LARGE_CLIP_BYTES": 1000},
        r"all at once +station +2 votes: median +[\d.]+ ms",
    ),
    "fault_run": (
        "--kills 1",
        {"PARTS": [Part("mobile", 1, "acr", kills=1, sources=1)]},
        r"Nothing was lost.*\n +[1-9]",
    ),
    "first_frame": (
        "--runs 1",
        {"SIZE": (640, 360)},
        r"(?s)tv +station +\d+.*mobile +bare +\d+.*Target",
    ),
    "idle": (
        "0.1",
        {"SEATS": [1], "HELP_RUNS": 1, "SIZE": SIZE, "SETTLING_S": 0},
        r"tv, daemon: [1-9]\d+ MB",
    ),
    "large_store": (
        "start --shapes 10x2",
        {"STARTS": 1},
        r"start +10x2 .*× the memory",
    ),
    "making": (
        "--quick --footage footage.mkv",
        {"FRAMES": 5, "SIZE": (176, 176), "SCORED_FRAMES": 1, "CRFS": [30], "KBIT_S": 100},
        r"(?s)station make, again +[\d.]+ s.*metrics runs at [\d.]+×",
    ),
    "page_load": (
        "--rounds 1 --gigabytes 0",
        TRANSFERS | {"START_UP_S": 0},
        r"loopback +two files +\d+",
    ),
    "phone_push": (
        "--rounds 1 --gigabytes 0.0001",
        TRANSFERS | {"SMALL_BYTES": 1000},
        r"(?s)Unchanged: \d+ bytes.*loopback +two files +\d+",
    ),
    "session_time": (
        "--trials 1 --setup mobile",
        {"CLIP_S": 0.4, "BARE_CLIP_S": 0.2, "GREY_S": 0, "THINKING_S": 0, "SIZE": SIZE},
        r"mobile .* ms a trial.*\n.*bare video adds -?\d+ ms.*\nTarget",
    ),
    "side_by_side": (
        "--seconds 0.3 --bits 8 --footage footage.mkv",
        {"SIZE": (1280, 72)},
        r"side by side ready in +[\d.]+ s .* of 9 frames lost",
    ),
    "siti": (
        "--quick --rounds 1 --footage footage.mkv",
        {"FRAMES": 5, "SIZE": (64, 48)},
        r"(?s)NumPy kernel +[\d.]+.*MB for 50 frames",
    ),
    "sync": ("50", {}, r"PostgreSQL again: +[\d.]+ s"),
}
SLOW = [pytest.mark.end_to_end, pytest.mark.lasts(10)]


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=SLOW) for name in NAMES]
)
def test_a_benchmark_runs_and_is_in_the_manual(name, tmp_path, monkeypatch, capsys):
    assert f"`{name}" in (Path(__file__).parents[1] / "docs" / "performance.md").read_text()
    arguments, constants, figures = (QUICK | END_TO_END)[name]
    benchmark = import_module(f"tests.benchmarks.{name}")
    for constant, value in constants.items():
        monkeypatch.setattr(benchmark, constant, value)
    if hasattr(benchmark, "WatchedBench"):
        monkeypatch.setattr(benchmark, "WatchedBench", ForkingBench)
    footage = write_clip(tmp_path / "footage.mkv", drifting(3))
    arguments = [str(footage) if each == footage.name else each for each in arguments.split()]
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    monkeypatch.setattr("os.sync", lambda: None)  # It would wait for every other test's files.
    benchmark.main()
    assert re.search(figures, capsys.readouterr().out)
