"""How long the TV holds a clip's last frame, where clips follow each other without a gap.

    python -m tests.benchmarks.clip_gap

The figure is the time from one clip's last frame to the next one's first, less one frame period.
The station runs an SSCQE test: at each join it stores the evidence, takes a scripted terminal's
trace through adb, stores that, and stores the next presentation. The baseline is its player alone,
which stores nothing. Two rows of the screen are read every 2 ms.
"""

import argparse
import os
import statistics
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import pairwise
from pathlib import Path

from calibration.numbered_clip import write_numbered_clip
from devices.player.options import PlayerOptions
from devices.player.tv_player import TvPlayer
from tests.benchmarks.first_frame import SAMPLE_S, number_on
from tests.support.bench import WatchedBench
from tests.support.experiments import small_experiment
from tests.support.screen_recorder import connected

CLIP_S = 2
FRAME_RATE = 30
TARGET_MS = 1000 / FRAME_RATE
SIZE = (1920, 1080)
SPARE_RUNS = 3
"""They replace those in which a busy machine kept the watcher from seeing any join."""


def watch(screen, finished):
    """When each frame appeared, with its number, which is None for anything but a frame."""
    changes = [(time.monotonic(), None)]
    with connected(screen) as x:
        while not finished.wait(SAMPLE_S):
            x.core.GrabServer()  # so that both rows are of one frame
            number = number_on(screen, x)
            x.core.UngrabServer()
            x.flush()
            if number != changes[-1][1]:
                changes.append((time.monotonic(), number))
    return changes


def joins(screen, play):
    """The gaps in ms, how often something else than a frame came between, and frames dropped."""
    finished = threading.Event()
    with ThreadPoolExecutor(1) as background:
        watching = background.submit(watch, screen, finished)
        try:
            playbacks = play()
        finally:
            finished.set()
    assert all(each["outcome"] == "completed" for each in playbacks), playbacks
    changes = watching.result()
    frames = [(moment, number) for moment, number in changes if number is not None]
    gaps = [
        (began - ended - CLIP_S + last / FRAME_RATE) * 1000
        for (ended, last), (began, first) in pairwise(frames)
        if first < last
    ]
    blanks = sum(number is None for _, number in changes[1:-1])
    return gaps, blanks, sum(each["frames_dropped"] for each in playbacks)


def through_the_daemon(bench, clips):
    bench.serve(small_experiment(bench.folder, 1, clips, seconds=CLIP_S, size=SIZE, method="sscqe"))
    bench.until_page_answers()
    terminal, earlier = bench.subject_at(), len(bench.records("playback"))

    def play():
        while terminal.view["phase"] != "finished":
            view = terminal.view
            if view["phase"] == "voting" and not view["done"]:
                terminal.ask("vote", presentation=view["presentation"], samples=[50])
            elif view["phase"] == "ready" and not (view["follows"] or view["done"] or view["held"]):
                terminal.ask("press", turn=view["turn"])
            if terminal.view is view:
                terminal.hear()
        return [each["playback"] for each in bench.records("playback")[earlier:]]

    time.sleep(CLIP_S)  # A viewer does not press Start before the player has loaded the clip.
    found = joins(bench.screen, play)
    bench.stop()
    return found


def player_alone(bench, clips):
    shape = {"width": SIZE[0], "height": SIZE[1], "frame_rate": FRAME_RATE}
    clip = write_numbered_clip(bench.folder / "alone.mp4", seconds=CLIP_S, **shape)
    options = PlayerOptions(display=bench.screen.display, audio_device="none")
    with closing(TvPlayer(options)) as player:
        player.cue(clip, then=clip)

        def play():
            following = [*[clip] * (clips - 1), None]
            played = [player.play(clip, linger=bool(then), then=then) for then in following]
            return [each.model_dump() for each in played]

        return joins(bench.screen, play)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--joins", type=int, default=5, choices=range(1, 101), metavar="N")
    count = parser.parse_args().joins

    print(f"H.264 with sound at {SIZE[0]}×{SIZE[1]}, {count} joins, {os.cpu_count()} cores; in ms")
    print(f"{'':14}{'median':>8}{'range':>12}{'blanks':>8}{'dropped':>9}")
    medians = []
    with (
        tempfile.TemporaryDirectory() as folder,
        WatchedBench(Path(folder), "tv", ["android14"], screen=SIZE) as bench,
    ):
        for name, measure in (("station", through_the_daemon), ("player alone", player_alone)):
            for _ in range(1 + SPARE_RUNS):
                gaps, blanks, dropped = measure(bench, count + 1)
                if gaps:
                    break
            medians.append(statistics.median(gaps))
            extremes = f"{min(gaps):.0f}–{max(gaps):.0f}"
            print(f"{name:14}{medians[-1]:8.0f}{extremes:>12}{blanks:8}{dropped:9}")
    met = medians[0] <= TARGET_MS
    print(f"Target, at most one frame period, {TARGET_MS:.0f} ms: {'met' if met else 'missed'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
