"""The tables and findings of pair comparisons, as people read them."""

from collections.abc import Iterator

import pandas as pd

from station.analysis.pair_outliers import FEWEST_SUBJECTS
from station.analysis.result import Result
from station.text import some

_SHOWN = ["src", "condition", "group", "jod", "jod_low", "jod_high", "wins", "comparisons"]
_OTHERS = ["bradley_terry", "bradley_terry_ci95", "thurstone", "thurstone_ci95", "adjusted"]
_MOST_NAMED = 8


def pair_findings(result: Result) -> Iterator[tuple[str, str]]:
    summary = result.summary
    differing, pairs = summary["condition_pairs_differing"], summary["condition_pairs"]
    yield "Pairs of conditions that differ significantly", f"{differing:,} of {pairs:,}"
    scale = result.tables["scale"]
    margins = (scale["jod_high"] - scale["jod"]).loc[lambda each: each > 1e-9]
    yield "Typical 95% interval", f"±{margins.median():.2f} JOD"
    if summary["outliers"] is None:
        yield "Outliers", f"not tested, as that needs {FEWEST_SUBJECTS} subjects"
    elif summary["outliers"]:
        yield "Outliers", f"{some(summary['outliers'], 30)} (counted; --where can leave them out)"
    else:
        yield "Outliers", "nobody"
    if summary["ties"]:
        yield "No preference", f"{summary['ties'] / summary['votes']:.1%} of the comparisons"


def pair_tables(result: Result) -> Iterator[tuple[str, pd.DataFrame, str]]:
    """Each table's title, cells and note."""
    if "conditions" in result.tables:
        yield "Scale over all sources", _best_first(result.tables["conditions"]), ""
    scale = result.tables["scale"]
    note = (
        "The best comes first. A condition differs significantly from every other of its source "
        "and group, but for those in the last column."
    )
    yield "Scale by source", _best_first(scale).assign(too_close_to_tell=_close(result)), note
    others = scale[["src", "condition", *_OTHERS]]
    yield "Other scales", others.assign(adjusted=scale["adjusted"].map({1: "yes"})), ""


def ranked(scale: pd.DataFrame) -> pd.DataFrame:
    """The rows by source and group, and then from the best to the worst."""
    source = pd.factorize(scale["src"])[0] if "src" in scale else 0
    order = scale.assign(source=source, worse=-scale["jod"])
    return scale.loc[order.sort_values(["source", "group", "worse"], kind="stable").index]


def _best_first(scale: pd.DataFrame) -> pd.DataFrame:
    shown = ranked(scale).filter(_SHOWN)
    return shown if shown["group"].max() > 1 else shown.drop(columns="group")


def _close(result: Result) -> "pd.Series[str]":
    """For each row of the scale, the conditions from which it does not differ significantly."""
    scale, alike = ranked(result.tables["scale"]), result.tables["pairs"].query("jod_differs == 0")
    keys = list(zip(scale["src"], scale["condition"], strict=True))
    rank = {key: at for at, key in enumerate(keys)}
    close: list[list[int]] = [[] for _ in keys]
    for src, a, b in alike[["src", "condition_a", "condition_b"]].to_numpy():
        close[rank[src, a]].append(rank[src, b])
        close[rank[src, b]].append(rank[src, a])
    names = ([keys[at][1] for at in sorted(each)] for each in close)
    return pd.Series([some(each, _MOST_NAMED) or "none" for each in names], scale.index)
