"""Results in words, for the report and for the terminal."""

import math
from collections.abc import Iterator

import pandas as pd

from station.analysis.result import Result
from station.analysis.scales import SCORINGS
from station.results.report.pair_tables import pair_findings
from station.text import counted, some

RULE_NAMES = {"pearson": "Pearson", "same_rating": "same-rating", "bt500": "BT.500"}
_SCREENINGS = {
    "none": "none",
    "pearson": "Pearson and same rating",
    "bt500": "BT.500",
    "station": "Pearson and same rating, by the station during the test",
}
TERMS = (
    "A stimulus is a clip or picture that was rated. Its source is the original scene, and its "
    "HRC (hypothetical reference circuit) is the processing that was applied to the source."
)
_VERDICTS = {
    "agree": "The tests agree.",
    "investigate": "The tests disagree more than usual. Check them for a cause.",
    "differ": "The tests differ.",
}


def score_axis(result: Result, name: str = "MOS") -> str:
    better = result.summary["higher_is_better"]
    return name if better is None else f"{name} (higher is {'better' if better else 'worse'})"


def answer_axis(means: pd.DataFrame) -> str:
    """What a question's means are called. Those of yes and no, from 0 to 1, are no MOS."""
    return "MOS" if means["mos"].max() > 1 else "Mean answer"


def method_title(result: Result) -> str | None:
    method = "pc" if result.summary["kind"] == "pairs" else result.summary["method"]
    return SCORINGS[method].title if method else None


def screening_name(result: Result) -> str:
    return _SCREENINGS[result.summary["screen"]]


def category_names(result: Result) -> dict[str, str]:
    """The heading for each column that counts the votes in a category."""
    columns = list(result.tables["stimuli"].filter(regex="^votes_").columns[::-1])
    names = [column.removeprefix("votes_").replace("_to_", " to ") for column in columns]
    scoring = SCORINGS.get(result.summary["method"])
    if (own := result.summary.get("labels")) is not None:
        names = [f"{name} {own.get(name, '')}".strip() for name in names]
    elif scoring and scoring.labels and names == list("12345"):
        names = [f"{name} {label}" for name, label in zip(names, scoring.labels, strict=True)]
    return dict(zip(columns, names, strict=True))


def headline(result: Result) -> str:
    summary = result.summary
    if summary["kind"] == "means":
        return f"The mean scores of {counted(summary['stimuli'], 'stimulus')}."
    vote = {"ratings": "vote", "pairs": "comparison", "traces": "reading"}[summary["kind"]]
    return (
        f"{counted(summary['votes'], vote)} by {counted(summary['subjects_kept'], 'subject')} "
        f"on {counted(summary['stimuli'], 'stimulus')}."
    )


def terms(result: Result) -> str:
    """The report's terms, explained for a reader who does not know the standards."""
    mos = " MOS (mean opinion score) is the average of the subjects' scores."
    return TERMS if result.summary["kind"] == "pairs" else TERMS + mos


def conclusion(result: Result) -> str:
    """What a comparison has found, in words."""
    if "verdict" in result.summary:
        return _VERDICTS[result.summary["verdict"]]
    fitted = counted(result.summary["stimuli"], "stimulus")
    return f"AVQ = w0 + w1 × VQ + w2 × AQ + w3 × VQ × AQ, fitted to {fitted}."


def findings(result: Result) -> Iterator[tuple[str, str]]:
    """The figures that describe the whole test, where they are known."""
    summary = result.summary
    if summary["screen"] != "none":
        yield "Rejected in screening", some(summary["rejected"], 30) or "nobody"
    for rule, name in RULE_NAMES.items():
        failing = summary.get(f"{rule}_rejected") or ()
        if kept := [each for each in failing if each not in summary["rejected"]]:
            yield f"Failed the {name} rule, but kept", some(kept, 30)
    if "stimulus_pairs" in summary and summary["subjects_kept"] > 1:
        found = summary["delta_s_ci"]
        size = "not reached" if found is None else f"{found:g}"
        yield "Smallest reliable difference in MOS (ΔS_CI)", size
        differing, pairs = summary["stimulus_pairs_differing"], summary["stimulus_pairs"]
        yield "Pairs of stimuli that differ", f"{differing:,} of {pairs:,}"
    if summary["kind"] == "pairs":
        yield from pair_findings(result)
    if fowr := summary.get("fowr"):
        met = "{subjects} subjects × {days} repetitions, equivalent to {stands_in_for}"
        yield "Few observers with repetitions (FOWR)", f"{met.format(**fowr)} subjects"
    if bias := summary.get("position_bias"):
        test = "too few different votes for a test" if bias["p"] is None else f"p = {bias['p']:.2g}"
        yield (
            "Position bias",
            f"the first stimulus was chosen in {bias['chose_first']:.1%} of trials ({test})",
        )
    if summary.get("flagged_trials"):
        fate = (
            "left out" if summary["flagged_left_out"] else "counted; --drop-flagged leaves them out"
        )
        yield "Flagged trials", f"{summary['flagged_trials']:,}, {fate}"
    yield from _skips_and_replays(result)
    yield from _models_and_savings(result)


def _models_and_savings(result: Result) -> Iterator[tuple[str, str]]:
    if "models" in result.summary:
        best = result.tables["models"].sort_values("rmse").iloc[0]
        figures = f"RMSE {best['rmse']:.3f}, Pearson {best['pearson']:.3f}"
        yield "Model with the lowest RMSE", f"{best['model']} ({figures})"
    if "savings" in result.summary:
        means = result.tables["bd_rate_means"].query("quality == 'mos' and sources > 0")
        for each in means.to_dict("records"):
            told = f"{each['bd_rate_percent']:+.1f}% over {counted(each['sources'], 'source')}"
            if not math.isnan(each["bd_rate_low"]):
                told += f" (95% CI {each['bd_rate_low']:+.1f} to {each['bd_rate_high']:+.1f})"
            yield f"BD-rate of {each['test']} against {each['anchor']}", told


def _skips_and_replays(result: Result) -> Iterator[tuple[str, str]]:
    for key, name, form in (
        ("skip_rate", "Skipped", "{:.1%} of trials"),
        ("watch_again_rate", "Watched again", "{:.1%} of trials"),
        ("seconds_per_trial", "Mean time per trial", "{:.1f} s"),
    ):
        if key in result.summary:
            yield name, form.format(result.summary[key])
