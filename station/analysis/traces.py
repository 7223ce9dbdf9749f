"""The analysis of SSCQE and SDSCE, after P.910 Appendix III."""

import numpy as np
import pandas as pd

from station.analysis import screening
from station.analysis.opinion import mean_scores, subject_bias
from station.analysis.options import Options
from station.analysis.panel import RuleOutcome
from station.analysis.result import Result
from station.analysis.trace_answers import add_answers
from station.analysis.trials import Trials, skips_replays_and_time
from station.text import some

_SETTLING_SECONDS = 10
_INSTANT = 0.5
_MOST_SHIFTED = 0.2
_MOST_INVERTED = 0.1
_NEAR_THE_TOP = 0.8


def analyze_traces(trials: Trials, options: Options, result: Result) -> None:
    subjects, instants, segments = screen_traces(trials, options, result)
    settling = result.summary["settling_seconds"]
    at_instant = mean_scores(instants, ["stimulus", "time"], options.ci).reset_index()
    at_instant["start"] = _segment_start(at_instant["time"] - settling, options.segment)
    table = mean_scores(segments, ["stimulus", "start"], options.ci)[["n", "ci95"]]
    over_time = at_instant.groupby(["stimulus", "start"], observed=True)["mos"]
    table = table.assign(mos=over_time.mean(), sd=over_time.std())[["n", "mos", "sd", "ci95"]]
    table = table.reset_index()
    table["counted"] = table["start"] >= 0
    table["start"] = (table["start"] + settling).clip(lower=0)

    facts = trials.stimulus_facts()
    means = clip_means(instants, settling).join(facts, on="stimulus")
    stimuli = facts.join(mean_scores(means, "stimulus", options.ci))
    subjects = subjects.join(_on_references(trials, settling, result)).join(
        skips_replays_and_time(trials, result)
    )
    result.tables |= {
        "stimuli": stimuli.reset_index(),
        "subjects": subjects.reset_index(),
        "instants": at_instant.drop(columns="start"),
        "segments": table,
        "annoyance": _annoyance(table[table["counted"]].join(facts, on="stimulus")),
    }
    for factor, name in (("src", "sources"), ("hrc", "hrcs")):
        if factor in facts:
            result.tables[name] = mean_scores(means, factor, options.ci).reset_index()
    add_answers(trials, options, result)
    if len(short := stimuli.index[stimuli["n"] == 0]):
        result.warnings.append(f"No vote after the first {settling} s: {some(short)}.")
    if stimuli.loc[stimuli["n"] > 0, "n"].nunique() > 1:
        result.warnings.append("The stimuli were not all rated by the same number of subjects.")
    result.summary |= {
        "stimuli": int((stimuli["n"] > 0).sum()),
        "votes": len(instants),
        "segment_seconds": options.segment,
        "delta_s_ci": None,
    }
    result.choices.append(
        f"Readings are averaged to instants {_INSTANT} s apart, and a subject's repeats are "
        f"averaged. A voting segment lasts {options.segment:g} s. Its mean and SD are those of its "
        "instants' means, and its CI is over subjects."
    )
    if settling:
        result.choices.append(
            f"The first {settling} s of each clip are left out of its score, of the annoyance "
            "curves and of screening."
        )


