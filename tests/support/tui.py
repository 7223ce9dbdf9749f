"""Reading a Textual screen as its user does."""

import time

from tests.support.waiting import LIMIT_S


def shown(pilot):
    return "\n".join(line.text for line in pilot.app.screen._compositor.render_strips())


async def sees(pilot, *phrases):
    deadline = time.monotonic() + LIMIT_S
    while not all(phrase in shown(pilot) for phrase in phrases):
        assert time.monotonic() < deadline, f"no {phrases} in:\n{shown(pilot)}"
        await pilot.pause(0.05)
    await pilot.pause()
