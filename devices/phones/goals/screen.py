"""Goals for how the picture is refreshed and laid out."""

from dataclasses import replace

from devices.phones.goals.goal import Goal, keyed_goal
from devices.phones.models import BROWSER
from devices.phones.state import PhoneState

_SAME_RATE_HZ = 0.5  # Panels sold as 60 Hz report anything from 59.9 to 60.1.
_SAMSUNG_RATE_MODE = "secure/refresh_rate_mode"


def refresh_rate(state: PhoneState, hertz: float) -> Goal:
    def matches(rate: float) -> bool:
        return abs(rate - hertz) < _SAME_RATE_HZ

    by_version = [
        (29, "system/peak_refresh_rate", str(float(hertz))),
        (30, "system/min_refresh_rate", str(float(hertz))),
        (31, "secure/match_content_frame_rate", "0"),
    ]
    keys = {key: value for first_api, key, value in by_version if state.api >= first_api}
    if _SAMSUNG_RATE_MODE in state.stored:
        keys[_SAMSUNG_RATE_MODE] = "2" if hertz > 60 + _SAME_RATE_HZ else "0"
    now, offered = state.panel.refresh_rate, state.panel.refresh_rates
    goal = keyed_goal(
        state,
        "refresh_rate",
        f"{hertz:g} Hz",
        f"the display is fixed at {hertz:g} Hz",
        keys,
        effective=None if now is None else matches(now),
        found=None if now is None else f"{now:g} Hz",
    )
    if offered and not any(map(matches, offered)):
        rates = ", ".join(f"{rate:g}" for rate in offered)
        remedy = f"Choose a refresh rate that this panel has: {rates} Hz."
        return replace(goal, supported=False, commands=(), remedy=remedy)
    if offered and all(map(matches, offered)):
        return replace(goal, met=True, commands=())
    return goal


def rotation(state: PhoneState, wanted: str) -> Goal:
    if wanted == "free":
        keys = {"system/accelerometer_rotation": "1"}
        return keyed_goal(state, "rotation", wanted, "the page turns with the phone", keys)
    size, turns = state.panel.size, state.panel.quarter_turns
    upright, turned = "portrait", "landscape"
    if size and size[0] > size[1]:  # A tablet.
        upright, turned = turned, upright
    found = None if turns is None else turned if turns % 2 else upright
    # Home screens stay upright whatever is set, so only the browser can show a failure.
    browsing = state.focus is not None and state.focus.startswith(f"{BROWSER}/")
    if found != wanted and not browsing:
        found = None
    return keyed_goal(
        state,
        "rotation",
        wanted,
        f"the page stays in {wanted} when the phone is turned",
        {
            "system/accelerometer_rotation": "0",
            "system/user_rotation": "0" if wanted == upright else "1",
        },
        effective=None if found is None else found == wanted,
        found=found,
    )


def full_screen_hint(state: PhoneState) -> Goal:
    keys = {"secure/immersive_mode_confirmations": "confirmed"}
    check = 'no "Viewing full screen" notice covers the picture'
    return keyed_goal(state, "full_screen_hint", "off", check, keys)
