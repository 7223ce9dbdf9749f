"""Thurstone's Case V scale in JOD, fitted with NumPy alone so that the daemon can use it.

One JOD (just-objectionable difference) is the distance at which 75% of the choices go one way.
"""

import math
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from station.analysis.panel import Floats

Z_PER_JOD = NormalDist().inv_cdf(0.75)
WIDEST_SD = 4.0
"""The limit of the prior's SD in JOD, which keeps a scale of unanimous pairs finite."""

_USUAL_SD = 2.5
_LONGEST_LEAP, _LAST_LEAP = 12, 60
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_WEIGHTS /= _WEIGHTS.sum()
# NumPy has no normal distribution function, so φ(z) / Φ(z) is read from a table.
_REACH, _PER_UNIT = 30, 500
_Z = np.linspace(-_REACH, _REACH, 2 * _REACH * _PER_UNIT + 1)
_SLOPE = np.exp(-(_Z**2) / 2) * math.sqrt(2 / math.pi) / [math.erfc(-z / 2**0.5) for z in _Z]


def _slope(z: Floats) -> Floats:
    """The slope of log Φ(z)."""
    place = (np.clip(z, -_REACH, _REACH - 1e-9) + _REACH) * _PER_UNIT
    below = place.astype(np.intp)
    return np.asarray(_SLOPE[below] + (place - below) * (_SLOPE[below + 1] - _SLOPE[below]))


def groups(compared: Floats) -> NDArray[np.intp]:
    """Each condition's group. Only those that a chain of comparisons joins have a common scale."""
    joined = (compared + compared.T) > 0
    group = np.full(len(joined), -1)
    while len(left := np.flatnonzero(group < 0)):
        reached, number = left[:1], group.max() + 1
        while len(reached):
            group[reached] = number
            reached = np.flatnonzero(joined[reached].any(axis=0) & (group < 0))
    return group


def unconnected(compared: Mapping[str, Floats]) -> list[str]:
    """The sources in which no chain of comparisons leads from some condition to another."""
    return [src for src, each in compared.items() if groups(each).any()]


def of_differences(covariance: Floats) -> Floats:
    """The variance of the difference between each two values."""
    own = np.diag(covariance)
    return np.asarray((own[:, None] + own - 2 * covariance).clip(0))


def fit_jod(
    wins: Floats, start: Floats | None = None, tolerance: float = 1e-4, most_steps: int = 200
) -> tuple[Floats, Floats]:
    """The posterior mean and covariance of the scale. Each group's mean is zero.

    `wins[i, j]` is how often i beat j. The prior is normal, and its SD is estimated with the scale
    (empirical Bayes), because a wider prior, or none, stretches the scale of adaptive pairs. The
    posterior is a Gaussian variational approximation, found by Newton's method.
    """
    size = len(wins)
    winner, loser = np.nonzero(wins)
    count, spread = wins[winner, loser], np.zeros(len(winner))
    values = np.zeros(size) if start is None else start
    variance = _prior_variance(values, size - 1) if values.any() else _USUAL_SD**2
    before, widening, rate = np.zeros(size), np.zeros(len(count)), np.ones(len(count))
    for number in range(most_steps):
        z = Z_PER_JOD * (values[winner] - values[loser] + _NODES[:, None] * spread)
        slope = _slope(z)
        pull = Z_PER_JOD * count * (_WEIGHTS @ slope)
        weight = np.zeros((size, size))
        weight[winner, loser] = Z_PER_JOD**2 * count * (_WEIGHTS @ (slope * (z + slope))).clip(0)
        weight += weight.T
        covariance = np.linalg.inv(np.diag(weight.sum(axis=1) + 1 / variance) - weight)
        own = np.diag(covariance)
        found = np.sqrt((own[winner] + own[loser] - 2 * covariance[winner, loser]).clip(0))
        # The spread of a unanimous pair tends to swing to and fro, so its steps get shorter.
        swings = (found - spread) * widening < 0
        rate = np.where(swings, rate / 2, np.minimum(rate * 1.2, 1))
        widening = (found - spread) * rate
        spread = spread + widening
        if not number and values.any():
            continue  # A start lacks the spreads, and a step without them would lead away.
        gradient = np.bincount(winner, pull, size) - np.bincount(loser, pull, size)
        step = covariance @ (gradient - values / variance)
        values = values + step
        if number and np.abs(step).max(initial=0) < tolerance:
            break
        # With few votes, the scale and the prior's SD creep to their end together.
        leap = _steps_to_come(before, step) if number < _LAST_LEAP else 0
        values, spread = values + leap * step, (spread + leap * widening).clip(0)
        before = np.zeros(size) if leap else step
        variance = _prior_variance(values, size - own.sum() / variance)
    return values, covariance


def _steps_to_come(before: Floats, step: Floats) -> float:
    """The sum of all later steps in units of this one, if two point the same way (Aitken)."""
    along, lengths = before @ step, np.linalg.norm(before) * np.linalg.norm(step)
    if along <= 0.95 * lengths:
        return 0
    ratio = min(float(along / (before @ before)), 1 - 1 / _LONGEST_LEAP)
    return float(min(ratio / (1 - ratio), 1 / np.abs(step).max()))


def _prior_variance(values: Floats, determined: float) -> float:
    """MacKay's estimate, given how many values the votes determine, plus one of the usual size."""
    return min(float(values @ values + _USUAL_SD**2) / (determined + 1), WIDEST_SD**2)
