"""How large a test may be, and what is left out of a large one. docs/limits.md states these."""

import pandas as pd

from station.fileio.limits import LimitError

MOST_VOTES = 5_000_000
MOST_STIMULI = 200_000
MOST_SUBJECTS = 200_000
MOST_CONDITIONS = 1500
"""On one scale of pair comparisons. The time grows with their cube."""
MOST_PAIRS_OF_CONDITIONS = 2_000_000

MOST_STIMULI_IN_PAIRS = 15_000
MOST_CELLS_IN_A_MATRIX = 30_000_000
"""Of a table with a column for each subject."""
MOST_STIMULI_IN_DIFFERENCES = 2000
MOST_HRCS_IN_PAIRS = 300
MOST_LEVELS_IN_ANOVA = 3000
"""Of a model's factors together, but for the largest."""
MOST_REPEATS = 200
MOST_SOURCES_WITH_CURVES = 500
MOST_CONDITIONS_FOR_ALL_FOLDS = 500

_IN_PARTS = "Split the file, and analyse each part."


def refuse_many_votes(count: float, origin: object) -> None:
    if count > MOST_VOTES:
        raise LimitError(f"{origin} has {count:,.0f} votes", MOST_VOTES, _IN_PARTS)


def refuse_large_test(table: pd.DataFrame) -> None:
    for column, plural, most in (
        ("stimulus", "stimuli", MOST_STIMULI),
        ("subject", "subjects", MOST_SUBJECTS),
    ):
        if column in table and (count := table[column].nunique()) > most:
            raise LimitError(f"The test has {count:,} {plural}", most, _IN_PARTS)


def conditions_by_source(comparisons: pd.DataFrame) -> "pd.Series[int]":
    sides = comparisons[["src", "first", "second"]].drop_duplicates().melt("src")
    return sides.groupby("src", observed=True)["value"].nunique()


def refuse_many_conditions(comparisons: pd.DataFrame) -> None:
    counts = conditions_by_source(comparisons)
    if counts.max() > MOST_CONDITIONS:
        raise LimitError(
            f"The source “{counts.idxmax()}” has {counts.max():,} conditions in pair comparison",
            MOST_CONDITIONS,
            "If they belong to several sources, name those with --column src=COLUMN. If not, "
            "analyse a part of them with --where.",
        )
    if (pairs := (counts * (counts - 1) // 2).sum()) > MOST_PAIRS_OF_CONDITIONS:
        what = f"The sources have {pairs:,} pairs of conditions in all"
        raise LimitError(what, MOST_PAIRS_OF_CONDITIONS, "Choose some sources with --where.")


def left_out(what: str, count: int, things: str, limit: int) -> str:
    """A warning that a part of the analysis is missing because of the test's size."""
    return (
        f"Left out because the test is so large: {what}. There are {count:,} {things}, and the "
        f"limit for this is {limit:,}."
    )
