"""Further questions and runs, and the one score that weights make of them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from station.analysis.opinion import critical_value, mean_scores
from station.analysis.result import Result
from station.analysis.trials import subject_means
from station.errors import InputError
from station.text import some

_PREFIX = "answer_"
_YES_AND_NO = {"yes": 1, "no": 0, "true": 1, "false": 0}


def questions(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each further question with numbers or yes and no, the rows with its answer as score."""
    found = {}
    for column in rows.columns:
        if str(column).startswith(_PREFIX):
            given = rows[column].dropna().astype(str).str.lower()
            given = given[given != ""]
            answers = pd.to_numeric(given, errors="coerce").fillna(given.map(_YES_AND_NO))
            if len(answers) and answers.notna().all():
                own = rows.loc[answers.index].assign(score=answers.astype(float))
                found[column.removeprefix(_PREFIX)] = own
    return found


def unasked_as_nothing(
    rows: pd.DataFrame, weights: Mapping[str, float], result: Result
) -> dict[str, pd.DataFrame]:
    """The weighted questions that some trials did not ask, with 0 for those."""
    columns = rows.filter([_PREFIX + name for name in weights])
    if (unasked := columns.loc[:, columns.isna().any()]).empty:
        return {}
    result.choices.append("A question that was not asked adds nothing to the weighted score.")
    filled = unasked.fillna(0)
    if "timed_out" in rows:  # There a blank is an answer that is missing.
        filled = filled.mask(rows["timed_out"], unasked, axis=0)
    return questions(rows[["subject", "stimulus"]].join(filled))


def part_columns(parts: Mapping[str, pd.DataFrame], ci: str) -> list[pd.DataFrame]:
    return [
        mean_scores(rows, "stimulus", ci)[["n", "mos", "ci95"]].set_axis(
            [f"{_PREFIX}{name}_{figure}" for figure in ("n", "mean", "ci95")], axis=1
        )
        for name, rows in parts.items()
    ]


def weighted(
    parts: Mapping[str, pd.DataFrame], weights: Mapping[str, float], ci: str, result: Result
) -> pd.DataFrame:
    """The weighted sum of the parts' means, whether or not the parts share their subjects.

    The variance sums each subject's whole contribution. So with the same subjects it is that of
    their own weighted scores, and with different ones that of independent means.
    """
    if unknown := [name for name in weights if name not in parts]:
        raise InputError(
            f"There is no question or run {unknown[0]!r} to weight",
            f"There are: {', '.join(parts)}.",
        )
    stimuli = parts["score"]["stimulus"].cat.categories.rename("stimulus")
    score, contributions, sizes = pd.Series(0.0, stimuli), pd.DataFrame(index=stimuli), []
    for name, weight in weights.items():
        means = subject_means(parts[name]).reindex(stimuli)
        mean, n = means.mean(axis=1), means.count(axis=1)
        score += weight * mean
        own = means.sub(mean, axis=0).div(np.sqrt(n * (n - 1)), axis=0)
        contributions = contributions.add(weight * own, fill_value=0)
        sizes.append(n)
    error = np.sqrt((contributions**2).sum(axis=1))
    if score.isna().any():
        result.warnings.append(
            f"A weighted part has no vote, so these have no weighted score: "
            f"{some(score.index[score.isna()])}."
        )
    result.summary["weights"] = dict(weights)
    terms = " + ".join(f"{weight:g} × {name}" for name, weight in weights.items())
    result.choices.append(
        f"The weighted score is {terms.replace('+ -', '− ')}, of each part's mean on its own "
        "scale. It rises with the parts whose weight is positive."
    )
    half_width = critical_value(np.min(sizes, axis=0), ci) * error
    return pd.DataFrame({"weighted": score, "weighted_ci95": half_width})
