"""One vote in each row, or one sample of a slider."""

from dataclasses import replace

import numpy as np
import pandas as pd

from station.analysis.votes import Votes
from station.errors import InputError
from station.votefiles import headings, labels
from station.votefiles.cells import NoVotesError, Texts, listing
from station.votefiles.choices import Choices
from station.votefiles.records import Records
from station.votefiles.scales import ScaleEnds, check_scale, narrowest_scale
from station.votefiles.subjects import separate_tests

_MOST_CONTEXTS = 12
_PARTS = {"subject", "stimulus", "src", "hrc", "score", "time", "repetition", "lab"}
_PARTS |= {"is_reference", "role", "training", "test"}


def holds_votes(roles: dict[str, int]) -> bool:
    return {"subject", "score"} <= roles.keys() and bool({"stimulus", "src", "hrc"} & roles.keys())


def read_long(records: Records, choices: Choices) -> Votes:
    cells, roles = records.cells, records.roles
    choices.refuse_other_parts(_PARTS, f"{cells.grid.name}, which has one vote in each row")
    records.refuse_other_vote_columns(choices, roles["score"])
    parts = [
        roles[role] for role in ("subject", "stimulus", "src", "hrc", "score") if role in roles
    ]
    records.select(choices, needed=max(parts))
    choices = replace(choices, method=records.method(choices))
    _refuse_second_score(records, choices)
    cells.refuse_words(records.rows, [roles["score"]])
    naming = ["stimulus"] if "stimulus" in roles else [r for r in ("src", "hrc") if r in roles]
    names = [records.required(role) for role in naming]
    table = pd.DataFrame(
        {
            "subject": records.required("subject"),
            "stimulus": names[0] if len(names) == 1 else names[0] + "_" + names[1],
            **labels.design_columns(cells, records.rows, roles, typed=not records.from_a_station),
            "score": cells.votes[records.rows, roles["score"]],
            **records.evidence(),
            **_further(records, choices),
        }
    )
    if table["score"].isna().all():
        raise NoVotesError(
            f"{cells.grid.name}: {records.named(roles['score'])} is empty",
            "Name the column of votes with --vote-columns.",
        )
    scale, notes = _scale(records, table, choices)
    notes += labels.with_design_from_names(table)
    notes += labels.separate_labs(table)
    if not records.from_a_station:
        notes += separate_tests(table, cells, records.names, records.rows, roles)
    if "time" not in table:
        notes += _separate_contexts(records, table)
        notes += _settle_repetitions(records, table)
    taken = (
        f"Votes were taken from {records.named(roles['score'])}, one in each of "
        f"{cells.name_rows(records.rows)}. Subjects are named by {records.named(roles['subject'])}"
        f", and stimuli by {' and '.join(records.named(roles[role]) for role in naming)}."
    )
    spare = {} if records.from_a_station else _spare(records)
    return Votes(
        "traces" if "time" in table else "ratings",
        table,
        choices.method,
        scale,
        descriptions=labels.descriptions(table["stimulus"].to_numpy(object), spare),
        notes=(taken, *records.notes, *notes),
    )


def _refuse_second_score(records: Records, choices: Choices) -> None:
    if choices.vote_columns or any(each.startswith("score") for each in choices.columns):
        return
    chosen = records.roles["score"]
    votes = records.cells.votes[records.rows]
    for column, name in enumerate(records.names):
        rival = headings.role_of(name) == "score" and column != chosen
        rival &= not (records.from_a_station and name.startswith("answer_"))
        if rival and (np.abs(votes[:, column] - votes[:, chosen]) > 0).any():
            raise InputError(
                f"{records.cells.at(records.start - 1, column)}: both {records.named(chosen)} and "
                f"{records.named(column)} may contain the votes",
                "Choose one with --vote-columns.",
            )


