"""A Konica Minolta T-10A with one head."""

import random
from pathlib import Path

from devices.sim.serial_device import SimulatedSerialDevice

_RANGE_ENDS = (29.99, 299.9, 2999, 29990, 299900)


class SimulatedT10A(SimulatedSerialDevice):
    terminator = b"\r\n"

    def __init__(self, port: Path, lux: float = 18.0, noise: float = 0.0) -> None:
        super().__init__(port)
        self.lux = lux
        self.low_battery = False
        self.pc_mode = False
        """Lost when the meter is switched off."""
        self._noise = noise
        self._random = random.Random(0)
        self._shown = (0, "")

    def answer(self, request: bytes) -> bytes:
        body = request[1:9].decode("latin-1")
        if _frame(body) != request + self.terminator:
            return b""
        if body == "00541   ":
            self.pc_mode = True
            return _frame("0054    ")
        if body.startswith("0010") and self.pc_mode:
            return _frame(self._reading())
        return b""

    def _reading(self) -> str:
        lux = max(0.0, self._random.gauss(self.lux, self._noise))
        battery = int(self.low_battery)
        span = next((n for n, end in enumerate(_RANGE_ENDS, 1) if lux <= end), None)
        if span is None:
            return f"0010055{battery}" + " " * 18
        value = f"+{round(lux / 10 ** (span - 3)):4}{span + 1}"
        (earlier_span, stale), self._shown = self._shown, (span, value)
        if earlier_span not in (0, span):
            value = stale
        return f"00100 {span}{battery}{value}" + " " * 12


def _frame(body: str) -> bytes:
    check = 0x03
    for character in body:
        check ^= ord(character)
    return f"\x02{body}\x03{check:02X}\r\n".encode("latin-1")
