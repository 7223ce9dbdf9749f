"""Objective models against MOS, as in ITU-T P.1401 and VQEG's reports."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import chdtri, fdtrc, ndtr, stdtrit

from station.analysis.differences import Decisions, from_intervals, holm
from station.analysis.discrimination import pair_figures
from station.analysis.mappings import PARAMETERS, mapped
from station.analysis.opinion import Z95
from station.analysis.options import Options
from station.analysis.panel import Floats, correlation
from station.analysis.result import Result
from station.errors import InputError
from station.text import some

_MOST_PAIRS = 1_000_000
_SMALL_SAMPLE = 30


def evaluate_models(stimuli: pd.DataFrame, scores: pd.DataFrame, mapping: str = "cubic") -> Result:
    """Set models against MOS. Both tables are indexed by stimulus, or have a column `stimulus`.

    `stimuli` has `mos`, and may have `ci95`, `n`, `src` and `hrc`. `scores` has a column a model.
    """
    stimuli, scores = (
        each.set_index("stimulus") if "stimulus" in each else each for each in (stimuli, scores)
    )
    if "mos" not in stimuli or not (stimuli.index.is_unique and scores.index.is_unique):
        raise InputError(
            "The tables need one row for each stimulus, and the first needs a column mos",
            "Give the table `stimuli` of an analysis, and a table of scores.",
        )
    result = Result()
    numbers = scores.select_dtypes("number").reindex(stimuli.index)
    add_models(stimuli, numbers, Options(mapping=mapping), from_intervals(stimuli), result)
    if "models" not in result.tables:
        raise too_few_scores(mapping)
    return result


def too_few_scores(mapping: str) -> InputError:
    return InputError(
        "No model can be compared with MOS",
        f"A model needs scores for {_fewest(mapping)} stimuli or more. Both its scores and the "
        "MOS must vary.",
    )


def _fewest(mapping: str) -> int:
    return max(PARAMETERS[mapping] + 1, 4)


def add_models(
    stimuli: pd.DataFrame,
    scores: pd.DataFrame,
    options: Options,
    decisions: Decisions | None,
    result: Result,
) -> None:
    """Add the tables on models. `scores` and `decisions` have the rows of `stimuli`."""
    factors = [name for name in dict.fromkeys(("src", "hrc", *options.by)) if name in stimuli]
    facts = stimuli.reindex(columns=[*factors, "mos", "ci95"]).rename_axis("stimulus")
    first, second = _pairs(len(stimuli))
    outcomes = None if decisions is None else decisions[first, second]
    rows, points, unusable = [], [], []
    for name, column in scores.astype(float).items():
        values = column.where(np.isfinite(column) & facts["mos"].notna())
        own = facts.assign(score=values).dropna(subset="score")
        x, mos = own["score"].to_numpy(), own["mos"].to_numpy(float)
        if len(own) < _fewest(options.mapping) or correlation(x, mos) is None:
            unusable.append(name)
            continue
        ranks = _correlations(x, mos)
        row = {"model": str(name), "n": len(own), **ranks}
        sign = -1 if ranks["spearman"] < 0 else 1
        own["predicted"] = mapped(sign * x, mos, options.mapping)
        own["error"] = own["predicted"] - mos
        own["outlier"] = (own["error"].abs() > own["ci95"] + 1e-9).where(own["ci95"].notna())
        own["outlier"] = own["outlier"].astype(float)
        row |= _accuracy(own, PARAMETERS[options.mapping])
        if outcomes is not None:
            oriented = sign * values.to_numpy()
            row |= pair_figures(outcomes, oriented[first] - oriented[second])
        rows.append(row)
        points.append(own.reset_index().assign(model=str(name)))
    if unusable:
        result.warnings.append(
            "These models are not compared with MOS, as they have fewer than "
            f"{_fewest(options.mapping)} scores, or no variation: {some(unusable)}."
        )
    if rows:
        _report(pd.DataFrame(rows), pd.concat(points, ignore_index=True), factors, options, result)


def _report(
    models: pd.DataFrame, points: pd.DataFrame, factors: list[str], options: Options, result: Result
) -> None:
    leading = ["model", "n", "pearson_raw", "spearman", "kendall", "pearson", "rmse"]
    models = models[list(dict.fromkeys([*leading, *models.columns]))]
    result.tables["models"] = models
    result.tables["model_points"] = points[["model", *points.columns[:-1]]]
    taken = PARAMETERS[options.mapping]
    if len(models) > 1:
        result.tables["model_differences"] = _differences(models, taken)
    if errors := list(_errors(points, factors)):
        result.tables["model_errors"] = pd.concat(errors, ignore_index=True)
    if points.groupby("stimulus")["model"].size().min() < len(models):
        result.warnings.append(
            "The models have scores for different stimuli, so their figures are not strictly "
            "comparable. See n in models.csv."
        )
    if models["n"].min() < _SMALL_SAMPLE:
        result.warnings.append(
            f"A model is judged on only {models['n'].min()} stimuli. With so few, the mapping "
            "makes it look better than it is, and the intervals are wide."
        )
    best = models["model"].iloc[int(models["rmse"].argmin())]
    result.summary["models"] = {"mapping": options.mapping, "lowest_rmse": best}
    result.choices += [
        f"Each model is mapped to MOS by a monotonic {options.mapping} function, by least squares. "
        "Pearson, RMSE, RMSE* and the outlier ratio are taken after that, as in ITU-T P.1401. "
        f"RMSE and RMSE* divide by n − {taken}. RMSE* counts only the part of an error beyond the "
        "MOS's CI, and an outlier is an error beyond it.",
        "Two models differ at 5% by P.1401's tests: Fisher's z for Pearson, F for RMSE and RMSE*, "
        "and z for the outlier ratio. Only rmse_p_holm is corrected for the number of tests.",
    ]
    if "auc_better_worse" in models:
        result.choices.append(
            "Krasula's analysis takes pairs of stimuli, within and across sources, and the "
            "scores without the mapping. A model whose scores fall as MOS rises is inverted."
        )


def _pairs(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Every pair of rows, or a fixed random sample where they are too many."""
    if count * (count - 1) // 2 <= _MOST_PAIRS:
        first, second = np.triu_indices(count, 1)
        return first, second
    random = np.random.default_rng(0)
    first = random.integers(count, size=_MOST_PAIRS)
    return first, (first + random.integers(1, count, _MOST_PAIRS)) % count


