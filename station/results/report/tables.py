"""Tables as people read them: chosen columns, headings in words, and rounded figures."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from station.analysis.result import Result
from station.results.report.pair_tables import pair_tables
from station.results.report.wording import RULE_NAMES, answer_axis, category_names, screening_name

_MOST_ROWS = 1000
_HEADINGS = {
    "src": "Source",
    "hrc": "HRC",
    "n": "Votes",
    "mos": "MOS",
    "sd": "SD",
    "ci95": "CI",
    "percent_gob": "%GOB",
    "percent_pow": "%POW",
    "dmos": "DMOS",
    "dmos_ci95": "CI",
    "weighted_ci95": "CI",
    "annex_e_mos": "Annex E MOS",
    "annex_e_sos": "SOS",
    "mos_bias_removed": "MOS without bias",
    "ci95_bias_removed": "CI",
    "annex_e_bias": "Annex E bias",
    "annex_e_inconsistency": "Inconsistency",
    "p913_bias": "P.913 bias",
    "pearson_r": "Pearson r",
    "pearson_reason": "Pearson",
    "same_rating_reason": "Same rating",
    "bt500_reason": "BT.500 outliers",
    "repeat_same": "Same vote when repeated",
    "chose_first": "Chose the first stimulus",
    "repeat_sd": "SD of repeats",
    "repeat_r": "r of repeats",
    "watch_again_rate": "Watched again",
    "skip_rate": "Skipped",
    "reference_mean": "Mean on references",
    "jod": "JOD",
    "jod_low": "95% CI from",
    "jod_high": "to",
    "fit_z": "Fit",
    "tie_rate": "No preference",
    "bradley_terry": "Bradley-Terry",
    "bradley_terry_ci95": "CI",
    "thurstone_ci95": "CI",
    "chose_first_p": "p",
    "df": "df",
    "p": "p",
    "partial_eta_squared": "Partial η²",
    "r_squared": "R²",
    "rmse": "RMSE",
    "r_with_others": "r with the other rounds",
    "rmse_so_far": "RMSE from the final MOS",
    "disagree_pct": "Disagree, %",
    "better_in_a": "Better in A",
    "better_in_b": "Better in B",
    "mos_range": "MOS range",
    "mean_ci95": "Mean CI",
    "jod_range": "JOD range",
    "mean_jod_ci95": "Mean CI in JOD",
    "seconds_per_condition": "Seconds per condition",
    **{f"index_{letter}": f"Index {letter.upper()}" for letter in "abc"},
    **{name: name for name in ("w0", "w1", "w2", "w3")},
    **{name: name.upper() for name in ("aq", "vq", "avq")},
}
_FORMS = {
    **dict.fromkeys(["percent_gob", "percent_pow", "seconds_per_condition"], "{:.1f}"),
    **dict.fromkeys(["repeat_same", "agreement", "chose_first", "scale_use"], "{:.0%}"),
    **dict.fromkeys(["skip_rate", "watch_again_rate", "tie_rate"], "{:.1%}"),
    **dict.fromkeys(["p", "chose_first_p", "pearson", "spearman", "pearson_r"], "{:.3f}"),
    **dict.fromkeys(["mean_ci95", "mean_jod_ci95", "index_a", "index_b", "index_c"], "{:.3f}"),
    **dict.fromkeys(["w0", "w1", "w2", "w3", "slope", "midpoint"], "{:.4g}"),
    "wins": "{:g}",
}
_TABLE_2 = ["mos", "ci95", "sd", "percent_gob", "percent_pow"]
_OTHER_SCORES = ["dmos", "dmos_ci95", "weighted", "weighted_ci95"]
_MODELLED = ["annex_e_mos", "annex_e_sos", "mos_bias_removed", "ci95_bias_removed"]
_ABBREVIATIONS = {
    "ci95": "CI is half the width of the 95% confidence interval.",
    "sd": "SD is the standard deviation.",
    "percent_gob": "%GOB is the share of votes that are good or better, and %POW poor or worse.",
    "dmos": "DMOS is the mean score relative to the reference.",
    "annex_e_sos": "SOS is the standard error of the Annex E MOS.",
    "pearson_r": "Pearson r is the correlation of the subject's votes with the mean scores.",
    "midpoint": "Low and high are the ends of the logistic curve.",
    "agreement": "Agreement is the share of choices that follow the order of all subjects.",
    "chose_first_p": "A small p means that the subject prefers one position in the pair.",
    "jod": "At a distance of 1 JOD (just-objectionable difference), 75% prefer the better one.",
    "fit_z": "Fit is a z-score. It is far below 0 if a subject's choices go against the panel.",
    "df": "df is the degrees of freedom, and partial η² is the size of the effect.",
    "scale_use": "Scale use is the MOS range as a share of the scale. Index A is the mean CI "
    "divided by the MOS range, B is the mean CI on a five-level scale, and C is the mean CI "
    "divided by the length of the scale.",
}
"""What a table's note says if it has this column."""
_OF_SUBJECTS = [
    *("subject", "n", "annex_e_bias", "annex_e_inconsistency", "p913_bias", "pearson_r"),
    *(
        "outlier",
        "fit_z",
        "tie_rate",
        "agreement",
        "chose_first",
        "chose_first_p",
        "reference_mean",
    ),
    *("repeat_same", "repeat_sd", "repeat_r", "skip_rate", "watch_again_rate"),
]


