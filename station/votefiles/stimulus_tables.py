"""Tables with a row for each stimulus, joined to the votes: descriptions and models' scores."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from station.analysis.votes import Votes
from station.errors import InputError
from station.fileio import code_pages
from station.fileio.escaping import from_cell
from station.fileio.grid import read_grids
from station.fileio.sheet_sizes import letters
from station.fileio.text import NotUnicodeError
from station.text import counted, some
from station.votefiles import headings, labels, vmaf_logs
from station.votefiles.cells import Cells
from station.votefiles.choices import Choices
from station.votefiles.matching import from_pattern, match_names

_NO_MODEL = re.compile(
    r"bit.?rate|[km]bps|[km]bit|width|height|duration|frame.?rate|fps|frames|resolution|"
    r"(^|[\W_])(id|index|size|crf|qp|unnamed|column)($|[\W_])",
    re.IGNORECASE,
)
_INFINITE = {"inf", "+inf", "-inf", "infinity", "∞"}


@dataclass
class DescribedVotes:
    """Votes, while descriptions of their stimuli are added."""

    votes: Votes
    models: list[str] = field(default_factory=list)
    """The descriptions that came as models' scores."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def stimuli(self) -> list[str]:
        if self.votes.kind == "pairs":
            raise InputError(
                "--stimuli, --pattern and --scores do not apply to pair comparisons",
                "Leave them out.",
            )
        return list(self.votes.table["stimulus"].unique())

    def add_pattern(self, pattern: str) -> None:
        fields = from_pattern(self.stimuli, pattern)
        self._describe(fields, f"the pattern {pattern}")

    def add_table(self, path: Path) -> None:
        cells, names, rows = self._matched(path)
        texts = pd.DataFrame(cells.text[list(rows.values())], list(rows)).map(from_cell)
        self._describe(texts[list(names)].rename(columns=names), path.name)

    def add_scores(self, paths: Sequence[Path], wanted: Sequence[str]) -> None:
        """Add tables of scores, libvmaf's logs, or folders of those. `wanted` names the models."""
        logs = [log for path in paths for log in _logs_at(path)]
        for path in paths:
            if not _logs_at(path):
                self._add_scores(self._score_table(path, wanted), path.name)
        if logs:
            found = match_names(self.stimuli, list(map(vmaf_logs.clip_of, logs)))
            unused = [log.name for at, log in enumerate(logs) if at not in set(found.values())]
            self._check_matches(found, unused, "libvmaf's logs")
            means = {name: vmaf_logs.read_log(logs[at]) for name, at in found.items()}
            table = pd.DataFrame.from_dict(means, orient="index")
            kept = [name for name in table if name in wanted or not vmaf_logs.is_feature(str(name))]
            self._add_scores(table[kept], "libvmaf's logs")

    def _add_scores(self, scores: pd.DataFrame, origin: str) -> None:
        if twice := [name for name in scores if name in self.models]:
            scores = scores.rename(columns={name: f"{name} ({origin})" for name in twice})
        self.models += map(str, scores.columns)
        self._join(scores, origin)

    def _score_table(self, path: Path, wanted: Sequence[str]) -> pd.DataFrame:
        cells, names, found = self._matched(path)
        rows, scores = list(found.values()), {}
        for column, name in names.items():
            numbers, texts = cells.numbers[rows, column], cells.text[rows, column]
            wordy = cells.wordy[rows, column] & ~labels.among(texts, _INFINITE)
            other = _NO_MODEL.search(name) or headings.is_summary_label(name)
            other = other or headings.role_of(name) not in (None, "score")
            if name not in wanted and (other or wordy.sum() >= np.isfinite(numbers).sum()):
                continue
            if wordy.any() and (name in wanted or not wanted):
                at = int(wordy.argmax())
                raise InputError(
                    f"{cells.at(rows[at], column)}: {texts[at][:60]!r} is not a score",
                    "Correct it, empty the cell, or choose other columns with --model.",
                )
            if np.isnan(numbers).any():
                lacking = some(np.array(list(found))[np.isnan(numbers)])
                self.warnings.append(f"{name} has no finite score for: {lacking}.")
            scores[name] = numbers
        if not scores:
            raise InputError(
                f"{path} has no column of scores",
                f"Give a column of numbers for each model, or name one with --model. Its columns "
                f"are: {some(names.values(), 20)}.",
            )
        return pd.DataFrame(scores, list(found))

    def _matched(self, path: Path) -> tuple[Cells, dict[int, str], dict[str, int]]:
        """The sheet that names the most stimuli, its other headings, and each stimulus's row."""
        best: tuple[Cells, int, list[int], dict[str, int]] | None = None
        for cells in _sheets(path):
            top = _heading_row(cells)
            for columns, found in self._candidates(cells, top):
                if best is None or len(found) > len(best[3]):
                    best = cells, top, columns, found
        if best is None:
            raise InputError(
                f"{path} contains no table", "Give headings, and a row for each stimulus."
            )
        cells, top, key, found = best
        above = match_names([e for e in self.stimuli if e not in found], [cells.text[top, key[0]]])
        if found and above and np.isfinite(cells.numbers[top]).any():
            raise InputError(
                f"{cells.grid.where(top)} is about {next(iter(above))}, and is not a row of "
                "headings",
                "Add a row above it that names each column.",
            )
        body = [row for row in range(top + 1, len(cells.text)) if cells.text[row, key].any()]
        listed = {row: " ".join(cells.text[row, key]) for row in body}
        used = {listed[row] for row in found.values()}
        self._check_matches(found, [e for e in listed.values() if e not in used], path.name)
        cells.refuse_ragged(body, max(key))
        _refuse_second_rows(cells, {row: name for row, name in listed.items() if name in used})
        names = {
            column: name or f"column {letters(column)}"
            for column, name in enumerate(cells.text[top])
            if column not in key and cells.text[body, column].any()
        }
        if len(set(names.values())) < len(names):
            raise InputError(
                f"{cells.grid.where(top)}: two columns have the same heading", "Rename one."
            )
        return cells, names, found

    def _candidates(self, cells: Cells, top: int) -> list[tuple[list[int], dict[str, int]]]:
        """The ways to join: by a column of names, or else by source and HRC, or by one of them."""
        below, roles = cells.text[top + 1 :], _roles(cells, top)
        named = [roles["stimulus"]] if "stimulus" in roles else []
        named += [0, *np.flatnonzero(cells.wordy[top + 1 :].any(axis=0)).tolist()]
        ways = [
            ([at], match_names(self.stimuli, [from_cell(name) for name in below[:, at]]))
            for at in dict.fromkeys(named)
        ]
        design = [role for role in ("src", "hrc") if role in roles]
        if design and {*design} <= {*self.votes.table} and not any(found for _, found in ways):
            columns = [roles[role] for role in design]
            places = {tuple(row): place for place, row in enumerate(below[:, columns])}
            own = self.votes.table.drop_duplicates("stimulus").set_index("stimulus")[design]
            keys = zip(own.index, map(tuple, own.to_numpy()), strict=True)
            ways.append((columns, {name: places[key] for name, key in keys if key in places}))
        return [(key, {name: top + 1 + at for name, at in found.items()}) for key, found in ways]

    def _check_matches(self, found: dict[str, int], unused: list[str], origin: str) -> None:
        if not found:
            raise InputError(
                f"No stimulus is named in {origin}",
                f"The votes have names like {self.stimuli[0]}. Use the same names, under a row of "
                "headings. Folders and extensions may differ.",
            )
        if unused:
            self.notes.append(f"Named in {origin}, but not among the votes: {some(unused)}.")

    def _describe(self, texts: pd.DataFrame, origin: str) -> None:
        """Add columns of text. Those for source, HRC and reference fill what the votes lack."""
        table = self.votes.table.copy()
        roles: dict[str, str] = {}
        for name in texts.columns:
            if role := headings.role_of(name):
                roles.setdefault(role, name)
        roles |= {role: role for role in ("src", "hrc") if role in texts}
        for role in ("src", "hrc"):
            if role in roles and role not in table:
                table[role] = table["stimulus"].map(texts[roles[role]].replace("", None))
        marks = labels.reference_marks({r: texts[n].to_numpy(object) for r, n in roles.items()})
        if marks is not None and "is_reference" not in table:
            table["is_reference"] = table["stimulus"].isin(texts.index[marks])
        self.notes += labels.with_named_reference(table)
        self.votes = replace(self.votes, table=table)
        columns = {str(name): texts[name].to_numpy(object) for name in texts}
        described = labels.descriptions(texts.index.to_numpy(object), columns)
        self._join(described.reindex(texts.index), origin)

    def _join(self, added: pd.DataFrame, origin: str) -> None:
        stimuli = pd.Index(self.stimuli, name="stimulus")
        if len(lacking := stimuli.difference(added.index, sort=False)):
            self.warnings.append(
                f"Nothing in {origin} matches {counted(len(lacking), 'stimulus')}: {some(lacking)}."
            )
        self.notes.append(
            f"Taken from {origin}, for {counted(len(added), 'stimulus')}: "
            f"{some(added, 20) or 'nothing'}."
        )
        earlier = self.votes.descriptions.reindex(stimuli).drop(
            columns=list(added), errors="ignore"
        )
        self.votes = replace(self.votes, descriptions=earlier.join(added))


