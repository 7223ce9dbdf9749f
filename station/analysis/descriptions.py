"""All that follows from the stimuli's descriptions: groups, fits, models and savings."""

import re
from collections.abc import Callable

import pandas as pd

from station.analysis import curves, models, savings
from station.analysis.differences import Decisions
from station.analysis.options import Options
from station.analysis.result import Result
from station.analysis.scales import Scale
from station.errors import InputError
from station.text import some

METRIC = re.compile(r"(float_)?(vmaf|psnr|ssim|ms_?ssim)(_(y|hvs|phone|4k|neg|score|mean))?", re.I)
"""The descriptions that are set against MOS unasked."""

GroupScores = Callable[["pd.Series[str]"], pd.DataFrame]
"""Gives the scores of each group, from each stimulus's group."""


def analyze_descriptions(
    stimuli: pd.DataFrame,
    described: pd.DataFrame,
    scale: Scale,
    options: Options,
    result: Result,
    *,
    group_scores: GroupScores,
    decisions: Decisions | None,
    by_subject: pd.DataFrame | None,
) -> None:
    """Add the tables. `decisions` are between the stimuli that have a MOS."""
    curves.fit_curves(stimuli, described, options.against, scale, result)
    rated = stimuli[stimuli["mos"].notna()]
    columns = curves.described_by(rated, described)
    if "src" in rated:
        columns["src"] = rated["src"].astype(object)
    for name in dict.fromkeys(filter(None, (*options.by, options.curves))):
        if name in rated and name not in ("src", "hrc"):
            raise InputError(
                f"A group cannot be called {name}, because a result column has that name",
                "Rename it.",
            )
        rated = rated.assign(**{name: _column(columns, name).map(_label)})
    if options.by:
        groups = {name: group_scores(rated[name]).rename_axis("name") for name in options.by}
        result.tables["groups"] = pd.concat(groups, names=["by"]).reset_index()
    names = options.models or [name for name in columns.columns if METRIC.fullmatch(name)]
    scores = pd.DataFrame(
        {name: pd.to_numeric(_column(columns, name), errors="coerce") for name in names},
        rated.index,
        dtype=float,
    )
    if not options.models and "is_reference" in rated:
        scores[rated["is_reference"] == 1] = float("nan")
    if names:
        models.add_models(rated, scores, options, decisions, result)
    if not options.models and "models" in result.tables:
        result.choices.append(
            f"The stimuli's own metrics are taken as models: {some(names, 12)}. They compare a "
            "clip with its source, so references are left out."
        )
    elif (options.models or options.mapping != Options.mapping) and "models" not in result.tables:
        raise models.too_few_scores(options.mapping)
    if options.curves:
        savings.add_savings(rated, scores, by_subject, options, result)


def _column(columns: pd.DataFrame, name: str) -> "pd.Series[str]":
    if name not in columns or columns[name].map(_label).isna().all():
        raise InputError(
            f"No column {name!r} describes the stimuli",
            f"Columns that do: {some(columns, 20) or 'none'}. --stimuli and --pattern add more.",
        )
    return columns[name]


def _label(value: object) -> str | None:
    if pd.isna(value) or value == "":
        return None
    return f"{value:.12g}" if isinstance(value, float) else str(value)
