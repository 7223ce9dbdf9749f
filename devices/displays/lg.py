"""LG TVs and signage displays over RS-232C."""

import re
import time
from dataclasses import dataclass, field
from functools import partial

from devices.displays.display import RefusedError
from devices.serial_link import Line, NoReplyError, SerialLink

QUERY = 0xFF
_BOOT_S = 20


@dataclass(frozen=True)
class _Command:
    letters: str
    codes: dict[str, int] = field(default_factory=dict)
    """Empty for a level from 0 to 100."""

    def word(self, code: int) -> str:
        if not self.codes:
            return str(code)
        # A code with no word here still has to be restored.
        return next((word for word, known in self.codes.items() if known == code), hex(code))

    def code(self, word: str) -> int:
        return self.codes[word] if word in self.codes else int(word, 0)


_COMMANDS = {
    "power": _Command("ka", {"off": 0, "on": 1}),
    "input": _Command("xb", {"hdmi1": 0x90, "hdmi2": 0x91, "hdmi3": 0x92, "hdmi4": 0x93}),
    "picture_mode": _Command(
        "dx",
        {"vivid": 0, "standard": 1, "cinema": 2, "sport": 3, "game": 4}
        | {"expert1": 5, "expert2": 6, "calibration": 0x11},
    ),
    "aspect": _Command("kc", {"4:3": 1, "16:9": 2, "1:1": 9}),
    "energy_saving": _Command("jq", {"off": 0, "low": 1, "medium": 2, "high": 3, "auto": 4}),
    "backlight": _Command("mg"),
    "contrast": _Command("kg"),
    "sharpness": _Command("kk"),
}


@dataclass(frozen=True)
class Reply:
    accepted: bool
    data: int


def request(letters: str, set_id: int, data: int) -> bytes:
    return f"{letters} {set_id:02x} {data:02x}\r".encode()


def find_reply(letters: str, set_id: int, received: bytes) -> Reply | None:
    """Match the whole frame: an echo or noise may come first, and a reply may start with x."""
    frame = rf"{letters[1]} ([0-9a-f]{{2,3}}) (OK|NG)([0-9a-f]*)x".encode()
    for match in re.finditer(frame, received, re.IGNORECASE):
        if int(match[1], 16) == set_id:
            return Reply(match[2].upper() == b"OK" and bool(match[3]), int(match[3] or b"0", 16))
    return None


class LgDisplay:
    def __init__(self, port: str, set_id: int = 1, reply_seconds: float = 2) -> None:
        remedy = f"Check its mains power, that the cable is crossed, and that its ID is {set_id}."
        self._link = SerialLink("LG display", port, Line(), remedy)
        self.name = self._link.name
        self._set_id = set_id
        self._reply_seconds = reply_seconds
        self._unanswered: set[str] = set()

    def open(self) -> None:
        self._link.open()

    def close(self) -> None:
        self._link.close()

    def get(self, name: str) -> str | None:
        command = _COMMANDS[name]
        try:
            reply = self._ask(command.letters, QUERY)
        except NoReplyError:
            if name == "power":
                return "off"  # Some sets are silent in standby; a dead one fails to switch on.
            raise
        return command.word(reply.data) if reply.accepted else None

    def set(self, name: str, value: str) -> None:
        command = _COMMANDS[name]
        if (name, value) == ("power", "on"):
            self._switch_on()
        elif not self._ask(command.letters, command.code(value)).accepted:
            raise RefusedError(
                f"{self.name} refuses {name} = {value}", "Set it in the display's own menu."
            )

    def _switch_on(self) -> None:
        """Return once the set takes other commands, which it does not while it starts."""
        deadline = time.monotonic() + _BOOT_S
        self._exchange("ka", 1, self._reply_seconds * 5)
        while time.monotonic() < deadline:
            try:
                if self._exchange("xb", QUERY, self._reply_seconds).accepted:
                    return
            except NoReplyError:
                continue
            time.sleep(0.25)

    def _ask(self, letters: str, data: int) -> Reply:
        if letters[1] in self._unanswered and letters != "ka":
            # Replies come in order and name only the second letter. Once the set has answered
            # a different question, no late reply is left to be mistaken for the next one.
            self._exchange("ka", QUERY, self._reply_seconds)
            self._unanswered.clear()
        return self._exchange(letters, data, self._reply_seconds)

    def _exchange(self, letters: str, data: int, seconds: float) -> Reply:
        find = partial(find_reply, letters, self._set_id)
        try:
            return self._link.ask(request(letters, self._set_id, data), find, seconds)
        except NoReplyError:
            self._unanswered.add(letters[1])
            raise
