"""Displays that are controlled over a serial line. A new one is a module and a line here."""

from collections.abc import Callable

from devices.displays.display import Display
from devices.displays.lg import LgDisplay

DRIVERS: dict[str, Callable[[str, int], Display]] = {"lg": LgDisplay}
"""By the name in the station file. Each takes a port and the set's ID."""
