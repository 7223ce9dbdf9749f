"""An NEC large display, switched off, with its picture processing on."""

import re
from pathlib import Path

from devices.sim.display import BinaryDisplay

POWER, INPUT, BACKLIGHT = 0x01D6, 0x0060, 0x0010
_ON, _OFF, _EVERYONE = 1, 4, 0x2A

# By opcode: the value out of the box, and the maximum.
_PARAMETERS = {
    INPUT: (0x12, 0x82),
    BACKLIGHT: (80, 100),
    0x0012: (50, 100),
    0x0092: (50, 100),
    0x008C: (12, 24),
    0x021A: (3, 9),
    0x0270: (2, 7),
    0x0220: (2, 7),
    0x028D: (2, 4),
    0x10C8: (2, 3),
    0x1087: (1, 2),
    0x022D: (1, 1),
    0x00E1: (1, 1),
}


class SimulatedNec(BinaryDisplay):
    starts = b"\x01"
    header_size = 7

    def __init__(self, port: Path, set_id: int = 1) -> None:
        super().__init__(port)
        self.set_id = set_id
        self.state = {POWER: _OFF} | {opcode: value for opcode, (value, _) in _PARAMETERS.items()}
        self.texts = {"17": "P403", "16": "58000117NB"}
        self.busy_for = 0
        """How many more requests are answered with "busy"."""
        self.busy_after_power = 3

    @property
    def light_output(self) -> float:
        return self.state.get(BACKLIGHT, 100) / 100 if self.state[POWER] == _ON else 0.0

    def _frame_size(self, header: bytes) -> int:
        length = header[5:]
        return 9 + int(length, 16) if re.fullmatch(b"[0-9A-F]{2}", length) else 0

    def answer(self, request: bytes) -> bytes:
        ours = request[2] in (0x40 + self.set_id, _EVERYONE)
        message = re.fullmatch(b"\x02([0-9A-F]+)\x03", request[7:-2])
        if not ours or not message or _parity(request[1:-1]) or request[-1] != 0x0D:
            return b""
        kind, payload = chr(request[4]), message[1].decode()
        if self.busy_for:
            self.busy_for -= 1
            result = None
        else:
            result = self._command(payload) if kind == "A" else self._parameter(kind, payload)
        kind, result = (chr(ord(kind) + 1), result) if result else ("B", "BE")
        text = f"00{chr(0x40 + self.set_id)}{kind}{len(result) + 2:02X}\x02{result}\x03"
        checked = text.encode("latin-1")
        return bytes([0x01, *checked, _parity(checked), 0x0D])

    def _command(self, payload: str) -> str | None:
        if payload == "01D6":
            return f"0200D6000004{self.state[POWER]:04X}"
        if payload in ("C203D60001", "C203D60004"):
            if int(payload[-1]) != self.state[POWER]:
                self.busy_for = self.busy_after_power
            self._store(POWER, int(payload[-1]))
            return f"00{payload}"
        if payload[:2] == "C2" and payload[2:] in self.texts:
            return f"C3{payload[2:]}{self.texts[payload[2:]].encode().hex().upper()}"
        return None

    def _parameter(self, kind: str, payload: str) -> str | None:
        if (kind, len(payload)) not in (("C", 4), ("E", 8)) or self.state[POWER] != _ON:
            return None
        opcode = int(payload[:4], 16)
        if opcode not in self.state or opcode not in _PARAMETERS:
            return f"01{opcode:04X}0000000000"
        maximum = _PARAMETERS[opcode][1]
        value = int(payload[4:], 16) if kind == "E" else self.state[opcode]
        if value <= maximum:
            self._store(opcode, value)
        return f"{int(value > maximum):02X}{opcode:04X}00{maximum:04X}{value:04X}"


def _parity(data: bytes) -> int:
    parity = 0
    for byte in data:
        parity ^= byte
    return parity
