"""Time from a tap on Start to the first frame on the screen, beside a bare player.

    python -m tests.benchmarks.first_frame

TV: from a terminal's press, through the daemon and its durable record, to libVLC's frame. The
baseline is a libVLC media player that has its window and its media, and is told to play.
Page: from a click in Chromium, through adb and the daemon, to the page's frame. The baseline is a
preloaded <video> that a click uncovers and plays. Both are timed from the button's release, as a
finger's tap is. With any `--scaler` but the default, the page draws each frame with WebGL.

Station and baseline take turns, each on its own Xvfb. Two rows of the screen are read every 2 ms,
so each figure is late by up to that much.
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
from itertools import islice
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright
from xcffib import xproto

from devices.player.engine.libvlc import WITHOUT_GPU
from devices.sim.screen import VirtualScreen
from tests.support.bench import WatchedBench
from tests.support.browser import PhoneBrowser, filling
from tests.support.experiments import small_experiment
from tests.support.screen_recorder import connected, grab, read_number
from tests.support.waiting import wait_for

TARGET_MS = 35
OVER_BASELINE_MS = 5
SAMPLE_S = 0.002
LIMIT_S = 10
SPARE_RUNS = 2
"""They replace those in which a busy machine kept the watcher from seeing any frame."""
CLIP_S = 0.7
LOOK_UP_S = 0.5
SIZE = (1920, 1080)
BARE_PAGE = """<body style="margin: 0; background: grey">
<video src="secret_0_0.mp4" preload="auto" style="width: 100vw; height: 100vh; visibility: hidden"
  onended="this.style.visibility = 'hidden'; this.currentTime = 0; window.done = true"></video>
<script>const video = document.querySelector("video");
onclick = () => { window.done = false; video.style.visibility = "visible"; video.play(); }</script>
"""


def number_on(screen, x):
    """The number of the frame on the screen, from two of its rows, or None."""
    rows = [(0, screen.height * quarters // 4, screen.width, 1) for quarters in (1, 3)]
    return read_number(np.concatenate([grab(x, row)[0] for row in rows]))


def first_frame(screen, start):
    """Call `start`; return the milliseconds until a numbered frame shows, and its number.

    None if no frame was seen.
    """
    with connected(screen) as x, ThreadPoolExecutor(1) as background:

        def watch():
            while (number := number_on(screen, x)) is None:
                if time.monotonic() > began + LIMIT_S:
                    return None
                time.sleep(SAMPLE_S)
            return (time.monotonic() - began) * 1000, number

        time.sleep(LOOK_UP_S)
        wait_for(lambda: number_on(screen, x) is None, "the clip before to leave the screen")
        began = time.monotonic()
        watching = background.submit(watch)
        start()
        return watching.result()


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


def start_bare_libvlc(stack, screen, path):
    """Returns a function that plays the clip to its end."""
    x = stack.enter_context(connected(screen))
    window, root = x.generate_id(), x.get_setup().roots[0].root
    area = (0, 0, screen.width, screen.height)
    kind = xproto.WindowClass.InputOutput
    x.core.CreateWindow(0, window, root, *area, 0, kind, 0, xproto.CW.BackPixel, [0])
    x.core.MapWindowChecked(window).check()

    context = multiprocessing.get_context("forkserver")
    pipe, theirs = context.Pipe()
    arguments = (theirs, screen.display, window, path)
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


def on_the_tv(stack, bench):
    """Yields what `first_frame` finds for the station and for the baseline, run after run."""
    other = stack.enter_context(VirtualScreen(*SIZE))
    play_bare = start_bare_libvlc(stack, other, bench.folder / "secret_0_0.mp4")
    terminal = bench.subject_at()
    while True:
        ours = first_frame(bench.screen, terminal.start_clip)
        terminal.vote(terminal.until(phase="voting")["presentation"], 3)
        terminal.until(phase="ready")
        yield ours, first_frame(other, play_bare)


def in_the_page(stack, bench):
    playwright = stack.enter_context(sync_playwright())
    screen, other = (stack.enter_context(VirtualScreen(*SIZE)) for _ in range(2))
    browser, bare = (
        stack.enter_context(
            closing(PhoneBrowser(playwright, bench.folder / each.display, **filling(each)))
        )
        for each in (screen, other)
    )
    (bench.folder / "bare.html").write_text(BARE_PAGE)
    bare.open((bench.folder / "bare.html").as_uri())
    bench.browser_at(browser)

    def play_bare():
        bare.page.mouse.up()
        time.sleep(CLIP_S)
        bare.page.wait_for_function("window.done")

    while True:
        browser.sees("ready")
        browser.page.get_by_role("button", name="Start", disabled=False).hover()
        browser.page.mouse.down()
        ours = first_frame(screen, browser.page.mouse.up)
        browser.vote("Fair")
        browser.sees("ready")
        bare.page.mouse.move(9, 9)
        bare.page.mouse.down()
        yield ours, first_frame(other, play_bare)


def measure(setup, runs, scaler):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        bench = stack.enter_context(WatchedBench(folder, setup, ["android14"], screen=SIZE))
        clips = {"seconds": CLIP_S, "size": SIZE, "picture": {"scaler": scaler}}
        bench.serve(small_experiment(folder, 1, runs + SPARE_RUNS + 1, **clips))
        trials = (on_the_tv if setup == "tv" else in_the_page)(stack, bench)
        seen = list(islice(filter(all, islice(trials, runs + SPARE_RUNS)), runs))
        assert len(seen) == runs, "no frame appeared"
        return zip(*seen, strict=True)


def summary(found):
    times = [milliseconds for milliseconds, _ in found]
    whole = sum(number == 0 for _, number in found)
    median, extremes = statistics.median(times), f"{min(times):.0f}–{max(times):.0f}"
    return median, f"{median:8.0f}{extremes:>12}  {whole}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--runs", type=int, default=7, choices=range(1, 1001), metavar="N")
    parser.add_argument("--setup", choices=["tv", "mobile"])
    parser.add_argument("--scaler", default="bilinear", help="as under [picture]")
    options = parser.parse_args()

    print(f"H.264 at {SIZE[0]}×{SIZE[1]}, {options.runs} runs each, {os.cpu_count()} cores; in ms")
    print(f"{'':16}{'median':>8}{'range':>12}  began at frame 0")
    missed = False
    for setup in [options.setup] if options.setup else ["tv", "mobile"]:
        found = measure(setup, options.runs, options.scaler)
        (ours, our_row), (bare, bare_row) = map(summary, found)
        print(f"{setup:8}station {our_row}\n{setup:8}bare    {bare_row}")
        met = ours <= max(TARGET_MS, bare + OVER_BASELINE_MS)
        target = f"at most {TARGET_MS} ms, or the baseline's + {OVER_BASELINE_MS} ms"
        print(f"Target, a median of {target}: {'met' if met else 'missed'}")
        missed |= not met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
