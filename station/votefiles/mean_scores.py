"""A table with each stimulus's MOS, perhaps with its interval or SD, and no single votes."""

import re
from itertools import compress

import numpy as np
import pandas as pd

from station.analysis.opinion import Z95
from station.analysis.votes import Votes
from station.errors import InputError
from station.votefiles import headings, labels
from station.votefiles.cells import NoVotesError
from station.votefiles.choices import Choices
from station.votefiles.records import Records

_OF = "(d?mos|score|rating)?"
_FIGURES = {
    "mos": "mos|meanopinionscore|(subjective|overall|video|quality|raw|mean)mos|"
    "mos(score|value|mean|overall|full)|[dc]mos|(mean|average|avg)(score|rating|vote)?",
    "sd": f"{_OF}(sd|std|stdev|stddev|sos|standarddeviation){_OF}",
    "ci95": rf"{_OF}(95)?(ci|confidenceinterval|conf|confint)(95)?{_OF}",
    "n": "n|count|(n|num|numberof)?(votes|ratings|subjects|viewers|observers|raters)|ctotal",
    "low": rf"{_OF}(95)?(ci)?(95)?(low|lower|lo)(ci|bound)?",
    "high": rf"{_OF}(95)?(ci)?(95)?(high|upper|hi|up)(ci|bound)?",
    "variance": f"{_OF}var(iance)?",
    "error": f"{_OF}(se|sem|stderr|standarderror)",
}
_PARTS = ("stimulus", "src", "hrc", "is_reference", "role", "training", "mos", "sd", "ci95", "n")
_MANY_COLUMNS = 5
_NO_SUBJECT = re.compile(r"votes_.*|above|below|simulated|pilot")
"""Columns of the stimuli.csv that an analysis writes."""


def holds_means(records: Records, choices: Choices) -> bool:
    figures = _figures(records)
    if choices.layout == "means" or "mos" in choices.parts:
        return "mos" in figures
    if "mos" not in figures or choices.layout or choices.vote_columns or "subject" in records.roles:
        return False
    if "score" in choices.parts or any(map(headings.names_a_subject, records.names)):
        return False
    return not _has_votes(records, figures["mos"])


def _figures(records: Records) -> dict[str, int]:
    """The column of each figure. Of several, the heading that comes first in its list."""
    found = {part: records.roles[part] for part in _FIGURES if part in records.roles}
    keys = list(map(headings.key, records.names))
    for part, pattern in _FIGURES.items():
        # Not at a bar inside brackets.
        for option in re.split(r"\|(?![^(]*\))", pattern):
            for column, key in enumerate(keys):
                if re.fullmatch(option, key) and column not in found.values():
                    found.setdefault(part, column)
    return found


def _has_votes(records: Records, mos: int) -> bool:
    """Whether other columns may be subjects. The mean may be on another scale, as a DMOS is."""
    numbers = pd.DataFrame(records.cells.votes[records.start :])
    unknown = [
        column
        for column, name in enumerate(records.names)
        if numbers[column].count()
        and column != mos
        and (headings.may_be_a_name(name) or not headings.is_description(name))
        and not headings.is_summary(name)
        and not _NO_SUBJECT.fullmatch(name)
        and headings.role_of(name) in (None, "score")
        and numbers[column].abs().median() <= 100
    ]
    if len(unknown) < 2:
        return False
    others, means = numbers[unknown], numbers[mos]
    whole = (others % 1 == 0).sum() > 0.8 * others.count()
    gap = (others.mean(axis=1) - means).abs().median() / max(means.abs().max(), 1)
    # Subjects share one scale, and models seldom do.
    sizes = others.abs().median()
    alike = sizes.between(sizes.median() / 2, sizes.median() * 2).mean() >= 0.8
    many = len(unknown) >= _MANY_COLUMNS and alike
    return bool(many or whole.sum() > 2 or gap < (0.15 if whole.all() else 0.002))


