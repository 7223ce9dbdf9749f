"""What the simulated T-10A and CL-200A share: frames, PC mode and a chain of heads."""

import random
from abc import abstractmethod
from pathlib import Path

from devices.sim.serial_device import SimulatedSerialDevice

NO_VALUE = " " * 6


class SimulatedKonicaMinolta(SimulatedSerialDevice):
    terminator = b"\r\n"

    def __init__(self, port: Path, lux: float, noise: float) -> None:
        """`noise` is a standard deviation in lux."""
        super().__init__(port)
        self.lux = lux
        self.other_heads: dict[int, float] = {}
        """The lux at each head but number 0."""
        self.low_battery = False
        self.pc_mode = False
        """Lost when the meter is switched off."""
        self._noise = noise
        self._random = random.Random(0)

    @abstractmethod
    def obey(self, head: int, command: str, parameter: str) -> str | None:
        """The reply's status and values, or None for silence."""

    def answer(self, request: bytes) -> bytes:
        body = request[1:9].decode("latin-1")
        if _frame(body) != request + self.terminator or not body[:2].isdecimal():
            return b""
        if body == "00541   ":
            self.pc_mode = True
            return _frame("0054    ")
        head = int(body[:2])
        if not self.pc_mode or head not in (0, 99, *self.other_heads):
            return b""
        reply = self.obey(head, body[2:4], body[4:])
        return b"" if reply is None or head == 99 else _frame(body[:4] + reply)

    def sense(self, head: int) -> float:
        return max(0.0, self._random.gauss(self.other_heads.get(head, self.lux), self._noise))


def value_field(value: float, exponent: int) -> str:
    return f"+{round(value / 10 ** (exponent - 4)):4}{exponent}"


def _frame(body: str) -> bytes:
    check = 0x03
    for character in body:
        check ^= ord(character)
    return f"\x02{body}\x03{check:02X}\r\n".encode("latin-1")
