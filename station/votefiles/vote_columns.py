"""Which columns of a matrix are subjects. A column in doubt stops the reading."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import combinations

import numpy as np

from station.errors import InputError
from station.votefiles import headings
from station.votefiles.cells import CATEGORIES, Cells, Floats, NoVotesError
from station.votefiles.choices import Choices
from station.votefiles.header import Header
from station.votefiles.scales import fractional, likely_scale
from station.votefiles.summaries import are_tallies, equals, find_summaries, statistics, too_typical

_AVHD = ["experimentid", "srcid", "hrcid", "pvsfilename"]


class VoteColumns:
    """A matrix's columns, sorted into subjects and summaries."""

    def __init__(
        self,
        cells: Cells,
        header: Header,
        rows: Sequence[int],
        taken: Collection[int],
        choices: Choices,
    ) -> None:
        """`taken` are the columns that are known to play another part."""
        self._cells, self._names, self._rows, self._choices = cells, header.names, rows, choices
        self._values = cells.votes[rows]
        self._given = np.isfinite(self._values).sum(axis=0)
        self._worded = cells.wordy[rows].sum(axis=0)
        free = [column for column in range(len(self._names)) if column not in taken]
        self._free = free
        self._doubts: list[tuple[int, str]] = []
        self._numbered = self._in_series(free) | self._by_avhd(free)
        self.summaries = {
            column: "summary"
            for column in free
            if column not in self._numbered and self._is_called_summary(column, header)
        }
        """The columns that are summaries, with what each one is."""
        self.subjects = [
            column for column in free if column not in self.summaries and self._may_vote(column)
        ]
        self._drop_tallies()
        self._drop_computed()
        self._drop_unlike()
        self._drop_outsiders()
        if not any(self._given[self.subjects]):
            raise NoVotesError(
                f"{cells.grid.name} contains no votes of single subjects"
                + (", only their summaries" if self.summaries else ""),
                "Give the file of raw votes, or name their columns with --vote-columns.",
            )

    def settle(self) -> None:
        """Stop at any column in doubt, and add the subjects who gave no vote."""
        if not self._choices.layout and not self._numbered:
            self._refuse_records()
        if self._doubts:
            raise self._doubt(*self._doubts[0])
        self._refuse_mixed_headings()
        self._refuse_doubtful_subjects()
        self._add_subjects_without_votes()

    def _in_series(self, free: list[int]) -> set[int]:
        """The columns headed like user1, user2, or 101, 102."""
        shapes = {column: headings.pattern(self._names[column]) for column in free}
        sizes = Counter(shapes.values())
        voting = Counter(shapes[each] for each in free if self._given[each] > self._worded[each])
        return {
            column
            for column, shape in shapes.items()
            if headings.names_a_subject(name := self._names[column])
            or (
                "#" in shape
                and min(sizes[shape], 2 * voting[shape]) >= 2
                and not headings.is_summary(name)
                and (sizes[shape] > len(free) / 2 or not headings.is_description(name))
            )
        }

    def _by_avhd(self, free: list[int]) -> set[int]:
        """The subjects' columns in AVHD's table, where any ID may follow the file's name."""
        if list(map(headings.key, self._names[:4])) != _AVHD:
            return set()
        return {
            column
            for column in free
            if column >= len(_AVHD)
            and (name := self._names[column])
            and not (headings.is_summary(name) or headings.is_description(name))
        }

    def _is_called_summary(self, column: int, header: Header) -> bool:
        name = self._names[column]
        if headings.is_summary(name) or name.casefold() in CATEGORIES:
            return True
        if headings.role_of(name) == "score":
            return bool((fractional(self._values[:, column]) == 1).any())
        above = header.bands[0].values[column] if header.bands else ""
        return bool(self._numbered) and headings.is_summary_label(above)

    def _drop_tallies(self) -> None:
        for shape in {headings.pattern(self._names[column]) for column in self.subjects}:
            own = [each for each in self.subjects if headings.pattern(self._names[each]) == shape]
            others = [each for each in self.subjects if each not in own]
            voters = np.isfinite(self._values[:, others]).sum(axis=1).astype(float)
            figures = [self._values[:, column] for column in self.summaries]
            if not headings.names_a_subject(self._names[own[0]]) and are_tallies(
                self._values[:, own], [voters], figures
            ):
                self.summaries |= dict.fromkeys(own, "votes in a category")
                self.subjects = others

    def _may_vote(self, column: int) -> bool:
        if column in self._numbered:
            return bool(self._given[column] or self._worded[column])
        if headings.is_description(self._names[column]):
            return False
        return bool(self._given[column] > self._worded[column])

    def _drop_computed(self) -> None:
        for index, name in find_summaries(self._values[:, self.subjects]).items():
            column = self.subjects[index]
            if column not in self._numbered:
                self.summaries[column] = name
            elif name not in ("lowest", "highest", "median", "count"):
                self._doubts.append((column, f"has a heading like a subject's, but is a {name}"))
        self.subjects = [column for column in self.subjects if column not in self.summaries]

    def _drop_unlike(self) -> None:
        """Drop the columns whose values could not be a subject's, and note those in doubt."""
        core = [column for column in self.subjects if column in self._numbered] or self.subjects
        if not core:
            return
        middle = core[len(core) // 4 : len(core) - len(core) // 4]
        self._scale = likely_scale(self._values[:, middle], self._choices)
        shares = [
            _share(fractional(self._values[:, column]) == 1, self._given[column]) for column in core
        ]
        self._whole = float(np.median(shares)) == 0
        alike = [column for column in self.subjects if self._could_be_votes(column)]
        series = {headings.pattern(self._names[each]) for each in alike if each in self._numbered}
        if not alike:
            return  # The check of the scale names the cell.
        for column in [each for each in self.subjects if each not in alike]:
            name = self._names[column]
            if headings.pattern(name) in series or headings.names_a_subject(name):
                continue
            inside = alike[0] < column < alike[-1]
            if not series and (inside or not self._is_plainly_other(column)):
                self._doubts.append((column, "has values unlike those of the other subjects"))
            self.subjects.remove(column)

    def _drop_outsiders(self) -> None:
        """Drop a column with another kind of heading, if it stands apart or follows the design."""
        series = [column for column in self.subjects if column in self._numbered]
        if len(series) < 3:
            return
        start, end = series[0], series[-1]
        while start - 1 in self.subjects:
            start -= 1
        while end + 1 in self.subjects:
            end += 1
        self.subjects = [
            column
            for column in self.subjects
            if column in series
            or (start <= column <= end and not _follows_a_design(self._values[:, column]))
        ]

    def _could_be_votes(self, column: int) -> bool:
        values, (low, high) = self._values[:, column], self._scale
        odd = ((values < low) & (values != 0) & (values != -1)) | (values > high)
        if self._whole:
            odd |= fractional(values) == 1
        return _share(odd, self._given[column]) <= 0.2 and not _counts_rows(values, 6)

    def _is_plainly_other(self, column: int) -> bool:
        values = self._values[:, column]
        off = (values < self._scale[0]) | (values > self._scale[1])
        many = len(np.unique(values[off])) > 1 or bool(self._names[column])
        return _counts_rows(values, 6) or (many and _share(off, self._given[column]) > 0.9)

    def _refuse_mixed_headings(self) -> None:
        """Refuse mixed headings such as s1 and level1. A1 and B1 pass: they may be of two labs."""
        columns = sorted({*self.subjects} - self._by_avhd(self.subjects))
        kinds: dict[tuple[bool, str], list[int]] = {}
        for column in (each for each in columns if each in self._numbered):
            name = self._names[column]
            ending = "".join(headings.words(headings.pattern(name).partition("#")[2]))
            kinds.setdefault((headings.names_a_subject(name), ending), []).append(column)
        if len(kinds) > 1:
            raise self._doubt(min(kinds.values(), key=len)[0], "has a heading unlike the others")

    def _refuse_records(self) -> None:
        """Refuse a table with one vote a row, whose numeric IDs could pass for votes."""
        columns = [column for column in self._free if self._given[column] == len(self._rows)]
        columns = columns if len(columns) <= 6 and len(self._rows) >= 12 else []
        for pair in combinations(columns, 2):
            values = self._values[:, pair]
            one, other = (len(np.unique(each)) for each in values.T)
            crossed = min(one, other) > 1 and one * other <= 1.5 * len(values)
            if crossed and len(np.unique(values, axis=0)) == len(values):
                raise one_vote_a_row(self._cells.at(self._rows[0], pair[0]))

    def _refuse_doubtful_subjects(self) -> None:
        strangers = [column for column in self.subjects if column not in self._numbered]
        if strangers and len(strangers) < len(self.subjects):
            raise self._doubt(
                strangers[0], "could be votes, but its heading is unlike the subjects'"
            )
        named = [column for column in strangers if self._names[column]]
        if named and (unnamed := [column for column in strangers if column not in named]):
            raise self._doubt(min(unnamed, named, key=len)[0], "has a heading unlike the others")
        if not strangers:
            return
        for column in strangers[:3]:
            if _follows_a_design(self._values[:, column]) and not all(
                _follows_a_design(self._values[:, each]) for each in strangers[-2:]
            ):
                raise self._doubt(column, "runs in a regular pattern, as a source's number does")
        for index in too_typical(self._values[:, strangers]):
            raise self._doubt(strangers[index], "follows the others as closely as their mean")
        for column in self._free if named else ():
            if self._may_be_a_person(column):
                raise self._doubt(column, "may be a subject's name")

    def _may_be_a_person(self, column: int) -> bool:
        """Whether a column such as Max may be a subject, since its values are not that figure."""
        if not headings.may_be_a_name(self._names[column]) or not self._given[column]:
            return False
        values = self._values[:, column]
        computed = statistics(self._values[:, self.subjects])
        return (
            self._could_be_votes(column)
            and not _counts_rows(values, 2)
            and not any(equals(values, statistic) for _, statistic in computed)
        )

    def _add_subjects_without_votes(self) -> None:
        """Add the subjects who gave no vote at all."""
        first, last = self.subjects[0], self.subjects[-1]
        for column in self._free:
            if self._given[column] or self._worded[column] or column in self.summaries:
                continue
            name = self._names[column]
            marked = (self._cells.text[self._rows, column] != "").any()
            among = first < column < last and (bool(name) or not any(self._names))
            unknown = not self._numbered and not headings.is_description(name)
            if column in self._numbered or (unknown and (among or marked)):
                self.subjects.append(column)
        self.subjects.sort()

    def _doubt(self, column: int, reason: str) -> InputError:
        row = self._rows[int(np.isfinite(self._values[:, column]).argmax())]
        name = f" “{self._names[column]}”" if self._names[column] else ""
        option = "--rows" if self._cells.turned else "--vote-columns"
        return InputError(
            f"{self._cells.at(row, column)}: {self._cells.name_columns([column])}{name} {reason}",
            f"Say which are the subjects with {option}. The candidates are "
            f"{self._cells.name_columns({*self.subjects, column})}.",
        )


def one_vote_a_row(place: str) -> InputError:
    return InputError(
        f"{place}: this seems to have one vote in each row, and the headings do not say which "
        "column is which",
        "Name them, as in --column subject=A --column stimulus=B --column score=C, or give "
        "--layout wide and --vote-columns.",
    )


def _share(marked: np.ndarray, total: int) -> float:
    return float(marked.sum() / max(total, 1))


def _counts_rows(values: Floats, fewest: int) -> bool:
    return len(values) >= fewest and bool((np.diff(values) == 1).all())


def _follows_a_design(values: Floats) -> bool:
    """Whether the values run in a regular pattern, such as 1 1 1 2 2 2, or 1 2 3 1 2 3."""
    levels, counts = np.unique(values, return_counts=True)
    if len(values) < 8 or len(levels) < 2 or counts.min() < 2 or np.isnan(values).any():
        return False
    blocks = (np.diff(values) >= 0).all() and len(set(counts)) == 1
    return bool(blocks or (values[len(levels) :] == values[: -len(levels)]).all())
