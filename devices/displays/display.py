"""A display's settings in vendor-neutral words, and how they are applied and judged."""

from collections.abc import Mapping
from typing import Annotated, Literal, Protocol

from pydantic import BaseModel, Field

from devices.errors import DeviceError
from devices.settings import Setting, SettingStatus

Level = Annotated[int, Field(ge=0, le=100)]


class DisplayState(BaseModel, frozen=True, strict=True, extra="forbid"):
    """What is wanted of a display; None leaves a setting alone.

    Applied in this order: a set keeps its levels by input and picture mode, and energy saving
    locks the backlight.
    """

    input: Literal["hdmi1", "hdmi2", "hdmi3", "hdmi4"] | None = None
    picture_mode: (
        Literal["vivid", "standard", "cinema", "sport", "game", "expert1", "expert2", "calibration"]
        | None
    ) = None
    aspect: Literal["1:1", "16:9", "4:3"] | None = None
    energy_saving: Literal["off", "low", "medium", "high", "auto"] | None = None
    backlight: Level | None = None
    contrast: Level | None = None
    sharpness: Level | None = None

    def settings(self) -> dict[str, str]:
        chosen = self.model_dump(exclude_none=True)
        return {"power": "on"} | {name: str(value) for name, value in chosen.items()}


class RefusedError(DeviceError):
    """The display understood the command and said no."""


class Display(Protocol):
    name: str

    def open(self) -> None: ...

    def close(self) -> None: ...

    def get(self, name: str) -> str | None:
        """The present value, or None if the display will not tell."""

    def set(self, name: str, value: str) -> None:
        """Takes any value that `get` has given. Raises RefusedError."""


def apply(display: Display, name: str, wanted: str) -> Setting:
    """Bring one setting to its value, and report what was read back."""
    found = display.get(name)
    refusal = None
    if found != wanted:
        try:
            display.set(name, wanted)
        except RefusedError as error:
            refusal = error
        found = display.get(name)
    if found == wanted:
        return Setting(name=name, wanted=wanted, found=found, status=SettingStatus.CONFIRMED)
    status = SettingStatus.UNVERIFIED if not refusal and found is None else SettingStatus.REFUSED
    advice = f"Check in the display's menu that {name.replace('_', ' ')} is {wanted}."
    return Setting(name=name, wanted=wanted, found=found, status=status, advice=advice)


def restore(display: Display, original: Mapping[str, str | None]) -> list[Setting]:
    """Undo settings in the reverse order of their change. Returns those that did not take."""
    undone = [
        apply(display, name, value)
        for name, value in reversed(list(original.items()))
        if value is not None
    ]
    return [setting for setting in undone if setting.status is SettingStatus.REFUSED]
