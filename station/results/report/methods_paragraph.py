"""A paper's paragraph on method. It states only what was recorded."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from station.analysis.result import Result
from station.results.report.wording import method_title
from station.text import counted

if TYPE_CHECKING:
    from station.results.study import Study

_SCREENINGS = {
    "pearson": "the Pearson and same-rating rules of VQEG AVHD",
    "station": "the Pearson and same-rating rules of VQEG AVHD during the test",
    "bt500": "the rule of ITU-R BT.500",
}


def methods_paragraph(
    result: Result, study: "Study | None", source: str, *, public: bool = False
) -> str:
    """`source` is the store that the study was read from. A `public` text quotes no free text."""
    sentences = [*_design(result), *_panel(result)]
    if study:
        from station.results.report.methods_record import from_the_record

        sentences += from_the_record(study, source, result.summary.get("rejected", ()), public)
    return " ".join([*sentences, *_analysis(result)])


def _design(result: Result) -> Iterator[str]:
    summary, tables = result.summary, result.tables
    told = f"The test had {counted(summary['stimuli'], 'stimulus')}"
    if "sources" in tables:
        told += f" from {counted(len(tables['sources']), 'source')}"
    if "hrcs" in tables:
        told += f" under {counted(len(tables['hrcs']), 'HRC')}"
    yield f"{told}."
    if title := method_title(result):
        scale = summary["scale"]
        ends = f", with scores from {scale[0]:g} to {scale[1]:g}" if scale else ""
        yield f"The method was {title if title.isupper() else title[0].lower() + title[1:]}{ends}."


def _panel(result: Result) -> Iterator[str]:
    summary = result.summary
    if summary["kind"] == "means":
        return
    if summary["screen"] == "none":
        yield f"The results are from {counted(summary['subjects'], 'subject')}, with no screening."
    else:
        yield (
            f"Of {counted(summary['subjects'], 'subject')}, screening by "
            f"{_SCREENINGS[summary['screen']]} removed {len(summary['rejected']) or 'none'}, "
            f"which left {summary['subjects_kept']}."
        )


def _analysis(result: Result) -> Iterator[str]:
    summary = result.summary
    if summary["kind"] == "pairs":
        yield (
            "The choices were converted to just-objectionable differences (JOD) with Thurstone's "
            "Case V model and an empirical Bayes prior."
        )
        if summary["subjects"] > 1:
            yield "The 95% confidence intervals are from a jackknife over subjects."
        if summary["ties"]:
            yield "A tie counted as half a win for each side."
    elif summary["kind"] != "means":
        basis = "Student's t" if summary["ci"] == "t" else "the normal distribution"
        yield f"Mean scores have 95% confidence intervals based on {basis}."
    if flagged := summary.get("flagged_trials"):
        fate = "left out" if summary["flagged_left_out"] else "counted"
        yield f"Flagged trials ({flagged:,}) were {fate}."
    if "models" in summary:
        yield (
            f"Objective models were evaluated as in ITU-T P.1401, after a monotonic "
            f"{summary['models']['mapping']} mapping."
        )
    if "savings" in summary:
        yield (
            f"BD-rates against {summary['savings']['anchor']} use piecewise cubic Hermite "
            "interpolation."
        )
