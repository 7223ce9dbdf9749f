"""An Arduino that prints its light sensor's readings."""

from pathlib import Path

from devices.sim.stream_device import SimulatedStreamDevice

BH1750 = "Light: {lux:.2f} lx"
TSL2591 = "[ 900 ms ] IR: 40  Full: 200  Visible: 160  Lux: {lux:.6f}"


class SimulatedLineSensor(SimulatedStreamDevice):
    def __init__(
        self, port: Path, lux: float = 18.0, template: str = BH1750, period: float = 0.2
    ) -> None:
        super().__init__(port)
        self.lux = lux
        self.template = template
        self.period = period
        self._banner = ""

    def plug_in(self) -> None:
        self._banner = "BH1750 Test begin\r\nMax Value:    88000.00 lux\r\n"
        super().plug_in()

    def answer(self, request: bytes) -> bytes:
        return b""

    def speak(self) -> bytes:
        banner, self._banner = self._banner, ""
        return f"{banner}{self.template.format(lux=self.lux)}\r\n".encode()
