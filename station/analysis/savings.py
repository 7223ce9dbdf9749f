"""What one codec saves against another: BD-rate and BD-quality, on MOS and on models."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from station.analysis.bjontegaard import LEAST_OVERLAP, RateCurve, deltas
from station.analysis.curves import ALL_SOURCES
from station.analysis.options import Options
from station.analysis.panel import Floats
from station.analysis.result import Result
from station.errors import InputError
from station.text import some

_RESAMPLES = 1000
_SOUND_OVERLAP = 0.5
_FIGURES = ("bd_rate_percent", "bd_quality")


def add_savings(
    stimuli: pd.DataFrame,
    scores: pd.DataFrame,
    by_subject: pd.DataFrame | None,
    options: Options,
    result: Result,
) -> None:
    """Add the tables on savings. `by_subject` has each subject's mean score for each stimulus."""
    points = _points(stimuli, options, result)
    anchor = _anchor(points, options)
    sign = -1 if result.summary["higher_is_better"] is False else 1
    mos = sign * points["mos"].to_numpy(float)
    qualities = np.vstack([mos, *(sign * _resampled(by_subject, points.index))])
    curves = _curves(points, qualities)
    kept = np.zeros(len(points), int)
    for key, rows in _rows_of_curves(points).items():
        kept[rows] = curves[key].kept[0]
    found = {"mos": list(_compared(curves, anchor, sign))}
    if not found["mos"]:
        raise InputError(
            f"No source has both the anchor {anchor} and another {options.curves}",
            "Give each stimulus's src, and a column for --curves that varies within a source.",
        )
    for name, column in scores.reindex(points.index).items():
        values = column.where(np.isfinite(column))
        if values.nunique() > 1:
            way = -1 if values.rank().cov(pd.Series(mos, points.index).rank()) < 0 else 1
            own = _curves(points, way * values.to_numpy(float))
            found[str(name)] = list(_compared(own, anchor, way))
    tables = {name: pd.DataFrame(map(_with_intervals, rows)) for name, rows in found.items()}
    result.tables["bd_rate"] = tables.pop("mos")
    result.tables["bd_rate_means"] = pd.DataFrame(
        {"quality": name, **_with_intervals(mean)}
        for name, rows in found.items()
        for mean in _means(rows)
    )
    if tables:
        of_models = pd.concat(tables, names=["model"]).reset_index("model").reset_index(drop=True)
        result.tables["bd_rate_models"] = of_models.filter(regex="(?<!_low)(?<!_high)$")
    result.tables["rate_points"] = points.assign(kept=kept).reset_index()
    result.summary["savings"] = {"curves": options.curves, "anchor": anchor}
    _explain(anchor, options, result, resampled=len(qualities) > 1)


def _points(stimuli: pd.DataFrame, options: Options, result: Result) -> pd.DataFrame:
    if "curve_points" not in result.tables:
        raise InputError(
            "--curves needs each stimulus's bit rate", "Name its column with --against."
        )
    rates = result.tables["curve_points"].set_index("stimulus")
    points = rates.reindex(columns=["src", "curve", "x", "mos", "ci95"])
    points = points.rename(columns={"x": "rate"})
    points["curve"] = stimuli[str(options.curves)]
    if "src" not in rates:
        points["src"] = ALL_SOURCES
        result.warnings.append(
            "The stimuli's sources are not known, so each curve mixes all of them. Give a column "
            "src with --stimuli, or {src} in --pattern."
        )
    usable = (points["rate"] > 0) & points["curve"].notna() & points["src"].notna()
    if not usable.all():
        result.warnings.append(
            f"Not on a curve, because a source, a {options.curves} or a rate above 0 is missing: "
            f"{some(points.index[~usable])}."
        )
    points = points[usable].astype({"src": str, "curve": str})
    names = points["curve"].drop_duplicates()
    if len(alike := names[names.str.casefold().duplicated(keep=False)]):
        result.warnings.append(
            f"These values of {options.curves} differ only in case, and each has a curve of its "
            f"own: {some(alike)}. Use one spelling if they are the same."
        )
    return points


def _anchor(points: pd.DataFrame, options: Options) -> str:
    names = sorted(points["curve"].unique())
    if len(names) < 2:
        raise InputError(
            f"The column {options.curves} has fewer than two values, so no curves can be compared",
            "Give --curves a column such as the codec.",
        )
    folded = {name.casefold(): name for name in names} | {name: name for name in names}
    wanted = options.anchor or names[0]
    if (anchor := folded.get(wanted) or folded.get(wanted.casefold())) is None:
        raise InputError(
            f"No stimulus has {wanted!r} as its {options.curves}",
            f"Give --anchor one of: {some(names, 12)}.",
        )
    return str(anchor)


