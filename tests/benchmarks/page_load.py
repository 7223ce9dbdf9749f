"""Loading clips into the phone's browser, beside `adb push` on the same simulated link.

    python -m tests.benchmarks.page_load

The station's time runs from opening the page until the seat is ready: every chunk fetched, written,
read back and hashed, and every clip tried in the decoder. `adb push` verifies nothing. Chromium,
which stands in for the phone's own processor, shares this machine's cores with the station.
"""

import argparse
import os
import statistics
import subprocess
import tempfile
import time
from contextlib import closing
from pathlib import Path

from playwright.sync_api import sync_playwright

from devices.phones.server import adb_binary
from tests.benchmarks.phone_push import BASELINE_FOLDER, LINKS, LOADS, MB, TARGET, timed
from tests.support.bench import WatchedBench
from tests.support.browser import PhoneBrowser
from tests.support.experiments import pad, small_experiment

BLOCK = 50 * MB


def serve_clips(bench, count, size):
    experiment = small_experiment(bench.folder, 1, count)
    paths = sorted(bench.folder.glob("*.mp4"))
    for path in paths:
        for start in range(0, size, BLOCK):
            pad(path, os.urandom(min(BLOCK, size - start)))
    bench.serve(experiment)
    os.sync()
    return paths


def memory_mb(pids):
    """The sum of each process's peak."""
    lines = (line for pid in pids for line in Path(f"/proc/{pid}/status").read_text().split("\n"))
    return sum(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1000


def load(bench, browser):
    """Seconds until the seat is ready."""
    url = bench.page_url(1)
    browser.open("about:blank")
    bench.until_held("not connected")
    began = time.perf_counter()
    browser.open(url)
    bench.wait_for(lambda: not bench.seat().hold, "the clips", 1200)
    return time.perf_counter() - began


def one_round(bench, playwright, paths):
    phone, port = bench.phones[0], str(bench.station["phones"]["adb_port"])
    adb = [adb_binary(), "-P", port, "-s", phone.address]
    bench.page_url(1)
    subprocess.run([*adb, "shell", "mkdir", "-p", BASELINE_FOLDER], check=True)
    push = [*adb, "push", *paths, BASELINE_FOLDER]
    pushing = timed(lambda: subprocess.run(push, check=True, capture_output=True))
    subprocess.run([*adb, "shell", "rm", "-rf", BASELINE_FOLDER], check=True)
    with (
        tempfile.TemporaryDirectory() as profile,
        closing(PhoneBrowser(playwright, profile)) as browser,
    ):
        time.sleep(1)  # A phone's browser is not starting up on the station's cores.
        return pushing, load(bench, browser)


def throughput(playwright, rounds):
    print(f"MB/s, medians of {rounds} rounds. Target: page / push ≥ {TARGET}")
    print(f"{'link':18}{'files':12}   push   page  / push")
    for files, (count, size) in LOADS.items():
        with (
            tempfile.TemporaryDirectory() as name,
            WatchedBench(Path(name), "mobile", ["android14"]) as bench,
        ):
            paths = serve_clips(bench, count, size)
            for link, speed in LINKS.items():
                bench.phones[0].link_bytes_per_second = speed
                times = [one_round(bench, playwright, paths) for _ in range(rounds)]
                pushing, loading = map(statistics.median, zip(*times, strict=True))
                total, ratio = count * size / MB, pushing / loading
                print(
                    f"{link:18}{files:12}{total / pushing:7.0f}{total / loading:7.0f}{ratio:8.2f}"
                    f"{'' if ratio >= TARGET else '  below target'}",
                    flush=True,
                )


def large_file(playwright, size):
    with (
        tempfile.TemporaryDirectory() as name,
        WatchedBench(Path(name), "mobile", ["android14"]) as bench,
        closing(PhoneBrowser(playwright, Path(name, "profile"))) as browser,
    ):
        serve_clips(bench, 1, size)
        seconds = load(bench, browser)
        daemon, page = memory_mb([bench.daemon.pid]), memory_mb(browser.processes("renderer"))
        received = bench.phones[0].bytes_received
        load(bench, browser)
        print(
            f"{size / 1e9:g} GB file: {seconds:.0f} s; peak memory of the daemon {daemon:.0f} MB, "
            f"of the page {page:.0f} MB; a second visit takes "
            f"{(bench.phones[0].bytes_received - received) / 1000:.0f} kB for the page and its list"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rounds", type=int, default=3, help="0 leaves the throughput out")
    parser.add_argument("--gigabytes", type=float, default=5, help="0 leaves the large file out")
    options = parser.parse_args()
    with sync_playwright() as playwright:
        if options.rounds:
            throughput(playwright, options.rounds)
        for size in (options.gigabytes * 1e8, options.gigabytes * 1e9) if options.gigabytes else ():
            large_file(playwright, round(size))


if __name__ == "__main__":
    main()
