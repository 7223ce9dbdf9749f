"""The CPU time and peak memory of each job on a large store, beside a small one's.

    python -m tests.benchmarks.large_store [JOB ...] [--shapes 200x240 2000x24] [--stores FOLDER]

A shape is stimuli x subjects. A third number gives the meter readings for each vote. A start is
measured until the first status has been answered, beside an empty store with the same clips. The
other jobs have a store of 4,800 votes beside them.
`--stores` keeps the stores for the next time.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import httpx
from websockets.sync.client import connect

from station.client import Client
from station.fileio.data_folder import DataFolder
from tests.benchmarks.idle import children, cpu_seconds

SMALL = "200x24"
STARTS = 2
"""The quickest counts. A new store's first start makes its summaries, and is much slower."""
STATION = sys.executable, "-m", "station"
QUIET = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float
    megabytes: float
    remark: str = ""

    def __str__(self):
        return f"{self.cpu_s:5.1f} s of CPU, {self.wall_s:5.1f} s, {self.megabytes:4.0f} MB"


def peak_mb(pid):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(each.split()[1]) for each in lines if each.startswith("VmHWM")), 0) * 1.024e-3


def command(folder, *arguments):
    """Its memory is watched, since the system's own figure starts from this process's."""
    began, peak = time.perf_counter(), 0
    with subprocess.Popen([*STATION, *arguments], cwd=folder, **QUIET) as process:
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            peak = max(peak, peak_mb(process.pid))
            time.sleep(0.02)
    _, status, usage = ended
    assert status == 0, arguments
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - began, peak)


@contextmanager
def serving(folder):
    began, pipes = time.perf_counter(), QUIET | {"stdout": subprocess.PIPE}
    with subprocess.Popen([*STATION, "serve"], cwd=folder, **pipes) as daemon:
        try:
            assert daemon.stdout.readline(), "The daemon did not start."
            with closing(Client(DataFolder(folder / "data"))) as client:
                client.status()
                seconds = time.perf_counter() - began
                yield daemon, Cost(cpu_seconds(daemon.pid), seconds, peak_mb(daemon.pid))
        finally:
            daemon.terminate()


def start(folder):
    def once():
        with serving(folder) as (_, cost):
            return cost

    costs = [once() for _ in range(STARTS)]
    return min(costs)._replace(remark=f"; the first took {costs[0].cpu_s:.1f} s of CPU")


def children_cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return sum(map(int, fields[13:15])) / os.sysconf("SC_CLK_TCK")


def votes_csv(folder):
    """Meanwhile a seat's page keeps asking, and the longest wait for an answer is noted."""
    data = DataFolder(folder / "data")
    with serving(folder) as (daemon, _), ThreadPoolExecutor(1) as other:
        while children(daemon.pid):  # The check of the older records.
            time.sleep(0.2)
        url, before = data.address.read_text().strip(), children_cpu_seconds(daemon.pid)
        with connect(f"ws://{urlsplit(url).netloc}/api/v1/terminal", proxy=None) as seat:
            seat.send(json.dumps({"type": "hello", "token": data.token("seat-1")}))
            wait_of(seat)
            before += cpu_seconds(daemon.pid)
            began, own = time.perf_counter(), peak_mb(daemon.pid)
            rows, waits, peak = other.submit(count_rows, url, data.token("sync")), [], 0
            while not rows.done():
                waits.append(wait_of(seat))
                peak = max([peak, *peaks_of_children(daemon.pid)])
                time.sleep(0.05)
        seconds = time.perf_counter() - began
        used = cpu_seconds(daemon.pid) + children_cpu_seconds(daemon.pid) - before
        grown = f"the daemon grew by {peak_mb(daemon.pid) - own:.0f} MB"
        waited = f"a seat waited {1000 * max(waits, default=0):.0f} ms at most"
        return Cost(used, seconds, peak, f"; {rows.result()} rows, {grown}, {waited}")


def peaks_of_children(pid):
    for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
        try:
            yield peak_mb(child)
        except OSError:  # It has just ended.
            continue


def wait_of(seat):
    began = time.perf_counter()
    seat.send(json.dumps({"type": "state", "id": 1, "loading": {"ready": True}}))
    while json.loads(seat.recv())["type"] != "reply":
        pass
    return time.perf_counter() - began


def count_rows(url, token):
    options = {"headers": {"Authorization": f"Bearer {token}"}, "timeout": 600, "trust_env": False}
    with httpx.stream("GET", f"{url}/api/v1/sync/votes.csv", **options) as answer:
        return sum(piece.count(b"\n") for piece in answer.raise_for_status().iter_bytes()) - 1


def withdraw(folder):
    with tempfile.TemporaryDirectory() as copy:
        shutil.copy(folder / "data" / "station.sqlite", copy)
        return command(folder, "withdraw", "sim2", "--data", copy, "--yes")


def with_output(*arguments):
    def job(folder):
        with tempfile.TemporaryDirectory() as out:
            return command(folder, *arguments, "--out", out)

    return job


JOBS = {
    "start": start,
    "export": with_output("export"),
    "votes.csv": votes_csv,
    "withdraw": withdraw,
    "analyze": with_output("analyze", "data"),
}
TARGETS = {
    "start": ("2× the time and memory", lambda times, memory, _: max(times, memory) <= 2),
    "export": ("12× the time, under 500 MB", lambda times, _, mb: times <= 12 and mb < 500),
}


def store_of(stores, shape):
    if not (folder := stores / shape).exists():
        builder = [sys.executable, "-m", "tests.support.large_store", folder, *shape.split("x")]
        subprocess.run(builder, check=True, cwd=Path(__file__).parents[2])
    return folder


def measure(name, shapes, stores):
    """Print a job's figures. Returns whether it met its target."""
    baselines, met = {}, True
    for shape in shapes:
        small = f"{shape.partition('x')[0]}x0" if name == "start" else SMALL
        if small not in baselines:
            baselines[small] = base = JOBS[name](store_of(stores, small))
            print(f"{name:11} {small:8} {base}  (baseline){base.remark}", flush=True)
        base, cost = baselines[small], JOBS[name](store_of(stores, shape))
        times, memory = cost.cpu_s / base.cpu_s, cost.megabytes / max(base.megabytes, 1)
        ratios = f"{times:.1f}× the CPU time, {memory:.1f}× the memory"
        print(f"{name:11} {shape:8} {cost}  {ratios}{cost.remark}", flush=True)
        met &= name not in TARGETS or TARGETS[name][1](times, memory, cost.megabytes)
    if name in TARGETS:
        print(f"Target for {name}, at most {TARGETS[name][0]}: {'met' if met else 'missed'}")
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(JOBS))
    parser.add_argument("--shapes", nargs="+", default=["200x240"])
    parser.add_argument("--stores", type=Path)
    given = parser.parse_args()
    if unknown := set(given.jobs) - JOBS.keys():
        parser.error(f"There is no job {unknown.pop()}. Choose from: {', '.join(JOBS)}.")
    with tempfile.TemporaryDirectory() as scratch:
        stores = (given.stores or Path(scratch)).absolute()
        met = [measure(name, given.shapes, stores) for name in given.jobs or JOBS]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
