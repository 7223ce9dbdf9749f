"""A test of any kind reduced to what comparing needs: its scores, and which of them differ."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from station.analysis import paired_scales
from station.analysis.analyzing import prepare_trials
from station.analysis.differences import all_pairs
from station.analysis.jod import groups
from station.analysis.jod_scales import scale_source
from station.analysis.limits import MOST_STIMULI_IN_PAIRS
from station.analysis.opinion import Z95, mean_scores
from station.analysis.options import Options
from station.analysis.panel import Floats
from station.analysis.preference import win_matrix, with_folds
from station.analysis.ratings import difference_scores, screen_ratings
from station.analysis.result import Result
from station.analysis.traces import clip_means, screen_traces
from station.analysis.trials import Trials, subject_means
from station.analysis.votes import Votes
from station.fileio.limits import LimitError

_EXTENSION = re.compile(r"\.[a-z][a-z0-9]{1,3}$")


@dataclass(frozen=True)
class Side:
    """One of the tests in a comparison."""

    trials: Trials
    stimuli: pd.DataFrame
    """mos and ci95 of each rated stimulus, with src, hrc and is_reference where known.

    A pair comparison also has jod and jod_ci95.
    """
    decisions: Floats
    """1 where the row is better than the column, -1 worse, 0 a tie, NaN with no common scale."""
    subjects: int
    score: str

    @property
    def sign(self) -> int:
        return 1 if self.trials.scoring.higher_is_better else -1


def side_of(name: str, votes: Votes, options: Options, as_dmos: bool, result: Result) -> Side:
    own = Result()
    trials = prepare_trials(votes, options, own)
    meaning = own.choices[0]
    if votes.kind == "pairs" and options.screen not in ("none", "station"):
        own.warnings.append(
            f"The {options.screen} rule screens ratings, so it is not applied here."
        )
    if votes.kind == "pairs":
        side = _with_jod(_of_pairs(trials), result)
    else:
        side = _of_scores(trials, options, as_dmos, own)
    result.choices.append(f"{name}: {meaning}")
    if side.score == "DMOS":
        result.choices.append(f"{name} is compared by its per-viewer DMOS, without references.")
    rejected = own.summary.get("rejected", [])
    result.summary.setdefault("rejected", {})[name] = rejected
    if rejected:
        result.choices.append(f"{name}: screening rejects {', '.join(rejected)}.")
    result.warnings += [f"{name}: {warning}" for warning in own.warnings]
    return side


def screening_of(tests: Iterable[Votes], options: Options) -> str:
    by_a_station = any("screened_out" in each.table for each in tests)
    return "none" if options.screen == "station" and not by_a_station else options.screen


def _of_scores(trials: Trials, options: Options, as_dmos: bool, result: Result) -> Side:
    if trials.votes.kind == "traces":
        instants = screen_traces(trials, options, result)[1]
        rows = clip_means(instants, result.summary["settling_seconds"])
    else:
        rows = screen_ratings(trials, options, result)[1]
    score = "MOS"
    if as_dmos and (differences := difference_scores(trials, rows, options, result)) is not None:
        rows, score = differences[~differences["is_reference"]].dropna(subset="score"), "DMOS"
    stimuli = trials.stimulus_facts().join(mean_scores(rows, "stimulus", options.ci)).query("n > 0")
    _refuse_many(len(stimuli))
    decisions = all_pairs(subject_means(rows).loc[stimuli.index].to_numpy()).decisions
    side = Side(trials, stimuli, decisions, rows["subject"].nunique(), score)  # type: ignore[arg-type]
    return replace(side, decisions=side.sign * side.decisions)


def _of_pairs(trials: Trials) -> Side:
    tables, blocks = [], []
    for src, rows in trials.counted.groupby("src", observed=True):
        names, wins = win_matrix(rows)
        fit = paired_scales.fit(
            paired_scales.with_finite_scale(wins)[0], paired_scales.bradley_terry
        )
        z, group = fit.z_of_differences(), groups(wins)
        decided = np.sign(np.where(np.abs(z) < Z95, 0, z))
        blocks.append(np.where(group[:, None] == group, decided, np.nan))
        columns = {"src": src, "hrc": names, "mos": fit.values, "ci95": Z95 * fit.errors}
        tables.append(pd.DataFrame(columns))
    stimuli = pd.concat(tables, ignore_index=True)
    _refuse_many(len(stimuli))
    shared = stimuli["hrc"].duplicated().any()
    stimuli.index = pd.Index(stimuli["src"] + "_" + stimuli["hrc"] if shared else stimuli["hrc"])
    decisions, start = np.full((len(stimuli), len(stimuli)), np.nan), 0
    for block in blocks:
        decisions[start : start + len(block), start : start + len(block)] = block
        start += len(block)
    subjects = trials.counted["subject"].nunique()
    return Side(trials, stimuli.rename_axis("stimulus"), decisions, subjects, "Bradley-Terry")


def _with_jod(side: Side, result: Result) -> Side:
    """The side with each source's JOD scale, which adaptive pairs do not stretch."""
    rows = side.trials.counted.astype({"first": str, "second": str})
    rows = with_folds(rows[rows["first"] != rows["second"]], result)
    found = {}
    for src, own in rows.groupby("src", observed=True):
        scale = scale_source(own, rows["fold"].max() + 1)[0]
        margins = scale.columns()["jod_high"] - scale.values
        for name, value, margin in zip(scale.names, scale.values, margins, strict=True):
            found[src, name] = value, margin
    stimuli = side.stimuli.copy()
    conditions = zip(stimuli["src"], stimuli["hrc"], strict=True)
    stimuli[["jod", "jod_ci95"]] = [found.get(each, (np.nan, np.nan)) for each in conditions]
    return replace(side, stimuli=stimuli)


def _refuse_many(stimuli: int) -> None:
    if stimuli > MOST_STIMULI_IN_PAIRS:
        raise LimitError(
            f"A test to compare has {stimuli:,} stimuli",
            MOST_STIMULI_IN_PAIRS,
            "Choose a part with --where. To correlate the means alone, analyse both tests, and "
            "give one's stimuli.csv to the other with --scores and --model mos.",
        )


def match(a: pd.DataFrame, b: pd.DataFrame) -> tuple[list[int], list[int], str]:
    """Find the stimuli that both tables have: their places in each, and how they were matched."""
    ways = []
    for way, in_a in _keys(a).items():
        in_b = _keys(b).get(way, [])
        if len(set(in_a)) == len(in_a) and len(set(in_b)) == len(in_b):
            places = {key: place for place, key in enumerate(in_b)}
            found = [place for place, key in enumerate(in_a) if key in places]
            ways.append((found, [places[in_a[place]] for place in found], way))
    return max(ways, key=lambda each: len(each[0]), default=([], [], "name"))


def _keys(stimuli: pd.DataFrame) -> dict[str, list[object]]:
    keys: dict[str, list[object]] = {
        "name": list(stimuli.index),
        "name, without case or extension": [
            without_case_or_extension(name) for name in stimuli.index
        ],
    }
    if "src" in stimuli and "hrc" in stimuli:
        keys["source and HRC"] = list(zip(stimuli["src"], stimuli["hrc"], strict=True))
    return keys


def without_case_or_extension(name: str) -> str:
    return _EXTENSION.sub("", name.lower())