def _correlations(x: Floats, mos: Floats) -> dict[str, float]:
    from scipy.stats import kendalltau, spearmanr  # It takes long to load.

    # Two equal means may differ in the last bit, and must still tie.
    n, mos = len(x), mos.round(10)
    rho, tau = float(spearmanr(x, mos).statistic), float(kendalltau(x, mos).statistic)
    return {
        **_fisher("pearson_raw", correlation(x, mos), 1, n - 3, n),
        **_fisher("spearman", rho, 1 + rho**2 / 2, n - 3, n),  # Bonett and Wright (2000)
        **_fisher("kendall", tau, 0.437, n - 4, n),  # Fieller and colleagues (1957)
    }


def _fisher(name: str, r: float | None, spread: float, freedom: int, n: int) -> dict[str, float]:
    """A correlation with its interval, by Fisher's z, whose variance is spread / freedom."""
    r = np.nan if r is None else r
    critical = stdtrit(n - 1, 0.975) if n < _SMALL_SAMPLE else Z95
    margin = critical * np.sqrt(spread / freedom) if freedom > 0 else np.nan
    return _with_interval(name, r, np.tanh(_z(r) + np.array([-margin, margin])))


def _z(r: float) -> float:
    return float(np.arctanh(np.clip(r, -1 + 1e-12, 1 - 1e-12)))


def _with_interval(name: str, value: float, ends: Floats) -> dict[str, float]:
    return {name: float(value), f"{name}_low": float(ends[0]), f"{name}_high": float(ends[1])}


def _accuracy(own: pd.DataFrame, taken: int) -> dict[str, float]:
    n, freedom = len(own), len(own) - taken
    r = correlation(own["predicted"].to_numpy(), own["mos"].to_numpy(float))
    found = _fisher("pearson", r, 1, n - 3, n)
    factors = np.sqrt(freedom / chdtri(freedom, [0.025, 0.975]))
    beyond = (own["error"].abs() - own["ci95"]).clip(lower=0)
    for name, errors in (("rmse", own["error"]), ("rmse_star", beyond)):
        rmse = np.sqrt((errors**2).mean() * n / freedom)
        found |= _with_interval(name, rmse, rmse * factors)
    ratio = own["outlier"].mean()
    margin = Z95 * np.sqrt(ratio * (1 - ratio) / max(own["outlier"].count(), 1))
    ends = np.clip([ratio - margin, ratio + margin], 0, 1)
    return found | _with_interval("outlier_ratio", ratio, ends)


def _differences(models: pd.DataFrame, taken: int) -> pd.DataFrame:
    rows = []
    for a, b in combinations(models.to_dict("records"), 2):
        gap = _z(a["pearson"]) - _z(b["pearson"])
        row = {"model_a": a["model"], "model_b": b["model"]}
        row["pearson_p"] = _two_sided(gap, 1 / (a["n"] - 3) + 1 / (b["n"] - 3))
        for name in ("rmse", "rmse_star"):
            low, high = (a, b) if a[name] < b[name] else (b, a)
            ratio = ((high[name] + 1e-9) / (low[name] + 1e-9)) ** 2
            row[f"{name}_p"] = fdtrc(high["n"] - taken, low["n"] - taken, ratio)
        ratios = a["outlier_ratio"], b["outlier_ratio"]
        pooled = np.average(ratios, weights=(a["n"], b["n"]))
        variance = pooled * (1 - pooled) * (1 / a["n"] + 1 / b["n"])
        row["outlier_ratio_p"] = _two_sided(ratios[0] - ratios[1], variance)
        row["differs"] = int(row["rmse_p"] <= 0.05)
        row["better"] = (
            min(a, b, key=lambda each: each["rmse"])["model"] if row["differs"] else None
        )
        rows.append(row)
    table = pd.DataFrame(rows)
    return table.assign(rmse_p_holm=holm(table["rmse_p"]))


def _two_sided(gap: float, variance: float) -> float:
    return 1.0 if gap == 0 else float(2 * ndtr(-abs(gap) / np.sqrt(variance)))


def _errors(points: pd.DataFrame, factors: Sequence[str]) -> Iterator[pd.DataFrame]:
    """Each model's errors within each source, HRC or group, under the mapping of the whole test."""
    squared = points.assign(square=points["error"] ** 2)
    for factor in factors:
        groups = squared.groupby(["model", factor], sort=False, observed=True)
        table = groups.agg(
            n=("error", "size"),
            mean_error=("error", "mean"),
            rmse=("square", "mean"),
            outlier_ratio=("outlier", "mean"),
        )
        table = table.assign(rmse=np.sqrt(table["rmse"])).rename_axis(["model", "name"])
        table = table.reset_index().astype({"name": object})
        table.insert(1, "by", factor)
        yield table
