"""A display's settings in vendor-neutral words, and how they are applied and judged."""

import re
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Annotated, Literal, Protocol, get_args

from pydantic import BaseModel, Field

from devices.errors import DeviceError, ExplainedError
from devices.settings import Setting, SettingStatus

LEVELS = range(101)
CALL_SECONDS = 55
"""The longest that any call takes, `apply` and `restore` included."""

Level = Annotated[int, Field(ge=LEVELS[0], le=LEVELS[-1])]
Input = Literal[
    "hdmi1", "hdmi2", "hdmi3", "hdmi4", "hdmi5", "displayport", "displayport2", "dvi", "pc"
]
PictureMode = Literal[
    "vivid",
    "standard",
    "cinema",
    "sport",
    "game",
    "expert1",
    "expert2",
    "calibration",
    "custom",
    "custom2",
    "natural",
    "srgb",
    "eco",
]
Aspect = Literal["1:1", "16:9", "4:3", "original"]
HdmiBlackLevel = Literal["normal", "low", "high", "auto"]
ColourPreset = Literal["srgb", "5000k", "6500k", "9300k", "user1", "user2", "user3"]
EnergySaving = Literal["off", "low", "medium", "high", "auto"]
Off = Literal["off"]


class DisplayState(BaseModel, frozen=True, strict=True, extra="forbid"):
    """What is wanted of a display; None leaves a setting alone.

    Applied in this order: a set keeps its levels by input and picture mode, and its automatic
    functions lock the levels that they steer.
    """

    power: Literal["on"] = "on"
    input: Input | None = None
    picture_mode: PictureMode | None = None
    aspect: Aspect | None = None
    hdmi_black_level: HdmiBlackLevel | None = None
    """The range of levels that the input expects, in the word of the display's menu."""
    colour_preset: ColourPreset | None = None
    energy_saving: EnergySaving | None = None
    light_sensor: Off | None = None
    dynamic_contrast: Off | None = None
    noise_reduction: Off | None = None
    motion_processing: Off | None = None
    backlight: Level | None = None
    contrast: Level | None = None
    brightness: Level | None = None
    """The black level."""
    sharpness: Level | None = None

    def settings(self) -> dict[str, str]:
        return {name: str(value) for name, value in self.model_dump(exclude_none=True).items()}


CHOICES: dict[str, Sequence[str] | range] = {
    "power": ("on", "off"),
    "input": get_args(Input),
    "picture_mode": get_args(PictureMode),
    "aspect": get_args(Aspect),
    "hdmi_black_level": get_args(HdmiBlackLevel),
    "colour_preset": get_args(ColourPreset),
    "energy_saving": get_args(EnergySaving),
    "light_sensor": get_args(Off),
    "dynamic_contrast": get_args(Off),
    "noise_reduction": get_args(Off),
    "motion_processing": get_args(Off),
    "backlight": LEVELS,
    "contrast": LEVELS,
    "brightness": LEVELS,
    "sharpness": LEVELS,
}
"""Every setting with its values. A driver offers a part of them."""


class RefusedError(DeviceError):
    """The display was given the command and did not accept it."""


class UnsupportedError(DeviceError):
    """The driver has no command for the setting, or no code for the value."""


class Display(Protocol):
    name: str

    def open(self) -> None: ...

    def close(self) -> None: ...

    def identify(self) -> dict[str, str]:
        """The display's model, serial number and firmware, as far as it tells them."""

    def choices(self, name: str) -> Sequence[str] | range:
        """The values that `set` accepts. Empty if there is no command for the setting."""

    def get(self, name: str) -> str | None:
        """The present value, or None if the display will not tell."""

    def set(self, name: str, value: str) -> None:
        """Write one setting.

        Also takes the hex codes that `get` gives. Raises RefusedError or UnsupportedError.
        """

    def doubt(self, name: str, value: str) -> str | None:
        """Advice for the technician if reading this value is no proof of what the screen does."""

    def within(self, seconds: float) -> AbstractContextManager[None]:
        """One deadline for several calls; the one that would overrun it raises DeviceError."""


