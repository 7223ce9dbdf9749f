"""A table with one vote, comparison or sample in each row, and its header."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from station.analysis.limits import refuse_many_votes
from station.analysis.scales import SCORINGS
from station.analysis.votes import PILOT, SIMULATED
from station.errors import InputError
from station.text import counted
from station.votefiles import headings, labels
from station.votefiles.cells import Cells, Floats, NoVotesError, Texts
from station.votefiles.choices import Choices
from station.votefiles.conditions import rows_meeting

PASSED = "passed"
"""A valid subject's value in the export's column `screening`. Any other says why they are not."""

_NAMING = ("subject", "stimulus", "src", "hrc", "winner", "loser")


@dataclass
class Records:
    cells: Cells
    names: list[str]
    roles: dict[str, int]
    start: int
    """The first row below the header."""
    rows: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def column(self, heading: str) -> int | None:
        keys = list(map(headings.key, self.names))
        return keys.index(wanted) if (wanted := headings.key(heading)) in keys else None

    def texts(self, column: int) -> Texts:
        return self.cells.text[self.rows, column]

    def numbers(self, column: int) -> Floats:
        self.cells.refuse_words(self.rows, [column])
        return self.cells.numbers[self.rows, column]

    def required(self, role: str) -> Texts:
        typed = not self.from_a_station or (role == "subject" and "lab" not in self.roles)
        return labels.required(self.cells, self.rows, self.roles[role], role, typed=typed)

    def named(self, column: int) -> str:
        heading = f" ({self.names[column]})" if self.names[column] else ""
        return self.cells.name_columns([column]) + heading

    @property
    def from_a_station(self) -> bool:
        return all(self.column(name) is not None for name in ("valid", "flags", "file", "score"))

    def select(self, choices: Choices, needed: int) -> None:
        """Settle the rows that count. Each must reach the column `needed`."""
        cells = self.cells
        filled = (cells.text != "").sum(axis=1)
        if choices.rows:
            rows = [
                row for row in cells.pick_rows(choices.rows) if filled[row] and row >= self.start
            ]
        else:
            other = (filled == 0) | (cells.text == np.array(self.names, dtype=object)).all(axis=1)
            other[: self.start] = True
            # A remark or a total lacks a name that a vote has, which a subject called Max does not.
            naming = [column for role, column in self.roles.items() if role in _NAMING]
            unnamed = (cells.text[:, naming] == "").any(axis=1)
            sparse = ~other & (unnamed | (filled == 1))
            aside = [row for row in np.flatnonzero(sparse).tolist() if self._is_remark(row)]
            if aside:
                self.notes.append(
                    f"Left out, because they are not votes: {cells.name_rows(aside)}."
                )
            other[aside] = True
            rows = np.flatnonzero(~other).tolist()
        if rows:
            cells.refuse_ragged(rows, needed)
            self._refuse_surplus(rows[0])
        taken, left_out, on_conditions = rows_meeting(cells, self.names, rows, choices.where)
        self.rows, on_training = labels.select_rows(cells, self.roles, rows, taken & ~left_out)
        self.notes += [*on_conditions, *on_training]
        self._drop_invalid()
        refuse_many_votes(len(self.rows), cells.grid.name)
        if not self.rows:
            raise NoVotesError(
                f"{cells.grid.name} contains no votes that count",
                " ".join([*self.notes, "Give a file with votes."]),
            )
        simulated = self.column("simulated")
        if simulated is not None and labels.yes(self.texts(simulated)).any():
            self.notes.append(SIMULATED)
        pilot = self.column("pilot")
        if pilot is not None and labels.yes(self.texts(pilot)).any():
            self.notes.append(
                f"{PILOT}: too few subjects for the standard. The results can only show a trend."
            )

    def refuse_other_vote_columns(self, choices: Choices, used: int) -> None:
        chosen = choices.vote_columns
        if chosen and self.cells.pick_columns(chosen, self.names) != [used]:
            raise InputError(
                f"--vote-columns cannot be {chosen!r}, as {self.cells.grid.name} has one vote in "
                f"each row, in {self.named(used)}",
                "Leave it out, or give --layout wide if each of those columns is a subject.",
            )

    def valid(self) -> np.ndarray:
        column = self.column("valid")
        if column is None or not labels.is_yes_or_no(marks := self.texts(column)):
            return np.ones(len(self.rows), dtype=bool)
        return np.asarray(labels.yes(marks) | (marks == ""))

    def labs(self) -> dict[str, Texts]:
        """The column `lab`, if there is one. Each station in a joined export is a lab."""
        if "lab" in self.roles and self.texts(self.roles["lab"]).all():
            return {"lab": self.required("lab")}
        column = self.column("station") if self.from_a_station else None
        if column is not None and len(set(self.texts(column))) > 1:
            # The start of its UUID, and what follows that for the visits before a restore.
            return {"lab": np.array([each[:8] + each[36:] for each in self.texts(column)], object)}
        return {}

    def _refuse_surplus(self, row: int) -> None:
        """Refuse a row that is longer than the header, as an unquoted decimal comma makes it."""
        grid = self.cells.grid
        headed = max(map(len, grid.rows[: self.start]), default=0)
        if any(self.names) and any(grid.rows[row][headed:]):
            raise InputError(
                f"{grid.where(row)} has {len(grid.rows[row])} values, and the header has {headed}",
                "Give every column a heading, and put quotes around a value that contains the "
                "separator.",
            )

    def _is_remark(self, row: int) -> bool:
        filled = [cell for cell in self.cells.text[row] if cell]
        alone = len(filled) == 1 and (" " in filled[0] or filled[0].startswith("#"))
        return alone or filled[0].startswith("# ") or headings.is_summary_label(filled[0])

    def _drop_invalid(self) -> None:
        """Drop rows marked as not valid. Screened-out subjects stay, so the analysis shows why."""
        valid = self.valid()
        if self.from_a_station and (column := self.column("screening")) is not None:
            valid |= ~labels.among(self.texts(column), {"", PASSED})
        if not valid.all():
            self.notes.append(f"Left out as not valid: {counted(int((~valid).sum()), 'row')}.")
            self.rows = [row for row, keep in zip(self.rows, valid, strict=True) if keep]

    def method(self, choices: Choices) -> str | None:
        column = self.column("method")
        stated = set() if column is None else {each.lower() for each in set(self.texts(column))}
        if len(stated) > 1 and stated <= set(SCORINGS):
            raise InputError(
                f"{self.cells.grid.name} mixes the methods {', '.join(sorted(stated))}",
                f"Choose one, as in --where method={min(stated)}.",
            )
        return choices.method or next(iter(stated & set(SCORINGS)), None)

    def evidence(self) -> dict[str, Any]:
        """What the station records beside a vote, where the table has it."""
        found: dict[str, Any] = {}
        if (column := self.column("flags")) is not None:
            found["flagged"] = ~labels.among(self.texts(column), {"", "0"})
        for name in ("flagged", "skipped"):
            if (column := self.column(name)) is not None:
                found[name] = labels.yes(self.texts(column))
        for name, heading in (("replays", "replays"), ("seconds", "trial_seconds")):
            if (column := self.column(heading)) is not None:
                found[name] = self.numbers(column)
        return found
