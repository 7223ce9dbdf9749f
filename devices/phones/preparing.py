"""Bringing a phone to its goals, and back to how it was."""

import re
import shlex
import time
from collections.abc import Callable, Collection, Mapping
from typing import TypeVar

from devices.phones.goals import goals_for, screen
from devices.phones.goals.behaviour import (
    MEDIA_VOLUME,
    SHADE_BLOCKED,
    ZEN_MODE,
    ZEN_NAMES,
    shade_command,
)
from devices.phones.goals.brightness import (
    BRIGHTNESS_MODE,
    FLOAT_LEVEL,
    LEVEL,
    LOW_POWER,
    brightness_commands,
)
from devices.phones.goals.colour import NIGHT_LIGHT, NIGHT_SCHEDULE
from devices.phones.goals.goal import Goal, write_key
from devices.phones.models import PhoneSetup
from devices.phones.shell import PhoneShell, Reply
from devices.phones.state import PhoneState, read_state, volume_command
from devices.phones.witness import STOP_COUNTING
from devices.settings import Setting

_T = TypeVar("_T")

_SETTLE_SECONDS = 6.0
_STUCK_SECONDS = 1.5
_WRITE_SECONDS = 30.0
_HALVED, _DIMMED = 0.55, 0.9  # A maker's curve may lie between the command and the level.
_ANY_PHONE_HAS = ("system/screen_off_timeout", "global/stay_on_while_plugged_in")
_SWITCHES = (SHADE_BLOCKED, screen.ROTATION_FIXED, screen.PREFERRED_MODE)
_ALLOW_WRITES = (
    'In Developer options, switch on "USB debugging (Security settings)" (Xiaomi, Poco) or '
    '"Disable permission monitoring" (Oppo, Realme), then restart the phone.'
)


def original_settings(shell: PhoneShell, setup: PhoneSetup) -> dict[str, str | None]:
    state = _read(shell, setup)
    return _values(shell, state, [key for goal in goals_for(setup, state) for key in goal.touches])


def require_writable(shell: PhoneShell) -> None:
    """Raise unless settings can be written. It writes two keys with the values that they have."""
    stored = read_state(shell, with_volume=False).stored
    commands = [write_key(key, stored.get(key)) for key in _ANY_PHONE_HAS]
    if any(reply.denied for reply in shell.run("trying a change of settings", commands)):
        raise shell.error("refuses changes to its settings", _ALLOW_WRITES)


def verify(shell: PhoneShell, setup: PhoneSetup) -> list[Setting]:
    return [goal.setting() for goal in _read_goals(shell, setup)]


def prepare(shell: PhoneShell, setup: PhoneSetup) -> list[Setting]:
    goals = _read_goals(shell, setup)
    writes = [(goal.name, command) for goal in goals for command in goal.commands]
    replies = shell.run("changing its settings", [command for _, command in writes], _WRITE_SECONDS)
    refusals = {
        name: _refusal(reply)
        for (name, _), reply in zip(writes, replies, strict=True)
        if reply.failed
    }
    if writes:
        awaited = {name for name, _ in writes} - refusals.keys()
        goals = _settle(
            lambda: _read_goals(shell, setup),
            lambda now: not any(goal.met is False for goal in now if goal.name in awaited),
        )
    if "auto_brightness" in refusals:  # While that is on, no level can take effect.
        refusals.setdefault("brightness", refusals["auto_brightness"])
    return [goal.setting(refusals.get(goal.name)) for goal in goals]


def dim(shell: PhoneShell) -> float | None:
    state = read_state(shell, with_volume=False)
    if not (before := state.backlight.level):
        return None
    shell.run("dimming its screen", brightness_commands(state, before / 2), _WRITE_SECONDS)
    try:
        share = _settle(
            lambda: (read_state(shell, with_volume=False).backlight.level or before) / before,
            lambda share: share < _HALVED,
        )
    finally:  # `restore` goes by a key, which need not have followed the command.
        shell.run("brightening its screen", brightness_commands(state, before), _WRITE_SECONDS)
    return share if share < _DIMMED else None


