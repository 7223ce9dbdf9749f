"""Light meters. A new one is a module and a line here."""

from collections.abc import Callable

from devices.meters.meter import Meter
from devices.meters.t10a import T10A

DRIVERS: dict[str, Callable[[str], Meter]] = {"t10a": T10A}
"""By the name in the station file. Each takes a port."""
