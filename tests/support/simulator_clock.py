"""Time-outs on a serial line that a busy machine cannot bring about."""

import math
import select

_TICK_S = 0.005


class SimulatorClock:
    """It moves only while a simulator waits, so that one which gets no CPU is never silent."""

    def __init__(self):
        self._now = 0.0

    def monotonic(self):
        return self._now

    def select(self, readers, writers, others, seconds):
        left = math.inf if seconds is None else seconds
        while True:
            tick = min(left, _TICK_S)
            if any(ready := select.select(readers, writers, others, tick)):
                return ready
            self._now += tick
            if (left := left - tick) <= 0:
                return ready


def time_replies_by_the_simulator(patch):
    """For the drivers and the one serial simulator in this process."""
    clock = SimulatorClock()
    patch.setattr("devices.sim.serial_device.select", clock)
    patch.setattr("devices.serial_link.time", clock)
