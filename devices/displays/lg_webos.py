"""LG's webOS TVs over the network."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

from devices.displays import wake_on_lan
from devices.displays.display import CALL_SECONDS, CHOICES, LEVELS, refused, unsupported
from devices.displays.driver import DisplayDriver
from devices.displays.pace import Timing
from devices.errors import DeviceError
from devices.serial_link import UnreachableError
from devices.transcript import conceal


@dataclass(frozen=True)
class _Key:
    name: str
    words: Mapping[str, str] = field(default_factory=dict)
    """Ours, and the TV's for each. Empty for a level."""
    category: str = "picture"


_OFF = {"off": "off"}
_KEYS = {
    "picture_mode": _Key(
        "pictureMode",
        {word: word for word in ("vivid", "cinema", "game", "expert1", "expert2", "eco")}
        | {"standard": "normal", "sport": "sports"},
    ),
    "energy_saving": _Key(
        "energySaving", _OFF | {"low": "min", "medium": "med", "high": "max", "auto": "auto"}
    ),
    "light_sensor": _Key("ai_Brightness", _OFF, "aiPicture"),
    "dynamic_contrast": _Key("dynamicContrast", _OFF),
    "noise_reduction": _Key("noiseReduction", _OFF),
    "motion_processing": _Key("truMotionMode", _OFF),
    **{name: _Key(name) for name in ("backlight", "contrast", "brightness", "sharpness")},
}
_INPUTS = ("hdmi1", "hdmi2", "hdmi3", "hdmi4")
_APP = "com.webos.app."
_ASLEEP = ("Active Standby", "Suspend", "Power Off")
_LOOKS = 4
"""How often a setting is read while waiting for a change, which the TV makes in its own time."""


class WebOsDisplay(DisplayDriver):
    TIMING = Timing(reply=3, busy=0.5, boot=30)
    _silent_in_standby = True

    def __init__(self, port: str, set_id: int | None = None, timing: Timing | None = None) -> None:
        """`port` is the TV's host, or a ws:// or wss:// URL."""
        self._url = port if "://" in port else f"wss://{port}"
        super().__init__(f"LG webOS TV on {port}", self._url, set_id, timing)
        conceal(self.host or "")

    def open(self) -> None:
        with suppress(ValueError):
            parts = urlsplit(self._url)
            if parts.scheme in ("ws", "wss") and parts.hostname and parts.port != 0:
                return
        raise DeviceError(
            f"{self.name}: that is not an address",
            "Give the TV's address, such as 192.168.1.30, as the port.",
        )

    def close(self) -> None:
        pass  # Each request has its own connection.

    def identify(self) -> dict[str, str]:
        with self.within(CALL_SECONDS):
            system = self._call("get_system_info") or {}
            software = self._call("get_software_info") or {}
        version = [str(software[key]) for key in ("major_ver", "minor_ver") if key in software]
        facts = {"model": system.get("modelName"), "serial": system.get("serialNumber")}
        facts["firmware"] = ".".join(version)
        return {fact: str(text) for fact, text in facts.items() if text}

    def choices(self, name: str) -> Sequence[str] | range:
        if name in _KEYS:
            return tuple(_KEYS[name].words) or LEVELS
        return {"power": ("on", "off"), "input": _INPUTS}.get(name, ())

    def set(self, name: str, value: str) -> None:
        offered = self.choices(name)
        # What was read and has no word of ours, such as filmMaker or an app, is restored as it is.
        own_word = value not in CHOICES[name] and re.fullmatch(r"[A-Za-z][\w.-]*", value)
        takes_words = offered and isinstance(offered, tuple) and name != "power"
        if value not in map(str, offered) and not (own_word and takes_words):
            raise unsupported(self, name, value)
        with self.within(CALL_SECONDS):
            if not (self._switch(value) if name == "power" else self._write(name, value)):
                raise refused(self, name, value)

    def _switch(self, value: str) -> bool:
        if value == "off":
            with suppress(UnreachableError):  # It may go before it has answered.
                self._call("request", "system/turnOff")
            self._wait_for_standby()
            return True
        if not self.mac:
            try:
                self._value("power")
            except UnreachableError as error:
                remedy = f"{wake_on_lan.REMEDY} {error.remedy}"
                raise UnreachableError(error.cause, remedy) from error
        return self._switch_on(lambda: self._call("power_on"))

    def _write(self, name: str, value: str) -> bool:
        if key := _KEYS.get(name):
            change = (key.category, {key.name: key.words.get(value, value)})
            # Most sets take a change only by way of an alert, and the newest also directly.
            done = self._call("set_settings", *change) or self._call("set_system_settings", *change)
        elif value in _INPUTS:
            done = self._call("set_input", f"HDMI_{value[-1]}")
        else:
            done = self._call("launch_app", value)
        for _ in range(_LOOKS if done else 0):
            if self._value(name) in (value, None):
                break
            self._pace.rest(self._timing.busy)
        return bool(done)

    def _value(self, name: str) -> str | None:
        if name == "power":
            if state := (self._call("get_power_state") or {}).get("state"):
                return "off" if state in _ASLEEP else "on"
            # Old sets have no such service, and run no app in standby.
            app = self._call("get_current_app")
            return None if app is None else ("on" if app else "off")
        if name == "input":
            app = str(self._call("get_current_app") or "")
            return app.removeprefix(_APP) if app.removeprefix(_APP) in _INPUTS else app or None
        return self._setting(_KEYS[name]) if name in _KEYS else None

    def _setting(self, key: _Key) -> str | None:
        # One key at a time, since a key that the set does not offer fails the whole request.
        reply = self._call("get_system_settings", key.category, [key.name]) or {}
        settings = reply.get("settings")
        found = settings.get(key.name) if isinstance(settings, dict) else None
        if not isinstance(found, str | int):
            return None
        return next((ours for ours, theirs in key.words.items() if theirs == found), str(found))

    def _call(self, method: str, *arguments: object) -> Any:
        """What a method of bscpylgtv returns, or None if the TV answers with an error."""
        from devices.displays import webos_link

        self.open()
        try:
            return webos_link.call(self.name, self._url, self._pace, method, *arguments)
        except webos_link.RequestError:
            return None
