"""A Photo Research PR-655. Its greeting and the layout of its set-up report are guesses."""

import random
from collections.abc import Callable
from pathlib import Path

from devices.sim.stream_device import SimulatedStreamDevice

_FOOT_LAMBERT = 3.426


class SimulatedPR655(SimulatedStreamDevice):
    def __init__(
        self,
        port: Path,
        light: Callable[[], tuple[float, float, float]] = lambda: (100.0, 0.3127, 0.329),
        noise: float = 0.0,
        floor: float = 0.01,
        seed: int = 0,
    ) -> None:
        """`light` gives cd/m², x and y. `noise` is a fraction of the luminance."""
        super().__init__(port)
        self.light = light
        self.floor = floor
        self.ceiling = 15_000.0
        self.units = "Metric"
        self.low_battery = False
        self.remote = False
        self._noise = noise
        self._random = random.Random(seed)
        self._report = "-1000"

    def request_length(self, pending: bytes) -> int:
        if self.remote:
            return 1 if pending.startswith(b"Q") else pending.find(b"\r") + 1
        if pending.startswith(b"PHOTO"):
            return 5
        return 0 if b"PHOTO".startswith(pending) else 1

    def answer(self, request: bytes) -> bytes:
        if not self.remote:
            self.remote = request == b"PHOTO"
            return b"REMOTE MODE\r\n" if self.remote else b""
        if request == b"Q":
            self.remote = False
            return b""
        if request == b"M1\r":
            self._report = self._expose()
        replies = {
            b"M1\r": self._report,
            b"D1\r": self._report,
            b"D115\r": f"00000,{self.low_battery:d}",
            b"D602\r": f"00000,MS-75,None,None,None,{self.units},Adaptive,0 msec,1 cycles,2 deg",
        }
        return f"{replies.get(request, '-1000')}\r\n".encode()

    def _expose(self) -> str:
        luminance, x, y = self.light()
        luminance *= self._random.gauss(1, self._noise)
        if luminance < self.floor:
            return "-0008"
        if luminance > self.ceiling:
            return "-0002"
        if self.units == "English":
            luminance /= _FOOT_LAMBERT
        return f"00000,0,{luminance:.3e},{x:.4f},{y:.4f}"
