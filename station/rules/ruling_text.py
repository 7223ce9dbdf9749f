"""Rulings as people read them, before a test and after it."""

from collections import Counter
from collections.abc import Sequence

from station.experiment.file import ExperimentFile
from station.fileio.wrapping import filled
from station.rules.standards import NAMES, Ruling

_ORDER = ("not met", "waived", "unknown", "met")
WIDTH = 100


def tally(rulings: Sequence[Ruling]) -> str:
    counts: Counter[str] = Counter(each.verdict for each in rulings)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in _ORDER)


def gravest_first(rulings: Sequence[Ruling]) -> list[Ruling]:
    return sorted(rulings, key=lambda each: (_ORDER.index(each.verdict), not each.must))


def as_text(file: ExperimentFile, rulings: Sequence[Ruling], width: int = WIDTH) -> str:
    lines = [f"{file.id} against {NAMES[file.standard]}: {tally(rulings)}"]
    for each in gravest_first(rulings):
        open_point = each.verdict in ("not met", "waived")
        verdict = each.verdict.upper() if open_point else each.verdict
        head = f"{verdict:9}{each.rule} ({'must' if each.must else 'should'}; {each.clause}): "
        paragraphs = [f"{head}{each.wanted}. {each.found}"]
        if each.reason:
            paragraphs.append(f"Reason: {each.reason}")
        if each.verdict == "not met":
            paragraphs.append(each.way_out)
        if open_point or len(lines) == 1:
            lines.append("")
        for number, text in enumerate(filter(None, paragraphs)):
            first = " " * 9 if number else ""
            lines.append(filled(text, width, first, " " * 9))
    return "\n".join(lines)
