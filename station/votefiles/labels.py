"""The columns beside the votes: who rated what, and what else is known of it."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from station.errors import InputError
from station.fileio.grid import number
from station.fileio.names import names_a_reference, source_and_hrc
from station.text import counted
from station.votefiles import headings
from station.votefiles.cells import Cells, Texts
from station.votefiles.choices import Choices, assignments

_YES = {"1", "1.0", "1,0", "true", "yes", "y", "t", "x", "wahr", "vrai", "ja", "oui"}
_NO = {"", "0", "0.0", "0,0", "false", "no", "n", "f", "falsch", "faux", "nein", "non"}
_VERSION = re.compile(r"(?<=.)[.-](v|ver|version|rev|take)\d+\b.*|(?<=\d)\.[a-z].*", re.IGNORECASE)
_TRAINING = {"training", "train", "practice", "dummy", "stabilizing", "stabilising", "warmup"}
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_DECIMAL_COMMA = re.compile(r"-?(\d+,(\d\d?|\d{4,})|0,\d+)")
_BESIDE_THOUSANDS = re.compile(r"[1-9]\d\d|[\d,]+\.\d+|\d+(,\d{3}){2,}")


def find_roles(cells: Cells, names: Sequence[str], choices: Choices) -> dict[str, int]:
    """The column that plays each part, by its heading or as the user said."""
    chosen = {
        role: cells.pick_column(column, names)
        for role, column in assignments("--column", choices.columns)
    }
    ranked = sorted(
        (found[1], column, found[0])
        for column, name in enumerate(names)
        if column not in chosen.values() and (found := headings.ranked_role(name))
    )
    for _, column, role in ranked:
        chosen.setdefault(role, column)
    return chosen


def is_yes_or_no(texts: Texts) -> bool:
    return {each.casefold() for each in set(texts)} <= _YES | _NO


def yes(texts: Texts) -> np.ndarray:
    return among(texts, _YES)


def among(texts: Texts, wanted: set[str]) -> np.ndarray:
    codes, distinct = pd.factorize(texts)
    return np.array([each.casefold() in wanted for each in distinct], dtype=bool)[codes]


def select_rows(
    cells: Cells, roles: dict[str, int], rows: list[int], keep: np.ndarray
) -> tuple[list[int], list[str]]:
    """The rows to `keep`, less training."""
    notes = []
    training = np.zeros(len(rows), dtype=bool)
    if "role" in roles:
        training |= among(cells.text[rows, roles["role"]], _TRAINING)
    if "training" in roles:
        training |= yes(cells.text[rows, roles["training"]])
    if (training & keep).any():
        notes.append(f"Left out as training: {counted(int((training & keep).sum()), 'row')}.")
    return [row for row, kept in zip(rows, keep & ~training, strict=True) if kept], notes


def required(
    cells: Cells, rows: Sequence[int], column: int, what: str, *, typed: bool = True
) -> Texts:
    """Read a column of names. Refuse a blank and, if a person `typed` them, two nearly alike."""
    texts = cells.text[rows, column]
    if not typed and texts.all():
        return texts
    spellings: dict[str, str] = {}
    for name in pd.unique(texts):
        first = spellings.setdefault(" ".join(name.casefold().split()), name)
        if not name or first != name:
            place = cells.at(rows[int((texts == name).argmax())], column)
            if name:
                cause = f"{place}: the {what} {name!r} is nearly the same as {first!r}"
                raise InputError(
                    cause, "Use the same spelling, or make the names clearly different."
                )
            raise InputError(
                f"{place} names no {what}", "Fill it in, or leave the row out with --rows."
            )
    if all(re.fullmatch(r"\d+\.0", name) for name in spellings):  # As pandas saves an ID.
        return np.array([name.removesuffix(".0") for name in texts], dtype=object)
    return texts


def design_columns(
    cells: Cells, rows: Sequence[int], roles: dict[str, int], *, typed: bool = True
) -> dict[str, Texts]:
    """Those of src, hrc and is_reference that the table has."""
    found: dict[str, Texts] = {}
    for role in ("src", "hrc"):
        if role in roles and (texts := cells.text[rows, roles[role]]).any():
            found[role] = (
                required(cells, rows, roles[role], role) if typed and all(texts) else texts
            )
    own: dict[str, Texts] = {
        role: cells.text[rows, roles[role]] for role in ("is_reference", "role") if role in roles
    }
    named = own.get("is_reference")
    if named is not None and not is_yes_or_no(named) and "src" not in found and all(named):
        found["src"] = named  # It names each stimulus's reference.
    elif (marks := reference_marks(own)) is not None:
        found["is_reference"] = marks
    return found


def reference_marks(columns: dict[str, Texts]) -> np.ndarray | None:
    """Which rows are references, by the columns for the parts is_reference and role."""
    if "is_reference" in columns and is_yes_or_no(columns["is_reference"]):
        return yes(columns["is_reference"])
    return among(columns["role"], {"reference", "ref"}) if "role" in columns else None


def with_design_from_names(table: pd.DataFrame) -> list[str]:
    """Add the sources, HRCs and references that only the names give. Returns notes."""
    notes = []
    if "src" not in table and "hrc" not in table:
        names = table["stimulus"].unique()
        stems = {name: headings.without_extension(re.split(r"[/\\]", name)[-1]) for name in names}
        parts = {name: found for name in names if (found := source_and_hrc(stems[name]))}
        if len(parts) == len(names):
            # Source 1 of one experiment is not source 1 of the next.
            heads = {name: re.split(r"(?i)[_ -]hrc", stem)[0] for name, stem in stems.items()}
            several = len(set(heads.values())) > len({src for src, _ in parts.values()})
            sources = heads if several else {name: src for name, (src, _) in parts.items()}
            table["src"] = table["stimulus"].map(sources)
            hrcs = {name: hrc for name, (_, hrc) in parts.items()}
            table["hrc"] = table["stimulus"].map(_without_versions(hrcs, sources))
            notes.append("Sources and HRCs were taken from the stimuli's names.")
    return notes + with_named_reference(table)


def _without_versions(hrcs: dict[str, str], sources: dict[str, str]) -> dict[str, str]:
    """Each name's HRC without an ending such as .v2, unless that tells a source's clips apart."""
    short = {name: _VERSION.sub("", hrc) for name, hrc in hrcs.items()}
    versions = Counter(
        (src, bare) for src, bare, _ in {(sources[n], short[n], hrcs[n]) for n in hrcs}
    )
    needed = {bare for (_, bare), count in versions.items() if count > 1}
    return {name: hrcs[name] if bare in needed else bare for name, bare in short.items()}


def with_named_reference(table: pd.DataFrame) -> list[str]:
    """Mark the references by their HRC's name, unless they are marked. Returns notes."""
    notes = []
    if "is_reference" not in table and "src" in table and "hrc" in table:
        references = [hrc for hrc in table["hrc"].dropna().unique() if names_a_reference(hrc)]
        if len(references) == 1:
            table["is_reference"] = table["hrc"] == references[0]
            notes.append(f"The HRC “{references[0]}” was taken as the reference.")
    return notes