def _resampled(by_subject: pd.DataFrame | None, stimuli: "pd.Index[str]") -> Floats:
    """The MOS of panels that are drawn from the subjects with replacement, a row for each."""
    votes = pd.DataFrame() if by_subject is None else by_subject.reindex(stimuli)
    votes = votes.dropna(axis=1, how="all")
    if (count := votes.shape[1]) < 2:
        return np.empty((0, len(stimuli)))
    # In the order of their votes, so that renamed subjects give the same intervals.
    matrix = votes.to_numpy()[:, np.lexsort(votes.sort_index().to_numpy().round(9))]
    drawn = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    raters = drawn @ np.isfinite(matrix).T.astype(float)
    return np.asarray(drawn @ np.nan_to_num(matrix).T / np.where(raters, raters, np.nan))


def _rows_of_curves(points: pd.DataFrame) -> dict[Any, Any]:
    return dict(sorted(points.groupby(["src", "curve"]).indices.items()))


def _curves(points: pd.DataFrame, qualities: Floats) -> dict[tuple[str, str], RateCurve]:
    rates = points["rate"].to_numpy(float)
    return {
        key: RateCurve.of(rates[rows], qualities[..., rows])
        for key, rows in _rows_of_curves(points).items()
    }


def _compared(
    curves: dict[tuple[str, str], RateCurve], anchor: str, sign: int
) -> Iterator[dict[str, Any]]:
    """Each curve against its source's anchor. A figure is an array: the panel's, then resamples."""
    for (src, name), curve in curves.items():
        if name == anchor or (base := curves.get((src, anchor))) is None:
            continue
        found = deltas(base, curve)
        overlap, rate_overlap = found.overlap[0], found.rate_overlap[0]
        yield {
            "src": src,
            "test": name,
            "anchor": anchor,
            "points": int(curve.kept[0].sum()),
            "anchor_points": int(base.kept[0].sum()),
            "bd_rate_percent": np.where(overlap < LEAST_OVERLAP, np.nan, found.rate_percent),
            "bd_quality": np.where(rate_overlap < LEAST_OVERLAP, np.nan, sign * found.quality),
            "overlap": overlap,
            "rate_overlap": rate_overlap,
        }


def _means(rows: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Each curve's mean over the sources that have a figure."""
    for test in sorted({row["test"] for row in rows}):
        mean = {"test": test, "anchor": rows[0]["anchor"]}
        for figure in _FIGURES:
            values = np.array([row[figure] for row in rows if row["test"] == test])
            known = values[np.isfinite(values[:, 0])]
            mean.setdefault("sources", len(known))
            mean[figure] = known.mean(axis=0) if len(known) else values[0]
        yield mean


def _with_intervals(row: dict[str, Any]) -> dict[str, Any]:
    found = {}
    for name, value in row.items():
        if name not in _FIGURES:
            found[name] = value
            continue
        known = value[1:][np.isfinite(value[1:])]
        # Where many resampled curves do not overlap, the others would give too narrow an interval.
        enough = len(known) >= 0.9 * _RESAMPLES
        low, high = np.percentile(known, [2.5, 97.5]) if enough else (np.nan, np.nan)
        stem = name.removesuffix("_percent")
        found |= {name: value[0], f"{stem}_low": low, f"{stem}_high": high}
    return found


def _explain(anchor: str, options: Options, result: Result, *, resampled: bool) -> None:
    table = result.tables["bd_rate"]
    names, blank = table["test"] + " in " + table["src"], table["bd_rate_percent"].isna()
    few = table[["points", "anchor_points"]].min(axis=1) < 3
    for chosen, text in (
        (blank, "No BD-rate is given where the curves barely overlap in MOS"),
        (table["bd_quality"].isna(), "No BD-quality is given where they barely overlap in rate"),
        (
            ~blank & (table["overlap"] < _SOUND_OVERLAP),
            "The BD-rate is doubtful where the curves overlap in under half of their range of MOS",
        ),
        (~blank & few, "The BD-rate is doubtful where a curve has only two rising points"),
    ):
        if chosen.any():
            result.warnings.append(f"{text}: {some(names[chosen])}.")
    if lacking := sorted({*result.tables["rate_points"]["src"]} - {*table["src"]}):
        result.warnings.append(f"These sources lack {anchor} or a second curve: {some(lacking)}.")
    intervals = (
        f"Their 95% intervals are percentiles of {_RESAMPLES:,} resamples of the subjects."
        if resampled
        else "They have no intervals, which need the votes of several subjects."
    )
    result.choices.append(
        f"BD-rate and BD-quality compare each {options.curves} with {anchor} within a source, by "
        f"PCHIP in log10 of {result.summary['curve']['against']}. A curve keeps only the points "
        "that are better than every point at a lower rate. A negative BD-rate is a saving. "
        f"{intervals}"
    )
