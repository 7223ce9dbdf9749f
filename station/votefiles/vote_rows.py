"""Which rows of a matrix are stimuli, and which are summaries, remarks or dividers."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from station.errors import InputError
from station.votefiles import headings
from station.votefiles.cells import Cells, Floats
from station.votefiles.choices import Choices
from station.votefiles.header import Header
from station.votefiles.scales import fractional, likely_scale
from station.votefiles.summaries import equals, find_summaries, statistics

_FOOTER = 12
_LABELS = 12


def body_rows(cells: Cells, header: Header) -> list[int]:
    """The rows below the header, less those that say that they are something else."""
    above = {tuple(row) for row in cells.text[: header.end]}
    filled = cells.text != ""
    rows = [
        row
        for row in range(header.end, len(cells.text))
        if filled[row].any()
        and not cells.text[row, 0].startswith("# ")
        and not (cells.wordy[row].any() and tuple(cells.text[row]) in above)
    ]
    if not rows:
        return rows
    # A name that its whole column shares, such as the HRC “max”, labels no summary.
    usually = cells.wordy[rows].mean(axis=0) > 0.5
    whole = bool(
        (fractional(cells.votes[rows]) == 1).sum() < np.isfinite(cells.votes[rows]).sum() / 3
    )
    return [row for row in rows if not _is_called_other(cells, row, usually, whole=whole)]


def _is_called_other(cells: Cells, row: int, usually: np.ndarray, *, whole: bool) -> bool:
    labels = cells.text[row, cells.wordy[row]]
    if not len(labels):
        return False
    if headings.is_about_subjects(labels[0]) and usually.sum() <= 1:
        return cells.turned or len(labels) > 1 or headings.key(labels[0]) == "age"
    if any(map(headings.names_a_clip, labels[:_LABELS])):
        return False
    own = cells.text[row, usually & cells.wordy[row]]
    called = [headings.is_summary_label(label) for label in (own if len(own) else labels)[:_LABELS]]
    if all(called) or (any(called) and len(own) < usually.sum()):
        return True
    # Beside a source's name, “average” is an HRC unless the figures have fractions.
    averaged = (fractional(cells.votes[row]) == 1).sum() > np.isfinite(cells.votes[row]).sum() / 3
    return whole and bool(averaged) and any(map(headings.is_summary_label, labels[:_LABELS]))


def refuse_doubtful_summaries(
    cells: Cells, rows: list[int], columns: Sequence[int], start: int
) -> None:
    """Refuse a row that may be a stimulus or a summary, such as an SD that looks like votes."""
    votes = cells.votes[np.ix_(rows, columns)]
    if (fractional(votes) == 1).any():
        for row in rows:
            texts = cells.text[row, cells.wordy[row]]
            called = [each for each in texts if {"mean", "average"} & {*headings.words(each)[:1]}]
            if called and headings.is_summary_label(called[0]):
                raise _either(cells, row, columns[0], called[0])
        return
    if np.isnan(votes).all():
        return
    for row in sorted({*range(start, len(cells.text))} - {*rows}):
        own = cells.votes[row, columns]
        label = next(iter(cells.text[row, cells.wordy[row]]), "")
        like_votes = (own % 1 == 0) & (own >= np.nanmin(votes)) & (own <= np.nanmax(votes))
        if not headings.may_be_a_name(label) or not like_votes.all() or len(columns) < 2:
            continue
        if not any(equals(own, figure) for _, figure in statistics(votes.T)):
            raise _either(cells, row, columns[0], label)


def _either(cells: Cells, row: int, column: int, label: str) -> InputError:
    cause = f"{cells.at(row, column)}: “{label}” may be a stimulus or a summary"
    return InputError(cause, _say_which(cells))


def refuse_second_header(
    cells: Cells, rows: list[int], columns: Sequence[int], header: Header
) -> None:
    """Refuse a second header among the rows, as the votes below it would be other people's."""
    names = np.array(header.names, dtype=object)
    above = {tuple(row) for row in cells.text[: header.end, columns]}
    span = slice(rows[0], rows[-1])
    worded = cells.wordy[span, columns].mean(axis=1) > 0.5
    headed = ((cells.text[span] == names) & cells.wordy[span]).any(axis=1)
    headed &= ~np.isin(np.arange(rows[0], rows[-1]), rows) | (len(columns) > 5)
    for row in (rows[0] + np.flatnonzero(worded | headed)).tolist():
        if tuple(cells.text[row, columns]) not in above and _looks_distinct(cells, row, columns):
            raise InputError(
                f"{cells.at(row, columns[0])}: {cells.name_rows([row])} seems to be the heading "
                "of a second table",
                _say_which(cells),
            )


