"""What every meter offers."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol


class MeterState(StrEnum):
    OK = "ok"
    OVER_RANGE = "over range"
    LOW_BATTERY = "low battery"
    HELD = "held"
    FAULT = "meter fault"
    NO_ANSWER = "no answer"


@dataclass(frozen=True)
class Measurement:
    state: MeterState
    lux: float | None = None
    """A number only when the state is OK."""


class Meter(Protocol):
    name: str

    def open(self) -> None: ...

    def close(self) -> None: ...

    def measure(self) -> Measurement:
        """Take one reading. Raises DeviceError, after which it may be called again."""