@dataclass(frozen=True)
class ReportTable:
    title: str
    note: str
    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]

    def as_text(self, width: int) -> str:
        """The table for a terminal. It is transposed if only that makes it fit the width."""
        lines = [self.headings, *self.rows]
        upright = _aligned(lines, self.numeric)
        turned = _aligned(list(zip(*lines, strict=True)), [False] + [True] * len(self.rows))
        fitting = (each for each in (upright, turned) if max(map(len, each)) <= width)
        return "\n".join(next(fitting, upright))


def _aligned(lines: Sequence[Sequence[str]], to_the_right: Sequence[bool]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return [
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(line, widths, to_the_right, strict=True)
        ).rstrip()
        for line in lines
    ]


def table(
    title: str, frame: pd.DataFrame, note: str = "", headings: Mapping[str, str] | None = None
) -> ReportTable:
    if len(frame) > _MOST_ROWS:
        note = f"{note} Only the first {_MOST_ROWS} of {len(frame)} rows are shown."
        note += " The CSV files have all rows."
    frame = frame.head(_MOST_ROWS).dropna(axis=1, how="all")
    explained = (text for name, text in _ABBREVIATIONS.items() if name in frame)
    note = " ".join([note, *explained]).strip()
    named = {**_HEADINGS, **(headings or {})}
    return ReportTable(
        title,
        note,
        [
            named.get(name, name.removeprefix("answer_").replace("_", " ").capitalize())
            for name in frame.columns
        ],
        [pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes],
        [list(map(_cell, frame.columns, row)) for row in frame.astype(object).to_numpy()],
    )


def _cell(column: str, value: object) -> str:
    if pd.isna(value):
        return "–"
    if not isinstance(value, float):
        return str(value)
    if column in ("p", "chose_first_p") and value < 0.001:
        return "<0.001"
    text = _FORMS.get(column, "{:.2f}").format(value)
    return text.replace("-", "" if set(text) <= set("-0.") else "−", 1)


def _in_words(frame: pd.DataFrame, flag: str) -> pd.DataFrame:
    return frame.assign(**{flag: frame[flag].map({1: "yes"})})


