"""The rows above a matrix of votes: titles, headings, and facts about the subjects."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from station.errors import InputError
from station.votefiles import headings
from station.votefiles.cells import Cells, NoVotesError

_DEEPEST = 60


@dataclass(frozen=True)
class Band:
    """A row of headings that each span several columns, such as labs or displays."""

    where: str
    label: str
    """What the row calls itself, left of the votes."""
    values: list[str]
    """The heading that spans each column."""


@dataclass(frozen=True)
class Header:
    end: int
    """The first row below it."""
    names: list[str]
    """Each column's own heading."""
    bands: Sequence[Band] = ()
    """Its other rows, the nearest first."""


def find_header(cells: Cells, given: int | None) -> Header:
    numbers = (np.isfinite(cells.numbers) | np.isfinite(cells.votes)).sum(axis=0)
    most_words = np.where(numbers > 1, numbers + 3, numbers)
    numeric = (numbers > 0) & (cells.wordy.sum(axis=0) <= most_words)
    if not numeric.any():
        raise NoVotesError(f"{cells.grid.name} contains no votes", "Give a table of single votes.")
    end = _end(cells, numeric) if given is None else given
    if given and given >= len(cells.text):
        raise NoVotesError(f"{cells.grid.name} has no row below the header", "Check --header-rows.")
    rows = [row for row in range(end) if _holds_headings(cells, row)]
    if not rows:
        return Header(end, [""] * len(numeric))
    main = max(rows, key=lambda row: (*_likeness_to_subjects(cells.text[row, numeric]), row))
    names = _aligned(cells, main, end, _names(cells, numeric, rows, main))
    return Header(end, names, _bands(cells, numeric, end, main))


def _likeness_to_subjects(texts: Sequence[str] | np.ndarray) -> tuple[bool, int]:
    """Whether nearly every column has a subject's ID, and how many different headings there are."""
    named = np.mean([headings.names_a_subject(each) for each in texts]) > 0.8
    return bool(named), len(set(texts) - {""})


def _names(cells: Cells, numeric: np.ndarray, rows: list[int], main: int) -> list[str]:
    """The columns' headings: the `main` row, with its gaps filled from the nearest others."""
    names = [re.sub(r"^Unnamed: \d+$", "", name) for name in cells.text[main]]  # From pandas.
    for row in sorted(rows, key=lambda row: (abs(row - main), -row)):
        for column, cell in enumerate(cells.text[row]):
            # Further up, text in a column of its own is a title or a remark.
            if (
                not cells.text[main, column]
                and not names[column]
                and (abs(row - main) <= 1 or headings.is_known(cell))
            ):
                names[column] = cell
    for column, name in enumerate(names[:-2]):
        # One heading, such as “Scores”, merged across all the subjects.
        spans = numeric[column : column + 3].all() and not any(names[column + 1 : column + 3])
        if spans and headings.speaks_of_votes(name):
            names[column] = ""
    return names


def _bands(cells: Cells, numeric: np.ndarray, end: int, main: int) -> list[Band]:
    others = [row for row in range(end) if row != main and any(cells.text[row, numeric])]
    return [
        Band(
            cells.name_rows([row]),
            " ".join(cells.text[row, : numeric.argmax()]).strip(),
            list(accumulate(cells.text[row], lambda spanning, cell: cell or spanning)),
        )
        for row in sorted(others, key=lambda row: abs(row - main))
    ]


def _holds_headings(cells: Cells, row: int) -> bool:
    filled = [cell for cell in cells.text[row] if cell]
    if not filled or filled[0].startswith("# ") or (len(filled) == 1 and cells.text[row, 0]):
        return False
    return not _states_facts(filled)


def _states_facts(filled: list[str]) -> bool:
    """Whether a row has facts on the subjects, such as ages. Headings may begin with “Lab” too."""
    return headings.is_about_subjects(filled[0]) and not any(map(headings.is_known, filled[1:]))


def _aligned(cells: Cells, main: int, end: int, names: list[str]) -> list[str]:
    """The headings, moved right if R wrote them: it puts none over the names of the rows."""
    if cells.turned or end >= len(cells.text):
        return names
    short = len(cells.grid.rows[main]) == len(cells.grid.rows[end]) - 1 == len(names) - 1
    one_kind = len({headings.pattern(name) for name in names[:-1]}) == 1
    return ["", *names[:-1]] if short and one_kind and cells.wordy[end, 0] else names


def _end(cells: Cells, numeric: np.ndarray) -> int:
    filled = (cells.text[:, numeric] != "").sum(axis=1)
    usual = np.median(filled[filled > 0])
    end, named = 0, False
    for row in range(min(len(filled), _DEEPEST)):
        if _is_heading(cells, row, numeric, named):
            end = row + 1
            named |= len(set(cells.text[row, numeric]) - {""}) > numeric.sum() / 2
        elif filled[row] > usual / 2:
            return end if named else _below_titles(cells, end, row)
    return end


def _below_titles(cells: Cells, start: int, full: int) -> int:
    voted = ~cells.wordy[:full] & (cells.text[:full] != "")
    return next((row for row in range(start, full) if voted[row].any()), full)


def _is_heading(cells: Cells, row: int, numeric: np.ndarray, named: bool) -> bool:
    filled = [cell for cell in cells.text[row] if cell]
    if not filled:
        return False
    numbers = cells.numbers[row, numeric]
    numbers = numbers[np.isfinite(numbers)]
    worded = int(cells.wordy[row, numeric].sum())
    if _states_facts(filled):
        return True
    if worded > max(len(numbers), named):
        return True
    if not len(numbers) or (numbers % 1).any():
        return False
    known = [cell for cell in filled if headings.is_known(cell)]
    counting = len(numbers) >= 2 and bool((np.diff(numbers) == 1).all())
    distinct = len(set(numbers)) == len(numbers) or (np.diff(numbers) == 1).mean() >= 0.6
    labels = cells.text[row : row + 3, ~numeric] != ""
    unlabelled = not labels[0].any() and labels[1:].any()
    if named:
        return distinct and (len(known) > 1 or (counting and (unlabelled or len(numbers) > 5)))
    if distinct and (unlabelled or (known and len(known) >= cells.wordy[row].sum() / 2)):
        return True
    enough = len(numbers) >= (2 if labels[0].any() else 3)
    return distinct and enough and _numbers_subjects(cells, row, numeric, counting)


def _numbers_subjects(cells: Cells, row: int, numeric: np.ndarray, counting: bool) -> bool:
    """Whether a row of bare numbers, with nothing else to go by, is IDs and not votes."""
    own, below = cells.numbers[row, numeric], cells.votes[row + 1 :, numeric]
    own, below = own[np.isfinite(own)], below[np.isfinite(below)]
    if len(below) < len(own):
        return False
    rising = bool((np.diff(own) > 0).all())
    beyond = (own > below.max()) | (own < below.min())
    if (rising and len(own) >= 10) or (counting and len(own) > 5):
        return True
    if (
        beyond.all()
        and len(own) > 2
        and (counting or own.max() > 100 or below.max() <= 10 < own.min())
    ):
        return True
    if counting and own[0] in (0, 1):
        raise InputError(
            f"{cells.at(row, int(numeric.argmax()))}: this row may contain subject numbers or "
            "votes",
            f"Give --header-rows {row + 1} for subject numbers, or --header-rows {row} for votes.",
        )
    return False
