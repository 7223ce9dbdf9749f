"""avrateNG's ratings: a row for each field of its form, in SQLite or exported as CSV."""

import ast
import sqlite3
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from station.analysis.limits import refuse_many_votes
from station.analysis.votes import Votes
from station.errors import InputError
from station.fileio.grid import Grid
from station.votefiles import labels
from station.votefiles.cells import NoVotesError, listing
from station.votefiles.choices import Choices
from station.votefiles.records import Records
from station.votefiles.scales import ScaleEnds, check_scale

_SCALES: dict[str, ScaleEnds] = {"acr": (1, 5), "range_7point_slider": (1, 7)}
_SKIPPED = -1


def database_grid(path: Path) -> Grid:
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            refuse_many_votes(database.execute("SELECT count(*) FROM ratings").fetchone()[0], path)
            cursor = database.execute("SELECT * FROM ratings ORDER BY rowid")
            rows = [[column[0] for column in cursor.description]]
            rows += [["" if cell is None else str(cell).strip() for cell in row] for row in cursor]
    except sqlite3.Error as error:
        raise InputError(
            f"{path} contains no ratings of avrateNG ({error})", "Give its ratings.db, or a table."
        ) from error
    return Grid(path, rows, list(range(len(rows))), sheet="ratings")


def is_avrateng_table(records: Records) -> bool:
    return len(_columns(records)) == 4


def _columns(records: Records) -> list[int]:
    """The columns of subject, field, rating and clip. stimuli_ID is only a place in a playlist."""
    wanted = ("user_ID", "rating_type", "rating")
    clip = "video_name" if records.column("stimuli_file") is None else "stimuli_file"
    return [column for name in (*wanted, clip) if (column := records.column(name)) is not None]


def read_ratings(records: Records, choices: Choices) -> Votes:
    cells = records.cells
    user, kind, rating, clip = _columns(records)
    choices.refuse_other_parts(("role", "training"), f"{cells.grid.name}, which is avrateNG's")
    records.refuse_other_vote_columns(choices, rating)
    records.select(choices, needed=max(user, kind, rating, clip))
    fields = [each for each in pd.unique(records.texts(kind)) if _is_vote(each)]
    if not fields:
        raise NoVotesError(f"{cells.grid.name} contains no ratings", "Give a test's results.")
    if len(fields) > 1:
        raise InputError(
            f"{cells.grid.name} contains answers to several questions: {listing(fields)}",
            f"Choose one, as in --where rating_type={fields[0]}.",
        )
    (field,) = fields
    records.rows = [row for row in records.rows if cells.text[row, kind] == field]
    resent = _drop_resent(records, user, clip)
    subjects = labels.required(cells, records.rows, user, "subject")
    clips = [_clips(each) for each in labels.required(cells, records.rows, clip, "stimulus")]
    notes = [f"These are avrateNG's results. Votes are the rows of type “{field}”.", *resent]
    if field == "submit":
        raise InputError(
            f"{cells.grid.name} contains “better” and “worse”, and does not say of which clip",
            "Make a table with the columns subject, winner and loser.",
        )
    cells.refuse_words(records.rows, [rating])
    scores = cells.votes[records.rows, rating]
    skipped = cells.numbers[records.rows, rating] == _SKIPPED
    table = pd.DataFrame(
        {
            "subject": subjects,
            "stimulus": _names(clips),
            "score": np.where(skipped, np.nan, scores),
            "skipped": skipped,
        }
    )
    scale = _usual_scale(field, table["score"].dropna())
    method = choices.method or ("acr" if field == "acr" else None)
    scale, on_scale = check_scale(
        table,
        replace(choices, scale=choices.scale or scale),
        lambda at: cells.at(records.rows[at], rating),
    )
    notes += [*records.notes, *on_scale, *labels.with_design_from_names(table)]
    notes += labels.number_repetitions(table)
    return Votes("ratings", table, method, scale, notes=tuple(notes))


def _usual_scale(field: str, votes: "pd.Series[float]") -> ScaleEnds | None:
    """The field's usual scale, unless the votes speak against it. A lab may change any of them."""
    if field in _SCALES:
        return _SCALES[field] if votes.between(*_SCALES[field]).all() else None
    percent = field.startswith("range_") and (votes > 10).mean() > 0.05
    return (0, 100) if percent and votes.between(0, 100).all() else None


def _is_vote(field: str) -> bool:
    return field in ("acr", "radio", "submit", "slider", "range") or field.startswith("range_")


def _drop_resent(records: Records, user: int, clip: int) -> list[str]:
    """Keep only the last vote on a showing, as going back in the browser sends a second one."""
    places = (records.column(name) for name in ("stimuli_ID", "video_ID"))
    position = next((column for column in places if column is not None), None)
    if position is None:
        return []
    text = records.cells.text
    last = {tuple(text[row, [user, position, clip]]): row for row in records.rows}
    dropped = set(records.rows) - set(last.values())
    records.rows = sorted(last.values())
    if not dropped:
        return []
    return [f"Replaced by a later vote on the same showing: {records.cells.name_rows(dropped)}."]


def _clips(cell: str) -> tuple[str, ...]:
    """The paths in a cell, which is a Python list's text. Its UTF-8 may be read as Latin-1."""
    paths = [cell]
    if cell.startswith("["):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            paths = [str(each) for each in ast.literal_eval(cell)] or paths
    with suppress(UnicodeError):
        paths = [each.encode("latin-1").decode() for each in paths]
    return tuple(each.replace("\\", "/").removeprefix("./") for each in paths)


def _names(clips: list[tuple[str, ...]]) -> list[str]:
    """The stimuli's names, without their folders unless those tell two clips apart."""
    short = {each: tuple(path.rpartition("/")[2] for path in each) for each in set(clips)}
    distinct = len(set(short.values())) == len(short)
    return [" | ".join(short[each] if distinct else each) for each in clips]