def check_name(name: str) -> str:
    """The setting that a typed name such as `Picture-Mode` stands for."""
    known = re.sub(r"[\s-]+", "_", name.strip().lower())
    if known not in CHOICES:
        raise ExplainedError(f"A display has no setting {name!r}", f"Use {_listed([*CHOICES])}.")
    return known


def check_value(name: str, value: str) -> str:
    """The value that a typed one such as `HDMI 1` or `050` stands for."""
    name = check_name(name)
    known = re.sub(r"^0+(?=\d+$)|(?<=[a-z])[\s_-]+", "", value.strip().lower())
    if known not in map(str, CHOICES[name]):
        raise ExplainedError(
            f"A display's {label(name)} cannot be {value!r}", f"Use {_listed(CHOICES[name])}."
        )
    return known


def label(name: str) -> str:
    return name.replace("_", " ")


def set_by_hand(name: str, value: str) -> str:
    if name == "power":
        return f"Switch the display {value}."
    return f"Set {label(name)} to {value} in the display's menu."


def check_by_hand(name: str, value: str) -> str:
    if name == "power":
        return f"Check that the display is {value}."
    return f"Check in the display's menu that {label(name)} is {value}."


def unsupported(display: Display, name: str, value: str) -> UnsupportedError:
    remedy, offered = set_by_hand(name, value), display.choices(name)
    if isinstance(offered, range) and offered != LEVELS:
        remedy = f"Use {_listed(offered)}."
    return UnsupportedError(f"{display.name} has no command for {label(name)} = {value}", remedy)


def refused(display: Display, name: str, value: str) -> RefusedError:
    cause = f"{display.name} refuses {label(name)} = {value}"
    return RefusedError(cause, check_by_hand(name, value))


def too_high(display: Display, level: int, maximum: int) -> RefusedError:
    cause = f"{display.name} has no level {level} for this setting"
    return RefusedError(cause, f"Choose a level from 0 to {maximum}.")


def read(display: Display, name: str) -> str | None:
    """As `get`, but silence that might be standby is an error, and not "off"."""
    found = display.get(name)
    if name == "power" and found and (doubt := display.doubt(name, found)):
        raise DeviceError(f"{display.name} does not answer", doubt)
    return found


def apply(display: Display, name: str, wanted: str) -> Setting:
    """Bring one setting to its value, and report what was read back."""
    refusal = None
    with display.within(CALL_SECONDS):
        found = display.get(name)
        if found != wanted:
            try:
                display.set(name, wanted)
            except UnsupportedError as error:
                status = SettingStatus.UNSUPPORTED
                return Setting(
                    name=name, wanted=wanted, found=found, status=status, advice=error.remedy
                )
            except RefusedError as error:
                refusal = error
            found = display.get(name)
    advice = display.doubt(name, wanted)
    if found == wanted:
        status = SettingStatus.UNVERIFIED if advice else SettingStatus.CONFIRMED
    elif found is None and not refusal:
        status, advice = SettingStatus.UNVERIFIED, advice or check_by_hand(name, wanted)
    else:
        status = SettingStatus.REFUSED
        advice = refusal.remedy if refusal else check_by_hand(name, wanted)
    return Setting(name=name, wanted=wanted, found=found, status=status, advice=advice)


def restore(display: Display, original: Mapping[str, str | None]) -> list[Setting]:
    """Undo settings in the reverse order of their change. Returns those that did not take."""
    with display.within(CALL_SECONDS):
        undone = [
            apply(display, name, value)
            for name, value in reversed(list(original.items()))
            if value is not None
        ]
    return [setting for setting in undone if setting.status is SettingStatus.REFUSED]


def put_back(display: Display, original: Mapping[str, str | None]) -> None:
    """As `restore`, but what does not take is an error."""
    if left := restore(display, original):
        names = ", ".join(f"{label(each.name)} = {each.wanted}" for each in left)
        raise DeviceError(f"{display.name} did not restore {names}", "Set them in its menu.")


def _listed(choices: Sequence[str] | range) -> str:
    if isinstance(choices, range):
        return f"a whole number from {choices[0]} to {choices[-1]}"
    *others, last = choices
    return f"{', '.join(others)} or {last}" if others else last
