"""Thurstone's Case V scale in JOD, fitted with NumPy alone so that the daemon can use it.

One JOD (just-objectionable difference) is the distance at which 75% of the choices go one way.
"""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from station.analysis.panel import Floats

Z_PER_JOD = NormalDist().inv_cdf(0.75)
PRIOR_SD = 4.0
"""In JOD: how far a condition is taken to lie from its source's mean, before any vote."""

_MOST_STEPS = 50
# NumPy has no normal distribution function, so φ(z) / Φ(z) is read from a table.
_REACH, _PER_UNIT = 30, 500
_Z = np.linspace(-_REACH, _REACH, 2 * _REACH * _PER_UNIT + 1)
_SLOPE = np.exp(-(_Z**2) / 2) * math.sqrt(2 / math.pi) / [math.erfc(-z / 2**0.5) for z in _Z]


def _slope(z: Floats) -> Floats:
    """The slope of log Φ(z)."""
    place = (np.clip(z, -_REACH, _REACH - 1e-9) + _REACH) * _PER_UNIT
    below = place.astype(np.intp)
    return np.asarray(_SLOPE[below] + (place - below) * (_SLOPE[below + 1] - _SLOPE[below]))


def information(z: Floats) -> Floats:
    """The Fisher information of a choice that goes one way with the probability Φ(z)."""
    return _slope(z) * _slope(-z)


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


def posterior_mode(wins: Floats, start: Floats | None = None) -> tuple[Floats, Floats]:
    """The most probable scale in JOD, by Newton's method, and its precision matrix."""
    size = len(wins)
    winner, loser = np.nonzero(wins)
    count, prior = wins[winner, loser], 1 / PRIOR_SD**2
    values = np.zeros(size) if start is None else start
    for _ in range(_MOST_STEPS):
        z = Z_PER_JOD * (values[winner] - values[loser])
        slope = _slope(z)
        pull = Z_PER_JOD * count * slope
        weight = np.zeros((size, size))
        weight[winner, loser] = pull * Z_PER_JOD * (z + slope).clip(0)
        weight += weight.T
        precision = np.diag(weight.sum(axis=1) + prior) - weight
        gradient = np.bincount(winner, pull, size) - np.bincount(loser, pull, size) - prior * values
        step = np.linalg.solve(precision, gradient)
        values = values + step
        if np.abs(step).max(initial=0) < 1e-3:
            break
    return values, precision
