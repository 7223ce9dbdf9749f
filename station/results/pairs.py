"""A pair comparison's design in words, and how far its votes join each source's clips."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from station.analysis.panel import Floats
from station.experiment.design import tested_stimuli
from station.experiment.methods.method import by_source
from station.results.model import Results
from station.text import counted, span


def wins_by_source(results: Results, subjects: Collection[str]) -> dict[str, Floats]:
    """How often each clip beat each other clip of its source. A tie is half a win each way."""
    scenes, wanted = by_source(tested_stimuli(results.experiment.stimuli)), set(subjects)
    index = {each.file: n for clips in scenes.values() for n, each in enumerate(clips)}
    wins = {src: np.zeros((len(clips), len(clips))) for src, clips in scenes.items()}
    for each in results.ratings():
        if each.score is not None and each.vote.subject in wanted:
            first, second = (index[file] for file in each.vote.trial.files)
            wins[each.stimulus.src][first, second] += each.score
            wins[each.stimulus.src][second, first] += 1 - each.score
    return wins


def pairs_in_words(results: Results, subjects: Collection[str]) -> str | None:
    """Sentences on which pairs these subjects compared. None for any other method."""
    if not results.method.compares:
        return None
    pairs = counted(len(results.roster.experiment.design.items), "pair")
    balanced = "with the order within a pair balanced over subjects."
    told = {
        "all": "Each pair of a source's stimuli was shown in both orders.",
        "once": f"Each of the {pairs} of stimuli was shown, {balanced}",
        "listed": f"A list of {pairs} of stimuli was shown, {balanced}",
    }.get(results.file.pairing) or _adaptive(results, set(subjects), pairs)
    return (
        f"{told} Subjects could answer that they had no preference." if results.file.ties else told
    )


def _adaptive(results: Results, subjects: set[str], pairs: str) -> str:
    votes = [each for each in results.votes if each.subject in subjects and each.scores]
    made = span(Counter(each.subject for each in votes).values() or [0], ",")
    compared = len({each.trial.item for each in votes})
    told = (
        "Pairs were chosen adaptively. The sources took turns, and within a source each pair was "
        "chosen to lower the variance of a Thurstone scale most, given the station's votes so far. "
        f"Comparisons per subject: {made}. Together they covered {compared:,} of the {pairs}."
    )
    if planned := sum(not each.trial.chosen for each in votes):
        told += f" In {planned:,} of the {len(votes):,} comparisons, the pair was drawn at random."
    return told
