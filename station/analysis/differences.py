"""Which stimuli and HRCs differ by a paired t-test, and the test's precision, ΔS_CI."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtr

from station.analysis.limits import MOST_STIMULI_IN_PAIRS
from station.analysis.opinion import Z95, critical_value
from station.analysis.panel import Floats

Decisions = NDArray[np.int8]

_BLOCK = 128
_SMALL, _SPARSE = 10_000, 0.03
"""In a larger matrix with a smaller share of votes, sparse products are quicker."""
_LAST_BIN = 20
_MOST_PAIRS = 0.95


@dataclass(frozen=True)
class AllPairs:
    decisions: Decisions
    """1 where the row's score is significantly above the column's, -1 below, 0 for a tie."""
    untestable: int
    """Pairs with fewer than two subjects in common. They are ties."""


def all_pairs(matrix: Floats) -> AllPairs:
    """Two-sided paired t-tests at 5% between all rows, over the subjects that two rows share.

    A pair's sum and sum of squares of differences come from matrix products, a block of rows at
    a time. t² is compared with its limit, so no p-value is needed, and 0/0 is a tie.
    """
    rated: Any = (~np.isnan(matrix)).astype(float)
    # A subject's level cancels in a difference, and removing it keeps the squares small.
    levels = np.round(np.nansum(matrix, axis=0) / np.maximum(rated.sum(axis=0), 1))
    scores: Any = np.nan_to_num(matrix - levels)
    if rated.size > _SMALL and rated.mean() < _SPARSE:
        from scipy.sparse import csr_array

        rated, scores = csr_array(rated), csr_array(scores)
    squares = scores**2
    sizes = np.arange(matrix.shape[1] + 1)
    limits = np.nan_to_num(critical_value(sizes) ** 2)
    decisions = np.zeros((len(matrix), len(matrix)), np.int8)
    untestable = 0
    for start in range(0, len(matrix), _BLOCK):
        rows, rest = slice(start, start + _BLOCK), slice(start, None)
        n = _dense(rated[rows] @ rated[rest].T)
        total = _dense(scores[rows] @ rated[rest].T - rated[rows] @ scores[rest].T)
        square = squares[rows] @ rated[rest].T + rated[rows] @ squares[rest].T
        square = _dense(square - 2 * scores[rows] @ scores[rest].T)
        differs = total**2 * (n - 1) >= limits[n.astype(int)] * (n * square - total**2)
        block = np.triu(np.sign(total) * (differs & (n > 1) & (np.abs(total) > 1e-7)), 1)
        decisions[rows, rest] = block
        untestable += int(np.triu(n < 2, 1).sum())
    return AllPairs(decisions - decisions.T, untestable)


def _dense(product: Any) -> Floats:
    return np.asarray(product if isinstance(product, np.ndarray) else product.toarray())


def from_intervals(stimuli: pd.DataFrame) -> Decisions | None:
    """The decisions by z-tests at 5%, from `mos` and `ci95` alone.

    None without intervals, or where the stimuli are too many.
    """
    n, mos, ci95 = stimuli.reindex(columns=["n", "mos", "ci95"]).astype(float).to_numpy().T
    if np.isnan(ci95).all() or len(mos) > MOST_STIMULI_IN_PAIRS:
        return None
    variance = (ci95 / np.nan_to_num(critical_value(n), nan=Z95)) ** 2
    decisions = np.zeros((len(mos), len(mos)), np.int8)
    for row, gaps in enumerate(each - mos for each in mos):
        differs = np.abs(gaps) > Z95 * np.sqrt(variance[row] + variance)
        decisions[row, differs] = np.sign(gaps[differs])
    return decisions


def holm(p: "pd.Series[float]") -> "pd.Series[float]":
    """The p-values after Holm's correction for their number."""
    ranked = p.dropna().sort_values()
    return (ranked * np.arange(len(ranked), 0, -1)).cummax().clip(upper=1)


def delta_s_ci(
    mos: Floats, decisions: Decisions, width: float
) -> tuple[float | None, pd.DataFrame]:
    """The first bin of MOS differences in which 95% of pairs differ, and the curve.

    Bins are centred on multiples of `width` and hold their lower edge. The curve's last bin holds
    all larger differences too.
    """
    size = max(int(np.ptp(mos) / width) + 2, _LAST_BIN + 1)
    pairs, differing = np.zeros(size, int), np.zeros(size, int)
    for row in range(len(mos) - 1):
        bins = (np.abs(mos[row + 1 :] - mos[row]) / width + 0.5 + 1e-9).astype(int)
        pairs += np.bincount(bins, minlength=size)
        differing += np.bincount(bins[decisions[row, row + 1 :] != 0], minlength=size)
    reached = np.flatnonzero((pairs > 0) & (differing >= _MOST_PAIRS * pairs - 1e-9))
    last = max([_LAST_BIN, *(reached[:1] + 1)])  # The bin of ΔS_CI stays as it is.
    curve = pd.DataFrame({"pairs": pairs, "differing": differing})
    curve = curve.groupby(np.minimum(np.arange(size), last)).sum()
    curve.insert(0, "bin_centre", np.round(curve.index * width, 10))
    curve["fraction"] = curve["differing"] / curve["pairs"]
    return (round(float(reached[0] * width), 10) if len(reached) else None), curve


def hrc_differences(means: pd.DataFrame) -> pd.DataFrame:
    """Paired t-tests between rows of each subject's mean, plain and with Holm's correction."""
    first, second = np.array(list(combinations(range(len(means)), 2))).T
    gaps = pd.DataFrame(means.to_numpy()[first] - means.to_numpy()[second])
    n, difference = gaps.count(axis=1), gaps.mean(axis=1)
    error = gaps.std(axis=1) / np.sqrt(n)
    t = (difference / error).where(difference.abs() > 1e-9, 0).where(n > 1)
    p = pd.Series(2 * stdtr(n - 1, -t.abs()))
    return pd.DataFrame(
        {
            "hrc_a": means.index[first],
            "hrc_b": means.index[second],
            "subjects": n,
            "difference": difference,
            "ci95": critical_value(n) * error,
            "p": p,
            "p_holm": holm(p),
        }
    ).assign(differs=lambda table: (table["p_holm"] <= 0.05).astype(int))
