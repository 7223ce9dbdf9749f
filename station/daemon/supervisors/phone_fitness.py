"""Whether a phone is fit to show clips, from what it reports. No I/O."""

from collections.abc import Collection, Iterable

from devices.phones import PhoneHealth, PhoneSetup
from devices.phones.goals import OPTIONAL
from devices.settings import Setting, SettingStatus
from station.config import PhonesConfig
from station.daemon.supervisors.checklist import checklist_key

_ESSENTIAL = ("unlocked", "auto_brightness", "brightness")
_THROTTLING = 2  # Android's "moderate".


def phone_setup(config: PhonesConfig, *, shows_stimuli: bool) -> PhoneSetup:
    return PhoneSetup(
        shows_stimuli=shows_stimuli,
        refresh_rate=config.refresh_rate,
        rotation=config.rotation,
        volume=config.volume,
        player=config.player,
    )


def on_checklist(setting: Setting) -> bool:
    """Whether the technician may confirm it. Nobody can confirm a screen that reads as dim."""
    if setting.status is SettingStatus.REFUSED:
        return setting.name not in _ESSENTIAL or setting.found is None
    return setting.status is SettingStatus.UNVERIFIED


def settings_problem(settings: Iterable[Setting], accepted: Collection[str]) -> str | None:
    for setting in settings:
        name = setting.name.replace("_", " ")
        if checklist_key(setting) in accepted or setting.name in OPTIONAL:
            continue
        if setting.status is SettingStatus.REFUSED:
            found = f" (found: {setting.found})" if setting.found else ""
            return f"{name} is not {setting.wanted}{found}. {setting.advice}"
        if setting.status is SettingStatus.UNVERIFIED and setting.name in _ESSENTIAL:
            return f"{name} cannot be read back. {setting.advice} Then confirm its checklist."
    return None


def health_problem(health: PhoneHealth, limits: PhonesConfig) -> str | None:
    battery, heat = health.battery_percent, health.temperature_c
    if battery is not None and battery < limits.lowest_battery_percent:
        return f"the battery is under {limits.lowest_battery_percent}%. Charge it, or use a spare."
    if heat is not None and heat > limits.highest_temperature_c:
        return f"it is over {limits.highest_temperature_c:g} °C. Let it cool, or use a spare."
    if (health.thermal_status or 0) >= _THROTTLING:
        return "it is slow because it is too hot. Let it cool, or use a spare."
    return None
