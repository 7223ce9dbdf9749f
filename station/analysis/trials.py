"""Checking a table of votes, and choosing the trials that count."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from station.analysis import limits
from station.analysis.options import Options
from station.analysis.result import Result
from station.analysis.scales import Scale, Scoring, scale_of, scoring_of
from station.analysis.votes import Votes
from station.errors import InputError
from station.fileio.limits import LimitError
from station.text import some

_NAMES = {
    "ratings": ("subject", "stimulus"),
    "pairs": ("subject", "src", "first", "second"),
    "traces": ("subject", "stimulus"),
}
_NUMBERS = {"ratings": ("score",), "pairs": ("first_won",), "traces": ("time", "score")}
_MARKS = ("is_reference", "flagged", "skipped", "put_off")


@dataclass(frozen=True)
class Trials:
    """A checked table of votes, with the trials that count.

    Subjects and stimuli are categories in order of appearance, with or without a vote.
    """

    votes: Votes
    scoring: Scoring
    scale: Scale
    shown: pd.DataFrame
    """Every test trial, also the skipped and the flagged."""
    counted: pd.DataFrame
    """Those with a vote that counts."""
    flagged: pd.DataFrame | None
    """A row for each flagged trial that has a vote. None if the votes carry no flags."""

    @property
    def subjects(self) -> "pd.Index[str]":
        names: pd.Index[str] = self.shown["subject"].cat.categories.rename("subject")
        return names

    def stimulus_facts(self) -> pd.DataFrame:
        known = [name for name in ("src", "hrc", "is_reference") if name in self.shown]
        facts = self.shown.groupby("stimulus", observed=False)[known].first()
        return facts.set_axis(pd.Index(self.shown["stimulus"].cat.categories, name="stimulus"))


def as_votes(given: Votes | pd.DataFrame) -> Votes:
    if isinstance(given, Votes):
        return given
    if "first_won" in given:
        return Votes("pairs", given)
    if "mos" in given and "score" not in given:
        return Votes("means", given)
    return Votes("traces" if "time" in given else "ratings", given)


def choose_trials(votes: Votes, options: Options, result: Result) -> Trials:
    if votes.kind == "means":
        raise InputError(
            "This needs single votes, and a table has only means",
            "Give the votes. To correlate means, use `analyze A --scores B --model MOS`.",
        )
    scoring = scoring_of(votes)
    shown = _checked(votes)
    limits.refuse_large_test(shown)
    if "lab" in shown and shown.groupby("subject", observed=True)["lab"].nunique().max() > 1:
        lab, subject = (shown[name].astype(object).fillna("") for name in ("lab", "subject"))
        shown["subject"] = _as_names(lab + " " + subject)
        result.choices.append("Subjects of the same name in different labs are different people.")
    if options.reference is not None and votes.kind != "pairs":
        shown["is_reference"] = _is_hrc(shown, options.reference)
        result.choices.append(f"HRC {options.reference} is taken as the reference.")
    vote = _NUMBERS[votes.kind][-1]
    counts = shown[vote].notna()
    if "skipped" in shown:
        counts &= ~shown["skipped"]
    flagged = None
    if "flagged" in shown:
        flagged = one_row_a_trial(shown[counts & shown["flagged"]], votes)
        counts &= ~(shown["flagged"] & options.drop_flagged)
    elif options.drop_flagged:
        result.warnings.append("These votes have no flags, so no trial is left out.")
    if not counts.any():
        raise InputError(
            "There is no vote to analyse",
            "Training, skipped and left-out flagged trials do not count. Check the input.",
        )
    counted = shown[counts].reset_index(drop=True)
    limits.refuse_many_votes(len(counted), "The test")
    if votes.kind == "pairs":
        limits.refuse_many_conditions(counted)
    scale = scale_of(votes, scoring, counted[vote])
    _refuse_off_scale(counted, vote, (0, 1) if votes.kind == "pairs" else (scale.low, scale.high))
    return Trials(votes, scoring, scale, shown, counted, flagged)


def count_flagged(trials: Trials, options: Options, result: Result) -> list[str]:
    """Count the flagged trials of the subjects whom screening has kept. Returns what to say."""
    if trials.flagged is None:
        return []
    rejected = result.summary.get("rejected", [])
    count = int((~trials.flagged["subject"].isin(rejected)).sum())
    result.summary |= {"flagged_trials": count, "flagged_left_out": options.drop_flagged}
    fate = "left out" if options.drop_flagged else "counted"
    whose = "the subjects who are kept have" if rejected and len(trials.flagged) else "there are"
    return [f"Flagged trials are {fate}: {whose} {count}."]


def _checked(votes: Votes) -> pd.DataFrame:
    names, numbers = _NAMES[votes.kind], _NUMBERS[votes.kind]
    if lacking := [name for name in (*names, *numbers) if name not in votes.table]:
        raise InputError(
            f"The table of votes has no column {', '.join(lacking)}",
            f"Give one row for each vote, with {', '.join((*names, *numbers))}.",
        )
    table = votes.table.reset_index(drop=True)
    if "role" in table:
        table = table[table["role"] != "training"].copy()
    for name in (*names, *numbers[:-1]):
        if table[name].isna().any():
            row = table.index[table[name].isna()][0]
            raise InputError(f"Row {row} of the votes has no {name}", "Fill it in, or remove it.")
    return _typed(table, names, numbers)


def _typed(table: pd.DataFrame, names: tuple[str, ...], numbers: tuple[str, ...]) -> pd.DataFrame:
    for name in (*numbers, "seconds", "replays"):
        if name in table:
            table[name] = _as_numbers(table[name])
    for name in dict.fromkeys((*names, "src", "hrc", "lab")):
        if name in table and table[name].isna().all() and name not in names:
            del table[name]
        elif name in table:
            table[name] = _as_names(table[name])
    for name in _MARKS:
        if name in table:
            table[name] = _as_numbers(table[name]).fillna(0) != 0
    return table


def _as_numbers(column: "pd.Series[float]") -> "pd.Series[float]":
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    if (wrong := column.notna() & ~np.isfinite(numbers)).any():
        raise InputError(
            f"{column.name} is {column[wrong].iloc[0]!r} in row {column.index[wrong][0]}",
            "Give a number, or NaN for none.",
        )
    return numbers


def _as_names(column: "pd.Series[str]") -> pd.Categorical:
    codes, found = pd.factorize(column)
    merged, names = pd.factorize(pd.Index([str(name) for name in found], dtype=str))
    return pd.Categorical.from_codes(np.append(merged, -1)[codes], pd.Index(names))


def _is_hrc(table: pd.DataFrame, hrc: str) -> "pd.Series[bool]":
    if "hrc" not in table or hrc not in table["hrc"].cat.categories:
        there = some(table["hrc"].cat.categories, 30) if "hrc" in table else "none"
        raise InputError(f"There is no HRC {hrc!r} to be the reference", f"The HRCs are: {there}.")
    return table["hrc"] == hrc


def _refuse_off_scale(table: pd.DataFrame, vote: str, ends: tuple[float, float]) -> None:
    if len(off := table[~table[vote].between(*ends)]):
        first = off.iloc[0]
        raise InputError(
            f"Subject {first['subject']} has {vote} {first[vote]:g} for "
            f"{first.get('stimulus', first.get('src'))}, outside {ends[0]:g} to {ends[1]:g}",
            "Correct the vote, or the method and scale.",
        )


def one_row_a_trial(rows: pd.DataFrame, votes: Votes) -> pd.DataFrame:
    if votes.kind != "traces":
        return rows
    trial = [name for name in ("subject", "stimulus", "repetition") if name in rows]
    return rows.drop_duplicates(trial)


def skips_replays_and_time(trials: Trials, result: Result) -> pd.DataFrame:
    """How often each subject skipped and watched again, and how long a trial took."""
    shown = one_row_a_trial(trials.shown, trials.votes)
    measures = {}
    if "skipped" in shown:
        measures["skip_rate"] = (shown["skipped"] | shown.get("put_off", False)).astype(float)
    if "replays" in shown and shown["replays"].notna().any():
        measures["watch_again_rate"] = shown["replays"].clip(upper=1)
    if "seconds" in shown and shown["seconds"].notna().any():
        measures["seconds_per_trial"] = shown["seconds"]
    table = pd.DataFrame(measures, index=shown.index)
    kept = table[~shown["subject"].isin(result.summary.get("rejected", ()))]
    result.summary |= {name: float(kept[name].mean()) for name in measures}
    return table.groupby(shown["subject"], observed=False).mean().set_axis(trials.subjects)


def cell_means(rows: pd.DataFrame) -> "pd.Series[float]":
    """The mean score of each subject on each stimulus that they rated, in the subjects' order."""
    return rows.groupby(["subject", "stimulus"], observed=True)["score"].mean()


def subject_means(rows: pd.DataFrame, by: str = "stimulus") -> pd.DataFrame:
    """Mean scores, with a row for each category of `by` and a column for each subject."""
    rows = rows[rows[by].notna()]
    down, across = rows[by].cat, rows["subject"].cat
    shape = len(down.categories), len(across.categories)
    if shape[0] * shape[1] > limits.MOST_CELLS_IN_A_MATRIX:
        raise LimitError(
            f"Weights, savings and comparisons need a table of {shape[0]:,} stimuli by "
            f"{shape[1]:,} subjects. That has {shape[0] * shape[1]:,} cells",
            limits.MOST_CELLS_IN_A_MATRIX,
            "Use `analyze` without --weight and --curves, or choose a part with --where.",
        )
    cells = down.codes.to_numpy(np.int64) * shape[1] + across.codes.to_numpy()
    counts = np.bincount(cells, minlength=shape[0] * shape[1])
    sums = np.bincount(cells, rows["score"], minlength=len(counts))
    means = (sums / np.where(counts, counts, np.nan)).reshape(shape)
    return pd.DataFrame(means, down.categories.rename(by), across.categories.rename("subject"))
