"""Reading a Textual screen as its user does."""

import asyncio
import inspect
import re
import time
from pathlib import Path

from textual.app import App

from station.tui.app import StationApp
from tests.support.waiting import LIMIT_S


class Dialogs(App):
    """An empty screen with the station's styles, to open a dialog on."""

    CSS_PATH = Path(inspect.getfile(StationApp)).with_name("app.tcss")


def at_the_screen(bench, work):
    async def run():
        async with StationApp(bench.client).run_test(size=(80, 24), notifications=True) as pilot:
            await work(pilot)

    asyncio.run(run())


def shown(pilot):
    return "\n".join(line.text for line in pilot.app.screen._compositor.render_strips())


def _is_shown(pilot, phrase):
    """Whether the phrase is on the screen, also where it wraps to the next line."""
    text = shown(pilot)
    return phrase in text or phrase in " ".join(re.sub("[│▁-▇]", " ", text).split())


async def sees(pilot, *phrases):
    deadline = time.monotonic() + LIMIT_S
    while not all(_is_shown(pilot, phrase) for phrase in phrases):
        assert time.monotonic() < deadline, f"no {phrases} in:\n{shown(pilot)}"
        await pilot.pause(0.05)
    await pilot.pause()
