"""What the user may say about a vote file, in place of what the reader would work out."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from station.analysis.scales import SCORINGS
from station.errors import InputError
from station.votefiles.conditions import parse_condition
from station.votefiles.headings import ROLES

LAYOUTS = ("wide", "transposed", "long", "pairs", "means")


@dataclass(frozen=True)
class Choices:
    sheet: str | None = None
    """A sheet's name, or its number from 1."""
    method: str | None = None
    missing: Sequence[str | float] = ()
    """What stands for no vote, besides a blank and the likes of nan."""
    scale: tuple[float, float] | None = None
    layout: str | None = None
    header_rows: int | None = None
    """How many rows lie above the votes, titles and blank ones included."""
    vote_columns: str | None = None
    """Letters, headings or numbers from 1, such as "E:AB,AD"."""
    rows: str | None = None
    """The rows that hold votes, such as "3:170,175"."""
    columns: Sequence[str] = ()
    """The parts that columns play, such as "subject=B"."""
    where: Sequence[str] = ()
    """Conditions that a row must meet, such as "context=pc" or "file!=park.mp4"."""
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name in ("missing", "columns", "where"):  # One value needs no list.
            if isinstance(value := getattr(self, name), str | int | float | None):
                object.__setattr__(self, name, () if value is None else (value,))
        if self.method:
            method = self.method.strip().lower().replace("_", "-")
            object.__setattr__(self, "method", "dcr" if method == "dsis" else method)
        _one_of("method", self.method, tuple(SCORINGS))
        _one_of("layout", self.layout, LAYOUTS)
        for role, _ in assignments("--column", self.columns):
            _one_of("part for a column", role, tuple(ROLES))
        for condition in self.where:
            parse_condition(condition)
        if self.scale and not self.scale[0] < self.scale[1]:
            raise InputError(
                "The scale's first value is not below its second",
                "Give its lowest score first, as in 1:5.",
            )
        if self.header_rows is not None and self.header_rows < 0:
            raise InputError("--header-rows is negative", "Give 0 for a file with no header.")

    @property
    def parts(self) -> list[str]:
        """The parts, such as subject or score, for which the user named a column."""
        return [part for part, _ in assignments("--column", self.columns)]

    def refuse_other_parts(self, used: Collection[str], table: str) -> None:
        """Refuse a --column for a part that is not `used`. `table` says what the file is."""
        for part in self.parts:
            if part not in used:
                raise InputError(
                    f"--column {part}= cannot be used in {table}",
                    "Leave it out, name the other columns too, or give another --layout.",
                )


def parse_scale(text: str | None) -> tuple[float, float] | None:
    """A scale's two ends, from text such as 1:5, 1-5 or -3..3."""
    if text is None:
        return None
    end = r"\s*([+-]?\d+(?:\.\d+)?)\s*"
    if match := re.fullmatch(rf"{end}(?::|\.\.|-|,|to){end}", text):
        return float(match[1]), float(match[2])
    raise InputError(f"--scale cannot be {text!r}", "Give its two ends, as in 1:5 or -3:3.")


def assignments(option: str, texts: Sequence[str]) -> list[tuple[str, str]]:
    found: dict[str, str] = {}
    for text in texts:
        name, sign, value = map(str.strip, text.partition("="))
        if not (name and sign):
            raise InputError(f"{option} cannot be {name + sign!r}", "Write it as NAME=VALUE.")
        if found.setdefault(name, value) != value:
            raise InputError(f"{option} gives {name} two values", "Give each name once.")
    return list(found.items())


def _one_of(what: str, value: str | None, known: Sequence[str]) -> None:
    if value is not None and value not in known:
        raise InputError(f"There is no {what} {value!r}", f"Use one of: {', '.join(known)}.")