def read_means(records: Records, choices: Choices) -> Votes:
    cells, roles, figures = records.cells, records.roles, _figures(records)
    choices.refuse_other_parts(_PARTS, f"{cells.grid.name}, a table of means")
    records.refuse_other_vote_columns(choices, figures["mos"])
    records.select(choices, needed=figures["mos"])
    labelled = (cells.text[row, 0] for row in records.rows)
    totals = list(compress(records.rows, map(headings.is_summary_label, labelled)))
    totals = [row for row in totals if not headings.may_be_a_name(cells.text[row, 0])]
    if 0 < len(totals) < len(records.rows):
        records.notes.append(f"Left out, because they are not stimuli: {cells.name_rows(totals)}.")
        records.rows = [row for row in records.rows if row not in totals]
    names, naming = _names(records, figures)
    table = pd.DataFrame(
        {
            "stimulus": names,
            **labels.design_columns(cells, records.rows, roles),
            **_numbers(records, figures, choices),
        }
    )
    if table["mos"].isna().all():
        raise NoVotesError(f"{cells.grid.name} has no MOS", "Give a table of votes or of means.")
    used = {*figures.values(), *naming, *(roles[part] for part in _PARTS if part in roles)}
    spare = {
        name: records.texts(column)
        for column, name in enumerate(records.names)
        if name and column not in used
    }
    taken = ", ".join(f"{part} from {records.named(column)}" for part, column in figures.items())
    notes = [f"This table has means, and no single votes. Taken: {taken}.", *records.notes]
    if lacking := [
        row for row, mos in zip(records.rows, table["mos"], strict=True) if np.isnan(mos)
    ]:
        notes.append(f"Left out, because they have no MOS: {cells.name_rows(lacking)}.")
    if headings.key(records.names[figures["mos"]]) == "dmos" and not choices.method:
        notes.append("If a higher DMOS is worse here, give --method dscqs.")
    notes += labels.with_design_from_names(table)
    return Votes(
        "means",
        table.dropna(subset="mos").reset_index(drop=True),
        choices.method,
        choices.scale,
        descriptions=labels.descriptions(names, spare),
        notes=tuple(notes),
    )


def _names(records: Records, figures: dict[str, int]) -> tuple[np.ndarray, list[int]]:
    """The stimuli's names, and the columns that they are from."""
    cells, roles, rows = records.cells, records.roles, records.rows
    others = [at for at in range(len(records.names)) if at not in figures.values()]
    design = [roles[part] for part in ("src", "hrc") if part in roles]
    ways = [[roles["stimulus"]]] if "stimulus" in roles else []
    if not ways:
        ways = [[at] for at in others if cells.wordy[rows, at].all() and at not in design]
        ways += [design] if design else []
    if not ways:
        numbered = others[:1] == [0] and len(set(records.texts(0))) == len(rows)
        ways = [[0]] if numbered else []
    if not ways:
        return np.array(list(map(str, range(len(rows)))), dtype=object), []
    columns = max(ways, key=lambda way: len({*map(tuple, cells.text[np.ix_(rows, way)])}))
    parts = [labels.required(cells, rows, column, "stimulus") for column in columns]
    names = np.array(["_".join(each) for each in zip(*parts, strict=True)], dtype=object)
    for at in np.flatnonzero(pd.Index(names).duplicated())[:1]:
        raise NoVotesError(
            f"{cells.grid.where(rows[at])} is a second MOS for {names[at]}",
            "Name the stimuli with --column stimulus=COLUMN, or choose rows with --where. If these "
            "are single votes, give --column subject=COLUMN.",
        )
    return names, columns


def _numbers(records: Records, figures: dict[str, int], choices: Choices) -> dict[str, np.ndarray]:
    cells, found = records.cells, {}
    for part, column in figures.items():
        cells.refuse_words(records.rows, [column])
        found[part] = values = cells.votes[records.rows, column]
        low, high = (-np.inf, np.inf) if part in ("mos", "low", "high") else (0, np.inf)
        if part == "mos" and choices.scale:
            low, high = choices.scale
        for at in np.flatnonzero((values < low) | (values > high))[:1]:
            raise InputError(
                f"{cells.at(records.rows[at], column)}: {values[at]:g} cannot be the {part}",
                "Correct it, or give it to --missing.",
            )
    if "variance" in found:
        found.setdefault("sd", np.sqrt(found["variance"]))
    if "low" in found and "high" in found:
        found.setdefault("ci95", np.abs(found["high"] - found["low"]) / 2)
    if "error" in found:
        found.setdefault("ci95", Z95 * found["error"])
    return {part: found[part] for part in ("mos", "sd", "ci95", "n") if part in found}
