"""A grid whose cells are sorted into numbers, text and nothing, and how to point at them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from station.errors import InputError
from station.fileio.grid import Grid, number
from station.fileio.sheet_sizes import letters
from station.text import some
from station.votefiles.headings import key

Floats = NDArray[np.float64]
Texts = NDArray[Any]

_NO_VOTE = {"", "nan", "na", "n/a", "#n/a", "n.a.", "<na>", "null", "none", "-", "--", "–", "—"}
CATEGORIES = {"bad": 1, "poor": 2, "fair": 3, "good": 4, "excellent": 5}
CATEGORIES |= {"very annoying": 1, "annoying": 2, "slightly annoying": 3, "imperceptible": 5}
CATEGORIES |= {"perceptible but not annoying": 4, "perceptible, but not annoying": 4}


class NoVotesError(InputError):
    """The table is something else, such as a sheet of notes or of mean scores."""


@dataclass(frozen=True)
class Cells:
    grid: Grid
    text: Texts
    numbers: Floats
    votes: Floats
    """The numbers, less those that stand for no vote, and with the categories' words."""
    wordy: NDArray[np.bool_]
    """Where there is text that is neither a vote nor the lack of one."""
    turned: bool = False

    @classmethod
    def of(cls, grid: Grid, missing: Sequence[str | float]) -> Self:
        width = max(map(len, grid.rows), default=0)
        text = np.full((len(grid.rows), width), "", dtype=object)
        for index, row in enumerate(grid.rows):
            text[index, : len(row)] = row
        codes, distinct = pd.factorize(text.ravel())
        codes = codes.reshape(text.shape)
        marks = [str(each).strip().casefold() for each in missing]
        folded = [each.casefold() for each in distinct]
        numbers = np.array([number(each) for each in distinct], dtype=float)
        absent = np.array([each in _NO_VOTE or each in marks for each in folded], dtype=bool)
        absent |= np.isin(numbers, np.array([number(each) for each in marks], dtype=float))
        named = np.array([CATEGORIES.get(each) for each in folded], dtype=float)
        votes = np.where(absent, np.nan, np.where(np.isnan(numbers), named, numbers))
        return cls(grid, text, numbers[codes], votes[codes], (np.isnan(votes) & ~absent)[codes])

    def transposed(self) -> Self:
        return replace(
            self,
            text=self.text.T,
            numbers=self.numbers.T,
            votes=self.votes.T,
            wordy=self.wordy.T,
            turned=not self.turned,
        )

    def without_rows(self, count: int) -> Self:
        """A copy whose first rows are blank."""
        copy = replace(
            self,
            text=self.text.copy(),
            numbers=self.numbers.copy(),
            votes=self.votes.copy(),
            wordy=self.wordy.copy(),
        )
        copy.text[:count], copy.wordy[:count] = "", False
        copy.numbers[:count] = copy.votes[:count] = np.nan
        return copy

    def at(self, row: int, column: int) -> str:
        if self.turned:
            row, column = column, row
        if self.grid.sheet is None:
            return f"{self.grid.where(row)}, column {letters(column)}"
        return f"{self.grid.name}, cell {letters(column)}{self.grid.lines[row]}"

    def name_rows(self, rows: Iterable[int]) -> str:
        return self._name(rows, down=not self.turned)

    def name_columns(self, columns: Iterable[int]) -> str:
        return self._name(columns, down=self.turned)

    def _name(self, indices: Iterable[int], *, down: bool) -> str:
        """Rows or columns in words, such as “columns B, E to AB”."""
        ordered = sorted(indices)
        spans = []
        for _, run in groupby(enumerate(ordered), lambda pair: pair[1] - pair[0]):
            names = [str(self.grid.lines[at]) if down else letters(at) for _, at in run]
            spans.append(names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}")
        word = self.grid.row_word if down else "column"
        return f"{word}{'s' if len(ordered) > 1 else ''} {listing(spans)}"

    def pick_rows(self, choice: str) -> list[int]:
        picked: set[int] = set()
        for part in choice.split(","):
            match = re.fullmatch(r"\s*(\d+)\s*(?:([:-])\s*(\d*)\s*)?", part)
            if not match:
                raise InputError(f"--rows cannot be {choice!r}", "Write it like 3:170,175.")
            first, last = int(match[1]), float(match[3] or "inf") if match[2] else int(match[1])
            found = {row for row, line in enumerate(self.grid.lines) if first <= line <= last}
            if not found:
                raise InputError(f"{self.grid.name} has no row {part}", "Check --rows.")
            picked |= found
        return sorted(picked)

    def pick_columns(self, choice: str, headings: Sequence[str]) -> list[int]:
        picked: set[int] = set()
        for part in choice.split(","):
            whole = key(part) in map(key, headings) and ":" not in part
            ends = [part] if whole else re.split(r":" if ":" in part else "-", part, maxsplit=1)
            found = [self.pick_column(end, headings) for end in ends]
            picked |= set(range(min(found), max(found) + 1))
        return sorted(picked)

    def pick_column(self, choice: str, headings: Sequence[str]) -> int:
        """The column that the user means by a letter, a heading or a number.

        Capitals are a letter if there is such a column, and the rest a heading if it is one.
        """
        choice = choice.strip()
        lettered = {letters(column): column for column in range(len(headings))}
        numbered = {str(column + 1): column for column in range(len(headings))}
        headed = {key(name): column for column, name in reversed(list(enumerate(headings))) if name}
        if choice in numbered and headed.get(choice, numbered[choice]) != numbered[choice]:
            raise InputError(
                f"{self.grid.name}: {choice} is one column's heading and another's number",
                "Give the column's letter.",
            )
        by_heading = headed.get(key(choice))
        # A heading's punctuation is free, but “!age” must not pass for “age”.
        if by_heading is not None and _operators(choice) - _operators(headings[by_heading]):
            by_heading = None
        tries = (lettered.get(choice), by_heading, numbered.get(choice))
        for column in (*tries, lettered.get(choice.upper())):
            if column is not None:
                return column
        raise InputError(
            f"{self.grid.name} has no column {choice!r}",
            f"Give a heading, or a letter from A to {letters(len(headings) - 1)}.",
        )

    def refuse_words(self, rows: Sequence[int], columns: Sequence[int]) -> None:
        for row, column in np.argwhere(self.wordy[np.ix_(rows, columns)])[:1]:
            place = rows[row], columns[column]
            raise InputError(
                f"{self.at(*place)}: {self.text[place][:60]!r} is not a vote",
                "Correct it, give it to --missing if it means no vote, or say where the votes "
                "are with --rows and --vote-columns.",
            )

    def refuse_ragged(self, rows: Sequence[int], needed: int) -> None:
        """Refuse a row that has lost or gained a value, or does not reach column `needed`."""
        lengths = np.array([len(self.grid.rows[row]) for row in rows])
        sizes, counts = np.unique(lengths, return_counts=True)
        usual = int(sizes[counts == counts.max()].max())
        for index in np.flatnonzero(lengths != usual).tolist():
            cells = self.grid.rows[rows[index]]
            if len(cells) > usual:
                above = self.text[: rows[0], usual : len(cells)]
                sound = not any(cells[usual:]) or (above != "").any(axis=0).all()
            else:
                sound = len(cells) > needed and bool(cells[-1])
            if not sound:
                raise InputError(
                    f"{self.grid.where(rows[index])} has {len(cells)} values, and most lines "
                    f"have {usual}",
                    "Correct the line: leave an empty cell or nan for a missing vote, and put "
                    "quotes around a value that contains the separator.",
                )


def _operators(text: str) -> set[str]:
    return set(re.findall(r"^-|[!<>=~^*≠≤≥¬]", text))


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names for a message. It lists more than usual, as the user often has to choose among them."""
    return some(names, most)
