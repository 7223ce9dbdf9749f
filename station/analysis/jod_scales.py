"""JOD scales with their uncertainty, from leaving out each subject in turn (the jackknife)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr, stdtr, stdtrit

from station.analysis.jod import Z_PER_JOD, fit_jod, groups, of_differences
from station.analysis.opinion import Z95
from station.analysis.panel import Floats

MOST_FOLDS = 40
"""A larger panel is left out in this many parts, which bounds the time."""

_TOLERANCE = 1e-3


@dataclass(frozen=True)
class JodScale:
    names: "pd.Index[str]"
    group: NDArray[np.intp]
    values: Floats
    covariance: Floats
    """The posterior's, which takes the comparisons as independent."""
    shifts: Floats
    """A row for each fold of subjects: how the values change without it."""
    folds: NDArray[np.bool_]
    """Which folds have comparisons on this scale."""

    def centred(self) -> "JodScale":
        return self._mapped(_centring(self.group))

    def anchored(self, name: str) -> "JodScale":
        """The scale with this condition at zero. Other groups stay as they are."""
        at, mapping = self.names.get_loc(name), np.eye(len(self.names))
        mapping[self.group == self.group[at], at] -= 1
        return self._mapped(mapping)

    def columns(self) -> dict[str, Floats]:
        """The values and their 95% intervals."""
        margin = self._margin(np.diag(self.covariance), np.diag(self._resampled()))
        low, high = self.values - margin, self.values + margin
        return {"jod": self.values, "jod_low": low, "jod_high": high}

    def differences(self, a: NDArray[np.intp], b: NDArray[np.intp]) -> dict[str, Floats]:
        """Each a minus its b, with the 95% interval and the p-value that goes with it."""
        difference = self.values[a] - self.values[b]
        model, resampled = (of_differences(e)[a, b] for e in (self.covariance, self._resampled()))
        margin, size = self._margin(model, resampled), np.abs(difference)
        by_model = ndtr(-size / np.sqrt(model.clip(1e-24)))
        by_subjects = stdtr(self._freedom, -size / np.sqrt(resampled.clip(1e-24)))
        return {
            "jod_difference": difference,
            "jod_low": difference - margin,
            "jod_high": difference + margin,
            "jod_p": 2 * np.maximum(by_model, by_subjects),
        }

    @property
    def _freedom(self) -> int:
        return max(int(self.folds.sum()) - 1, 1)

    def _resampled(self) -> Floats:
        return np.asarray(self.shifts.T @ self.shifts * self._freedom / (self._freedom + 1))

    def _margin(self, model: Floats, resampled: Floats) -> Floats:
        # Subjects who all agree give no spread, so the model's own interval is the least.
        by_subjects = stdtrit(self._freedom, 0.975) * np.sqrt(resampled)
        return np.asarray(np.maximum(Z95 * np.sqrt(model.clip(0)), by_subjects))

    def _mapped(self, mapping: Floats) -> "JodScale":
        return replace(
            self,
            values=mapping @ self.values,
            covariance=mapping @ self.covariance @ mapping.T,
            shifts=self.shifts @ mapping.T,
        )


def _centring(group: NDArray[np.intp]) -> Floats:
    together = group[:, None] == group
    return np.asarray(np.eye(len(group)) - together / together.sum(axis=1))


def scale_source(rows: pd.DataFrame, folds: int) -> tuple[JodScale, Floats]:
    """One source's centred scale, and for each row the chance that the first wins.

    The rows have a column `fold`, and each chance is predicted from the other folds alone.
    """
    codes, names = pd.factorize(np.concatenate([rows["first"], rows["second"]]), sort=True)
    (first, second), size = codes.reshape(2, -1), len(names)
    won, fold = rows["first_won"].to_numpy(), rows["fold"].to_numpy()

    def wins_of(kept: NDArray[np.bool_]) -> Floats:
        cells = np.concatenate([(first * size + second)[kept], (second * size + first)[kept]])
        shares = np.concatenate([won[kept], 1 - won[kept]])
        return np.bincount(cells, shares, size * size).reshape(size, size).astype(float)

    wins = wins_of(fold >= 0)
    values, covariance = fit_jod(wins)
    present = np.bincount(fold, minlength=folds) > 0
    shifts, chances = np.zeros((folds, size)), np.full(len(rows), 0.5)
    for each in np.flatnonzero(present) if present.sum() > 1 else ():
        own = fold == each
        without, unsure = fit_jod(wins_of(~own), values, _TOLERANCE)
        shifts[each] = without - values
        a, b = first[own], second[own]
        spread = np.sqrt(Z_PER_JOD**-2 + of_differences(unsure)[a, b])
        chances[own] = ndtr((without[a] - without[b]) / spread)
    scale = JodScale(pd.Index(names), groups(wins), values, covariance, shifts, present)
    return scale.centred(), chances


def mean_scale(scales: Sequence[JodScale]) -> JodScale:
    """The mean of the sources' scales, by least squares where they lack some conditions.

    Pooling their comparisons would shrink it, since adaptive pairs compare two conditions most
    often in the sources where they are closest.
    """
    names = pd.Index(sorted({name for each in scales for name in each.names}))
    size = len(names)
    normal, covariance = np.zeros((2, size, size))
    values, shifts = np.zeros(size), np.zeros((len(scales[0].folds), size))
    for each in scales:
        at = names.get_indexer(each.names)
        normal[np.ix_(at, at)] += _centring(each.group)
        covariance[np.ix_(at, at)] += each.covariance
        values[at] += each.values
        shifts[:, at] += each.shifts
    folds = np.any([each.folds for each in scales], axis=0)
    summed = JodScale(names, groups(np.abs(normal)), values, covariance, shifts, folds)
    return summed._mapped(np.linalg.pinv(normal, 1e-10, hermitian=True).astype(float))