def _heading_row(cells: Cells) -> int:
    """The first full row, or the one below it if that has headings too, over columns of numbers."""
    filled = (cells.text != "").sum(axis=1)
    top = int((filled > max(1, filled.max() / 2)).argmax())
    two = top + 2 < len(filled) and cells.wordy[top + 1].all()
    return top + 1 if two and np.isfinite(cells.numbers[top + 2]).sum() > 1 else top


def _roles(cells: Cells, top: int) -> dict[str, int]:
    return labels.find_roles(cells, list(cells.text[top]), Choices())


def _sheets(path: Path) -> list[Cells]:
    if path.is_dir():
        raise InputError(
            f"{path} is a folder", "Give a table, or give --scores a folder of libvmaf's logs."
        )
    try:
        grids = read_grids(path)
    except NotUnicodeError as error:
        grids = read_grids(path, code_pages.likeliest(error.data))
    return [Cells.of(grid, ()) for grid in grids if not grid.hidden and any(map(any, grid.rows))]


def _logs_at(path: Path) -> list[Path]:
    files = sorted(path.rglob("[!.]*")) if path.is_dir() else [path]
    return [file for file in files if file.is_file() and vmaf_logs.is_log(file)]


def _refuse_second_rows(cells: Cells, names: dict[int, str]) -> None:
    first: dict[str, int] = {}
    for row, name in names.items():
        if (cells.text[first.setdefault(name, row)] != cells.text[row]).any():
            raise InputError(
                f"{cells.grid.where(row)} is a second row for {name}, with other values",
                "Give each stimulus one row, and each model or description a column of its own.",
            )
