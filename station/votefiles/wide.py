"""A matrix with a row for each stimulus and a column for each subject, or the reverse."""

from itertools import compress

import numpy as np
import pandas as pd

from station.analysis.limits import refuse_many_votes
from station.analysis.votes import Votes
from station.errors import InputError
from station.fileio.sheet_sizes import letters
from station.votefiles import headings, labels
from station.votefiles.cells import Cells, NoVotesError, Texts, listing
from station.votefiles.choices import Choices
from station.votefiles.column_groups import ColumnGroups, read_groups
from station.votefiles.conditions import rows_meeting
from station.votefiles.header import Header, find_header
from station.votefiles.scales import check_scale
from station.votefiles.subjects import separate_tests
from station.votefiles.vote_columns import VoteColumns, one_vote_a_row
from station.votefiles.vote_rows import (
    body_rows,
    refuse_doubtful_summaries,
    refuse_second_header,
    repeated_blocks,
    without_footer,
)

_PARTS = ("stimulus", "src", "hrc", "is_reference", "role", "training", "repetition", "lab", "test")


def read_matrix(cells: Cells, choices: Choices) -> Votes:
    if choices.layout == "transposed" or (not choices.layout and _has_subjects_in_rows(cells)):
        return _Matrix(cells.transposed(), choices).votes()
    return _Matrix(cells, choices).votes()


def _has_subjects_in_rows(cells: Cells) -> bool:
    filled = cells.text != ""
    top = int((filled.sum(axis=1) > filled.sum(axis=1).max() / 2).argmax())
    left = int(filled[top:].any(axis=0).argmax())
    across = [cell for cell in cells.text[top, left + 1 :] if cell]
    down = [cell for cell in cells.text[top + 1 :, left] if cell]
    if not across or not down:
        return False
    subjects, clips = headings.names_a_subject, headings.names_a_clip
    if np.mean([*map(subjects, across)]) > 0.5 or np.mean([*map(clips, down)]) > 0.5:
        return False
    if np.mean([*map(clips, across)]) > 0.5:
        return True
    corner = headings.role_of(cells.text[top, left])
    if np.mean([*map(subjects, down)]) > 0.5 and corner in (None, "subject"):
        return True
    if corner == "subject" and not any(map(headings.role_of, down[:3])):
        if cells.wordy[top, left + 1 :].any() or _columns_differ_more(cells, top, left):
            return True
        raise InputError(
            f"{cells.at(top, left)}: “{cells.text[top, left]}” may be the heading of the row or "
            "of the column",
            "Give --layout wide if each column is a subject, or else --layout transposed.",
        )
    return False


def _columns_differ_more(cells: Cells, top: int, left: int) -> bool:
    """Whether the columns differ far more than the rows, as stimuli do beside subjects."""
    votes = pd.DataFrame(cells.votes[top + 1 :, left + 1 :])
    return bool(votes.mean(axis=0).std() > 2 * votes.mean(axis=1).std())


