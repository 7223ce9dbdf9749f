"""Who is who: one subject under two spellings, and two subjects under one ID."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from station.analysis.votes import Votes
from station.fileio.sheet_sizes import letters
from station.votefiles import headings, labels
from station.votefiles.cells import Cells, listing


def with_spellings_joined(votes: Votes) -> Votes:
    """Join IDs such as 2, 2. and 02, unless both of them voted on the same thing."""
    table = votes.table
    spellings: dict[str, list[str]] = {}
    for name in table["subject"].unique():
        spellings.setdefault(_plain(name), []).append(name)
    alike = [names for names in spellings.values() if len(names) > 1]
    if votes.from_station or not alike:
        return votes
    trial = list(table.filter(["stimulus", "src", "first", "second", "repetition", "time"]))
    given = table.dropna(subset="first_won" if votes.kind == "pairs" else "score")
    joined: list[list[str]] = []
    apart: list[list[str]] = []
    for names in alike:
        own = given[given["subject"].isin(names)]
        shared = own.drop_duplicates(["subject", *trial]).duplicated(trial).any()
        (apart if shared or len(set(own.get("lab", ()))) > 1 else joined).append(names)
    notes = [
        text.format(listing(" and ".join(f"“{name}”" for name in names) for names in found))
        for found, text in (
            (joined, "Merged as different spellings of one subject: {}."),
            (apart, "Not merged, because they voted on the same stimuli or in different labs: {}."),
        )
        if found
    ]
    shortest = {name: min(names, key=len) for names in joined for name in names}
    table = table.assign(subject=table["subject"].replace(shortest))
    return replace(votes, table=table, notes=(*votes.notes, *notes))


def _plain(name: str) -> str:
    """An ID without what typing or a spreadsheet adds: case, leading zeros, an ending such as .0"""
    bare = re.sub(r"(?<=\d)[.,]0*$|[.,;:]$|^['#]", "", name.casefold())
    return re.sub(r"(?<=[^\W\d])[ _-]+(?=\d)|(?<![\d.,])0+(?=\d)", "", bare)


def separate_tests(
    table: pd.DataFrame,
    cells: Cells,
    names: Sequence[str],
    rows: Sequence[int],
    roles: dict[str, int],
) -> list[str]:
    """Give each test its own subjects if the user says so, or else ask. `rows` are the votes'."""
    if "test" in roles:
        table["subject"] = (
            labels.required(cells, rows, roles["test"], "test") + " " + table["subject"]
        )
        return ["Each test has its own subjects, whose names begin with the test's."]
    for column, name in enumerate(names):
        if headings.names_tests(name) and column not in roles.values():
            tests = pd.Series(cells.text[rows, column])[table["score"].notna()]
            tests = tests[tests != ""]
            shared = tests.groupby(table["subject"]).nunique().max() > 1
            if shared and tests.nunique() <= table["stimulus"].nunique() / 2:
                return [
                    f"The column “{name}” names several tests ({listing(tests.unique())}) with the "
                    "same subject IDs. Each ID is taken as one person, with one bias and one "
                    f"screening. If they are different people, give "
                    f"--column test={letters(column)}."
                ]
    return []