def _looks_distinct(cells: Cells, row: int, columns: Sequence[int]) -> bool:
    return len(set(cells.text[row, columns])) == len(columns) > 1


def _say_which(cells: Cells) -> str:
    return f"Say which contain votes with {'--vote-columns' if cells.turned else '--rows'}."


def without_footer(
    cells: Cells, rows: list[int], columns: Sequence[int], names: Sequence[int], choices: Choices
) -> list[int]:
    """Drop what follows the last stimulus. `names` are the columns that identify one."""
    named = (cells.text[:, names] != "").all(axis=1)
    marked = ((cells.text[:, columns] != "") & ~cells.wordy[:, columns]).any(axis=1)
    voted = [row for row in rows if marked[row]]
    rows = [row for row in rows if marked[row] or _like_the_rest(cells, row, voted, names)]
    values = cells.votes[np.ix_(rows, columns)]
    tail = max(len(rows) - _FOOTER, (len(rows) + 1) // 2)
    computed = find_summaries(values.T, max(tail, 3)) if len(columns) > 2 else {}
    odd = _mostly_unlike(values, values[:tail], choices)
    kept: list[int] = []
    in_footer = False
    for index, row in enumerate(rows):
        late = index >= tail
        apart = late and row - rows[index - 1] > 1
        after_summary = apart and (cells.text[rows[index - 1] + 1 : row] != "").any()
        in_footer |= (late and index in computed) or (apart and bool(odd[index])) or after_summary
        if late and not headings.names_a_clip(" ".join(cells.text[row, names])):
            elsewhere = not named[row] and cells.wordy[row].any() and not named[rows[index:]].any()
            if index in computed or (odd[index] and (in_footer or not named[row])):
                continue
            if in_footer and elsewhere:
                continue
        if in_footer and not _like_the_rest(cells, row, kept, names):
            raise InputError(
                f"{cells.at(row, columns[0])}: {cells.name_rows([row])} follows a summary, and may "
                "be another",
                _say_which(cells),
            )
        kept.append(row)
    return kept


def _mostly_unlike(values: Floats, votes: Floats, choices: Choices) -> np.ndarray:
    """For each row, whether most of it could not be such votes."""
    low, high = likely_scale(votes, choices)
    unlike = (values < min(low, 0)) | (values > high)
    if not (fractional(votes) == 1).any():
        unlike |= fractional(values) == 1
    return np.asarray(unlike.sum(axis=1) > np.isfinite(values).sum(axis=1) / 2)


def _like_the_rest(cells: Cells, row: int, rest: list[int], names: Sequence[int]) -> bool:
    label = " ".join(cells.text[row, names])
    if not label.strip():
        return False
    if headings.names_a_clip(label) or (len(names) > 1 and all(cells.text[row, names])):
        return True
    shapes = (headings.pattern(" ".join(cells.text[each, names])) for each in rest)
    joined = "_" in label and " " not in label
    return joined or headings.pattern(label) in shapes


def repeated_blocks(cells: Cells, rows: list[int], columns: Sequence[int]) -> list[list[int]]:
    """Split a bare matrix into repetitions. As in BT.500's, a lone separator starts the next."""
    gaps = [at for at, (one, other) in enumerate(pairwise(rows), 1) if other - one > 1]
    if cells.turned or not gaps:
        return [rows]
    lone = [at for at in gaps if ["", ""] in cells.grid.rows[rows[at - 1] : rows[at]]]
    divided = bool(lone) and len(columns) > 2
    cuts = lone if divided else gaps
    blocks = [rows[start:end] for start, end in pairwise([0, *cuts, len(rows)])]
    uneven = next((block for block in blocks if len(block) != len(blocks[0])), None)
    if divided and uneven:
        raise InputError(
            f"{cells.grid.where(uneven[0])}: this repetition has {len(uneven)} rows, and the "
            f"first has {len(blocks[0])}",
            "Give each repetition a row for every stimulus.",
        )
    if divided:
        return blocks
    if not uneven and len(blocks[0]) > 3 and _alike(cells, blocks[0], blocks[1], columns):
        raise InputError(
            f"{cells.grid.where(blocks[1][0] - 1)}: this blank row may start a repetition of "
            "the same stimuli",
            "Name the stimuli in a first column, or remove the row if they are different ones.",
        )
    return [rows]


def _alike(cells: Cells, one: list[int], other: list[int], columns: Sequence[int]) -> bool:
    totals = [np.nansum(cells.votes[np.ix_(rows, columns)], axis=1) for rows in (one, other)]
    with np.errstate(all="ignore"):
        return bool(np.corrcoef(*totals)[0, 1] > 0.8)
