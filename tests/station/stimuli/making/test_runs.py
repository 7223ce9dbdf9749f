"""Running `station make` again, stopping it, filling the disk, and using a cluster."""

import os
import resource
import shutil
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from tests.support.commands import in_process, station
from tests.support.recipes import FRAMES, PLAIN, listed, make, numbers_of, write_source
from tests.support.waiting import wait_for

LADDER = '[[hrc]]\nid = "x"\ncodec = "h264"\ncrf = [10, 11, 12, 13]\n'
DRAFTS = ".vq-station-draft-*"


def made_by(printed):
    return sorted(line.split()[-1] for line in printed.err.splitlines() if line.startswith("Made"))


def test_a_second_run_makes_only_what_changed():
    write_source("park", 5)
    write_source("beach", 5)
    assert made_by(make(PLAIN)) == ["beach_plain.mp4", "park_plain.mp4"]
    shutil.copytree("out", "copy", copy_function=shutil.copy)
    assert made_by(in_process("make", "recipe.toml", "--out", "copy")) == []
    written = Path("out/park_plain.mp4").stat().st_mtime_ns
    make(PLAIN, metrics=True)
    assert (
        float(listed()["plain"]["vmaf"]) > 50,
        Path("out/park_plain.mp4").stat().st_mtime_ns,
    ) == (True, written)
    write_source("beach", 6)
    assert made_by(make(PLAIN)) == ["beach_plain.mp4"]
    Path("out/park_plain.mp4").write_bytes(b"spoilt")
    assert made_by(make(PLAIN)) == ["park_plain.mp4"]
    assert len(made_by(make(PLAIN.replace("20", "21")))) == 2


@pytest.mark.end_to_end
def test_a_full_disk_leaves_no_part_of_a_clip():
    write_source(level=0)
    make(LADDER, "--dry-run")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    failed = station("make", "recipe.toml", "--out", "out", status=1, preexec_fn=limit)
    assert "Cannot write" in failed.stderr
    assert [each.name for each in Path("out").iterdir()] == [".made"]


@pytest.mark.end_to_end
def test_ctrl_c_leaves_only_whole_clips_and_the_next_run_goes_on():
    write_source(level=0)
    make(f"{LADDER}{PLAIN}loading = 600\nspinner = false", "--dry-run")
    command = [sys.executable, "-m", "station", "make", "recipe.toml", "--out", "out"]
    # A shell's background job ignores SIGINT, and its children inherit that.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as process:
        wait_for(lambda: list(Path("out").glob(f"{DRAFTS}/park_plain.mp4")), "the long clip")
        process.send_signal(signal.SIGINT)
        assert "Run the command again" in process.stderr.read()
    assert process.returncode == 130
    left = [each.name for each in Path("out").iterdir() if each.name not in (".made", "encodes")]
    assert all(numbers_of(file) == list(range(FRAMES)) for file in left)
    make(LADDER)
    assert len(listed()) == 4


@pytest.mark.end_to_end
def test_a_cluster_finishes_the_clips_of_a_worker_that_is_killed():
    from distributed import Client, LocalCluster

    write_source(level=0)
    make(f"{LADDER}{PLAIN}loading = 0.4\nspinner = false", "--dry-run")
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": "dask"}
    killed = Path("killed").resolve()

    def plant_a_fault():
        """The first worker that writes the last clip is killed with its draft half written."""
        from station.stimuli.making import rendering

        with_stalls = rendering.with_stalls

        def fatal(*arguments, **options):
            for number, moment in enumerate(with_stalls(*arguments, **options)):
                if number == FRAMES and not killed.exists():
                    killed.write_text(" ".join(map(str, killed.parent.glob(f"out/{DRAFTS}"))))
                    os.kill(os.getpid(), signal.SIGKILL)
                yield moment

        rendering.with_stalls = fatal

    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as dask, Client(dask) as client:
        client.run(plant_a_fault)
        station("make", "recipe.toml", "--out", "out", "--scheduler", dask.scheduler_address)
    assert "draft" in killed.read_text()
    assert numbers_of("park_plain.mp4") == [0] * 10 + list(range(FRAMES))
    assert len(listed()) == 5
    assert not list(Path("out").rglob(DRAFTS))


def test_a_scheduler_without_dask_names_the_extra(monkeypatch):
    write_source(frames=2, level=0)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "[cluster]" in make(PLAIN, "--scheduler", "tcp://127.0.0.1:8786", status=2).err
