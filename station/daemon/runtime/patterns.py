"""Holding a test pattern on a screen, through the player that shows the stimuli."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from devices.errors import DeviceError
from devices.playback import Clip, Playback
from station.daemon.change_signal import until_changed
from station.daemon.seat import Seat
from station.daemon.supervisors.screen import Screen
from station.store.records import new_id

_SETTLE_S = 0.3
"""How long the panel gets to settle, once the pattern is drawn."""
_SURELY_DRAWN_S = 0.5
_LOOK_EVERY_S = 0.05
_ANY_PLAYER_STARTS_S = 3
_AGAIN = "Fix that, and calibrate again."


@asynccontextmanager
async def showing(seat: Seat, screen: Screen, clip: Clip, wait: float) -> AsyncIterator[None]:
    """Show a pattern during the block, or raise. A page has `wait` seconds to show it."""
    screen.clip_began()
    try:
        shown = _in_page(seat, clip, wait) if screen.plays_in_page else _in_player(screen, clip)
        async with shown:
            await asyncio.sleep(_SETTLE_S)
            yield
    finally:
        screen.clip_ended(None)


@asynccontextmanager
async def _in_page(seat: Seat, clip: Clip, wait: float) -> AsyncIterator[None]:
    turn, changed = new_id(), asyncio.Event()

    def is_up() -> bool:
        return seat.terminal is not None and seat.terminal.pattern == turn

    seat.pattern = turn, clip.sha256
    seat.changes.notify()
    try:
        with seat.changes.listening(changed):
            async with asyncio.timeout(wait):
                while not is_up():
                    await until_changed(changed)
        yield
        if not is_up():
            raise DeviceError(f"The pattern disappeared from seat {seat.number}'s screen", _AGAIN)
    except TimeoutError:
        problem = seat.terminal and seat.terminal.loading.problem
        cause = f"Seat {seat.number}'s page did not show the pattern"
        raise DeviceError(cause, problem or "Tap Continue on the phone when it asks.") from None
    finally:
        seat.pattern = None
        seat.changes.notify()


@asynccontextmanager
async def _in_player(screen: Screen, clip: Clip) -> AsyncIterator[None]:
    async def repeat() -> Playback:
        while (playback := await screen.play(clip)).outcome == "completed" and not stopping:
            pass
        return playback

    stopping = False
    cued = await screen.until_cued(clip)
    start_s = _SURELY_DRAWN_S if cued else _ANY_PLAYER_STARTS_S
    playing = asyncio.create_task(repeat())
    try:
        while screen.awaits_first_frame and not playing.done():
            await asyncio.wait([playing], timeout=_LOOK_EVERY_S)
        await asyncio.wait([playing], timeout=start_s)
        if not playing.done():
            yield
        left_early = playing.done()
    finally:
        stopping = True
        screen.stop()
        playback = await playing
    late = not cued and (playback.first_frame_ms or 0) / 1000 > start_s + _SETTLE_S
    if left_early or playback.visible is False or late:
        cause = playback.detail if left_early else "it appeared late, or another window covered it"
        raise DeviceError(f"The pattern was not on the screen the whole time: {cause}", _AGAIN)
