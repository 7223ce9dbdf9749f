"""An experiment's amendments in words, with the stimuli that only some subjects saw."""

from collections.abc import Collection

from station.results.model import Results
from station.text import counted, some

_MOST_NAMED = 20


def amendment_lines(results: Results) -> list[str]:
    """A sentence on each amendment, and one on the votes that they took out."""
    lines = list(map(str, results.experiment.amendments))
    if dropped := sum(each.dropped for each in results.ratings(with_dropped=True)):
        lines.append(
            f"Left out, because their clips were dropped or replaced: {counted(dropped, 'vote')}."
        )
    return lines


def partly_seen(results: Results, subjects: Collection[str]) -> str | None:
    """The warning on stimuli that, after an amendment, not all of these subjects were shown."""
    roster, design = results.roster, results.roster.experiment.design
    # With adaptive pairs, no subject is meant to see every stimulus.
    if not results.experiment.amendments or results.file.pairing == "adaptive":
        return None
    seen = {
        (v.subject, each.file)
        for v in results.all_votes
        if design.current(v.trial)
        for each in v.trial.judged
        if design.has(each)
    }
    meant: dict[str, list[str]] = {}
    for name in subjects:
        items = design.selected(design.selection_of(roster.order(name)))
        for file in dict.fromkeys(e.stimuli[index].file for e in items for index in e.rated):
            meant.setdefault(file, []).append(name)
    counts = {file: sum((n, file) in seen for n in names) for file, names in meant.items()}
    short = [f"{f} ({n} of {len(meant[f])})" for f, n in counts.items() if n < len(meant[f])]
    if not short:
        return None
    return (
        f"Only some subjects saw these stimuli: {some(short, _MOST_NAMED)}. Their scores are "
        "based on fewer subjects than the other scores."
    )


def amendments_text(results: Results) -> list[str]:
    """The lines on amendments in the conformance statement and the notes."""
    warning = partly_seen(results, results.valid_subjects)
    return [*amendment_lines(results), *([f"Warning: {warning}"] if warning else [])]
