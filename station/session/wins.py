"""The running tally of wins that steers adaptive pairs."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from station.experiment.adaptive_design import AdaptiveDesign
from station.experiment.steps import Trial
from station.session.summary import AnyVote


class ShownPair(NamedTuple):
    """Two clips in the order shown, as indices into their source's conditions."""

    src: str
    first: int
    second: int


class WinTally:
    """The comparisons of one panel, summed by source over the subjects who count."""

    def __init__(self, design: AdaptiveDesign) -> None:
        self._design = design
        sources = design.conditions.items()
        self._index = {each: n for _, clips in sources for n, each in enumerate(clips)}
        self.wins = {src: np.zeros((len(clips), len(clips))) for src, clips in sources}
        """How often the row's clip beat the column's. A tie is half a win each way."""
        self.firsts = {src: np.zeros_like(wins) for src, wins in self.wins.items()}
        """How often the row's clip came first, and the column's second."""
        self._votes: dict[str, dict[tuple[str, int], tuple[ShownPair, float | None]]] = {}
        self._counting: set[str] = set()

    @property
    def subjects(self) -> Collection[str]:
        return self._votes.keys()

    def pair_of(self, trial: Trial) -> ShownPair | None:
        """A comparison's pair. None for any other trial, and where a clip has left the test."""
        if not trial.comparison or (current := self._design.current(trial)) is None:
            return None
        first, second = current.stimuli
        return ShownPair(first.src, self._index[first], self._index[second])

    def shown_to(self, subject: str) -> list[ShownPair]:
        return [pair for pair, _ in self._votes.get(subject, {}).values()]

    def add(self, vote: AnyVote) -> None:
        """Take a vote in. One that came late replaces the missing vote of its time-out."""
        if (pair := self.pair_of(vote.trial)) is None:
            return
        own, key = self._votes.setdefault(vote.subject, {}), (vote.presentation, vote.seat)
        earlier, own[key] = own.get(key), (pair, vote.score)
        if vote.subject in self._counting:
            self._sum([earlier] if earlier else [], -1)
            self._sum([own[key]], 1)

    def replace(self, subject: str, votes: Iterable[AnyVote]) -> None:
        """Give a subject only these votes, as after a redo or a withdrawal."""
        self.count_only(self._counting - {subject})
        self._votes.pop(subject, None)
        for vote in votes:
            self.add(vote)

    def count_only(self, subjects: set[str]) -> None:
        """Make the sums those of these subjects."""
        for name in subjects ^ self._counting:
            self._sum(self._votes.get(name, {}).values(), 1 if name in subjects else -1)
        self._counting = subjects

    def _sum(self, votes: Iterable[tuple[ShownPair, float | None]], sign: int) -> None:
        for (src, first, second), score in votes:
            if score is not None:
                self.firsts[src][first, second] += sign
                self.wins[src][first, second] += sign * score
                self.wins[src][second, first] += sign * (1 - score)
