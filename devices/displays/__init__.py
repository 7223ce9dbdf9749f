"""Displays that the station can set up. A new one is a module and a line here."""

from collections.abc import Callable

from devices.displays.display import Display
from devices.displays.lg import LgDisplay
from devices.displays.manual import ManualDisplay
from devices.displays.nec import NecDisplay
from devices.displays.samsung_mdc import SamsungDisplay
from devices.displays.sony import SonyDisplay

DRIVERS: dict[str, Callable[[str, int | None], Display]] = {
    "lg": LgDisplay,
    "samsung-mdc": SamsungDisplay,
    "sony": SonyDisplay,
    "nec": NecDisplay,
    "manual": ManualDisplay,
}
"""By the name in the station file. Each takes a port and the set's ID, or None for the usual."""

PORTLESS = {"manual"}
