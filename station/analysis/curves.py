"""MOS against a number that describes each stimulus, such as its bit rate."""

import re

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import expit

from station.analysis.limits import MOST_SOURCES_WITH_CURVES, left_out
from station.analysis.panel import Floats
from station.analysis.result import Result
from station.analysis.scales import Scale
from station.errors import InputError
from station.text import some

ALL_SOURCES = "(all)"
_BIT_RATE = re.compile(r"bit.?rate|[km]bps|[km]bit", re.I)
_QUANTITY = re.compile(r"(-?\d+(?:\.\d*)?(?:e[+-]?\d+)?) ?(k|K|M|m(?=b))?[A-Za-z/%]*")
_FEWEST_VALUES = 3
_FEWEST_FOR_FREE_ENDS = 5


def logistic(x: Floats, low: float, high: float, midpoint: float, slope: float) -> Floats:
    return np.asarray(low + (high - low) * expit(slope * (x - midpoint)))


def described_by(stimuli: pd.DataFrame, described: pd.DataFrame) -> pd.DataFrame:
    """The descriptions of these stimuli, in their order, and their HRC."""
    columns = described.set_axis(described.index.astype(str)).rename(columns=str)
    columns = columns[~columns.index.duplicated()].reindex(stimuli.index)
    if "hrc" in stimuli:
        columns["hrc"] = stimuli["hrc"].astype(object)
    return columns


def fit_curves(
    stimuli: pd.DataFrame,
    described: pd.DataFrame,
    against: str | None,
    scale: Scale,
    result: Result,
) -> None:
    """Adds the tables `curves` and `curve_points`, if there is something to fit."""
    numbers = described_by(stimuli, described).map(_quantity).astype(float)
    numbers = numbers[stimuli["mos"].notna()]
    if "is_reference" in stimuli:
        numbers = numbers[stimuli.loc[numbers.index, "is_reference"] == 0]
    usable = [name for name in numbers if numbers[name].nunique() >= _FEWEST_VALUES]
    if against is not None and against not in usable:
        raise InputError(
            f"No column {against!r} has {_FEWEST_VALUES} or more different numbers",
            f"Columns that do: {some(usable, 12) or 'none'}.",
        )
    column = against or next((name for name in usable if _BIT_RATE.search(str(name))), None)
    if column is None:
        return
    points = stimuli.filter(["src", "mos", "ci95"]).assign(x=numbers[column]).dropna(subset="x")
    if len(lacking := numbers.index[numbers[column].isna()]):
        result.warnings.append(
            f"Not on a curve, as their {column} is not a number like 1500, 1500k or 1.5 Mbps: "
            f"{some(lacking)}."
        )
    in_log = bool(points["x"].min() > 0 and points["x"].max() >= 4 * points["x"].min())
    groups = {ALL_SOURCES: points}
    sources = points["src"].nunique() if "src" in points else 0
    if sources > MOST_SOURCES_WITH_CURVES:
        what = "a fitted curve for each source"
        result.warnings.append(left_out(what, sources, "sources", MOST_SOURCES_WITH_CURVES))
    elif sources > 1:
        groups |= {str(src): own for src, own in points.groupby("src", observed=True)}
    result.tables["curve_points"] = points.reset_index()
    result.tables["curves"] = pd.DataFrame(
        {"src": src, **_fit(own["x"].to_numpy(float), own["mos"].to_numpy(), in_log, scale)}
        for src, own in groups.items()
        if own["x"].nunique() >= _FEWEST_VALUES
    )
    result.summary["curve"] = {"against": column, "log": in_log}
    result.choices.append(
        "The curves are least-squares fits of MOS = low + (high − low) / (1 + exp(−slope × "
        f"(x − midpoint))), where x is {f'log10 of {column}' if in_log else column}. Low and high "
        f"stay within the scale. With fewer than {_FEWEST_FOR_FREE_ENDS} values of x, they are "
        "fixed at the ends of the scale. References are left out."
    )


def _quantity(value: object) -> float:
    """The number in a description such as 1500, 1500k, 1.5 Mbit/s or 720p."""
    if not (found := _QUANTITY.fullmatch(str(value).strip())):
        return np.nan
    return float(found[1]) * {"": 1, "k": 1e3, "m": 1e6}[(found[2] or "").lower()]


def _fit(x: Floats, mos: Floats, in_log: bool, scale: Scale) -> dict[str, float]:
    x = np.log10(x) if in_log else x
    centre, spread = x.mean(), x.std()
    z = (x - centre) / spread
    free = 4 if len(np.unique(x)) >= _FEWEST_FOR_FREE_ENDS else 2
    fixed = [scale.low, scale.high][: 4 - free]
    middle = (scale.low + scale.high) / 2
    lower = [scale.low, min(middle, mos.mean()) - 1e-6, -20, -50][-free:]
    upper = [max(middle, mos.mean()) + 1e-6, scale.high, 20, 50][-free:]
    start = [scale.low, scale.high, 0, 1 if z @ mos >= 0 else -1][-free:]

    def errors(guess: Floats) -> Floats:
        return logistic(z, *np.append(fixed, guess)) - mos

    fit = least_squares(errors, start, bounds=(lower, upper))
    low, high, midpoint, slope = np.append(fixed, fit.x)
    total = float(((mos - mos.mean()) ** 2).sum())
    return {
        "n": len(x),
        "low": low,
        "high": high,
        "midpoint": centre + midpoint * spread,
        "slope": slope / spread,
        "rmse": float(np.sqrt(np.mean(fit.fun**2))),
        "r_squared": 1 - float(fit.fun @ fit.fun) / total if total > 1e-12 else np.nan,
    }
