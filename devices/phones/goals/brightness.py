"""Goals for the backlight."""

from dataclasses import replace

from devices.phones.goals.goal import Goal, is_off, keyed_goal, on_or_off, write_key
from devices.phones.state import PhoneState

LOW_POWER = "global/low_power"
BRIGHTNESS_MODE = "system/screen_brightness_mode"
LEVEL = "system/screen_brightness"
FLOAT_LEVEL = "system/screen_brightness_float"

_EXTRA_BRIGHTNESS = "secure/screen_extra_brightness"
_TOLERANCE = 0.005
_STOCK_STEPS = 255
_REMEDIES = {
    "override": "An app is setting the brightness itself: close it.",
    "low_pwr": "Switch battery saver off.",
    "dim": "The screen has dimmed because it was idle: touch it.",
}


def battery_saver(state: PhoneState) -> Goal:
    """The goal that battery saver is off.

    It dims the screen and lowers the refresh rate. The power service keeps its key.
    """
    on = state.stored.get(LOW_POWER, "0") != "0"
    commands = ("cmd power set-mode 0",) if on else ()
    check = "battery saver is off"
    return Goal("battery_saver", "off", check, not on, on_or_off(on), commands, (LOW_POWER,))


def auto_brightness(state: PhoneState) -> Goal:
    reasons = state.backlight.reasons
    on = (
        "automatic" in reasons if reasons & {"automatic", "manual"} else state.power.auto_brightness
    )
    return keyed_goal(
        state,
        "auto_brightness",
        "off",
        "adaptive brightness is off",
        {BRIGHTNESS_MODE: "0"},
        effective=is_off(on),
        found=on_or_off(on),
    )


def highest_brightness(state: PhoneState) -> Goal:
    backlight = state.backlight
    goal = Goal(
        "brightness",
        "highest",
        "the brightness slider is at its highest",
        met=None,
        commands=_raise_brightness(state),
        touches=(LEVEL, FLOAT_LEVEL) if state.api == 30 else (LEVEL,),
    )
    maximum = brightness_range(state)
    # A level above the maximum means that the vendor's real range is not the one it prints.
    if (
        backlight.level is None
        or not maximum
        or (backlight.level > maximum and not backlight.maximum)
    ):
        return goal
    level = min(max(backlight.level, 0) / maximum, 1)
    # Without auto-brightness, the part of the range that is kept for sunlight is out of reach.
    ceiling = (backlight.ceiling or maximum) / maximum
    cap = backlight.thermal_cap or 1
    goal = replace(goal, met=False, found=f"{level:.0%} of the panel's range")
    # Heat lowers the ceiling too, so a throttled phone would pass for one at its highest.
    if "throttled" in backlight.reasons or (cap < 1 and level >= cap - _TOLERANCE):
        return replace(goal, commands=(), remedy="Heat is dimming the phone: let it cool down.")
    if level >= ceiling - _TOLERANCE:
        return replace(goal, met=True, commands=())
    remedies = (remedy for reason, remedy in _REMEDIES.items() if reason in backlight.reasons)
    return replace(goal, remedy=next(remedies, None))


def extra_brightness(state: PhoneState) -> list[Goal]:
    """Samsung's switch that raises the highest level. It is off, so that like phones match."""
    if _EXTRA_BRIGHTNESS not in state.stored:
        return []
    keys = {_EXTRA_BRIGHTNESS: "0"}
    return [keyed_goal(state, "extra_brightness", "off", "Extra brightness is off", keys)]


def brightness_range(state: PhoneState) -> float | None:
    """The top of the range in which the phone reports its level."""
    stock = 1.0 if state.api >= 30 else None
    return state.backlight.maximum or state.power.brightness_maximum or stock


def brightness_command(api: int, level: float) -> str:
    """The command that sets the brightness: from 0 to 1, or in steps before Android 11."""
    if api >= 30:
        return f"cmd display set-brightness {round(level, 4)}"
    # Before Android 11 that command stops at 255, which is dim on a range of 4095.
    return write_key(LEVEL, str(int(level)))


def brightness_commands(state: PhoneState, level: float) -> tuple[str, ...]:
    """The commands that bring `Backlight.level` to a value."""
    maximum = state.backlight.maximum
    if not maximum or state.api < 30:
        return (brightness_command(state.api, level),)
    # No maker says how its build scales the command, so the key in raw steps has the last word.
    return brightness_command(state.api, min(level / maximum, 1)), write_key(LEVEL, str(int(level)))


def _raise_brightness(state: PhoneState) -> tuple[str, ...]:
    if state.api >= 30 or state.backlight.maximum:
        return brightness_commands(state, state.backlight.maximum or 1.0)
    steps = int(state.power.brightness_maximum or _STOCK_STEPS)
    stored = state.stored.get(LEVEL, "")
    if stored.isdecimal() and int(stored) > steps:
        return ()  # The range is wider than we know, and writing would dim the screen.
    return (brightness_command(state.api, steps),)
