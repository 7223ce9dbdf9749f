"""The whole analysis of one test."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from station.analysis.cautions import warn_of_design, warn_of_panel
from station.analysis.means import analyze_means
from station.analysis.options import Options
from station.analysis.preference import analyze_pairs
from station.analysis.ratings import analyze_ratings, screen_ratings
from station.analysis.result import Result
from station.analysis.traces import analyze_traces
from station.analysis.trials import Trials, as_votes, choose_trials, count_flagged
from station.analysis.votes import Votes
from station.errors import InputError

_DEFAULTS = Options()


def analyze(
    votes: Votes | pd.DataFrame,
    options: Options = _DEFAULTS,
    runs: Mapping[str, Votes | pd.DataFrame] | None = None,
) -> Result:
    """Analyse one test: screen the subjects, and work out the scores and their intervals.

    `runs` are further tests of the same stimuli, by the names that weights call them.
    """
    votes = as_votes(votes)
    if options.zero_at_reference and votes.kind != "pairs":
        raise InputError(
            f"--zero-at-reference is for pair comparisons, and these are {votes.kind}",
            "Leave it out. For ratings, the DMOS is relative to the reference.",
        )
    options = replace(options, models=options.models or votes.models)
    if votes.kind == "means" and not runs:
        result = analyze_means(votes, options)
        warn_of_design(result)
        return result
    result = Result()
    trials = prepare_trials(votes, options, result)
    about_trials = len(result.choices)
    _refuse_unsuited(votes, options, runs)
    if votes.kind == "ratings":
        further = {
            name: _further_run(name, run, trials, options) for name, run in (runs or {}).items()
        }
        options = replace(options, weights=options.weights or trials.votes.weights)
        analyze_ratings(trials, options, further, result)
        warn_of_panel(trials.counted, result)
    elif votes.kind == "pairs":
        analyze_pairs(trials, options, result)
    else:
        analyze_traces(trials, options, result)
    result.choices[about_trials:about_trials] = count_flagged(trials, options, result)
    if result.summary["subjects_kept"] == 1:
        result.warnings.append("There is only one subject, so nothing here describes a panel.")
    warn_of_design(result)
    for table in result.tables.values():
        for name in table.select_dtypes("category"):
            table[name] = table[name].astype(object)
        for name in table.select_dtypes(bool):
            table[name] = table[name].astype(int)
    return result


def _refuse_unsuited(votes: Votes, options: Options, runs: Mapping[str, object] | None) -> None:
    if options.segment != _DEFAULTS.segment and votes.kind != "traces":
        raise InputError(
            f"A voting segment is for SSCQE and SDSCE, and these are {votes.kind}",
            "Leave --segment out.",
        )
    if votes.kind == "ratings":
        return
    if runs or options.weights or options.crush or options.against:
        raise InputError(
            f"Weights, runs, crushing and curves do not apply to {votes.kind}",
            "Leave those options out.",
        )
    if options.by or options.models or options.curves or options.mapping != _DEFAULTS.mapping:
        raise InputError(
            f"Groups, models and savings do not apply to {votes.kind}",
            "Leave those options out. For traces, analyse the stimuli.csv that this writes.",
        )


def prepare_trials(votes: Votes, options: Options, result: Result) -> Trials:
    """Choose the trials that count, and note in the result what their scores mean."""
    trials = choose_trials(votes, options, result)
    scoring, scale = trials.scoring, trials.scale
    if options.absolute:
        if scoring.higher_is_better:
            raise InputError("Absolute values apply only to DSCQS", "Give --method dscqs.")
        scoring = replace(scoring, score=f"the absolute value of {scoring.score}")
        scale = replace(scale, low=0.0, high=max(scale.high, -scale.low))
        counted = trials.counted.assign(score=trials.counted["score"].abs())
        trials = replace(trials, scoring=scoring, scale=scale, counted=counted)
    stated = votes.method is not None or votes.kind == "pairs"
    on_scale = votes.kind != "pairs" and scale.known
    result.summary |= {
        "kind": votes.kind,
        "method": votes.method,
        "scale": [scale.low, scale.high] if on_scale else None,
        "higher_is_better": scoring.higher_is_better if stated else None,
        "ci": "z" if votes.kind == "pairs" else options.ci,
    }
    ends = f", from {scale.low:g} to {scale.high:g}" if on_scale else ""
    direction = scoring.direction if stated else "with no method stated, higher is taken as better"
    opening = [f"The score is {scoring.score}{ends}: {direction}."]
    if on_scale and not (votes.scale or scoring.scale):
        opening.append("The scale is inferred from the votes.")
    if votes.kind != "pairs":
        basis = "Student's t" if options.ci == "t" else "the normal distribution"
        opening.append(
            f"CI is half the width of the 95% confidence interval, based on {basis}. "
            "SD is the sample standard deviation, which divides by n − 1."
        )
    result.choices[:0] = opening
    if not stated and scale.is_difference:
        result.warnings.append(
            "These look like difference scores, and higher is taken as better. "
            "If it is worse, give --method dscqs."
        )
    return trials


def _further_run(
    name: str, given: Votes | pd.DataFrame, main: Trials, options: Options
) -> pd.DataFrame:
    """The votes of a further run, checked against the main one and screened."""
    votes = as_votes(given)
    if name == "score" or f"answer_{name}" in main.counted:
        raise InputError(
            f"A run cannot be called {name!r}, because a question has that name", "Rename the run."
        )
    if votes.kind != "ratings":
        raise InputError(f"The run {name} contains {votes.kind}", "Only ratings can be weighted.")
    if votes.from_station:  # It numbers each experiment's subjects afresh.
        votes = replace(
            votes, table=votes.table.assign(subject=f"{name} " + votes.table["subject"])
        )
    own = replace(options, reference=None)
    trials = prepare_trials(votes, own, Result())
    if trials.scoring.higher_is_better != main.scoring.higher_is_better:
        raise InputError(f"The run {name} scores in the other direction", "Use one method.")
    if not trials.counted["stimulus"].isin(main.counted["stimulus"].cat.categories).any():
        raise InputError(f"The run {name} has none of the stimuli", "Give them the same names.")
    return screen_ratings(trials, own, Result())[1]
