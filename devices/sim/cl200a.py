"""A Konica Minolta CL-200A, which reports what it saw when it was last triggered."""

from pathlib import Path

from devices.sim.konica_minolta import NO_VALUE, SimulatedKonicaMinolta, value_field

_RANGE_ENDS = (999.9, 9999, 99990)


class SimulatedCL200A(SimulatedKonicaMinolta):
    def __init__(
        self, port: Path, lux: float = 18.0, x: float = 0.3127, y: float = 0.329, noise: float = 0.0
    ) -> None:
        super().__init__(port, lux, noise)
        self.x = x
        self.y = y
        self.floor = 5.0
        """Under this many lux, the chromaticity is flagged."""
        self.holds_to_miss = 0
        self._held = False
        self._external: set[int] = set()
        self._latched: dict[int, str] = {}

    def obey(self, head: int, command: str, parameter: str) -> str | None:
        match head, command, parameter:
            case 99, "55", "1  0":
                self._held = self.holds_to_miss <= 0
                self.holds_to_miss -= 1
            case 99, "40", "21  ":
                self._latched = {each: self._expose(each) for each in self._external}
            case _, "40", "10  ":
                if not self._held:
                    return " 4  "
                self._external.add(head)
                return "    "
            case _, "02", "1200":
                return self._latched.get(head, "1 00" + NO_VALUE * 3)
        return None

    def _expose(self, head: int) -> str:
        lux = self.sense(head)
        battery = int(self.low_battery)
        for span, end in enumerate(_RANGE_ENDS, 1):
            if lux <= end:
                values = (
                    value_field(lux, span + 2) + value_field(self.x, 0) + value_field(self.y, 0)
                )
                return f"1{'6' if lux < self.floor else ' '}{span}{battery}{values}"
        return f"154{battery}" + NO_VALUE * 3
