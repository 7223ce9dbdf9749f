"""Bradley-Terry and Thurstone scales from a matrix of wins, by maximum likelihood."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components
from scipy.special import expit, log_ndtr

from station.analysis.jod import groups
from station.analysis.panel import Floats

# For a difference d on the scale: the slope of log P(win), and one comparison's information.
Model = Callable[[Floats], tuple[Floats, Floats]]

_MOST_STEPS = 500


def bradley_terry(d: Floats) -> tuple[Floats, Floats]:
    return expit(-d), expit(d) * expit(-d)


def thurstone(d: Floats) -> tuple[Floats, Floats]:
    """Thurstone's Case V model, in which P = Φ(d)."""
    slope = np.exp(-(d**2) / 2 - np.log(2 * np.pi) / 2 - log_ndtr(d))
    return slope, slope * slope.T


MODELS: dict[str, Model] = {"bradley_terry": bradley_terry, "thurstone": thurstone}


@dataclass(frozen=True)
class Fit:
    values: Floats
    covariance: Floats

    @property
    def errors(self) -> Floats:
        return np.asarray(np.sqrt(np.diag(self.covariance).clip(0)))

    def z_of_differences(self) -> Floats:
        own = np.diag(self.covariance)
        variance = own[:, None] + own - 2 * self.covariance
        return np.asarray((self.values[:, None] - self.values) / np.sqrt(variance.clip(1e-12)))


def with_finite_scale(wins: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """The wins, and which conditions had to be given a share of a tie.

    Where some conditions never lose to the rest, the likelihood has no maximum. One tie is then
    spread over the pairs that join each of them to the rest. Other data is left alone.
    """
    circle = connected_components(wins > 0, connection="strong")[1]
    crossing = (wins + wins.T > 0) & (circle[:, None] != circle)
    links = crossing.sum(axis=1)
    return wins + 0.5 * crossing / np.maximum(np.maximum.outer(links, links), 1), links > 0


def fit(wins: Floats, model: Model) -> Fit:
    """Fit a scale by Fisher scoring, with each group centred on zero.

    `wins[i, j]` is how often i beat j.
    """
    group = groups(wins)
    together = group[:, None] == group
    centring = together / together.sum(axis=1)
    values = np.zeros(len(wins))
    for _ in range(_MOST_STEPS):
        slope, information = model(values[:, None] - values)
        pull, weight = wins * slope, (wins + wins.T) * information
        # Adding the centring makes the information invertible, and changes nothing else.
        covariance = np.linalg.inv(np.diag(weight.sum(axis=1)) - weight + centring) - centring
        step = covariance @ (pull.sum(axis=1) - pull.sum(axis=0))
        values = values + step / max(1, np.abs(step).max())
        if np.abs(step).max() < 1e-10:
            break
    return Fit(values, covariance)
