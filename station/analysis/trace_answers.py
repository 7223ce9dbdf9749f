"""The answers that follow a continuous trace, such as one overall score."""

import pandas as pd

from station.analysis.opinion import mean_scores
from station.analysis.options import Options
from station.analysis.result import Result
from station.analysis.trials import Trials, one_row_a_trial
from station.analysis.weighting import questions


def add_answers(trials: Trials, options: Options, result: Result) -> None:
    """Add the table `answers`: each question's mean by stimulus, HRC and source."""
    # An answer counts even if the slider was never touched, so that its trace has no score.
    rows = one_row_a_trial(trials.shown, trials.votes)
    rows = rows[~rows["subject"].isin(result.summary["rejected"])]
    if options.drop_flagged and "flagged" in rows:
        rows = rows[~rows["flagged"]]
    means = [
        mean_scores(own, by, options.ci)
        .rename_axis("name")
        .reset_index()
        .assign(question=name, by=by)
        for name, own in questions(rows).items()
        for by in ("hrc", "src", "stimulus")
        if by in own
    ]
    if means:
        columns = ["question", "by", "name", "n", "mos", "sd", "ci95"]
        result.tables["answers"] = pd.concat(means, ignore_index=True)[columns]
