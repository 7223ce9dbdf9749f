"""Takes the README's picture on a simulated bench: python -m tests.picture"""

import asyncio
import base64
import io
import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import av
import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from station.stimuli.library import Library
from station.stimuli.loading import load_experiment
from station.tui.app import StationApp
from station.workflows.demo.audience import Audience
from station.workflows.demo.opinion import SimulatedOpinion
from tests.support.bench import WatchedBench
from tests.support.browser import PORTRAIT, PhoneBrowser
from tests.support.experiments import write_experiment
from tests.support.tui import sees

PICTURE = Path(__file__).parents[1] / "docs/station.png"
PAGE = """<body style="margin: 0"><div id="both" style="display: inline-flex; gap: 16px;
    align-items: center; padding: 8px"><div style="width: 900px">{screen}</div>
  <img src="data:image/png;base64,{phone}"
    style="height: 520px; border: 10px solid #222; border-radius: 24px"></div>"""


def write_full_range_clip(path, shade):
    """Without graphics hardware, Chromium alters limited range, and each clip would be flagged."""
    with av.open(str(path), "w") as file:
        stream = file.add_stream("libx264", 15, width=320, height=180, pix_fmt="yuvj420p")
        tags = stream.codec_context
        tags.colorspace = tags.color_primaries = tags.color_trc = 1  # BT.709
        pixels = np.full((180, 320, 3), shade, np.uint8)
        for _ in range(60):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, format="rgb24")))
        file.mux(stream.encode())


def conforming_experiment(folder):
    rows = [(f"{src}_{hrc}.mp4", src, hrc, "test") for src in "abcd" for hrc in "1234"]
    rows += [
        (f"{src}.mp4", src, hrc, "training") for src, hrc in zip("vwxyz", "12341", strict=True)
    ]
    for number, (file, *_) in enumerate(rows):
        write_full_range_clip(folder / file, 10 * number)
    return write_experiment(folder, rows)


async def technicians_screen(bench):
    async with StationApp(bench.client).run_test(size=(80, 24)) as pilot:
        await sees(pilot, "voting", " lx")
        svg = re.sub(r"@font-face \{.*?\}", "", pilot.app.export_screenshot(), flags=re.S)
        return svg.replace("Fira Code", "DejaVu Sans Mono")


def seat_simulated_viewers(bench, audience, file):
    clips = load_experiment(file, Library(bench.folder / "clips.json")).clips
    rates = {sha256: clip.path.stat().st_size for sha256, clip in clips.items()}
    for seat in (2, 3, 4):
        audience.seat(
            bench.page_url(seat), SimulatedOpinion(bench.client, rates, seed="picture"), seat - 2
        )
        bench.begin(seat)


def voting_page(browser):
    for notice, trials in (("training", 5), ("test", 4)):
        browser.go_on(notice)
        for _ in range(trials):
            browser.start_clip()
            browser.vote("Fair")
    browser.start_clip()
    browser.sees("voting")
    browser.tap("Good", "radio")
    return base64.b64encode(browser.page.screenshot(animations="disabled")).decode()


def main(folder):
    with (
        WatchedBench(folder, "mobile", ["android14"] * 4) as bench,
        Audience() as audience,
        sync_playwright() as play,
    ):
        bench.serve(file := conforming_experiment(folder))
        browser = PhoneBrowser(play, folder / "profile", viewport=PORTRAIT, has_touch=True)
        bench.browser_at(browser)
        seat_simulated_viewers(bench, audience, file)
        phone = voting_page(browser)
        with ThreadPoolExecutor() as apart:  # Playwright has this thread's event loop.
            screen = apart.submit(asyncio.run, technicians_screen(bench)).result()
        page = browser.context.new_page()
        page.set_viewport_size({"width": 1300, "height": 700})
        page.set_content(PAGE.format(screen=screen, phone=phone))
        shot = page.locator("#both").screenshot(omit_background=True)
        browser.close()
    Image.open(io.BytesIO(shot)).quantize(128).save(PICTURE, optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