class _Matrix:
    def __init__(self, cells: Cells, choices: Choices) -> None:
        self._cells, self._choices = cells, choices
        self._header, rows, columns = self._chosen()
        self._all_rows = rows or body_rows(cells, self._header)
        roles = labels.find_roles(cells, self._header.names, choices)
        self._roles = {
            role: column
            for role, column in roles.items()
            if role in _PARTS and column not in columns
        }
        choices.refuse_other_parts(self._roles, f"{cells.grid.name}, a matrix of votes")
        taken, left_out, notes = rows_meeting(
            cells, self._header.names, self._all_rows, choices.where
        )
        # They go last: a summary is known by all the rows above it, and names must not change.
        self._left_out = set(compress(self._all_rows, left_out))
        self._rows, on_training = labels.select_rows(cells, self._roles, self._all_rows, taken)
        self._notes = [*notes, *on_training]
        self._selected = set(self._rows)
        if not np.isfinite(cells.votes[self._rows]).any():
            raise NoVotesError(
                f"{cells.grid.name} contains no votes", "Give a table of single votes."
            )
        self._summaries: dict[int, str] = {}
        self._refuse_ragged()
        if not rows:
            self._columns = columns or self._find_columns(self._surely_body(), final=False)
            self._rows = without_footer(cells, self._rows, self._columns, self._naming(), choices)
        self._columns = columns or self._find_columns(self._rows, final=True)
        self._kept = [row for row in self._rows if row not in self._left_out]
        if not self._kept and self._left_out:
            raise InputError(
                f"--where leaves no votes in {cells.grid.name}", "Give fewer conditions."
            )
        cells.refuse_words(self._kept, self._columns)
        count = np.count_nonzero(~np.isnan(cells.votes[np.ix_(self._kept, self._columns)]))
        refuse_many_votes(int(count), cells.grid.name)
        if not count:
            raise NoVotesError(
                f"{cells.grid.name} contains no votes there", "Check --vote-columns."
            )
        if not rows:
            refuse_second_header(cells, self._rows, self._columns, self._header)
        if not rows and taken.all():
            refuse_doubtful_summaries(cells, self._rows, self._columns, self._header.end)

    def _chosen(self) -> tuple[Header, list[int], list[int]]:
        """The header, and the stimuli and subjects that the user named."""
        cells, choices = self._cells, self._choices
        upright = cells.transposed() if cells.turned else cells
        rows = [
            row
            for row in (upright.pick_rows(choices.rows) if choices.rows else [])
            if upright.text[row].any()
        ]
        end = choices.header_rows
        if not cells.turned:
            try:
                header = find_header(cells, end)
            except InputError:
                if not rows:
                    raise
                header = find_header(cells, rows[0])
            if rows and header.end > rows[0]:
                header = find_header(cells, rows[0])
            picked = choices.vote_columns
            return header, rows, cells.pick_columns(picked, header.names) if picked else []
        above = find_header(upright, end)
        stimuli = []
        if choices.vote_columns:
            stimuli = upright.pick_columns(choices.vote_columns, above.names)
        left = int((upright.text[above.end :] != "").any(axis=0).argmax())
        first = above.names[left]
        listed = headings.is_known(first) or bool(upright.wordy[above.end :, left].any())
        listed |= any(above.names) and not first
        self._cells = cells = _with_one_heading(upright, above)
        names = list(cells.text[left]) if listed else [""] * cells.text.shape[1]
        if above.end and any(above.names):
            names[above.end - 1] = "stimulus"
        return Header(left + 1 if listed else left, names), stimuli, rows

    def _refuse_ragged(self) -> None:
        cells = self._cells.transposed() if self._cells.turned else self._cells
        rows = list(range(len(cells.text))) if self._cells.turned else self._rows
        numeric = np.isfinite(cells.numbers[rows])
        if voted := np.array(rows)[numeric.any(axis=1)].tolist():
            usual = numeric.sum(axis=0) > cells.wordy[rows].sum(axis=0)
            cells.refuse_ragged(voted, int(np.flatnonzero(usual).max(initial=0)))

    def _surely_body(self) -> list[int]:
        """The rows to judge the columns by, while a footer may still be among them."""
        count = len(self._rows)
        return self._rows[: max(3, count - 12, (2 * count + 2) // 3)]

    def _find_columns(self, rows: list[int], *, final: bool) -> list[int]:
        found = VoteColumns(self._cells, self._header, rows, self._roles.values(), self._choices)
        if final:
            found.settle()
        self._summaries = found.summaries
        return found.subjects

    def _others(self) -> list[int]:
        used = {*self._columns, *self._summaries, *self._roles.values()}
        filled = (self._cells.text[self._rows] != "").any(axis=0)
        return [column for column in np.flatnonzero(filled).tolist() if column not in used]

    def _naming(self) -> list[int]:
        """The columns that together name a stimulus."""
        text, roles = self._cells.text[self._rows], self._roles
        full = (text != "").mean(axis=0) > 0.5
        others = [column for column in self._others() if full[column]]
        design = [roles[role] for role in ("src", "hrc") if role in roles and full[roles[role]]]
        if "stimulus" in roles and full[roles["stimulus"]]:
            naming, spare = [roles["stimulus"]], design + others
        elif len(design) == 2:
            naming, spare = design, others
        else:
            before = [column for column in design + others if column < self._columns[0]]
            wordy = self._cells.wordy[self._rows].sum(axis=0)
            spare = [column for column in design + others if wordy[column]] or before[:1]
            spare.sort(key=lambda column: -len(set(text[:, column])))
            naming, spare = spare[:1], spare[1:] + [each for each in before if each not in spare]
        # Rows of one name are repetitions, unless another column tells them apart.
        gappy = {*self._others(), *(roles[role] for role in ("src", "hrc") if role in roles)}
        spare += [each for each in sorted(gappy) if each < self._columns[0] and not full[each]]
        for column in spare:
            name = self._header.names[column]
            if naming and column not in naming and not headings.counts_trials(name):
                kinds = len({*map(tuple, text[:, naming])})
                if kinds < len({*map(tuple, text[:, [*naming, column]])}):
                    serial = len(set(text[:, column])) == len(text) and column not in design
                    naming += [] if serial else [column]
        return sorted(naming)

    def _stimuli(self) -> Texts:
        cells, rows = self._cells, self._rows
        if naming := self._naming():
            parts = [labels.required(cells, rows, column, "stimulus") for column in naming]
            self._notes.append(f"Stimuli are named by {cells.name_columns(naming)}.")
            names = np.array(["_".join(each) for each in zip(*parts, strict=True)], dtype=object)
            repeating = all(len(set(each)) <= len(each) / 2 for each in parts)
            few = len(self._columns) <= 3 and not (
                self._choices.layout or self._choices.vote_columns
            )
            numbered = any(headings.names_a_subject(self._header.names[at]) for at in self._columns)
            if repeating and few and not numbered:
                raise one_vote_a_row(cells.at(rows[0], self._columns[-1]))
            return names
        self._notes.append("The stimuli have no names, and are numbered from 0.")
        blocks = repeated_blocks(cells, rows, self._columns)
        return np.array([str(at) for block in blocks for at in range(len(block))], dtype=object)

    def _subjects(self) -> ColumnGroups:
        names = [self._header.names[column] for column in self._columns]
        if not any(names) or (len(set(names)) == 1 < len(names)):
            self._notes.append("The subjects have no names, and are numbered from 0.")
            names = [str(index) for index in range(len(names))]
            return ColumnGroups(names, [""] * len(names))
        names = [name or letters(at) for name, at in zip(names, self._columns, strict=True)]
        found = read_groups(self._header.bands, self._columns, names)
        self._notes += found.notes
        seen = set()
        for column, name, context in zip(
            self._columns, found.subjects, found.contexts, strict=True
        ):
            if (name, context) in seen:
                raise InputError(
                    f"{self._cells.at(max(self._header.end - 1, 0), column)}: a second subject "
                    f"has the heading “{name}”",
                    "Give each its own heading, or choose among them with --vote-columns.",
                )
            seen.add((name, context))
        return found

    def votes(self) -> Votes:
        cells, rows, columns = self._cells, self._kept, self._columns
        stimuli, groups = self._stimuli()[np.isin(self._rows, rows)], self._subjects()
        by_row = {"stimulus": stimuli, **labels.design_columns(cells, rows, self._roles)}
        table = pd.DataFrame(
            {
                "subject": np.tile(np.array(groups.subjects, dtype=object), len(rows)),
                **{name: np.repeat(values, len(columns)) for name, values in by_row.items()},
                "score": cells.votes[np.ix_(rows, columns)].ravel(),
            }
        )
        scale, on_scale = check_scale(
            table,
            self._choices,
            lambda at: cells.at(rows[at // len(columns)], columns[at % len(columns)]),
        )
        notes = [
            *self._reading_notes(),
            *self._notes,
            *on_scale,
            *labels.with_design_from_names(table),
        ]
        if "lab" in self._roles and (labs := cells.text[rows, self._roles["lab"]]).all():
            table["lab"] = np.repeat(labs, len(columns))
            notes += labels.separate_labs(table)
        of_votes = np.repeat(rows, len(columns)).tolist()
        notes += separate_tests(table, cells, self._header.names, of_votes, self._roles)
        contexts = np.tile(np.array(groups.contexts, dtype=object), len(rows))
        if contexts.any():
            labels.add_context(table, contexts)
        if len(set(stimuli)) < len(stimuli):
            notes += labels.number_repetitions(table)
        described = {
            self._header.names[column] or letters(column): cells.text[rows, column]
            for column in self._others()
            if column not in self._naming()[:1]
        }
        if contexts.any():
            stimuli = table["stimulus"].to_numpy(object)
            described = {name: np.repeat(own, len(columns)) for name, own in described.items()}
            described["context"] = contexts
        return Votes(
            "ratings",
            table,
            self._choices.method,
            scale,
            descriptions=labels.descriptions(stimuli, described),
            notes=tuple(notes),
        )

    def _reading_notes(self) -> list[str]:
        cells, names = self._cells, self._header.names
        notes = [
            f"Votes were taken from {cells.name_columns(self._columns)}, one subject each, and "
            f"{cells.name_rows(self._kept)}, one stimulus each."
        ]
        unused = [
            f"{cells.name_columns([column])} ({names[column] or self._summaries.get(column, '?')})"
            for column in sorted({*self._summaries, *self._others()} - {*self._naming()})
        ]
        if unused:
            notes.append(f"Not votes: {listing(unused, 40).replace(' (?)', '')}.")
        filled = np.flatnonzero((cells.text != "").any(axis=1)).tolist()
        accounted = {*self._rows, *(set(self._all_rows) - self._selected)}
        if above := [row for row in filled if row < self._header.end]:
            notes.append(f"Headings: {cells.name_rows(above)}.")
        if left := [row for row in filled if row >= self._header.end and row not in accounted]:
            notes.append(f"Left out, because they are not stimuli: {cells.name_rows(left)}.")
        return notes


def _with_one_heading(upright: Cells, header: Header) -> Cells:
    """The cells transposed, with the rows above the votes reduced to the names of the stimuli."""
    turned = upright.without_rows(header.end)
    if header.end and any(header.names):
        turned.text[header.end - 1] = header.names
        turned.wordy[header.end - 1] = [bool(name) for name in header.names]
    return turned.transposed()