def restore(shell: PhoneShell, original: Mapping[str, str | None]) -> None:
    def read() -> PhoneState:
        return read_state(shell, with_volume=MEDIA_VOLUME in original)

    def changed(state: PhoneState) -> list[str]:
        # Sorted, the brightness levels go back before the mode that would override them.
        now = _values(shell, state, original)
        return sorted(key for key, value in original.items() if now[key] != value)

    # The phone has the last word on these: battery saver stays off on a charger, an unset
    # do-not-disturb comes back as 0, and auto-brightness and Night Light's schedule take over.
    unchecked = {LOW_POWER}
    if original.get(ZEN_MODE) is None:
        unchecked.add(ZEN_MODE)
    if original.get(BRIGHTNESS_MODE) == "1":
        unchecked |= {LEVEL, FLOAT_LEVEL}
    if original.get(NIGHT_SCHEDULE) not in (None, "0"):
        unchecked.add(NIGHT_LIGHT)

    state = read()
    # Where a phone does not report these, they may have taken effect all the same.
    unreported = [key for key in _SWITCHES if key in original and original[key] is None]
    keys = dict.fromkeys([*changed(state), *unreported])
    commands = [_write_back(state.api, key, original[key]) for key in keys]
    replies = shell.run("restoring its settings", [*commands, STOP_COUNTING], _WRITE_SECONDS)
    left = _settle(lambda: sorted(set(changed(read())) - unchecked), lambda keys: not keys)
    if left:
        denied = any(reply.denied for reply in replies)
        raise shell.error(
            f"did not restore these settings: {', '.join(left)}",
            _ALLOW_WRITES if denied else "Set them on the phone.",
        )


def _read(shell: PhoneShell, setup: PhoneSetup) -> PhoneState:
    return read_state(shell, with_volume=setup.shows_stimuli and setup.volume is not None)


def _read_goals(shell: PhoneShell, setup: PhoneSetup) -> list[Goal]:
    return goals_for(setup, _read(shell, setup))


def _values(shell: PhoneShell, state: PhoneState, keys: Collection[str]) -> dict[str, str | None]:
    """The present values of stored keys, and of what a service keeps by itself."""
    flags = {SHADE_BLOCKED: state.shade_blocked, screen.ROTATION_FIXED: state.rotation_fixed}
    values = state.stored | {key: str(int(on)) for key, on in flags.items() if on is not None}
    if state.volume:
        values[MEDIA_VOLUME] = str(state.volume.level)
    if screen.PREFERRED_MODE in keys:
        query = "cmd display get-user-preferred-display-mode"
        (reply,) = shell.run("reading its display mode", [query])
        if mode := re.search(r"mode: (\d+ \d+ [\d.]+)", reply.text):
            values[screen.PREFERRED_MODE] = mode[1]
    return {key: values.get(key) for key in keys}


def _write_back(api: int, key: str, value: str | None) -> str:
    """The command that restores one setting.

    Some keys only mirror a service, which has to be told itself.
    """
    if key == ZEN_MODE:
        return f"cmd notification set_dnd {ZEN_NAMES.get(value or '', 'off')}"
    if key == SHADE_BLOCKED:
        return shade_command(blocked=value == "1")
    if key == screen.ROTATION_FIXED:
        return screen.rotation_lock_command(api, fixed=value == "1")
    if key == screen.FORCED_SIZE:
        return screen.forced_size_command(value)
    if key == screen.PREFERRED_MODE:
        return screen.mode_command(value)
    if key == LOW_POWER:
        return f"cmd power set-mode {shlex.quote(value or '0')}"
    if key == MEDIA_VOLUME:
        return volume_command(api, f"--set {shlex.quote(value or '')}")
    return write_key(key, value)


def _refusal(reply: Reply) -> str:
    if reply.denied:
        return _ALLOW_WRITES
    return f'The phone answered "{reply.summary}". Set it on the phone.'


def _settle(read: Callable[[], _T], done: Callable[[_T], bool]) -> _T:
    """Read until it is done or has stopped changing: brightness ramps, and services lag."""
    reading = read()
    started = changed = time.monotonic()
    while not done(reading):
        now = time.monotonic()
        if now - changed > _STUCK_SECONDS or now - started > _SETTLE_SECONDS:
            break
        time.sleep(0.1)
        before, reading = reading, read()
        if reading != before:
            changed = time.monotonic()
    return reading
