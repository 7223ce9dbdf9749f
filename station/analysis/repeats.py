"""Repeated votes: each subject's agreement with themself, and the FOWR protocol."""

import numpy as np
import pandas as pd

from station.analysis.limits import MOST_REPEATS
from station.analysis.panel import correlation
from station.analysis.result import Result
from station.analysis.trials import cell_means

_CELL = ["subject", "stimulus"]
# The fewest subjects and days, and the conventional panel that they stand in for.
_FOWR = ((5, 5, 24), (4, 4, 15))
_NEARLY_EVERYTHING = 0.9


def most_repeats(rows: pd.DataFrame) -> int:
    """The most votes that one subject gave one stimulus."""
    return int(rows.groupby(_CELL, observed=True).size().max())


def self_agreement(rows: pd.DataFrame) -> pd.DataFrame:
    """How well each subject's repeated votes on the same stimulus agree."""
    votes = rows[[*_CELL, "score"]].assign(turn=rows.groupby(_CELL, observed=True).cumcount())
    pairs = votes.merge(votes, on=_CELL).query("turn_x < turn_y")
    found = {}
    for subject, own in pairs.groupby("subject", observed=True):
        first, second = own["score_x"].to_numpy(), own["score_y"].to_numpy()
        found[subject] = {
            "repeat_pairs": len(own),
            "repeat_same": np.mean(first == second),
            "repeat_sd": np.sqrt(np.mean((first - second) ** 2) / 2),
            "repeat_r": correlation(first, second) if len(own) > 2 else None,
        }
    return pd.DataFrame.from_dict(found, orient="index").astype(float)


def fowr(rows: pd.DataFrame, result: Result) -> None:
    """Compare each round of FOWR with the rest, and say what panel the complete rounds equal."""
    if "repetition" in rows and 1 < rows["repetition"].nunique() <= MOST_REPEATS:
        day = rows["repetition"]
    else:
        day = rows.groupby(_CELL, observed=True).cumcount() + 1
    final = _mos(rows)
    result.tables["repetitions"] = pd.DataFrame(
        {
            "repetition": number,
            "subjects": own["subject"].nunique(),
            "n": len(own),
            "mean": own["score"].mean(),
            "r_with_others": _agreement(_mos(own), _mos(rows[day != number])),
            "rmse_so_far": np.sqrt(((_mos(rows[day <= number]) - final) ** 2).mean()),
        }
        for number, own in rows.groupby(day)
    )
    rated = rows.groupby([rows["subject"], day], observed=True)["stimulus"].nunique()
    complete = rated >= _NEARLY_EVERYTHING * rows["stimulus"].nunique()
    days = complete.groupby(level=0, observed=True).sum()
    for subjects, least_days, panel in _FOWR:
        if (enough := days[days >= least_days]).size >= subjects:
            met = {"subjects": enough.size, "days": int(enough.min()), "stands_in_for": panel}
            result.summary["fowr"] = met
            return
    result.summary["fowr"] = None


def _mos(rows: pd.DataFrame) -> "pd.Series[float]":
    return cell_means(rows).groupby("stimulus", observed=False).mean()


def _agreement(first: "pd.Series[float]", second: "pd.Series[float]") -> float:
    both = first.notna() & second.notna()
    r = correlation(np.asarray(first[both], float), np.asarray(second[both], float))
    return np.nan if r is None else r