def descriptions(stimuli: Texts, columns: dict[str, Texts]) -> pd.DataFrame:
    """Those columns that have one value for each stimulus, as numbers where they are numbers."""
    codes, names = pd.factorize(stimuli)
    first = np.unique(codes, return_index=True)[1]
    described = pd.DataFrame(index=pd.Index(names, name="stimulus", dtype=str))
    decimal_commas = any(
        _DECIMAL_COMMA.fullmatch(each) for texts in columns.values() for each in texts[first]
    )
    for name, texts in columns.items():
        own = texts[first]
        if not own.any() or (own[codes] != texts).any():
            continue
        own = _ungrouped(own, decimal_commas=decimal_commas)
        commas = [each for each in own if "," in each]
        thousands = bool(commas) and all(map(_THOUSANDS.fullmatch, commas))
        # Alone, 1,500 may be one and a half. Beside 750 or 1,500.25 it is not.
        plain = thousands and any(map(_BESIDE_THOUSANDS.fullmatch, own))
        numbers = [number(each.replace(",", "") if plain else each) for each in own]
        numeric = all(
            value is not None or not each for each, value in zip(own, numbers, strict=True)
        )
        certain = plain or not thousands
        described[name] = np.array(numbers, dtype=float) if numeric and certain else own
    return described if len(described.columns) else pd.DataFrame()


def _ungrouped(texts: Texts, *, decimal_commas: bool) -> Texts:
    """A column of numbers such as 1 500 or 1'500 without those signs. Any other stays as it is.

    A point marks thousands only if the table has decimal commas, or a number has two points.
    """
    points = decimal_commas or any(each.count(".") > 1 for each in texts)
    sign = "[ '’\u2009.]" if points else "[ '’\u2009]"
    grouped = re.compile(rf"(\d+|[1-9]\d{{0,2}}({sign}\d{{3}})+)(,\d+)?|")
    if not all(map(grouped.fullmatch, texts)):
        return texts
    return np.array([re.sub(sign, "", each) for each in texts], dtype=object)


def add_context(table: pd.DataFrame, contexts: Texts, *, designed: bool = False) -> None:
    """Put each vote's context after its names. A `designed` one is a source or an HRC already."""
    for column in table.filter(["stimulus"] if designed else ["stimulus", "src", "hrc"]):
        table[column] = table[column] + " (" + pd.Series(contexts, dtype=str) + ")"


def separate_labs(table: pd.DataFrame) -> list[str]:
    if "lab" not in table or table.groupby("subject")["lab"].nunique().max() == 1:
        return []
    table["subject"] = table["lab"] + " " + table["subject"]
    return ["The labs use the same IDs, so each subject's name begins with the lab's."]


def number_repetitions(table: pd.DataFrame) -> list[str]:
    """Count a subject's further votes on a stimulus in the file's order. Returns notes."""
    repetition = table.groupby(["subject", "stimulus"], sort=False).cumcount() + 1
    if repetition.max() == 1:
        return []
    table["repetition"] = repetition
    again = counted(int(((repetition > 1) & table["score"].notna()).sum()), "vote")
    return [f"Taken as repetitions, since the subject had rated the stimulus before: {again}."]
