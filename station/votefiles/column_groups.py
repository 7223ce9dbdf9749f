"""What the further rows of a matrix's header mean: other people, or the same ones elsewhere."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from station.votefiles import headings
from station.votefiles.cells import listing
from station.votefiles.header import Band

_LAB = re.compile(r"\b(labs?|laborator\w*|site|univ\w*|institute?|panel|group|cohort|country)\b")
_CONTEXT = re.compile(
    r"\b(context|condition|displays?|screen|monitor|device|resolution|distance|viewing|lighting|"
    r"environment|setup|tv|pc|desktop|laptop|tablet|mobile|(smart)?phone|hmd|projector|crt|lcd|"
    r"oled|sd|[fuq]?hd|hdr|sdr|dark|bright|dim|indoors?|outdoors?|home|near|far|headphones?|"
    r"(loud)?speakers?)\b"
)
_QUANTITY = re.compile(r"\d+([.,]\d+)? ?([kpihd]|cm|m|lx|lux|hz|fps|in|inch|\"|x ?\d+)", re.I)


@dataclass
class ColumnGroups:
    """For each column of votes, its subject and the context in which they voted."""

    subjects: list[str]
    contexts: list[str]
    notes: list[str] = field(default_factory=list)

    @property
    def distinct(self) -> int:
        return len(set(zip(self.subjects, self.contexts, strict=True)))


def read_groups(bands: Sequence[Band], columns: Sequence[int], names: list[str]) -> ColumnGroups:
    """Use the rows that tell columns of one heading apart: labs first, then contexts."""
    found = ColumnGroups(names, [""] * len(names))
    kinds = [(_kind(band, columns), band) for band in bands]
    # People's own names do not repeat by chance, as numbers do.
    personal = not any(re.search(r"\d", name) or len(name) < 2 for name in names)
    has_labs = any(kind == "lab" for kind, _ in kinds)
    for wanted in ("lab", "context", "unknown"):
        for band in (band for kind, band in kinds if kind == wanted):
            values = [band.values[column] for column in columns]
            told = f"The headings in {band.where} ({listing(dict.fromkeys(values))})"
            same_people = wanted == "context" or (wanted == "unknown" and (personal or has_labs))
            if len(set(zip(found.subjects, found.contexts, values, strict=True))) == found.distinct:
                if wanted == "context" and len(set(values)) > 1:
                    found.notes.append(f"{told} have different subjects, whose votes are pooled.")
            elif same_people:
                found.contexts = _joined(found.contexts, values)
                found.notes.append(
                    f"{told} are taken as contexts, so each has separate stimuli. If they are "
                    "different people, write “lab” in that row's first cell."
                )
            else:
                found.subjects = _joined(values, found.subjects)
                found.notes.append(
                    f"{told} are taken as labs, each with its own subjects. If the same people "
                    "voted under each, write “context” in that row's first cell."
                )
    return found


def _joined(first: list[str], second: list[str]) -> list[str]:
    return [f"{one} {other}".strip() for one, other in zip(first, second, strict=True)]


def _kind(band: Band, columns: Sequence[int]) -> str | None:
    """None for a row that makes neither other people nor other stimuli, such as ages or days."""
    values = {band.values[column] for column in columns}
    label, *texts = (" ".join(headings.words(each)) for each in (band.label, *values))
    if _LAB.search(label):
        return "lab"
    if _CONTEXT.search(label) and not headings.role_of(band.label):
        return "context"
    known = (
        _CONTEXT.search(t) or _QUANTITY.fullmatch(v) for t, v in zip(texts, values, strict=True)
    )
    if all(known):
        return "context"
    tests = (headings.is_summary, headings.counts_trials, headings.speaks_of_votes)
    if any(test(each) for each in values for test in tests):
        return None
    if headings.is_about_subjects(band.label) or headings.counts_trials(band.label):
        return None
    return "lab" if any(map(_LAB.search, texts)) else "unknown"
