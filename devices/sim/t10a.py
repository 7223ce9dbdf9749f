"""A Konica Minolta T-10A."""

from pathlib import Path

from devices.sim.konica_minolta import NO_VALUE, SimulatedKonicaMinolta, value_field

_RANGE_ENDS = (29.99, 299.9, 2999, 29990, 299900)


class SimulatedT10A(SimulatedKonicaMinolta):
    def __init__(self, port: Path, lux: float = 18.0, noise: float = 0.0) -> None:
        super().__init__(port, lux, noise)
        self._shown: dict[int, tuple[int, str]] = {}

    def obey(self, head: int, command: str, parameter: str) -> str | None:
        if command != "10":
            return None
        lux = self.sense(head)
        battery = int(self.low_battery)
        span = next((n for n, end in enumerate(_RANGE_ENDS, 1) if lux <= end), None)
        if span is None:
            return f"055{battery}" + NO_VALUE * 3
        value = value_field(lux, span + 1)
        earlier_span, stale = self._shown.get(head, (span, value))
        self._shown[head] = span, value
        return f"0 {span}{battery}{value if earlier_span == span else stale}" + NO_VALUE * 2