def screen_traces(
    trials: Trials, options: Options, result: Result
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The table of subjects, and the kept subjects' scores by instant and by segment."""
    rows = trials.counted
    rows = rows.assign(time=np.floor(rows["time"] / _INSTANT + 0.5) * _INSTANT)
    instants = _averaged(rows, "time")
    settling = _SETTLING_SECONDS if instants["time"].max() >= _SETTLING_SECONDS else 0
    result.summary["settling_seconds"] = settling
    if not settling:
        result.warnings.append(
            f"No clip is longer than the first {_SETTLING_SECONDS} s, which P.910 leaves out "
            "while viewers adapt. So all of each clip counts here, which differs from the "
            "standard."
        )
    start = _segment_start(instants["time"] - settling, options.segment)
    segments = _averaged(instants.assign(start=start), "start")
    settled = segments[segments["start"] >= 0]
    window = settled.groupby(["stimulus", "start"], observed=True).ngroup().astype("category")
    windows = settled.assign(clip=settled["stimulus"], stimulus=window)
    if "screened_out" in rows:
        reasons = rows.groupby("subject", observed=True)["screened_out"].first()
        windows = windows.join(reasons, on="subject")
    subjects = screening.screen(windows, _reliability(windows), options.screen, result)
    result.choices.append(
        "Screening takes each voting segment as a stimulus. BT.500's rule rejects a systematic "
        f"shift, with over {_MOST_SHIFTED:.0%} of segments far out on one side, and local "
        f"inversions, with over {_MOST_INVERTED:.0%} far out on both sides once the subject's "
        "offset in each clip is removed."
    )
    return subjects, screening.of_kept(instants, subjects), screening.of_kept(segments, subjects)


def clip_means(instants: pd.DataFrame, settling: float) -> pd.DataFrame:
    return _averaged(instants[instants["time"] >= settling])


def _averaged(rows: pd.DataFrame, *within: str) -> pd.DataFrame:
    groups = rows.groupby(["subject", "stimulus", *within], observed=True)
    return groups["score"].mean().reset_index()


def _segment_start(settled_for: "pd.Series[float]", seconds: float) -> "pd.Series[float]":
    """When each instant's segment starts, counted from the end of the settling time."""
    return (settled_for / seconds + 1e-9) // 1 * seconds


def _reliability(windows: pd.DataFrame) -> pd.DataFrame:
    own_level = windows.groupby(["subject", "clip"], observed=True)["score"].transform("mean")
    shifts = screening.outliers(windows, "stimulus")
    swings = screening.outliers(windows.assign(score=windows["score"] - own_level), "stimulus")
    verdicts = []
    for (n, p, q), swing in zip(
        shifts.to_numpy().tolist(), swings.to_numpy().tolist(), strict=True
    ):
        inversions = screening.by_scatter(swing[0], swing[1], swing[2], _MOST_INVERTED)
        shifted = max(p, q) > _MOST_SHIFTED * n
        found = screening.outliers_in_words(n, p, q)
        shift = f"{'systematic shift' if shifted else 'no shift'}, {found}"
        reason = f"{shift}; {'local inversions' if inversions.rejected else 'no inversions'}"
        verdicts.append(
            RuleOutcome(shifted or inversions.rejected, f"{reason}, {inversions.reason}")
        )
    table = screening.as_columns("bt500", verdicts)
    table["p913_bias"] = subject_bias(windows).to_numpy()
    table["shift_share"] = (shifts[["p", "q"]].max(axis=1) / shifts["n"]).to_numpy()
    table["inversion_share"] = ((swings["p"] + swings["q"]) / swings["n"]).to_numpy()
    return table


def _on_references(trials: Trials, settling: float, result: Result) -> pd.DataFrame:
    """Each subject's mean on the references. One who has understood the task stays near the top."""
    rows, scale = trials.counted, trials.scale
    table = pd.DataFrame(index=trials.subjects)
    if "is_reference" not in rows or not rows["is_reference"].any():
        return table
    settled = rows[rows["is_reference"] & (rows["time"] >= settling)]
    table["reference_mean"] = settled.groupby("subject", observed=False)["score"].mean().to_numpy()
    least = scale.low + _NEAR_THE_TOP * scale.span
    if len(low := table.index[table["reference_mean"] < least]):
        result.warnings.append(f"Subjects who rate references under {least:g}: {some(low)}.")
    return table


def _annoyance(segments: pd.DataFrame) -> pd.DataFrame:
    """The share of segments at or below each score, and the same for their intervals' ends."""
    groups = [("all", "all", segments)]
    for factor in ("src", "hrc"):
        if factor in segments:
            groups += [
                (factor, str(name), own) for name, own in segments.groupby(factor, observed=True)
            ]
    margin = segments["ci95"].fillna(0)
    lowest, highest = (segments["mos"] - margin).min(), (segments["mos"] + margin).max()
    scores = np.arange(np.floor(lowest), np.ceil(highest) + 1)
    if len(scores) < 20 or len(scores) > 400:
        scores = np.linspace(np.floor(lowest), max(np.ceil(highest), lowest + 1), 101)
    curves = []
    for by, name, own in groups:
        curve = pd.DataFrame({"by": by, "name": name, "score": scores})
        for column, side in (("share", 0), ("share_low", 1), ("share_high", -1)):
            ends = np.sort(own["mos"] + side * margin[own.index])
            curve[column] = np.searchsorted(ends, scores + 1e-9) / len(own)
        curves.append(curve)
    return pd.concat(curves, ignore_index=True)
