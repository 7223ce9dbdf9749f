"""Reading a Textual screen as its user does."""

import asyncio
import inspect
import re
import time
from pathlib import Path

import textual.app
import textual.constants
import textual.pilot
from textual.app import App
from textual.widgets import Button

from station.tui.app import StationApp
from tests.support.waiting import LIMIT_S

_FRAME_S = 0.02
_MOST_TURNS = 500


async def _until_idle(*_):
    """Until the event loop has nothing to do, before and after the screen's next frame."""
    loop = asyncio.get_running_loop()
    for seconds in (0, _FRAME_S):
        await asyncio.sleep(seconds)
        for _ in range(_MOST_TURNS):
            if not loop._ready:
                break
            await asyncio.sleep(0)


# Textual takes a process that uses no CPU for idle, also when it is only waiting for a core.
textual.app.wait_for_idle = textual.pilot.wait_for_idle = _until_idle
# A button ignores clicks for as long as it looks pressed, which is by the clock.
Button._start_active_affect = lambda _: None
textual.constants.TEXTUAL_ANIMATIONS = "none"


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


def _are_shown(pilot, phrases):
    """Whether each phrase is on the screen, also where it wraps to the next line."""
    text = shown(pilot)
    unwrapped = " ".join(re.sub("[│▁-▇]", " ", text).split())
    return all(phrase in text or phrase in unwrapped for phrase in phrases)


async def sees(pilot, *phrases):
    began = time.monotonic()
    while not _are_shown(pilot, phrases):
        waited = time.monotonic() - began
        assert waited < LIMIT_S, f"no {phrases} in:\n{shown(pilot)}"
        await pilot.pause(min(0.05 + waited / 4, 0.5))
    await pilot.pause()
