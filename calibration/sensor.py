"""Correcting a cheap lux sensor against a reference meter."""

import statistics
from collections.abc import Sequence

from pydantic import BaseModel

from devices.errors import ExplainedError

Pair = tuple[float, float]
"""The sensor's reading and the reference's, in lx."""

_FEWEST_FOR_AN_OFFSET = 3
_SPAN_FOR_AN_OFFSET = 2
_WORST_MISFIT = 0.1
_SENSOR_STEP_LX = 1


class Correction(BaseModel, frozen=True):
    gain: float
    offset: float
    pairs: tuple[Pair, ...]

    def apply(self, lux: float) -> float:
        return max(0.0, round(self.gain * lux + self.offset, 3))


def fit_correction(pairs: Sequence[Pair]) -> Correction:
    """A gain; and an offset too, where the levels are many and wide enough to tell one."""
    import numpy as np  # The daemon only applies corrections, and starts sooner without it.

    if not pairs or min(map(min, pairs)) <= 0:
        cause = "A correction needs light that both meters read above zero"
        raise ExplainedError(cause, "Brighten the room, and begin again.")
    sensor, reference = np.array(pairs).T
    gain, offset = statistics.geometric_mean(reference / sensor), 0.0
    if len(pairs) >= _FEWEST_FOR_AN_OFFSET and sensor.max() >= _SPAN_FOR_AN_OFFSET * sensor.min():
        # Weighted, so that a dim level counts as much as a bright one.
        gain, offset = np.polyfit(sensor, reference, 1, w=1 / reference)
    correction = Correction(gain=gain, offset=offset, pairs=tuple(pairs))
    for read, true in pairs:
        if gain <= 0 or abs(correction.apply(read) - true) > max(
            _WORST_MISFIT * true, _SENSOR_STEP_LX
        ):
            raise ExplainedError(
                f"The readings are not on a straight line: the sensor's {read:g} lx would become "
                f"{correction.apply(read):g}, and the reference read {true:g}",
                "Put the two side by side, out of shadows and under one kind of lamp, and repeat.",
            )
    return correction
