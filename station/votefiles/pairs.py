"""Pair comparisons: one in each row, or a square table of how often each beat each."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from station.analysis.limits import MOST_VOTES, refuse_many_votes
from station.analysis.votes import Votes
from station.errors import InputError
from station.votefiles import headings, labels
from station.votefiles.cells import Cells, Floats, Texts, listing
from station.votefiles.choices import Choices
from station.votefiles.records import Records

_SIDES = (("first", "second"), ("left", "right"), ("1", "2"), ("a", "b"))
_OUTCOMES = ("first_won", "second_won", "choice", "winner", "score")
_TIE = re.compile(
    r"tied?|draw|both|neither|=+|0[.,]5|(about |the |both )*(same|equal(ly good)?|similar)|"
    r"equivalent|identical|indifferent|undecided|unsure|uncertain|not sure|"
    r"no (preference|difference|pref|diff)|(i )?(can ?not|can['’]?t|do not|don['’]?t) "
    r"(tell|decide|say|know)|a ?= ?b|gleich|unentschieden|[ée]gal|igual"
)
_MARKS_A_TIE = re.compile(r"(is|was)?(tie|tied|draw|nopreference|notsure)")
_BESIDE_A_SIDE = re.compile(
    r"\b(the|is|was|one|better|best|wins?|won|prefer(red)?|video|clip|image|option|condition|"
    r"stimulus|sample)\b"
)
_SAYS_THE_OUTCOME = {"outcome", "result", "decision", "verdict", "judgement", "judgment", "pick"}
_SHORT_SIDES = (("l", "r"), ("1st", "2nd"))
UNNAMED = "all"


def holds_pairs(names: Sequence[str], roles: dict[str, int], *, asked: bool) -> bool:
    if {"winner", "loser"} <= roles.keys():
        return True
    sides = _sides(names, roles)
    if not sides or not roles.keys() & set(_OUTCOMES):
        return False
    # A rating of two clips, as in DCR, has a score and no choice.
    return asked or bool(roles.keys() & set(_OUTCOMES[:-1]))


def find_outcome(records: Records, choices: Choices) -> None:
    """Give the part `choice` to a column whose words say which side won, whatever its heading."""
    roles, below = records.roles, records.cells.text[records.start :]
    sides = _sides(records.names, roles)
    if not sides or roles.keys() & set(_OUTCOMES[:-1]) or "score" in choices.parts:
        return
    named = {*(at for side in sides for at in side), *roles.values()} - {roles.get("score")}
    others = [at for at, name in enumerate(records.names) if name and at not in named]
    for column in sorted(others, key=lambda at: at != roles.get("score")):
        telling = headings.key(records.names[column]) in _SAYS_THE_OUTCOME
        if not telling and column != roles.get("score"):
            continue  # A column of sides may also say where the reference was shown.
        texts, wordy = below[:, column], records.cells.wordy[records.start :, column]
        first, second = _named_sides(texts)
        first, second = (
            first | (texts == below[:, sides[0][0]]),
            second | (texts == below[:, sides[0][1]]),
        )
        if telling or (wordy & (first | second | _ties(texts))).sum() > 0.8 * (texts != "").sum():
            roles["choice"] = column
            return


def _plain(texts: Texts) -> "pd.Series[str]":
    return pd.Series(texts, dtype=str).str.casefold().str.replace(r"(?<=\w)[_-]", " ", regex=True)


def _ties(texts: Texts) -> np.ndarray:
    return _plain(texts).str.fullmatch(_TIE).to_numpy(bool)


def _named_sides(texts: Texts) -> tuple[np.ndarray, np.ndarray]:
    """Where the texts name the first side, and where the second, as “A” or “left is better” do."""
    bare = _plain(texts).str.replace(_BESIDE_A_SIDE, "", regex=True).str.strip()
    first, second = (
        bare.isin(side).to_numpy() for side in zip(*_SIDES, *_SHORT_SIDES, strict=True)
    )
    return first, second


def is_station_pairs(records: Records) -> bool:
    column = records.column("first_hrc")
    method = records.column("method")
    below = records.cells.text[records.start :]
    return (
        column is not None
        and bool(below[:, column].any())
        and (method is None or "pc" in set(below[:, method]))
    )


def _sides(names: Sequence[str], roles: dict[str, int]) -> list[tuple[int, int]]:
    """The columns that come in twos, such as condition_1 and condition_2."""
    if {"first", "second"} <= roles.keys():
        return [(roles["first"], roles["second"])]
    found = twin_columns(names, roles.values())
    conditions = [
        pair for pair in found if {"hrc", "condition"} & {*headings.words(names[pair[0]])}
    ]
    return conditions or [pair for pair in found if not headings.counts_trials(names[pair[0]])]


def twin_columns(names: Sequence[str], taken: Collection[int]) -> list[tuple[int, int]]:
    keys = {headings.key(name): at for at, name in enumerate(names) if at not in taken}
    found = []
    for key, column in keys.items():
        for one, other in _SIDES:
            twins = [key.removesuffix(one) + other] if key.endswith(one) else []
            twins += [other + key.removeprefix(one)] if key.startswith(one) else []
            found += [(column, keys[twin]) for twin in twins[:2] if twin in keys]
    return list(dict.fromkeys(found))


def read_pairs(records: Records, choices: Choices) -> Votes:
    roles = records.roles
    sides = _sides(records.names, roles)
    ordered = bool(sides) and bool(roles.keys() & set(_OUTCOMES))
    outcome = _first_of(_OUTCOMES, roles, choices) if ordered else "winner"
    assert outcome is not None
    if not ordered:
        sides = [(roles["winner"], roles["loser"])]
    source = _first_of(("src", "stimulus"), roles, choices)
    paired = {role for role in ("first", "second") if roles.get(role) in sides[0]}
    used = {"subject", "lab", "role", "training", "loser", outcome, source or "src", *paired}
    choices.refuse_other_parts(used, f"{records.cells.grid.name}, a table of pair comparisons")
    records.refuse_other_vote_columns(choices, roles[outcome])
    records.select(choices, needed=max(roles[outcome], *(max(pair) for pair in sides)))
    first, second = (_conditions(records, columns) for columns in zip(*sides, strict=True))
    won, meaning = np.ones(len(first)), "The order of showing is not known."
    if ordered:
        won, meaning = _first_won(records, outcome, first, second)
    for column in _tie_marks(records, {*roles.values(), *(at for side in sides for at in side)}):
        tied = labels.yes(records.texts(column)) | _ties(records.texts(column))
        won = np.where(tied, 0.5, won)
        meaning += f" Ties are marked in {records.named(column)}."
    table = pd.DataFrame(
        {
            "subject": records.required("subject") if "subject" in roles else UNNAMED,
            "src": records.required(source) if source else UNNAMED,
            "first": first,
            "second": second,
            "first_won": won,
            **records.evidence(),
            **records.labs(),
        }
    )
    one, other = (" with ".join(map(records.named, side)) for side in zip(*sides, strict=True))
    notes = [
        f"Comparisons of {one} against {other} were taken from "
        f"{records.cells.name_rows(records.rows)}. {meaning}",
        *records.notes,
        *labels.separate_labs(table),
    ]
    if "subject" not in roles:
        notes.append("No column names the subjects, so they count as one.")
    if not source:
        notes.append("No column names the sources, so they count as one.")
    return Votes("pairs", table, "pc", order_known=ordered, notes=tuple(notes))


def _tie_marks(records: Records, taken: Collection[int]) -> list[int]:
    keys = map(headings.key, records.names)
    return [at for at, key in enumerate(keys) if at not in taken and _MARKS_A_TIE.fullmatch(key)]


def _first_of(parts: Sequence[str], roles: dict[str, int], choices: Choices) -> str | None:
    """The first of these parts that has a column. One that the user named goes before the rest."""
    named = [part for part in parts if part in choices.parts]
    return next((part for part in named or parts if part in roles), None)


def _conditions(records: Records, columns: Sequence[int]) -> Texts:
    cells, typed = records.cells, not records.from_a_station
    parts = [labels.required(cells, records.rows, at, "condition", typed=typed) for at in columns]
    return np.array(["_".join(each) for each in zip(*parts, strict=True)], dtype=object)


def _first_won(records: Records, outcome: str, first: Texts, second: Texts) -> tuple[Floats, str]:
    cells, column = records.cells, records.roles[outcome]
    texts, numbers = records.texts(column), cells.votes[records.rows, column]
    absent = np.isnan(numbers) & ~cells.wordy[records.rows, column]
    # A condition may be called “same”, and the user may say that “not sure” is no vote.
    tie = _ties(texts) & ~absent & (texts != first) & (texts != second)
    decided = ~absent & ~tie
    if outcome == "score" and records.column("first_hrc") is not None:
        outcome = "first_won"
    if outcome in ("first_won", "second_won"):
        one = labels.yes(texts) | (numbers == 1)
        other = (numbers == 0) | labels.among(texts, {"false", "no", "n", "f"})
        one, other = (one, other) if outcome == "first_won" else (other, one)
        meaning = f"is 1 where the {outcome.removesuffix('_won')} won"
    elif ((texts == first) | (texts == second))[decided].sum() > 0.9 * decided.sum():
        one, other, meaning = texts == first, texts == second, "names the winner"
    elif np.isnan(numbers[~tie]).all():
        one, other = _named_sides(texts)
        meaning = "names the winner's side"
    elif (numbers == 2).any() and not (numbers <= 0).any():
        one, other, meaning = numbers == 1, numbers == 2, "is 1 for the first and 2 for the second"
    else:
        values = listing(sorted(set(texts[~absent])))
        raise InputError(
            f"{cells.at(records.rows[0], column)}: the values {values}"
            f" of {records.named(column)} do not say which side won",
            f"Give --column first_won={records.names[column]} if 1 means the first, or "
            "second_won if it means the second. For ratings, give --layout long.",
        )
    for index in np.flatnonzero(decided & ~(one | other))[:1]:
        raise InputError(
            f"{cells.at(records.rows[index], column)}: {texts[index]!r} is neither side",
            "Correct it, or give it to --missing if it means no vote.",
        )
    won = np.select([absent, tie | (one & other), one], [np.nan, 0.5, 1.0], 0.0)
    return won, f"The outcome, {records.named(column)}, {meaning}."


def read_win_counts(cells: Cells, choices: Choices) -> Votes | None:
    """Read a square table of wins. None unless both sides have the same names, or no names."""
    filled = cells.text != ""
    rows = np.flatnonzero(filled.sum(axis=1) > 1).tolist()
    columns = np.flatnonzero(filled[rows].any(axis=0)).tolist()
    if len(rows) != len(columns) or len(rows) < 2:
        return None
    asked = choices.method == "pc" or choices.layout == "pairs"
    names = list(cells.text[rows[0], columns[1:]])
    if names == list(cells.text[rows[1:], columns[0]]) and len(set(names)) == len(names) > 1:
        rows, columns = rows[1:], columns[1:]
    elif asked:
        names = [str(index) for index in range(len(rows))]
    else:
        return None
    counts = np.nan_to_num(cells.votes[np.ix_(rows, columns)])
    if counts.diagonal().any() and not asked:
        return None
    other_header = choices.header_rows not in (None, rows[0])
    if choices.where or choices.rows or choices.vote_columns or choices.columns or other_header:
        raise InputError(
            f"{cells.grid.name} is a square table of wins, which is only read whole",
            "Leave out --where, --rows, --vote-columns, --column and --header-rows. If it holds "
            "ratings, give --layout wide.",
        )
    cells.refuse_words(rows, columns)
    ties = (counts % 1 == 0.5) & (counts.T % 1 == 0.5)
    unsound = (counts < 0) | (counts % 1 > 0) & ~ties | (counts > MOST_VOTES)
    for row, column in np.argwhere(unsound | np.diag(counts.diagonal() > 0))[:1]:
        raise InputError(
            f"{cells.at(rows[row], columns[column])}: {counts[row, column]:g} cannot be a count "
            "of wins",
            "Give whole numbers, with 0 or nothing where a condition meets itself. A tie adds "
            "0.5 to both sides.",
        )
    refuse_many_votes(counts.sum(), cells.grid.name)
    outcomes = np.array([counts, np.triu(ties)]).astype(int)
    tied, *sides = (
        np.repeat(each.ravel(), outcomes.ravel()) for each in np.indices(outcomes.shape)
    )
    first, second = (np.array(names, dtype=object)[side] for side in sides)
    won = np.where(tied, 0.5, 1.0)
    table = pd.DataFrame(
        {"subject": UNNAMED, "src": UNNAMED, "first": first, "second": second, "first_won": won}
    )
    note = (
        f"Each cell of {cells.name_rows(rows)} and {cells.name_columns(columns)} was taken as how "
        "often its row's condition beat its column's. Subjects and order are not known."
    )
    return Votes("pairs", table, "pc", order_known=False, notes=(note,))
