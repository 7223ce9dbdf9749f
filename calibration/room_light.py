"""Judging the room's light while a test runs."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from devices.meters.meter import MeterState

OUT_OF_LIMITS, DRIFTED = "light out of limits", "light drifted"
LIGHT_FLAGS = frozenset({OUT_OF_LIMITS, DRIFTED})

_LEAST_DRIFT_LX = 2
"""In a dark room, a share of the level is within a sensor's steps and the screen's own glow."""


@dataclass(frozen=True)
class LightLimits:
    lowest: float | None
    highest: float | None
    drift_percent: float
    usual: float | None
    """In earlier subjects' sessions."""


def light_faults(
    latest: Sequence[tuple[MeterState, float | None]], limits: LightLimits
) -> dict[str, str]:
    """Each flag with its message. The median counts, so that a passing shadow raises none."""
    beyond = {MeterState.OVER_RANGE: float("inf"), MeterState.TOO_DIM: 0.0}
    levels = [level for state, lux in latest if (level := beyond.get(state, lux)) is not None]
    if not levels:
        return {}
    lux = statistics.median_low(levels)
    found = {float("inf"): "over the meter's range", 0: "too dim to read"}.get(lux, f"{lux:.3g} lx")
    faults = {}
    if limits.highest is not None and lux > limits.highest:
        faults[OUT_OF_LIMITS] = f"is {found}, above {limits.highest:g} lx. Dim it."
    if limits.lowest is not None and lux < limits.lowest:
        faults[OUT_OF_LIMITS] = f"is {found}, below {limits.lowest:g} lx. Brighten it."
    if (usual := limits.usual) is not None and abs(lux - usual) > max(
        usual * limits.drift_percent / 100, _LEAST_DRIFT_LX
    ):
        faults[DRIFTED] = f"is {found}, and earlier subjects had {usual:.3g} lx. Set it back."
    return {flag: f"The room's light {text}" for flag, text in faults.items()}
