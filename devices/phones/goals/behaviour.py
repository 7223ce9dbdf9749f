"""Goals that keep the phone awake, quiet and audible."""

from dataclasses import replace

from devices.phones.goals.goal import Goal, keyed_goal
from devices.phones.state import PhoneState, volume_command

ZEN_MODE = "global/zen_mode"
ZEN_NAMES = {"0": "off", "1": "priority", "2": "none", "3": "alarms"}
MEDIA_VOLUME = "media_volume"
SHADE_BLOCKED = "shade_blocked"

_TIMEOUT = "system/screen_off_timeout"
_DAY_MS = 24 * 3600 * 1000
_COVERING_WINDOWS = ("StatusBar", "NotificationShade", "Keyguard", "Bouncer")
_WAKE = "input keyevent 224"
_UNCOVER = ("wm dismiss-keyguard", "cmd statusbar collapse")


def unlocked(state: PhoneState) -> Goal:
    wanted = "awake and unlocked"
    goal = Goal("unlocked", wanted, "the screen is on and unlocked", met=None)
    if state.power.awake is False:
        return replace(goal, met=False, found="asleep", commands=(_WAKE, *_UNCOVER))
    if state.focus and state.focus.startswith(_COVERING_WINDOWS):
        remedy = "Unlock the phone, and set its screen lock to None."
        return replace(goal, met=False, found="locked", commands=_UNCOVER, remedy=remedy)
    if state.power.awake and state.focus:
        return replace(goal, met=True, found=wanted)
    return replace(goal, commands=_UNCOVER if state.power.awake else (_WAKE, *_UNCOVER))


def stay_awake(state: PhoneState) -> Goal:
    # "Stay awake" holds only on a charger, so a phone on Wi-Fi depends on the timeout.
    power = state.power
    stays = power.stays_on if power.screen_off_ms is None else power.screen_off_ms >= _DAY_MS
    keys = {"global/stay_on_while_plugged_in": "7", _TIMEOUT: str(_DAY_MS)}
    goal = keyed_goal(
        state,
        "stay_awake",
        "on",
        "the screen neither dims nor goes off when it is left alone",
        keys,
        effective=stays,
        found=None if stays is None else "on" if stays else "off",
    )
    if stays is not False:
        return goal
    # ColorOS cuts a long timeout short.
    if power.stays_on:
        return replace(goal, met=True, found="on while charging")
    return replace(goal, remedy="Keep it on a charger: it does not accept a long screen timeout.")


def notification_shade(state: PhoneState) -> Goal:
    blocked = state.shade_blocked
    check = "the notification shade cannot be pulled down"
    goal = Goal("notification_shade", "blocked", check, met=blocked)
    if state.api < 29:
        return replace(goal, supported=False)
    return replace(
        goal,
        found=None if blocked is None else "blocked" if blocked else "free",
        commands=() if blocked else (shade_command(blocked=True),),
        touches=(SHADE_BLOCKED,),
        remedy="Ask the viewers not to pull it down. The station detects when it covers a clip.",
    )


def shade_command(*, blocked: bool) -> str:
    return f"cmd statusbar send-disable-flag {'statusbar-expansion' if blocked else 'none'}"


def do_not_disturb(state: PhoneState) -> Goal:
    """The goal for Do Not Disturb: alarms only, since total silence mutes the clips as well."""
    name, wanted = "do_not_disturb", "alarms"
    check = "Do Not Disturb is on, and media can still be heard"
    # Only the notification service can change this key, so it does tell the truth.
    found = ZEN_NAMES.get(state.stored.get(ZEN_MODE, ""))
    met = None if found is None else found == wanted
    if state.api >= 30:
        commands = () if met else (f"cmd notification set_dnd {wanted}",)
        return Goal(name, wanted, check, met, found, commands, touches=(ZEN_MODE,))
    # No command sets it before Android 11. Pop-ups can be turned off, to unknown effect.
    pop_ups = {"global/heads_up_notifications_enabled": "0"}
    goal = keyed_goal(state, name, wanted, check, pop_ups, found=found)
    return replace(goal, met=met, commands=()) if found in (wanted, "none") else goal


def volume(state: PhoneState, fraction: float) -> Goal:
    wanted = f"{fraction:.0%}"
    goal = Goal("volume", wanted, f"the media volume is at {wanted}", met=None)
    if (now := state.volume) is None:
        return goal
    level = now.lowest + round(fraction * (now.highest - now.lowest))
    return replace(
        goal,
        wanted=f"{level} of {now.highest}",
        met=now.level == level,
        found=f"{now.level} of {now.highest}",
        commands=() if now.level == level else (volume_command(state.api, f"--set {level}"),),
        touches=(MEDIA_VOLUME,),
        remedy="Set the volume with the phone's buttons, and accept its hearing warning.",
    )
