"""Which scale the votes are on, so that a value off it is never averaged in."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from station.analysis.scales import SCORINGS
from station.errors import InputError
from station.text import counted
from station.votefiles.cells import Floats
from station.votefiles.choices import Choices

ScaleEnds = tuple[float, float]

_OF_METHOD: dict[str | None, ScaleEnds] = {
    name: each.scale for name, each in SCORINGS.items() if each.scale
}
_USUAL: tuple[ScaleEnds, ...] = ((1, 5), (1, 9), (0, 10), (0, 100), (-100, 100))


def likely_scale(votes: Floats, choices: Choices) -> ScaleEnds:
    """The scale of the bulk of the votes. A few strays, or one code used often, do not widen it."""
    if stated := choices.scale or _OF_METHOD.get(choices.method):
        return stated
    given = votes[~np.isnan(votes)]
    above = given[given > 0]
    if choices.method is None and _has_two_sides(given):
        return (-100, 100) if _goes_beyond(np.abs(given), 3) else (-3, 3)
    if _goes_beyond(above, 10):
        return (0, 100)
    below_one = _goes_beyond(-above, -1)
    if not _goes_beyond(above, 5):
        return (0, 1 if above.max() <= 1 else 5) if below_one else (1, 5)
    above = above[above <= 10]
    if below_one or (above > 9).mean() > 0.01:
        return (0, 10)
    return (1, 9) if (above > 7).mean() > 0.01 else (1, 7)


def narrowest_scale(votes: Floats, method: str | None) -> ScaleEnds | None:
    """The narrowest usual scale that holds the votes, which were checked as they were cast."""
    given = votes[~np.isnan(votes)]
    fitting = (each for each in _USUAL if ((given >= each[0]) & (given <= each[1])).all())
    return _OF_METHOD.get(method) or next(fitting, None)


def fractional(votes: Floats) -> Floats:
    """1 for a vote with a fraction, 0 for a whole one, and NaN for none."""
    return np.ceil(np.abs(votes - np.round(votes)))


def check_scale(
    table: pd.DataFrame,
    choices: Choices,
    locate: Callable[[int], str],
    trusted: ScaleEnds | None = None,
) -> tuple[ScaleEnds | None, list[str]]:
    """The scale if it is sure enough to state, and notes. `locate` finds a row's cell.

    `trusted` is the scale of votes that need no check, unless the user states another.
    """
    if trusted and not choices.scale:
        return trusted, [f"The scale was taken to be {trusted[0]:g} to {trusted[1]:g}."]
    votes = table["score"].to_numpy(float)
    low, high = likely_scale(votes, choices)
    stated = bool(choices.scale or choices.method in _OF_METHOD)
    span = f"{low:g} to {high:g}"
    if len(off := np.flatnonzero((votes < low) | (votes > high))):
        value = votes[off[0]]
        raise InputError(
            f"{locate(off[0])}: {value:g} is outside the scale of {span}"
            + ("" if stated else " that the votes seem to be on")
            + (f" ({len(off)} values are)" if len(off) > 1 else ""),
            f"Correct it, or give --missing {value:g} if it means no vote, or --scale LOW:HIGH "
            "if it is a vote, or --vote-columns and --rows if it is something else.",
        )
    if choices.scale:
        return choices.scale, [f"The scale is {span}."]
    parts = np.flatnonzero(fractional(votes) == 1)
    if high <= 10 and 0 < len(parts) <= max(1, 0.25 * np.isfinite(votes).sum()) and len(votes) > 5:
        raise InputError(
            f"{locate(parts[0])}: {votes[parts[0]]:g} has decimals, but the other votes are whole "
            "numbers",
            f"Correct it, or leave a summary out with --vote-columns or --rows, or give "
            f"--scale {low:g}:{high:g} if it is a vote.",
        )
    notes = _zeros(table, high, locate) if low == 0 and "time" not in table else []
    if not stated and high == 100 and np.nanmax(np.abs(votes)) <= 50:
        reach = f"{np.nanmin(votes):g} to {np.nanmax(votes):g}"
        return None, [f"The votes run from {reach}, on a scale that is not known.", *notes]
    reason = "by the method" if stated else "judging by the votes"
    return (float(low), float(high)), [f"The scale is {span}, {reason}.", *notes]


def _zeros(table: pd.DataFrame, high: float, locate: Callable[[int], str]) -> list[str]:
    """Refuse zeros that may mean no vote. A true 0 goes to a bad clip, and those fall anywhere."""
    zero = (table["score"] == 0).to_numpy()
    if not zero.any():
        return []
    others = table["score"].mask(zero).groupby(table["stimulus"]).transform("median").to_numpy()
    beside = others[zero & ~np.isnan(others)]
    if len(beside) and np.median(beside) > 0.4 * high:
        raise InputError(
            f"{locate(int(np.nanargmax(np.where(zero, others, np.nan))))}: 0 may be a vote or a "
            "missing vote, because the zeros are on stimuli that others rated well",
            f"Give --missing 0 if it means no vote, or --scale 0:{high:g} if it is a vote.",
        )
    return [f"0 counts as a vote ({counted(int(zero.sum()), 'cell')})."]


def _goes_beyond(votes: Floats, limit: float) -> bool:
    beyond = votes[votes > limit]
    if len(beyond) == len(votes) > 0:
        return True
    # Codes such as 9 and 99 leave a gap above the scale, where true votes spread out.
    distinct = set(np.unique(beyond)) - ({99, 999, 9999} if limit > 0 else set())
    return len(beyond) > max(2, 0.05 * len(votes)) and len(distinct) >= 2


def _has_two_sides(votes: Floats) -> bool:
    below = np.unique(votes[(votes < 0) & (votes > -99)])
    if len(below) >= 3 and (votes < 0).mean() > 0.005:
        return True
    return bool(len(below) and (votes == 0).any() and np.abs(votes).max() <= 3)
