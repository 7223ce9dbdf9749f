"""Adaptive sampling of pairs: which comparison is expected to tell most about a scale."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from station.analysis.jod import Z_PER_JOD, fit_jod, groups, of_differences
from station.analysis.panel import Floats

SIMULATED_SPAN = 10.0
"""In JOD: from the worst to the best condition of a simulated source."""

_TOLERANCE, _MOST_STEPS = 0.01, 10
"""A rough fit is enough to choose a pair, and its time is bounded."""
_STRETCH = 3.0
_STRETCH_HALVED_AT = 15
"""Comparisons for each condition."""
_MOST_ROUNDS = 40


class Posterior:
    """A Gaussian posterior over one source's conditions in JOD.

    `wins[i, j]` is how often i beat j, where a tie is half a win each way. `start` is an earlier
    posterior's `mean`, which makes the fit quicker.
    """

    def __init__(self, wins: Floats, start: Floats | None = None) -> None:
        wins = np.array(wins, dtype=float)
        np.fill_diagonal(wins, 0)
        self.mean, covariance = fit_jod(wins, start, _TOLERANCE, _MOST_STEPS)
        # Comparisons say nothing of the scale's mean, so it is held at zero.
        self._covariance = (covariance + covariance.T) / 2 - covariance.mean()
        self._group = groups(wins)
        self._stretch = _STRETCH / (1 + (float(wins.sum()) / len(wins) / _STRETCH_HALVED_AT) ** 2)

    @property
    def error(self) -> float:
        """The root mean posterior variance of the centred scale, in JOD."""
        return float(np.sqrt(np.diag(self._covariance).clip(0).mean()))

    def gains(self) -> Floats:
        """By how much one more comparison of each pair is expected to lower the summed variance.

        The matrix is symmetric, in JOD², with zeros on its diagonal. While there are few votes,
        the variance of the scale's length counts extra: close pairs alone leave it to the prior.
        """
        # Single precision is twice as quick, and exact enough to rank pairs.
        mean, covariance = self.mean.astype(np.float32), self._covariance.astype(np.float32)
        weight = _weight(np.subtract.outer(mean, mean), of_differences(covariance))
        along = covariance @ mean * (self._stretch / max(float(mean @ mean), 1e-6)) ** 0.5
        moved = of_differences(covariance @ covariance.T) + (along[:, None] - along) ** 2
        return np.asarray(weight * moved, float)

    def joining(self) -> NDArray[np.bool_]:
        """The pairs that no chain of comparisons joins yet, answered or expected. They go first."""
        return np.asarray(self._group[:, None] != self._group)

    def expect(self, i: int, j: int) -> None:
        """Allow for a comparison that is handed out and not yet answered."""
        moved = self._covariance[i] - self._covariance[j]
        weight = _weight(np.asarray(self.mean[i] - self.mean[j]), moved[i] - moved[j])
        self._covariance -= np.outer(weight * moved, moved)
        self._group[self._group == self._group[j]] = self._group[i]

    def best_pair(self, random: np.random.Generator) -> tuple[int, int]:
        """The pair to ask next. `random` decides between pairs that are equally good."""
        gains, joining = self.gains(), self.joining()
        if joining.any():
            gains *= joining
        i, j = divmod(int(random.choice(np.flatnonzero(gains >= 0.999 * gains.max()))), len(gains))
        return i, j


def _weight(difference: Floats, variance: Floats) -> Floats:
    """The expected factor of the rank-one change that one answer makes to the covariance."""
    spread = Z_PER_JOD**-2 + variance
    # Close to the Fisher information φ(z)² / (Φ(z) Φ(−z)), and much quicker.
    return np.asarray(2 / np.pi * np.exp(-0.38 * difference**2 / spread) / spread)


def planned_error(compared: Sequence[Floats]) -> float:
    """The RMS error in JOD that fixed pairs are expected to leave, on the simulated scale.

    `compared` has, for each source, how often each pair is shown in each order.
    """
    variances = [Posterior(_expected_wins(each)).error ** 2 for each in compared]
    return math.sqrt(np.average(variances, weights=list(map(len, compared))))


def _expected_wins(compared: Floats) -> Floats:
    scale = _simulated_scale(len(compared))
    z = Z_PER_JOD * np.subtract.outer(scale, scale)
    return np.asarray((compared + compared.T) * np.vectorize(math.erfc)(-z / 2**0.5) / 2)


def _simulated_scale(size: int) -> Floats:
    return np.linspace(0, min(SIMULATED_SPAN, size - 1), size)


def simulated_error(
    conditions: Sequence[int], comparisons: int, seed: int = 0, viewers: int = 1
) -> float:
    """The RMS error in JOD that adaptive pairs are expected to leave, by simulation.

    `conditions` has the number of each source's conditions, and `comparisons` counts those of all
    subjects and sources. The simulated conditions are 1 JOD apart, or closer if they would
    span more than `SIMULATED_SPAN`. Each chosen pair is judged by a group of `viewers`.
    """
    sizes = [size for size in conditions if size > 1]
    random, variance = np.random.default_rng(seed), 0.0
    for size in sorted(set(sizes)):
        share = round(comparisons / viewers * size / sum(sizes))
        variance += sizes.count(size) * size * _simulate(size, share, viewers, random) ** 2
    return float(np.sqrt(variance / max(sum(sizes), 1)))


def _simulate(size: int, choices: int, viewers: int, random: np.random.Generator) -> float:
    truth, wins = _simulated_scale(size), np.zeros((size, size))
    posterior = Posterior(wins)
    for count in np.diff(np.linspace(0, choices, _MOST_ROUNDS + 1).round().astype(int)):
        # A long test repeats each chosen pair, so that the simulation stays quick.
        for repeats in np.array_split(np.arange(count), min(max(count, 1), 20)):
            (i, j), times = posterior.best_pair(random), len(repeats) * viewers
            won = (truth[i] - truth[j] > random.normal(0, 1 / Z_PER_JOD, times)).sum()
            wins[i, j] += won
            wins[j, i] += times - won
            for _ in range(min(times, 5)):
                posterior.expect(i, j)
        posterior = Posterior(wins, posterior.mean)
    return posterior.error
