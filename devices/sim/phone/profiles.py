"""The kinds of phone that can be simulated."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Profile:
    manufacturer: str
    model: str
    android: str
    api: int
    brightness_steps: int = 255
    manual_ceiling: float = 1.0
    """The top of the range is kept for sunlight, and so for auto-brightness."""
    refresh_rates: tuple[float, ...] = (60.0,)
    refuses_writes: bool = False
    settings: Mapping[str, str] = field(default_factory=dict)


_NIGHT_LIGHT = {"secure/night_display_activated": "1", "secure/night_display_auto_mode": "1"}

PROFILES: Mapping[str, Profile] = {
    "android8": Profile("Generic", "Sim 8", "8.0.0", 26, settings=_NIGHT_LIGHT),
    "android11": Profile(
        "Generic",
        "Sim 11",
        "11",
        30,
        refresh_rates=(60.0, 90.0),
        settings={**_NIGHT_LIGHT, "system/screen_brightness_float": "0.2"},
    ),
    "android14": Profile(
        "Generic",
        "Sim 14",
        "14",
        34,
        manual_ceiling=0.8,
        refresh_rates=(60.0, 120.0),
        settings={
            **_NIGHT_LIGHT,
            "secure/reduce_bright_colors_activated": "1",
            "secure/display_white_balance_enabled": "1",
            "system/display_color_mode": "3",
        },
    ),
    "xiaomi": Profile("Xiaomi", "Sim X", "10", 29, brightness_steps=4095, refuses_writes=True),
    "samsung": Profile(
        "samsung",
        "Sim S",
        "13",
        33,
        refresh_rates=(60.0, 120.0),
        settings={
            "system/blue_light_filter": "1",
            "system/hdr_effect": "1",
            "secure/refresh_rate_mode": "1",
        },
    ),
}
