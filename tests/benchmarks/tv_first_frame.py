"""Time from `play` to the first frame on the screen, beside bare libVLC.

    python -m tests.benchmarks.tv_first_frame

The station plays a clip that it has cued. The baseline is a libVLC media player that has its window
and its media already, and is told to play; libVLC 3 has no way to load further ahead. The two take
turns, each on its own Xvfb. A recorder samples the screen every 2 ms, so each figure is late by up
to that much. It reads two rows only, which leaves the cores to the player.
"""

import argparse
import multiprocessing
import os
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
from xcffib import xproto

from calibration.numbered_clip import write_numbered_clip
from devices.player import PlayerOptions, TvPlayer
from devices.player.engine.libvlc import WITHOUT_GPU
from devices.sim.screen import VirtualScreen
from tests.support.screen_recorder import connected, grab, read_number

TARGET_MS = 100
SAMPLE_S = 0.002
LIMIT_S = 30
SIZES = [(640, 360), (1920, 1080)]


def first_frame(screen, start):
    """Call `start`; return the milliseconds until a numbered frame shows, and its number."""
    with connected(screen) as x, ThreadPoolExecutor(1) as background:

        def number_on_screen():
            rows = [(0, screen.height * quarters // 4, screen.width, 1) for quarters in (1, 3)]
            return read_number(np.concatenate([grab(x, row)[0] for row in rows]))

        assert number_on_screen() is None, "the clip before is still on the screen"
        began = time.monotonic()
        playing = background.submit(start)
        while (number := number_on_screen()) is None:
            assert time.monotonic() < began + LIMIT_S, "no frame appeared"
            time.sleep(SAMPLE_S)
        elapsed = time.monotonic() - began
        playing.result()
    return elapsed * 1000, number


def bare_libvlc(pipe, display, window, path):
    """In a process of its own, as the station's libVLC is."""
    os.environ["DISPLAY"] = display
    import vlc

    instance = vlc.Instance(["--quiet", "--aout=adummy", *WITHOUT_GPU])
    player = instance.media_player_new()
    player.set_xwindow(window)
    while True:
        player.set_media(instance.media_new(str(path), ":avcodec-hw=none"))
        pipe.send("ready")
        pipe.recv()
        player.play()
        while player.get_state() not in (vlc.State.Ended, vlc.State.Error):
            time.sleep(0.05)
        player.stop()


def start_baseline(stack, screen, clip):
    """Returns a function that plays the clip to its end."""
    x = stack.enter_context(connected(screen))
    window, root = x.generate_id(), x.get_setup().roots[0].root
    area = (0, 0, screen.width, screen.height)
    kind = xproto.WindowClass.InputOutput
    x.core.CreateWindow(0, window, root, *area, 0, kind, 0, xproto.CW.BackPixel, [0])
    x.core.MapWindowChecked(window).check()

    context = multiprocessing.get_context("spawn")
    pipe, theirs = context.Pipe()
    arguments = (theirs, screen.display, window, clip.path)
    process = context.Process(target=bare_libvlc, args=arguments, daemon=True)
    process.start()
    stack.callback(process.join)
    stack.callback(process.kill)
    theirs.close()
    pipe.recv()

    def play():
        pipe.send("play")
        pipe.recv()

    return play


def measure(width, height, runs):
    """For each way of playing, the (milliseconds, first frame seen) of every run."""
    with ExitStack() as stack:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "numbered.mp4")
        clip = write_numbered_clip(path, width=width, height=height, frame_rate=30, seconds=1)
        tv, other = (stack.enter_context(VirtualScreen(width, height)) for _ in range(2))
        options = PlayerOptions(display=tv.display, audio_device="none")
        player = stack.enter_context(closing(TvPlayer(options)))
        play_bare = start_baseline(stack, other, clip)

        def play():
            playback = player.play(clip)
            assert playback.outcome == "completed", playback.detail

        results = {"station, cued": [], "bare libVLC": []}
        for _ in range(runs):
            player.cue(clip)
            results["station, cued"].append(first_frame(tv, play))
            results["bare libVLC"].append(first_frame(other, play_bare))
        return results


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--runs", type=int, default=15, choices=range(2, 1001), metavar="N")
    runs = parser.parse_args().runs

    print(f"H.264 at 30 fps, {runs} runs each, {os.cpu_count()} cores; times in ms")
    print(f"{'':26}{'median':>8}{'quartiles':>12}{'range':>12}  began at frame 0")
    slowest = 0
    for width, height in SIZES:
        results = measure(width, height, runs)
        for name, found in results.items():
            times = [milliseconds for milliseconds, _ in found]
            lower, median, upper = statistics.quantiles(times, method="inclusive")
            quartiles, extremes = f"{lower:.0f}–{upper:.0f}", f"{min(times):.0f}–{max(times):.0f}"
            whole = sum(number == 0 for _, number in found)
            label = f"{width}×{height}"
            print(f"{label:11}{name:15}{median:8.0f}{quartiles:>12}{extremes:>12}  {whole}/{runs}")
        slowest = max(slowest, statistics.median(ms for ms, _ in results["station, cued"]))
    met = slowest <= TARGET_MS
    print(f"Target, a median of at most {TARGET_MS} ms: {'met' if met else 'missed'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
