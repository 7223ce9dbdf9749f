"""LG TVs and signage displays over RS-232C."""

import re

from devices.displays.control import Control
from devices.displays.frames import Question, Reply
from devices.displays.pace import Timing
from devices.displays.serial_display import SerialDisplay

QUERY = b"\xff"
_BUSY = b"03"
_MOST_READINGS = 4
# The whole frame is matched, since the reply to `dx` begins with the terminator.
_REPLY = re.compile(rb"([a-z]) ([0-9a-fA-F]{2,3}) (OK|NG)([0-9A-Za-wyz.]*)x")

_IDENTITY = {"serial": b"fy", "firmware": b"fz"}
_CONTROLS = {
    "power": Control(b"ka", {"on": 1, "off": 0}),
    # Signage has two codes for a socket: one for a video source and one for a PC.
    "input": Control(
        b"xb",
        {
            "hdmi1": (0x90, 0xA0),
            "hdmi2": (0x91, 0xA1),
            "hdmi3": 0x92,
            "hdmi4": 0x93,
            "displayport": (0xC0, 0xD0),
            "dvi": (0x70, 0x80),
        },
    ),
    "picture_mode": Control(
        b"dx",
        {"vivid": 0, "standard": 1, "cinema": 2, "sport": 3, "game": 4}
        | {"expert1": 5, "expert2": 6, "eco": 8, "calibration": 0x11},
    ),
    "aspect": Control(b"kc", {"1:1": 9, "16:9": 2, "4:3": 1, "original": 6}),
    # Signage only. The third byte is a sub-command.
    "hdmi_black_level": Control(b"sn\xae", {"low": 0, "high": 1, "auto": 2}),
    "energy_saving": Control(b"jq", {"off": 0, "low": 1, "medium": 2, "high": 3, "auto": 4}),
    "backlight": Control(b"mg"),
    "contrast": Control(b"kg"),
    "brightness": Control(b"kh"),
    "sharpness": Control(b"kk"),
}


def request(letters: bytes, set_id: int, data: bytes) -> bytes:
    return b"%s %02x %s\r" % (letters, set_id, data.hex(" ").encode())


def replies(received: bytes, set_id: int) -> list[Reply]:
    """Parse the replies in the bytes received.

    The subject is the command's second letter, and the data is left as text.
    """
    return [
        Reply(letter, verdict == b"OK", data, busy=(verdict, data) == (b"NG", _BUSY))
        for letter, sender, verdict, data in _REPLY.findall(received)
        if int(sender, 16) == set_id
    ]


class LgDisplay(SerialDisplay):
    VENDOR = "LG"
    IDS = range(1, 1001)
    WHEN_SILENT = (
        "Check its mains power, that the cable is a null-modem (crossed) cable, and that its ID "
        "is {id}."
    )
    TIMING = Timing(after_power=0.25)
    CONTROLS = _CONTROLS
    IDENTITY = _IDENTITY
    WHEN_ASLEEP = (
        "If the cable ends in the TV's own USB socket, the TV cannot be woken over it: switch it "
        "on with the remote control."
    )
    _silent_in_standby = True

    def _replies(self, received: bytes) -> list[Reply]:
        return replies(received, self._set_id)

    def _query(self, command: bytes) -> Question:
        return self._order(command, QUERY)

    def _order(self, command: bytes, data: bytes) -> Question:
        letters, sub_command = command[:2], command[2:]
        coded = data == QUERY and command not in _IDENTITY.values()
        value = re.compile(sub_command.hex().encode() + rb"[0-9a-f]{2}", re.IGNORECASE)

        def fits(reply: Reply) -> bool:
            sound = not (reply.accepted and coded) or value.fullmatch(reply.data)
            return reply.subject == letters[1:] and bool(sound)

        return Question(request(letters, self._set_id, sub_command + data), fits)

    def _read(self, command: bytes) -> bytes | None:
        """Read a value until two readings agree.

        With no checksum, a damaged digit shows only when two readings differ.
        """
        readings = []
        for _ in range(_MOST_READINGS):
            text = super()._read(command)
            if text is None:
                return None
            data = text if command in _IDENTITY.values() else bytes.fromhex(text[-2:].decode())
            if data in readings:
                return data
            readings.append(data)
        return None
