"""A CEM DT-8852 sound level meter on its 30–130 dB range. The order of its packets is a guess."""

from pathlib import Path

from devices.sim.stream_device import SimulatedStreamDevice


class SimulatedDT8852(SimulatedStreamDevice):
    def __init__(self, port: Path, db: float = 35.0, period: float = 0.05) -> None:
        super().__init__(port)
        self.db = db
        self.period = period
        self.a_weighted = True
        self.slow = False
        self.held = False
        self.low_battery = False
        self.padded = False
        """Whether 0B, 1B and 1C carry a byte, on which the sources differ."""
        self.commands_to_miss = 0

    def answer(self, request: bytes) -> bytes:
        self.commands_to_miss -= 1
        if self.commands_to_miss < 0:
            self.a_weighted ^= request == b"\x99"
            self.slow ^= request == b"\x77"
        return b""

    def speak(self) -> bytes:
        if self.held:
            return b"\xff"
        db = self.db
        pad = "00" if self.padded else ""
        packets = (
            ("1b" if self.a_weighted else "1c") + pad,
            "03" if self.slow else "02",
            "0e",
            "40",
            "06 12 30 45",
            f"0d {round(min(max(db, 30), 130) * 10):04}",
            "0b" + pad,
            "08" if db < 30 else "07" if db > 130 else "11",
            "0f" if self.low_battery else "1f",
            "1a",
            "19",
        )
        return bytes.fromhex("".join(f"a5 {packet}" for packet in packets))
