"""The analysis of a table that has each stimulus's MOS, and no single votes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from station.analysis import limits
from station.analysis.descriptions import analyze_descriptions
from station.analysis.differences import from_intervals
from station.analysis.opinion import critical_value
from station.analysis.options import Options
from station.analysis.result import Result
from station.analysis.scales import scale_of, scoring_of
from station.analysis.votes import Votes
from station.errors import InputError
from station.fileio.limits import LimitError

_NEED_VOTES = ("drop_flagged", "crush", "absolute", "weights", "segment")


def analyze_means(votes: Votes, options: Options) -> Result:
    _refuse_options(options)
    stimuli, result = _stimuli(votes.table, options), Result()
    scoring = scoring_of(replace(votes, kind="ratings"))
    scale = scale_of(votes, scoring, stimuli["mos"])
    result.summary |= {
        "kind": "means",
        "method": votes.method,
        "scale": [scale.low, scale.high] if scale.known else None,
        "higher_is_better": scoring.higher_is_better if votes.method else None,
        "screen": "none",
        "stimuli": len(stimuli),
    }
    direction = scoring.direction if votes.method else "higher is taken as better"
    result.choices += [
        f"The score is the mean as given: {direction}.",
        "Without single votes there is no screening, no subject model and no paired test. The "
        "figures of a source, an HRC or a group are those of its stimuli's means.",
    ]
    if stimuli["ci95"].isna().all():
        result.warnings.append(
            "The table gives no CI, nor an SD with the number of votes. So there is no RMSE*, no "
            "outlier ratio and no analysis of pairs."
        )
    elif len(stimuli) > limits.MOST_STIMULI_IN_PAIRS:
        what, limit = "Krasula's analysis of models", limits.MOST_STIMULI_IN_PAIRS
        result.warnings.append(limits.left_out(what, len(stimuli), "stimuli", limit))
        result.choices.append("A CI is taken as half the 95% interval.")
    else:
        result.choices.append(
            "A CI is taken as half the 95% interval. Two stimuli differ by a z-test at 5%."
        )

    def group_scores(groups: "pd.Series[str]") -> pd.DataFrame:
        own = stimuli.groupby(groups, sort=False)
        ci95 = np.sqrt((stimuli["ci95"] ** 2).groupby(groups, sort=False).mean() / own.size())
        return pd.DataFrame({"stimuli": own.size(), "mos": own["mos"].mean(), "ci95": ci95})

    result.tables["stimuli"] = stimuli.reset_index()
    for factor, name in (("src", "sources"), ("hrc", "hrcs")):
        if factor in stimuli:
            result.tables[name] = group_scores(stimuli[factor]).reset_index()
    analyze_descriptions(
        stimuli,
        votes.descriptions,
        scale,
        options,
        result,
        group_scores=group_scores,
        decisions=from_intervals(stimuli),
        by_subject=None,
    )
    return result


def _refuse_options(options: Options) -> None:
    given = [name for name in _NEED_VOTES if getattr(options, name) != getattr(Options(), name)]
    if options.screen not in ("none", "station"):
        given.append("screen")
    if given:
        raise InputError(
            f"--{given[0].replace('_', '-').removesuffix('s')} needs single votes, and this "
            "table has only means",
            "Leave it out, or give the votes.",
        )


def _stimuli(given: pd.DataFrame, options: Options) -> pd.DataFrame:
    if not {"stimulus", "mos"} <= {*given} or not given["stimulus"].is_unique:
        raise InputError(
            "A table of means needs the columns stimulus and mos", "Give one row for each stimulus."
        )
    limits.refuse_large_test(given)
    table = given.astype({"stimulus": str}).set_index("stimulus").dropna(subset="mos")
    if table.empty:
        raise InputError("There is no MOS to analyse", "Check the input.")
    figures = table.reindex(columns=["n", "mos", "sd", "ci95"]).astype(float)
    for name, n in figures["n"][figures["n"].abs() > limits.MOST_VOTES].head(1).items():
        raise LimitError(f"{name} has n = {n:g}", limits.MOST_VOTES, "Check its number of votes.")
    by_sd = critical_value(figures["n"], options.ci) * figures["sd"] / np.sqrt(figures["n"])
    figures = figures.assign(ci95=figures["ci95"].fillna(by_sd), n=figures["n"].round())
    facts = table.filter(["src", "hrc", "is_reference"])
    if options.reference is not None:
        if options.reference not in set(facts.get("hrc", ())):
            raise InputError(f"There is no HRC {options.reference!r}", "Check --reference.")
        facts["is_reference"] = facts["hrc"] == options.reference
    if "is_reference" in facts:
        facts["is_reference"] = facts["is_reference"].astype(int)
    return facts.join(figures.astype({"n": "Int64"}))
