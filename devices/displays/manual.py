"""A display with no control line. The technician sets it up and confirms each setting."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext

from devices.displays.display import CHOICES, set_by_hand


class ManualDisplay:
    def __init__(self, port: str = "", set_id: int | None = None) -> None:
        self.name = "Manual display"

    def open(self) -> None:
        pass

    def close(self) -> None:
        pass

    def identify(self) -> dict[str, str]:
        return {}

    def choices(self, name: str) -> Sequence[str] | range:
        return CHOICES.get(name, ())

    def get(self, name: str) -> str | None:
        return None

    def set(self, name: str, value: str) -> None:
        pass

    def doubt(self, name: str, value: str) -> str | None:
        return set_by_hand(name, value)

    def within(self, seconds: float) -> AbstractContextManager[None]:
        return nullcontext()