def subject_tables(result: Result) -> Iterator[ReportTable]:
    if (subjects := result.tables.get("subjects")) is None:
        return
    count = {"pairs": "Comparisons", "traces": "Segments"}.get(result.summary["kind"], "Votes")
    if "outlier" in subjects:
        subjects = _in_words(subjects, "outlier")
    yield table(
        "", subjects.filter(_OF_SUBJECTS), "Each row is one subject.", headings={"n": count}
    )
    if "repetitions" in result.tables:
        yield table("Repetitions", result.tables["repetitions"])
    if "rejected" in subjects:
        verdicts = subjects[["subject"]].assign(
            result=subjects["rejected"].map({0: "kept", 1: "✗ rejected"}).where(subjects["n"] > 0)
        )
        for rule in RULE_NAMES:
            mark = subjects[f"{rule}_rejected"].map({0: "", 1: "✗ "})
            verdicts[f"{rule}_reason"] = mark + subjects[f"{rule}_reason"]
        note = f"✗ marks a rule that the subject fails. Rules applied: {screening_name(result)}."
        note += (
            " Pearson's r is the correlation of the subject's votes with the MOS. An outlier is a "
            "score that lies far from the mean of all subjects."
        )
        yield table("Screening", verdicts, note)
        if result.summary["screen"] == "station" and result.summary["rejected"]:
            out = subjects.loc[subjects["rejected"] == 1, ["subject", "reason"]]
            yield table("", out, headings={"reason": "Why the station rejected the subject"})


def score_tables(result: Result) -> Iterator[ReportTable]:
    tables = result.tables
    if result.summary["kind"] == "pairs":
        yield from (table(*each) for each in pair_tables(result))
        return
    if "anova" in tables:
        terms = {"src": "Source", "hrc": "HRC", "src:hrc": "Source × HRC"}
        anova = _in_words(tables["anova"], "confounded")
        anova["term"] = [terms.get(term, term.capitalize()) for term in anova["term"]]
        yield table("Analysis of variance", anova)
    if "curves" in tables:
        yield table("Fitted curves", tables["curves"], headings={"n": "Stimuli"})
    categories = category_names(result)
    for name, key, word in (
        ("hrcs", "hrc", "HRC"),
        ("sources", "src", "source"),
        ("stimuli", "stimulus", "stimulus"),
    ):
        if name in tables:
            columns = [key, "stimuli", "n", *reversed(categories), *_TABLE_2]
            columns += _OTHER_SCORES[:2] if name != "stimuli" else []
            yield table(f"Scores by {word}", tables[name].filter(columns), headings=categories)
    for by, own in tables["groups"].groupby("by", sort=False) if "groups" in tables else ():
        columns = ["name", "stimuli", "n", *_TABLE_2, *_OTHER_SCORES[:2]]
        yield table(f"Scores by {by!s}", own.filter(columns), headings={"name": str(by)})
    yield from _answer_tables(tables.get("answers"))
    answers = list(tables["stimuli"].filter(regex="^answer_.*_mean$"))
    further = tables["stimuli"].filter(["stimulus", *_OTHER_SCORES, *answers, *_MODELLED])
    if further.shape[1] > 1:
        yield table("Further scores by stimulus", further)


def _answer_tables(answers: pd.DataFrame | None) -> Iterator[ReportTable]:
    if answers is None:
        return
    words = {"hrc": "HRC", "src": "source", "stimulus": "stimulus"}
    for (question, by), own in answers.groupby(["question", "by"], sort=False):
        name, title = answer_axis(answers[answers["question"] == question]), words[str(by)]
        note = "The answers given after each stimulus."
        if name != "MOS":
            note += " Yes counts as 1, and no as 0."
        shown = own[["name", "n", "mos", "ci95", "sd"]].rename(columns={"name": str(by)})
        yield table(f"{name} of the question “{question!s}” by {title}", shown, note, {"mos": name})


def comparison_tables(result: Result) -> list[ReportTable]:
    if "models" in result.tables:
        return [table("Audiovisual models", result.tables["models"])]
    counts = (
        "The numbers are pairs of stimuli. Agree ranking: both tests prefer the same stimulus. "
        "Agree tie: neither test finds a difference. Unconfirmed: only one test finds a "
        "difference. Disagree: the tests prefer different stimuli."
    )
    return [
        table("Agreement", result.tables["agreement"], counts),
        table("Precision and time", result.tables["precision"]),
    ]
