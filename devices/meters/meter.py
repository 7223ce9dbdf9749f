"""What every meter offers."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Protocol

from pydantic import BaseModel


class MeterState(StrEnum):
    OK = "ok"
    OVER_RANGE = "over range"
    UNDER_RANGE = "under range"
    TOO_DIM = "too dim"
    UNSTEADY = "unsteady"
    LOW_BATTERY = "low battery"
    HELD = "held"
    FAULT = "meter fault"
    NO_ANSWER = "no answer"

    @property
    def remedy(self) -> str:
        return _REMEDIES.get(self, "")


_REMEDIES = {
    MeterState.OVER_RANGE: "Choose a higher range, or move the meter.",
    MeterState.UNDER_RANGE: "Choose a lower range.",
    MeterState.TOO_DIM: "Take its cap off, or use a more sensitive meter.",
    MeterState.UNSTEADY: "Keep the light constant.",
    MeterState.LOW_BATTERY: "Change its battery.",
    MeterState.HELD: "Release its HOLD key.",
    MeterState.FAULT: "Switch it off and on, and check its sensor.",
    MeterState.NO_ANSWER: "Check its cable.",
}


@dataclass(frozen=True)
class Measurement:
    """One reading of one head. It holds numbers only when the state is OK."""

    state: MeterState
    lux: float | None = None
    luminance: float | None = None
    """In cd/m²."""
    x: float | None = None
    y: float | None = None
    db: float | None = None
    weighting: str | None = None
    """Of a sound level, such as "A, slow"."""
    head: int | None = None

    def __post_init__(self) -> None:
        numbers = (self.lux, self.luminance, self.x, self.y, self.db)
        if self.state is not MeterState.OK and any(n is not None for n in numbers):
            raise ValueError(f"a measurement that is '{self.state}' has no numbers")

    def __str__(self) -> str:
        weighting = f" ({self.weighting})" if self.weighting else ""
        forms = {"lux": "{:g} lx", "luminance": "{:g} cd/m²", "x": "x {:g}", "y": "y {:g}"}
        forms["db"] = "{:g} dB" + weighting
        numbers = ((form, getattr(self, name)) for name, form in forms.items())
        return ", ".join(form.format(n) for form, n in numbers if n is not None) or self.state.value


class Meter(Protocol):
    name: str
    quantities: frozenset[str]
    """Of "lux", "luminance", "xy" and "db"."""

    def open(self) -> None: ...

    def close(self) -> None:
        """Release the meter.

        Breaks off a reading on another thread. The meter is then left alone until `open`.
        """

    def measure(self) -> list[Measurement]:
        """One reading for each head, begun after this call and done within a minute.

        Opens a meter that is new or was unplugged. Raises DeviceError, and may be called again.
        """


@dataclass(frozen=True)
class Driver:
    options: type[BaseModel]
    make: Callable[[str, Any], Meter]
    """Takes a port and an instance of `options`, and opens nothing."""
