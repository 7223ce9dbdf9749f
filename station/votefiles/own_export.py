"""Reading what only a station's exported tables have: its screening, weights and skips."""

from dataclasses import replace

import numpy as np
import pandas as pd

from station.analysis.votes import Votes, in_design_order
from station.errors import InputError
from station.fileio.escaping import from_cell
from station.fileio.grid import number
from station.votefiles import labels
from station.votefiles.records import Records

# A method's own answers depend on the hidden order, which only the score has undone.
_UNSCORED = ("answer_A", "answer_B", "answer_comparison", "answer_preference")


def with_station_columns(votes: Votes, records: Records) -> Votes:
    """The votes with what a station's export adds. They have a row for each of the records'."""
    _refuse_several_experiments(records)
    table = votes.table.drop(columns=list(_UNSCORED), errors="ignore")
    for name in table.filter(["stimulus", "src", "hrc", "first", "second"]):
        table[name] = table[name].map({each: from_cell(each) for each in table[name].unique()})
    if votes.kind == "pairs" and (column := records.column("role")) is not None:
        # The role is that of the first clip.
        marked = table[records.texts(column) == "reference"]
        if len(marked):
            table["reference"] = table["src"].map(
                dict(zip(marked["src"], marked["first"], strict=True))
            )
    if "skipped" in table:
        vote = table["first_won" if votes.kind == "pairs" else "score"]
        if (came_back := table["skipped"] & vote.notna()).any():
            table["put_off"], table["skipped"] = came_back, table["skipped"] & ~came_back
    if (column := records.column("screening")) is not None and records.texts(column).any():
        table["screened_out"] = np.where(records.valid(), "", records.texts(column))
    if (column := records.column("timed_out")) is not None:
        table["timed_out"] = labels.yes(records.texts(column))
    if (column := records.column("setup")) is not None and len(set(records.texts(column))) > 1:
        pooled = (
            "These votes pool subjects at phones with subjects at a TV. "
            "Choose with --where setup=mobile or --where setup=tv."
        )
        votes = replace(votes, notes=(*votes.notes, pooled))
    return replace(
        votes, table=in_design_order(table), weights=_weights(records), from_station=True
    )


def _refuse_several_experiments(records: Records) -> None:
    column = records.column("experiment")
    if column is not None and len(names := pd.unique(records.texts(column))) > 1:
        raise InputError(
            f"{records.cells.grid.name} mixes the experiments {', '.join(names)}",
            f"Choose one, as in --where experiment={names[0]}.",
        )


def _weights(records: Records) -> dict[str, float]:
    if (column := records.column("weights")) is None:
        return {}
    stated, weights = records.texts(column), {}
    place = records.cells.at(records.rows[0], column)
    if len(set(stated)) > 1:
        raise InputError(f"{place}: other rows have other weights", "Make them all alike.")
    for part in filter(None, stated[0].split(";")):
        name, _, text = part.partition("=")
        if (weight := number(text.strip())) is None:
            raise InputError(f"{place}: {part!r} is no weight", "Write it like score=1; dark=-0.5.")
        weights[name.strip()] = weight
    return weights
