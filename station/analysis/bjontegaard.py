"""Bjøntegaard's deltas between two rate-quality curves, for many sets of scores at once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from station.analysis.panel import Floats
from station.errors import InputError

LEAST_OVERLAP = 0.25


@dataclass(frozen=True)
class RateCurve:
    """The points that are better than every cheaper one, for each row of scores.

    They stand at the start of each row. NaN fills the rest.
    """

    log_rate: Floats
    quality: Floats
    kept: NDArray[np.bool_]
    """Which of the given points those are."""

    @classmethod
    def of(cls, rates: Floats, qualities: Floats) -> "RateCurve":
        scores = np.nan_to_num(np.atleast_2d(qualities).round(10), nan=-np.inf)
        # Of points at one rate, the best comes first, so only it can be kept.
        order = np.lexsort([-scores, np.broadcast_to(rates, scores.shape)])
        scores = np.take_along_axis(scores, order, 1)
        best = np.maximum.accumulate(scores, axis=1)
        rises = scores > np.column_stack([np.full(len(scores), -np.inf), best[:, :-1]])
        packed = np.argsort(~rises, axis=1, kind="stable")
        log_rate, quality = (
            np.take_along_axis(np.where(rises, each, np.nan), packed, 1)
            for each in (np.log10(rates)[order], scores)
        )
        return cls(log_rate, quality, np.take_along_axis(rises, np.argsort(order, axis=1), 1))


class Deltas(NamedTuple):
    rate_percent: Floats
    quality: Floats
    overlap: Floats
    """The share of the two curves' range of quality that both cover."""
    rate_overlap: Floats


def bd_rate(
    anchor_rates: ArrayLike, anchor_quality: ArrayLike, rates: ArrayLike, quality: ArrayLike
) -> float:
    """How many percent more bits a curve needs than the anchor. NaN if the two barely overlap."""
    curves = []
    for given in ((anchor_rates, anchor_quality), (rates, quality)):
        x, y = (np.asarray(each, float) for each in given)
        if x.ndim != 1 or x.shape != y.shape or not len(x) or not (x > 0).all():
            raise InputError(
                "This is not a rate-quality curve", "Give a rate above 0 for each score."
            )
        curves.append(RateCurve.of(x, y))
    found = deltas(*curves)
    return float(found.rate_percent[0]) if found.overlap[0] >= LEAST_OVERLAP else np.nan


def deltas(anchor: RateCurve, test: RateCurve) -> Deltas:
    rate, overlap = _mean_gap((anchor.quality, anchor.log_rate), (test.quality, test.log_rate))
    quality, shared = _mean_gap((anchor.log_rate, anchor.quality), (test.log_rate, test.quality))
    return Deltas(100 * (10**rate - 1), quality, overlap, shared)


def _mean_gap(anchor: tuple[Floats, Floats], test: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """The mean of the test's y minus the anchor's where both have an x, and that range's share."""
    starts = anchor[0][:, 0], test[0][:, 0]
    ends = np.fmax.reduce(anchor[0], axis=1), np.fmax.reduce(test[0], axis=1)
    low, high = np.maximum(*starts), np.minimum(*ends)
    width = np.where(high > low, high - low, np.nan)
    gap = (_integral(*test, low, high) - _integral(*anchor, low, high)) / width
    return gap, np.nan_to_num(width / (np.maximum(*ends) - np.minimum(*starts)))


def _integral(x: Floats, y: Floats, low: Floats, high: Floats) -> Floats:
    """The area under each row's PCHIP. scipy takes one x for all rows, and a loop is too slow."""
    if x.shape[1] < 2:
        return np.full(len(x), np.nan)
    step, rise = np.diff(x), np.diff(y)
    left, right = (step * each for each in _slopes(step, rise / step))
    square, cube = 3 * rise - 2 * left - right, left + right - 2 * rise

    def up_to(limit: Floats) -> Floats:
        t = np.clip((limit[:, None] - x[:, :-1]) / step, 0, 1)
        areas = step * t * (y[:, :-1] + t * (left / 2 + t * (square / 3 + t * cube / 4)))
        return np.asarray(np.nansum(areas, axis=1))

    return up_to(high) - up_to(low)


def _slopes(step: Floats, secant: Floats) -> tuple[Floats, Floats]:
    """PCHIP's slopes at the two ends of each piece of a rising curve."""

    def beside(values: Floats, shift: int) -> Floats:
        padded = np.pad(values, ((0, 0), (1, 1)), constant_values=np.nan)
        return padded[:, 1 + shift : padded.shape[1] - 1 + shift]

    def towards(shift: int) -> Floats:
        near_step, near = beside(step, shift), beside(secant, shift)
        far_step, far = beside(step, -shift), beside(secant, -shift)
        own, other = step + 2 * near_step, 2 * step + near_step
        inner = (own + other) / (own / secant + other / near)
        outer = np.maximum(secant + step * (secant - far) / (step + far_step), 0)
        return np.where(np.isnan(near), np.where(np.isnan(far), secant, outer), inner)

    return towards(-1), towards(1)
