"""The pre-flight list's lines on the picture. A screen with no good self-test is tested first."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress

from station.daemon.change_signal import until_changed
from station.daemon.charts.self_test import SelfTest
from station.daemon.positions.position import ViewingPosition
from station.daemon.supervisors.phone import PhoneSupervisor
from station.daemon.supervisors.tv import TvSupervisor
from station.status import Check
from station.text import some

_WAIT_S = 45
"""Less than a client waits for the list. A test that takes longer goes on."""


async def try_pictures(positions: Iterable[ViewingPosition]) -> None:
    """Test each idle screen that has no result for its present setting, or a bad one."""
    with suppress(TimeoutError):
        async with asyncio.timeout(_WAIT_S):
            await asyncio.gather(*(_test(each.screen) for each in positions))


def picture_checks(positions: Iterable[ViewingPosition]) -> list[Check]:
    checks, unread, right = [], [], []
    for screen in (each.screen for each in positions if each.screen.record):
        test = screen.self_test if isinstance(screen, TvSupervisor | PhoneSupervisor) else None
        if test is None or test.device is None:
            unread.append(screen.name)
        elif check := _doubt(test):
            checks.append(check)
        else:
            right.append(test.device)
    if unread:
        text = f"The station cannot read the picture back from {some(unread)}. Check it by eye."
        checks.append(Check(item="Picture", verdict="warning", text=text))
    if right:
        text = f"The self-test found it right on {some(right)}."
        checks.append(Check(item="Picture", verdict="ok", text=text))
    return checks


async def _test(screen: object) -> None:
    if not isinstance(screen, TvSupervisor | PhoneSupervisor) or not (test := screen.self_test):
        return
    if not test.device or screen.in_use or screen.fault or (test.result and not test.finding):
        return
    was_ready, changed = screen.hold in (None, test.hold), asyncio.Event()
    phone = screen if isinstance(screen, PhoneSupervisor) and screen.seat.terminal else None

    def is_back() -> bool:
        """The charts take the place of a phone's page, which then has to load again."""
        page_is_there = phone is None or phone.seat.terminal is not None
        return not was_ready or (page_is_there and screen.hold == test.hold)

    test.wanted = True
    screen.wake()
    with screen.changes.listening(changed):
        screen.changes.notify()
        while not screen.fault and (test.wanted or not is_back()):
            await until_changed(changed)


def _doubt(test: SelfTest) -> Check | None:
    if test.wanted:
        text = f"The picture on {test.device} is being tested. Press f again in a minute."
    elif test.hold:
        return Check(item="Picture", verdict="failed", text=test.hold)
    elif test.finding:
        text = f"{test.finding} The rule is waived, so each vote will be flagged."
    elif test.result is None:
        why = test.obstacle or "Press f when nobody is watching it."
        text = f"The picture on {test.device} was not read back. {why}"
    else:
        return None
    return Check(item="Picture", verdict="warning", text=text)
