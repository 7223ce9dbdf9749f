"""Whether the phones of a test show the same picture. The tolerances are the station's own."""

from collections.abc import Callable, Mapping
from itertools import combinations
from typing import TypeVar

from calibration.limits import COLOUR_TOLERANCE, GAMMA_TOLERANCE
from calibration.photometry import colour_distance
from calibration.survey import Survey

Value = TypeVar("Value")

_PEAK_TOLERANCE = 0.1


def differences(surveys: Mapping[str, Survey]) -> list[str]:
    """For each property, the two screens that are furthest apart, if that is too far."""

    def widest(
        read: Callable[[Survey], Value | None],
        distance: Callable[[Value, Value], float],
        tolerance: float,
        wording: str,
    ) -> list[str]:
        known = [(name, value) for name in surveys if (value := read(surveys[name])) is not None]
        gaps = [(distance(a, b), one, other) for (one, a), (other, b) in combinations(known, 2)]
        gap, one, other = max(gaps, default=(0, "", ""))
        return [f"{one} and {other} differ in {wording.format(gap)}."] if gap > tolerance else []

    return [
        *widest(
            lambda each: each.peak,
            lambda a, b: max(a, b) / min(a, b) - 1,
            _PEAK_TOLERANCE,
            "peak luminance by {:.0%}",
        ),
        *widest(
            lambda each: each.gamma, lambda a, b: abs(a - b), GAMMA_TOLERANCE, "gamma by {:.2f}"
        ),
        *widest(
            lambda each: each.white_point,
            colour_distance,
            COLOUR_TOLERANCE,
            "white point by Δu′v′ {:.3f}",
        ),
    ]
