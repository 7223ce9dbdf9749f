"""Finding the backlight level that gives a wanted peak luminance."""

from collections.abc import Callable

from calibration.survey import PeakAdjustment
from devices.displays.display import LEVELS

TOLERANCE = 0.02


def adjust_peak(target: float, levels: range, measure_at: Callable[[int], float]) -> PeakAdjustment:
    """Finds the level nearest the target, and ends on it. `measure_at` sets and reads one."""
    found: dict[int, float] = {}
    # The answer lies between these, which begin just outside the range.
    low, high = levels[0] - 1, levels[-1] + 1
    level = (low + high) // 2
    while high - low > 1:
        found[level] = measure_at(level)
        low, high = (level, high) if found[level] < target else (low, level)
        level = min(max(_next_guess(found, target, low, high), low + 1), high - 1)
    best = min((end for end in (low, high) if end in found), key=lambda at: abs(found[at] - target))
    luminance = measure_at(best)  # Afresh, since a reading that noise favoured would flatter.
    reached = abs(luminance / target - 1) <= TOLERANCE
    return PeakAdjustment(target=target, backlight=best, luminance=luminance, reached=reached)


def _next_guess(found: dict[int, float], target: float, low: int, high: int) -> int:
    """The next level: by the secant method, and every third time by bisection, to be sure."""
    if len(found) < 2 or len(found) % 3 == 1:
        return (low + high) // 2
    (first, first_luminance), (second, second_luminance) = list(found.items())[-2:]
    slope = (second_luminance - first_luminance) / (second - first)
    if slope <= 0:
        return (low + high) // 2
    return round(second + (target - second_luminance) / slope)


def shortfall(adjustment: PeakAdjustment) -> str | None:
    if adjustment.reached:
        return None
    if adjustment.backlight == LEVELS[-1] and adjustment.luminance < adjustment.target:
        remedy = "Switch energy saving off, raise `contrast`, or choose a brighter picture mode."
    elif adjustment.backlight == LEVELS[0] and adjustment.luminance > adjustment.target:
        remedy = "Lower `contrast`, or choose a dimmer picture mode."
    else:
        remedy = "Its steps are too coarse, or the light is not stable. Adjust it with `contrast`."
    return (
        f"The display cannot reach {adjustment.target:g} cd/m² within {TOLERANCE:.0%}: the nearest "
        f"is {adjustment.luminance:.4g} cd/m², at backlight {adjustment.backlight}. {remedy}"
    )
