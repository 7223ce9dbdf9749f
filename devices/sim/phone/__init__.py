"""A simulated Android phone: an adbd on loopback, for the real adb server to connect to."""

from devices.sim.phone.phone import SimulatedPhone
from devices.sim.phone.profiles import PROFILES

__all__ = ["PROFILES", "SimulatedPhone"]
