"""The report's tables on models and on savings."""

from collections.abc import Iterator

import pandas as pd

from station.analysis.result import Result
from station.results.report.tables import ReportTable, table

_CORRELATIONS = {"pearson": "Pearson", "spearman": "Spearman", "kendall": "Kendall"}
_ERRORS = {"rmse": "RMSE", "rmse_star": "RMSE*", "outlier_ratio": "Outlier ratio"}
_OF_PAIRS = {
    "auc_different_similar": "AUC, different or similar",
    "auc_better_worse": "AUC, better or worse",
    "correct_classification": "Correct order",
}
_SAVINGS = {"bd_rate_percent": "BD-rate, %", "bd_quality": "BD-quality"}
_WORST = 2
_KRASULA = "By the method of Krasula et al. AUC is the area under the ROC curve, and 1 is best."
_BRACKETS = "The 95% confidence intervals are in brackets."


def model_tables(result: Result) -> Iterator[ReportTable]:
    if "models" in result.tables:
        yield from _models(result)
    if "bd_rate" in result.tables:
        note = (
            f"Compared with {result.summary['savings']['anchor']}. A BD-rate below 0 is a saving."
        )
        headings = _SAVINGS | {"test": "Curve", "quality": "Quality measure"}
        rates, means = result.tables["bd_rate"], result.tables["bd_rate_means"]
        shown = _bracketed(rates, ["src", "test"], _SAVINGS).join(rates["overlap"])
        yield table("Savings by source", shown, f"{note} {_BRACKETS}", headings)
        shown = _bracketed(
            means.replace({"quality": {"mos": "MOS"}}), ["quality", "test"], _SAVINGS
        )
        yield table("Mean savings", shown.join(means["sources"]), note, headings)


def _models(result: Result) -> Iterator[ReportTable]:
    models = result.tables["models"].sort_values("rmse")
    note = f"after the {result.summary['models']['mapping']} mapping. {_BRACKETS}"
    shown = _bracketed(models, ["model", "n"], _CORRELATIONS)
    headings = _CORRELATIONS | {"n": "Stimuli"}
    yield table("Correlation of the models", shown, f"Pearson is calculated {note}", headings)
    shown = _bracketed(models, ["model"], _ERRORS)
    if (pairs := result.tables.get("model_differences")) is not None:
        worse = pairs["model_a"].where(pairs["model_a"] != pairs["better"], pairs["model_b"])
        beaten = worse.groupby(pairs["better"]).agg(", ".join)
        shown["significantly_better_than"] = [beaten.get(each, "none") for each in shown["model"]]
    yield table("Errors of the models", shown, f"All are calculated {note}", _ERRORS)
    if "auc_better_worse" in models:
        shown = _bracketed(models, ["model"], _OF_PAIRS)
        yield table("Models on pairs of stimuli", shown, _KRASULA, _OF_PAIRS)
    if (errors := result.tables.get("model_errors")) is not None:
        ranked = errors.sort_values("rmse", ascending=False)
        worst = ranked.groupby(["model", "by"]).head(_WORST).sort_values("model", kind="stable")
        worst = worst.replace({"by": {"src": "Source", "hrc": "HRC"}})
        note = "Each model's largest errors. A mean error above 0 means that it predicts too high."
        yield table("Where the models fail", worst, note, {"n": "Stimuli", "by": "Grouped by"})


def _bracketed(frame: pd.DataFrame, keys: list[str], figures: dict[str, str]) -> pd.DataFrame:
    """The keys, and each figure as text, with its interval if it has one."""
    shown = frame[keys].copy()
    for name in figures:
        stem = name.removesuffix("_percent")
        form = ".3f" if stem == name else ".1f"
        shown[name] = [
            None
            if pd.isna(value)
            else (
                format(value, form) + ("" if pd.isna(low) else f" [{low:{form}}, {high:{form}}]")
            ).replace("-", "−")
            for value, low, high in frame.reindex(
                columns=[name, f"{stem}_low", f"{stem}_high"]
            ).to_numpy()
        ]
    return shown
