"""A simulated device whose requests have no terminator, or that speaks unasked."""

import os
import select
from contextlib import suppress

from devices.sim.serial_device import SimulatedSerialDevice


class SimulatedStreamDevice(SimulatedSerialDevice):
    terminator = b""
    period: float | None = None
    """Seconds between calls of `speak`; None for a device that only answers."""

    def request_length(self, pending: bytes) -> int:
        """How many of these bytes make the next request; 0 to wait for more."""
        return 1

    def speak(self) -> bytes:
        return b""

    def _serve(self, ours: int, theirs: int, stopped: int) -> None:
        pending = b""
        try:
            while stopped not in (ready := select.select([ours, stopped], [], [], self.period)[0]):
                if not ready:
                    self._emit(ours, stopped, self.speak())
                    continue
                pending += os.read(ours, 4096)
                while pending and (length := self.request_length(pending)):
                    self.requests.append(pending[:length])
                    self._emit(ours, stopped, self.answer(pending[:length]))
                    pending = pending[length:]
        finally:
            os.close(ours)
            os.close(theirs)
            os.close(stopped)

    def _emit(self, ours: int, stopped: int, data: bytes) -> None:
        for piece in self.garble(data):
            with suppress(BlockingIOError):  # A wire does not wait for a listener.
                os.write(ours, piece)
            select.select([stopped], [], [], 0.002)
