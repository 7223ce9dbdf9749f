"""The conditions of --where, applied to stations' results by the exported table's columns."""

from collections.abc import Callable, Mapping, Sequence

from station.errors import InputError
from station.results.export.vote_table import VoteRow, columns_of, plain
from station.results.model import RatingId, Results
from station.text import some
from station.votefiles.conditions import Condition, parse_condition

_OF_A_CLIP = ("file", "src", "hrc", "sha256")
_MOST_LISTED = 30


def unwanted(
    parts: Sequence[tuple[Results, Callable[[str], str]]], where: Sequence[str]
) -> tuple[list[frozenset[RatingId]], list[str]]:
    """The ratings of each part that the conditions leave out, and a note on each condition.

    A part comes with the function that gives a subject's name in the pooled results.
    """
    groups: dict[tuple[str, str], list[Condition]] = {}
    for each in map(parse_condition, where):
        groups.setdefault((each.column.casefold(), each.operator), []).append(each)
    out: list[set[RatingId]] = [set() for _ in parts]
    notes = []
    for (column, operator), conditions in groups.items():
        values = [_values(*part, column) for part in parts]
        wanted = _wanted(conditions, values)
        for own, left_out in zip(values, out, strict=True):
            for rating, cells in own.items():
                found = [cell.casefold() in wanted for cell in cells]
                # A comparison needs both of its clips.
                among = all(found) if column in _OF_A_CLIP else any(found)
                if not among if operator == "=" else any(found):
                    left_out.add(rating)
        which = " or ".join(f"{column}={each.value}" for each in conditions)
        taken = operator == "="
        notes.append(
            f"Only rows with {which} were used." if taken else f"Rows with {which} were left out."
        )
    return list(map(frozenset, out)), notes


def _values(
    results: Results, called: Callable[[str], str], column: str
) -> dict[RatingId, list[str]]:
    """What each rating has in a column. A comparison has two clips, and a subject two names."""
    columns, ratings = columns_of(results), list(results.ratings())
    name = {"stimulus": "file"}.get(column, column)
    if name == "subject":
        return {each.id: [each.vote.subject, called(each.vote.subject)] for each in ratings}
    if name in _OF_A_CLIP and results.method.compares:
        return {e.id: [getattr(clip, name) for clip in e.vote.trial.judged] for e in ratings}
    if value := {key.casefold(): each for key, each in columns.items()}.get(name):
        cells = {each.id: plain(value(VoteRow(results, each))) for each in ratings}
        return {key: ["" if cell is None else str(cell)] for key, cell in cells.items()}
    raise InputError(
        f"--where: a station's votes have no column {column}",
        f"Use one of: {', '.join(columns)}.",
    )


def _wanted(
    conditions: Sequence[Condition], values: Sequence[Mapping[RatingId, list[str]]]
) -> set[str]:
    """The conditions' values. Each must be in some row, so that a typo leaves nothing in."""
    present = {cell.casefold(): cell for own in values for cells in own.values() for cell in cells}
    wanted = set()
    for each in conditions:
        meant = (text.casefold() for text in (each.value, each.value.removeprefix("=").strip()))
        if (value := next((text for text in meant if text in present), None)) is None:
            raise InputError(
                f"--where: no vote has {each.value!r} as its {each.column}",
                f"Use one of: {some(sorted(present.values()), _MOST_LISTED)}.",
            )
        wanted.add(value)
    return wanted
