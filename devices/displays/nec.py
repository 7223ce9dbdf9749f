"""NEC and Sharp large displays over their external control protocol."""

import re
from functools import reduce
from operator import xor

from devices.displays.control import Control
from devices.displays.display import too_high
from devices.displays.frames import Question, Reply, scan
from devices.displays.pace import Timing
from devices.displays.serial_display import SerialDisplay

COMMAND, GET, SET = b"A", b"C", b"E"
_HEADER = b"\x01" + b"00"
_FRAME = re.compile(rb"\x0100.([BDF])([0-9A-F]{2})\x02((?:[0-9A-F]{2})+)\x03(.)\r", re.DOTALL)

_POWER, _SET_POWER = b"01D6", b"C203D6"
_IDENTITY = {"model": b"C217", "serial": b"C216"}
_PAYLOADS = [
    re.compile(pattern)
    for pattern in (
        rb"[DF](?P<result>..)(?P<subject>....)..(?P<data>.{8})",
        rb"B02(?P<result>..)(?P<subject>D6)..(?P<data>.{8})",
        rb"B(?P<result>..)(?P<subject>C203D6)(?P<data>....)",
        rb"B(?P<result>)(?P<subject>C31[67])(?P<data>.*)",
    )
]


def _parameter(opcode: bytes, **words: int) -> Control:
    return Control(opcode, words, size=2)


_CONTROLS = {
    # Standby is the sleep of a set that is on and has no signal. It cannot be ordered.
    "power": Control(_POWER, {"on": 1, "off": 4}, read_only={2: "standby", 3: "standby"}, size=2),
    "input": _parameter(
        b"0060", hdmi1=0x11, hdmi2=0x12, hdmi3=0x82, displayport=0x0F, displayport2=0x10, dvi=3
    ),
    "picture_mode": _parameter(b"021A", srgb=1, vivid=3, standard=4, cinema=5, custom=8, custom2=9),
    "aspect": Control(b"0270", {"1:1": 7, "16:9": 2, "original": 1}, size=2),
    # Power save and auto brightness together: either one can darken the picture.
    "energy_saving": Control(b"00E1 022D", {"off": 0}, size=4),
    "light_sensor": _parameter(b"10C8", off=1),
    "dynamic_contrast": _parameter(b"028D", off=1),
    "noise_reduction": _parameter(b"0220", off=0),
    "motion_processing": _parameter(b"1087", off=2),
    "backlight": _parameter(b"0010"),
    "contrast": _parameter(b"0012"),
    "brightness": _parameter(b"0092"),
    "sharpness": _parameter(b"008C"),
}
_LEVELS = {control.command for control in _CONTROLS.values() if not control.words}


def address(set_id: int) -> int:
    return 0x40 + set_id


def request(to: int, kind: bytes, payload: bytes) -> bytes:
    body = b"0%c0%s%02X\x02%s\x03" % (to, kind, len(payload) + 2, payload)
    return b"\x01" + body + bytes([reduce(xor, body)]) + b"\r"


def replies(received: bytes, sender: int) -> list[Reply]:
    """Parse the replies in the bytes received.

    The subject is the reply's type and opcode; a parameter's data is maximum, then value.
    """
    return scan(received, _HEADER + bytes([sender]), _parse)


def _parse(rest: bytes) -> tuple[Reply, int] | None:
    if not (frame := _FRAME.match(rest)):
        return None
    kind, length, payload, check = frame.groups()
    if int(length, 16) != len(payload) + 2 or reduce(xor, rest[1 : frame.start(4)]) != check[0]:
        return None
    if payload == b"BE":
        return Reply(b"", accepted=False, busy=True), frame.end()
    for pattern in _PAYLOADS:
        if fields := pattern.fullmatch(kind + payload):
            data = bytes.fromhex(fields["data"].decode())
            accepted = fields["result"] in (b"00", b"")
            return Reply(kind + fields["subject"], accepted, data), frame.end()
    return None


class NecDisplay(SerialDisplay):
    VENDOR = "NEC"
    IDS = range(1, 101)
    WHEN_SILENT = (
        "Check its mains power, that the cable is a null-modem (crossed) cable, that external "
        "control is set to this port, and that its monitor ID is {id}."
    )
    TIMING = Timing(gap=0.61, after_input=10, after_power=15)
    CONTROLS = _CONTROLS
    IDENTITY = _IDENTITY

    def __init__(self, port: str, set_id: int | None = None, timing: Timing | None = None) -> None:
        super().__init__(port, set_id, timing)
        self._maxima: dict[bytes, int] = {}

    def _replies(self, received: bytes) -> list[Reply]:
        return replies(received, address(self._set_id))

    def _query(self, command: bytes) -> Question:
        if command == _POWER:
            return self._question(COMMAND, command, b"BD6")
        if command in _IDENTITY.values():
            return self._question(COMMAND, command, b"BC3" + command[2:])
        return self._question(GET, command, b"D" + command)

    def _order(self, command: bytes, data: bytes) -> Question:
        value = data.hex().upper().encode()
        if command == _POWER:
            return self._question(COMMAND, _SET_POWER + value, b"B" + _SET_POWER)
        return self._question(SET, command + value, b"F" + command)

    def _question(self, kind: bytes, payload: bytes, subject: bytes) -> Question:
        frame = request(address(self._set_id), kind, payload)
        return Question(frame, lambda reply: reply.subject in (subject, b""))

    def _read(self, command: bytes) -> bytes | None:
        if command in _IDENTITY.values():
            return super()._read(command)
        values = b""
        for opcode in command.split():
            if (data := super()._read(opcode)) is None:
                return None
            self._maxima[opcode] = int.from_bytes(data[:2])
            values += data[2:]
        return values

    def _write(self, command: bytes, data: bytes) -> bool:
        if command in _LEVELS:
            self._check_range(command, int.from_bytes(data))
        write = super()._write
        opcodes = enumerate(command.split())
        return all(write(opcode, data[2 * n : 2 * n + 2]) for n, opcode in opcodes)

    def _check_range(self, opcode: bytes, level: int) -> None:
        """Refuse a level above the maximum that the display reports.

        Ranges differ by model, and it is not known what a set does with too high a level.
        """
        if opcode not in self._maxima:
            self._read(opcode)
        if level > (maximum := self._maxima.get(opcode, level)):
            raise too_high(self, level, maximum)
