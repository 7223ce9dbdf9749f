"""AVHD's screening of a panel. The daemon runs it after each subject, so it needs only numpy."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

LOWEST_R = 0.7
NEARLY_ALL = 0.9
_FEWEST_FOR_R = 3
_FEWEST_FOR_SAME_RATING = 5


@dataclass(frozen=True)
class Screened:
    rejected: bool
    reason: str
    pearson_r: float | None


@dataclass(frozen=True)
class RuleOutcome:
    """One rule's judgement of one subject. `value` is what the rule measures."""

    rejected: bool
    reason: str
    value: float | None = None


def screen_panel(scores: Mapping[str, Mapping[str, float]]) -> dict[str, Screened]:
    """Judges each subject of subject -> stimulus -> score. NaN is no vote."""
    rows: dict[str, int] = {}
    for votes in scores.values():
        for stimulus in votes:
            rows.setdefault(stimulus, len(rows))
    matrix = np.full((len(rows), len(scores)), np.nan)
    for column, votes in enumerate(scores.values()):
        matrix[[rows[stimulus] for stimulus in votes], column] = list(votes.values())
    return {
        subject: by_both(pearson, by_same_rating(own))
        for subject, pearson, own in zip(scores, by_pearson(matrix), matrix.T, strict=True)
    }


def by_both(pearson: RuleOutcome, same_rating: RuleOutcome) -> Screened:
    faults = [each.reason for each in (pearson, same_rating) if each.rejected]
    return Screened(bool(faults), "; ".join(faults) or pearson.reason, pearson.value)


def by_pearson(matrix: Floats) -> list[RuleOutcome]:
    """Judge each column's subject by correlation with the MOS, which includes their own votes."""
    rated = ~np.isnan(matrix)
    raters = rated.sum(axis=1)
    mos = np.nansum(matrix, axis=1) / np.maximum(raters, 1)
    return [
        judge_correlation(own[seen], mos[seen], alone=bool((raters[seen] == 1).all()))
        for own, seen in zip(matrix.T, rated.T, strict=True)
    ]


def judge_correlation(own: Floats, mos: Floats, alone: bool) -> RuleOutcome:
    if len(own) < _FEWEST_FOR_R:
        return RuleOutcome(False, "too few votes for a correlation" if len(own) else "no votes")
    if (r := correlation(own, mos)) is None:
        constant = "the MOS does" if _is_constant(mos) else "the subject's votes do"
        return RuleOutcome(False, f"no correlation, as {constant} not vary")
    if alone:
        return RuleOutcome(False, "nobody else rated these stimuli", r)
    if r < LOWEST_R:
        shown = min(r, LOWEST_R - 0.001)  # 0.6996 must not read as 0.700.
        return RuleOutcome(True, f"r = {shown:.3f} is below {LOWEST_R}", r)
    return RuleOutcome(False, f"r = {r:.3f}, and {LOWEST_R} is enough", r)


def by_same_rating(votes: Floats) -> RuleOutcome:
    votes = votes[~np.isnan(votes)]
    if not len(votes):
        return RuleOutcome(False, "no votes")
    ratings, counts = np.unique(votes, return_counts=True)
    share = float(counts.max() / len(votes))
    if len(votes) < _FEWEST_FOR_SAME_RATING:
        return RuleOutcome(False, "too few votes to tell", share)
    if share >= NEARLY_ALL:
        found = f"{counts.max()} of {len(votes)} votes are {ratings[counts.argmax()]:g}"
        return RuleOutcome(True, f"one rating for nearly everything: {found}", share)
    return RuleOutcome(False, f"{share:.0%} the same (limit {NEARLY_ALL:.0%})", share)


def correlation(first: Floats, second: Floats) -> float | None:
    """Pearson's r, or None where either does not vary."""
    if _is_constant(first) or _is_constant(second):
        return None
    return float(np.corrcoef(first, second)[0, 1])


def _is_constant(values: Floats) -> bool:
    return len(values) < 2 or bool(np.ptp(values) < 1e-12)