def _further(records: Records, choices: Choices) -> dict[str, np.ndarray]:
    found = records.labs()
    time = records.roles.get("time")
    if time is None and choices.method in ("sscqe", "sdsce"):
        time = None if records.from_a_station else records.column("time")  # It is the clock's.
        if time is None:
            raise InputError(
                f"{records.cells.grid.name} does not give the time of each sample",
                "Give the table of traces, such as XYZ_traces.csv, or name the seconds into the "
                "clip with --column time=C.",
            )
    if time is not None:
        found["time"] = records.numbers(time)
        for index in np.flatnonzero(np.isnan(found["time"]))[:1]:
            place = records.cells.at(records.rows[index], time)
            raise InputError(
                f"{place} gives no time", "Fill it in, or leave the row out with --rows."
            )
        if (column := records.column("session_time")) is not None:
            found["session_time"] = records.numbers(column)
    if (
        "repetition" in records.roles
        and (texts := records.texts(records.roles["repetition"])).all()
    ):
        numbers = records.cells.numbers[records.rows, records.roles["repetition"]]
        order = numbers if np.isfinite(numbers).all() else texts
        found["repetition"] = np.unique(order, return_inverse=True)[1] + 1
    for column, heading in enumerate(records.names):
        retyped = records.from_a_station and not heading.startswith("answer_")
        name = heading.lower().replace(" ", "_") if retyped else heading
        if name.startswith("answer_"):
            numeric = not records.cells.wordy[records.rows, column].any()
            texts = records.texts(column)
            blanked = np.where(texts == "", np.array(None), texts)
            found[name] = records.cells.numbers[records.rows, column] if numeric else blanked
    return found


def _scale(
    records: Records, table: pd.DataFrame, choices: Choices
) -> tuple[ScaleEnds | None, list[str]]:
    ends = [records.column(name) for name in ("scale_min", "scale_max")]
    stated = [records.numbers(column)[0] for column in ends if column is not None]
    scale = choices.scale
    if not scale and len(stated) == 2 and stated[0] < stated[1]:
        scale = (float(stated[0]), float(stated[1]))
    score = records.roles["score"]
    return check_scale(
        table,
        replace(choices, scale=scale),
        lambda at: records.cells.at(records.rows[at], score),
        narrowest_scale(table["score"].to_numpy(), choices.method)
        if records.from_a_station
        else None,
    )


def _spare(records: Records) -> dict[str, Texts]:
    return {
        name: records.texts(column)
        for column, name in enumerate(records.names)
        if name and column not in records.roles.values() and not headings.is_summary(name)
    }


def _separate_contexts(records: Records, table: pd.DataFrame) -> list[str]:
    """Make a stimulus of each context in which a clip was rated, such as a phone and a TV."""
    keys = [name for name in ("subject", "stimulus", "repetition") if name in table]
    twins = int(table.duplicated(keys).sum())
    if not twins:
        return []
    spare: dict[str, Texts] = {
        name: records.texts(records.roles[name]) for name in ("src", "hrc") if name in records.roles
    }
    spare |= {} if records.from_a_station else _spare(records)
    notes = []
    for name, texts in spare.items():
        kinds = pd.unique(texts)
        designed = name in ("src", "hrc")
        if headings.counts_trials(name) or (len(kinds) > _MOST_CONTEXTS and not designed):
            continue
        # A column that merely rewords the score differs between repetitions too.
        rewords = pd.Series(texts).groupby(table["score"]).nunique().max() == 1
        if rewords and not designed and len(kinds) >= table["score"].nunique():
            continue
        left = int(table[keys].assign(context=texts).duplicated().sum())
        if left == twins:
            continue
        twins = left
        labels.add_context(table, texts, designed=designed)
        notes.append(
            f"Subjects rated a stimulus under several values of “{name}” ({listing(kinds)}), so "
            f"each counts as a separate stimulus. --where {name}={kinds[0]} selects only one."
        )
    return notes


def _settle_repetitions(records: Records, table: pd.DataFrame) -> list[str]:
    if "repetition" not in table:
        return labels.number_repetitions(table)
    keys = ["subject", "stimulus", "repetition"]
    voted = table["score"].notna()
    twice = table[voted].duplicated(keys)
    if twice.any():
        row = records.rows[twice.index[twice][0]]
        raise InputError(
            f"{records.cells.grid.where(row)} is a second vote of one subject on one stimulus in "
            "one repetition",
            "Remove it, or give it another repetition number.",
        )
    return []
