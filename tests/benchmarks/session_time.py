"""The time that the station adds to a session of 10 s clips.

    python -m tests.benchmarks.session_time

The baseline is a trial of 1 s of grey, the clip, and 4 s to vote. The station's time is what a
simulated subject in Chromium waits beyond that: for Start to take a tap, from Start to the scale
less the clip's length, for the scale to take a tap, and from Confirm to the next screen. The
subject votes after only 1 s. That shortens the run, and gives the station less time for its checks.

On a phone, part of that time is the browser's own, which starts and drains the sound. So the same
browser also plays a short clip in a bare, preloaded <video>.
"""

import argparse
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from playwright.sync_api import sync_playwright

from calibration.numbered_clip import write_numbered_clip
from devices.sim.screen import VirtualScreen
from tests.support.bench import WatchedBench
from tests.support.browser import PhoneBrowser, filling
from tests.support.experiments import small_experiment

TARGET_PERCENT = 0.3
CLIP_S, GREY_S, VOTE_S = 10, 1, 4
THINKING_S, BARE_CLIP_S = 1, 1
SIZE = (1280, 720)

SUBJECT = """async ([trials, greyMs, clipMs, thinkingMs]) => {
  const screen = document.getElementById("screen");
  const until = (condition) => new Promise((resolve) => {
    const watcher = new MutationObserver(() => condition() && resolve(watcher.disconnect()));
    if (condition()) resolve();
    else watcher.observe(screen, { attributes: true, childList: true, subtree: true });
  });
  const sees = (...names) => until(() => names.includes(screen.dataset.screen));
  const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
  const button = () => screen.querySelector("button.action:enabled");
  const takesTaps = () => screen.getAttribute("aria-busy") === "false";
  const waits = { "before Start": 0, "around the clip": -trials * clipMs, "around the vote": 0 };
  const timed = async (name, step) => {
    const began = performance.now();
    await step();
    waits[name] += performance.now() - began;
  };
  for (let trial = 0; trial < trials; trial++) {
    await sleep(greyMs);
    await timed("before Start", () => until(() => takesTaps() && button()));
    await timed("around the clip", async () => {
      button().click();
      await sees("voting");
    });
    await sleep(thinkingMs);
    await timed("around the vote", async () => {
      await until(takesTaps);
      screen.querySelector("[role=radio]").click();
      await until(button);
      button().click();
      await sees("ready", "finished");
    });
  }
  return waits;
}"""

BARE_VIDEO = """async ([bytes, runs]) => {
  const next = (video, event) => new Promise((resolve) => video.addEventListener(event, resolve));
  let added = 0;
  for (let run = 0; run < runs; run++) {
    const video = document.body.appendChild(document.createElement("video"));
    Object.assign(video, { preload: "auto", style: "position: fixed; inset: 0; width: 100vw" });
    video.src = URL.createObjectURL(new Blob([Uint8Array.from(bytes)]));
    await next(video, "canplaythrough");
    const began = performance.now();
    await Promise.all([video.play(), next(video, "ended")]);
    added += performance.now() - began - video.duration * 1000;
    video.remove();
  }
  return added / runs;
}"""


def bare_video(browser, folder, runs):
    """The mean ms from `play()` to the end, less the clip's length."""
    shape = {"width": SIZE[0], "height": SIZE[1], "frame_rate": 30}
    clip = write_numbered_clip(folder / "bare.mp4", seconds=BARE_CLIP_S, **shape)
    return browser.page.evaluate(BARE_VIDEO, [list(clip.path.read_bytes()), runs])


def waits(setup, trials):
    """The mean of each kind of wait in a trial in ms, and on a phone a bare video's."""
    with (
        tempfile.TemporaryDirectory() as name,
        WatchedBench(Path(name), setup, ["android14"], screen=SIZE) as bench,
        VirtualScreen(*SIZE) as screen,
        sync_playwright() as playwright,
        closing(PhoneBrowser(playwright, Path(name, "profile"), **filling(screen))) as browser,
    ):
        bench.serve(small_experiment(bench.folder, 1, trials, seconds=CLIP_S, size=SIZE))
        bench.browser_at(browser)
        browser.page.get_by_role("button", name="Start", disabled=False).hover()
        times = [1000 * seconds for seconds in (GREY_S, CLIP_S, THINKING_S)]
        totals = browser.page.evaluate(SUBJECT, [trials, *times])
        assert len(bench.exported_votes()) == trials
        bare = bare_video(browser, bench.folder, trials) if setup == "mobile" else None
        return {name: total / trials for name, total in totals.items()}, bare


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--trials", type=int, default=2, choices=range(1, 61), metavar="N")
    parser.add_argument("--setup", choices=["tv", "mobile"])
    options = parser.parse_args()
    baseline, worst = CLIP_S + GREY_S + VOTE_S, 0
    for setup in [options.setup] if options.setup else ["mobile", "tv"]:
        found, bare = waits(setup, options.trials)
        added = sum(found.values())
        worst = max(worst, percent := 100 * added / 1000 / baseline)
        parts = ", ".join(f"{milliseconds:.0f} {name}" for name, milliseconds in found.items())
        print(f"{setup:8}{baseline} s + {added:.0f} ms a trial: {percent:.2f}% ({parts})")
        if bare is not None:
            print(f"{'':8}a bare video adds {bare:.0f} ms: {100 * bare / 1000 / baseline:.2f}%")
    met = worst <= TARGET_PERCENT
    print(f"Target, at most {TARGET_PERCENT}%: {'met' if met else 'missed'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
