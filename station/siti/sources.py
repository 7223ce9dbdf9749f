"""Several sources together: whether they can be compared, and which of them span the plane."""

from collections.abc import Mapping
from itertools import product

import numpy as np
from numpy.typing import NDArray

from station.errors import InputError
from station.siti.result import Siti

_RESOLUTION_RATIO = 1.1
_RATE_RATIO = 1.002  # 29.97 and 30 are one rate, as far as motion between frames goes.


def comparison_warnings(sources: Mapping[str, Siti]) -> list[str]:
    if not sources:
        return []

    def extremes(attribute: str, ratio: float) -> tuple[str, str] | None:
        values = {name: getattr(each, attribute) for name, each in sources.items()}
        least, *_, most = 2 * sorted(values, key=values.__getitem__)
        return (least, most) if values[most] > ratio * values[least] else None

    found = []
    if pair := extremes("width", _RESOLUTION_RATIO) or extremes("height", _RESOLUTION_RATIO):
        sizes = (f"{name} is {sources[name].width}×{sources[name].height}" for name in pair)
        found.append(
            f"Resolutions differ by over 10% ({', '.join(sizes)}), so SI and TI cannot be compared "
            "(P.910 clause 6.3.6). Scale the sources to one size."
        )
    moving = {name: each.frame_rate for name, each in sources.items() if each.ti}
    if moving and max(moving.values()) > _RATE_RATIO * min(moving.values()):
        slow, *_, fast = sorted(moving, key=moving.__getitem__)
        found.append(
            f"Frame rates differ ({slow} has {moving[slow]:.5g}, {fast} has {moving[fast]:.5g}), "
            "so TI cannot be compared (P.910 clause 6.3.7). Measure the sources of each frame "
            "rate separately."
        )
    if len({each.settings.scale for each in sources.values()}) > 1:
        found.append(
            "Bit depths differ, and the literal definition's scale grows with the depth. "
            "Use the default definition."
        )
    return found


def spanning(sources: Mapping[str, Siti], count: int) -> list[str]:
    """The `count` sources whose means lie furthest apart; for one, the most central."""
    means = {
        name: (each.si_aggregates.mean, ti.mean)
        for name, each in sources.items()
        if (ti := each.ti_aggregates)
    }
    if not 0 < count <= len(means):
        raise InputError(
            f"Cannot suggest {count} of {len(means)} sources with an SI and a TI",
            "Ask for fewer, or give more files.",
        )
    names = sorted(means)
    points = np.array([means[name] for name in names])
    # SI's numbers are larger than TI's, but neither matters more.
    points /= np.maximum(np.ptp(points, axis=0), 1e-9)
    squared = ((points[:, None] - points) ** 2).sum(axis=2)
    chosen = [int(squared.sum(axis=1).argmin())] if count == 1 else _spread_out(squared, count)
    return [names[index] for index in sorted(chosen)]


def _spread_out(squared_distances: NDArray[np.float64], count: int) -> list[int]:
    """Choose points that lie far apart.

    Treats sources as charges that repel, and swaps them while that lowers the energy.
    """
    repulsion = 1 / (squared_distances + 1e-6)

    def least_repelled(others: list[int]) -> int:
        felt = repulsion[others].sum(axis=0)
        felt[others] = np.inf
        return int(felt.argmin())

    def settled_from(start: int) -> list[int]:
        chosen = [start]
        while len(chosen) < count:
            chosen.append(least_repelled(chosen))
        for _, place in product(range(3), range(count)):
            chosen[place] = least_repelled(chosen[:place] + chosen[place + 1 :])
        return chosen

    outermost = np.argsort(-squared_distances.sum(axis=1), kind="stable")[:20]
    trials = [settled_from(int(start)) for start in outermost]
    return min(trials, key=lambda chosen: np.triu(repulsion[np.ix_(chosen, chosen)], 1).sum())
