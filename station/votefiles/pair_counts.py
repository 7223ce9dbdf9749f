"""Pair comparisons as counts: two conditions in each row, and how often each of them won."""

import re

import numpy as np
import pandas as pd

from station.analysis.limits import MOST_VOTES, refuse_many_votes
from station.analysis.votes import Votes
from station.errors import InputError
from station.votefiles import headings, labels
from station.votefiles.choices import Choices
from station.votefiles.pairs import UNNAMED, twin_columns
from station.votefiles.records import Records

_WINS = re.compile(r"win|won|count|votes|prefer|chosen|selected|better|^(n|num)[ab12]$")
_TIES = re.compile(r"(n|num|count)?(ties?|draws?|same|equal|notsure|nopreference)(count)?")
_COUNT = {"count", "counts", "n", "wins", "times", "frequency", "freq"}
_TOTAL = {"total", "n", "trials", "comparisons", "ntotal", "ntrials"}


def read_counts(records: Records, choices: Choices) -> Votes | None:
    """None unless the table has such counts."""
    if not (found := _columns(records)):
        return None
    sides, wins, total = found
    cells, roles = records.cells, records.roles
    keys = list(map(headings.key, records.names))
    ties = [at for at, key in enumerate(keys) if _TIES.fullmatch(key)][:1]
    choices.refuse_other_parts(("subject", "src", "first", "second"), "a table of counts")
    records.refuse_other_vote_columns(choices, wins[0])
    records.select(choices, needed=max(*sides, *wins))
    counts = np.zeros((len(records.rows), 3))
    for place, column in enumerate(wins):
        counts[:, place] = records.numbers(column)
    for column in ties:
        counts[:, 2] = np.nan_to_num(records.numbers(column))
    if total is not None:
        counts[:, 1] = records.numbers(total) - counts.sum(axis=1)
    halves = (counts[:, :2] % 1 == 0.5).all(axis=1)
    counts[halves] += [-0.5, -0.5, 1]
    sound = (counts >= 0) & (counts % 1 == 0) & (counts <= MOST_VOTES)
    for row in np.flatnonzero(~sound.all(axis=1))[:1]:
        raise InputError(
            f"{cells.grid.where(records.rows[row])} does not count wins",
            "Fill in whole numbers from 0, and no more wins than comparisons. A tie may add "
            "0.5 to both sides.",
        )
    refuse_many_votes(counts.sum(), cells.grid.name)
    first, second = (labels.required(cells, records.rows, at, "condition") for at in sides)
    source = next((role for role in ("src", "stimulus") if role in roles), None)
    rows = pd.DataFrame(
        {
            "subject": records.required("subject") if "subject" in roles else UNNAMED,
            "src": records.required(source) if source else UNNAMED,
            "first": first,
            "second": second,
        }
    )
    row, outcome = np.divmod(np.repeat(np.arange(counts.size), counts.astype(int).ravel()), 3)
    table = rows.iloc[row].reset_index(drop=True).assign(first_won=np.array([1, 0, 0.5])[outcome])
    note = (
        f"Counts of wins were taken from {' and '.join(map(records.named, (*wins, *ties)))}, for "
        f"{' against '.join(map(records.named, sides))}. The order of showing is not known."
    )
    return Votes("pairs", table, "pc", order_known=False, notes=(note, *records.notes))


def _columns(records: Records) -> tuple[tuple[int, int], list[int], int | None] | None:
    """The columns of the two conditions, of their wins, and of the total if one side has none."""
    keys, roles = list(map(headings.key, records.names)), records.roles
    numbers, wordy = records.cells.numbers[records.start :], records.cells.wordy[records.start :]
    # A column that never exceeds 1 is the outcome of single comparisons.
    # A stray word in a column of numbers is refused later, with its place.
    numeric = 2 * wordy.sum(axis=0) <= len(wordy)
    counts = [at for at in range(len(keys)) if numeric[at] and (numbers[:, at] > 1).any()]
    if {"winner", "loser"} <= roles.keys():
        wins = [at for at in counts if keys[at] in _COUNT][:1]
        return ((roles["winner"], roles["loser"]), wins, None) if wins else None
    twins = twin_columns(records.names, ())
    won = [pair for pair in twins if _WINS.search(keys[pair[0]]) and numeric[[*pair]].all()]
    sides = [pair for pair in twins if pair not in won]
    if {"first", "second"} <= roles.keys():
        sides = [(roles["first"], roles["second"])]
    if not sides:
        return None
    named = max(sides, key=lambda pair: wordy[:, pair].any())
    if won and {*won[0]} & {*counts}:
        return named, list(won[0]), None
    alone = [at for at in counts if re.fullmatch("(wins|won)(a|1|first)|(a|first)wins", keys[at])]
    totals = [at for at in counts if keys[at] in _TOTAL]
    if alone and not totals:
        raise InputError(
            f"{records.cells.grid.name} counts the wins of only one side",
            "Add a column with the other side's wins, or one headed total.",
        )
    return (named, alone[:1], totals[0]) if alone else None
