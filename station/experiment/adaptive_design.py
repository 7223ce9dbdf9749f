"""The design of adaptive pairs: a number of comparisons for each subject, and a source for each.

The plan also has a pair for each comparison. The daemon puts a better one in its place, so a
planned pair is shown only where that choice would have kept a subject waiting.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count, cycle, islice, pairwise

from station.errors import InputError
from station.experiment.amendments import Amendment
from station.experiment.design import Design, Place
from station.experiment.methods.method import Item, Method
from station.experiment.settings import MOST_COMPARISONS
from station.experiment.stable_random import StableRandom
from station.experiment.steps import Key, Stimulus, Trial, comparison_key

_ORDERS_FITTED = 6


class AdaptiveDesign(Design):
    """Its items are all the pairs that can be chosen, each in one order."""

    def __init__(
        self, method: Method, stimuli: Sequence[Stimulus], amendment: Amendment | None = None
    ) -> None:
        super().__init__(method, stimuli, amendment)
        self._by_files = {frozenset(e.file for e in item.stimuli): item for item in self.items}
        self.conditions: dict[str, list[Stimulus]] = {}
        """The clips of each source."""
        for each in sorted(self._stimuli, key=lambda each: each.file):
            self.conditions.setdefault(each.src, []).append(each)
        self._count = self._file.comparisons or self._fitting()

    @property
    def trials_a_day(self) -> int:
        return self._count

    def pair(self, first: Stimulus, second: Stimulus) -> Item:
        """The item of two clips of a source, arranged in this order."""
        return self._by_files[frozenset((first.file, second.file))]._replace(
            stimuli=(first, second)
        )

    def keys(self, order: int, day: int) -> set[Key]:
        return set(map(comparison_key, range(1, self._count + 1)))

    def trials(self, order: int, day: int = 1) -> list[Trial]:
        planned = enumerate(super().trials(order, day), 1)
        return [trial.model_copy(update={"comparison": number}) for number, trial in planned]

    def places(self, order: int, day: int = 1) -> Iterator[Place]:
        shown: Counter[str] = Counter()
        for session, items in enumerate(self.sessions(order), 1):
            for position, item in enumerate(items, 1):
                shown[item.name] += 1
                yield Place(session, position, shown[item.name], item)

    def sessions(self, order: int, day: int = 1) -> list[list[Item]]:
        return self._split(list(islice(self._plan(order), self._count)))

    def clashes(self, order: int) -> int:
        """Those that no choice can avoid: the same source, or a source's only two HRCs."""
        return sum(
            (one.src == other.src) + (one.hrc == other.hrc and len(self.conditions[other.src]) == 2)
            for session in self.sessions(order)
            for one, other in pairwise(session)
        )

    def _plan(self, order: int) -> Iterator[Item]:
        """One subject's pairs, without end. A larger budget only adds to a smaller one's.

        A source's share goes by the size of its scale. No source comes twice running, and no pair
        twice, while another source has a pair left.
        """
        random = StableRandom(self._file.seed, "comparisons", order)
        sizes = {src: len(clips) for src, clips in self.conditions.items()}
        pairs = {src: self._pairs_of(src, order) for src in sizes}
        taken = dict.fromkeys(sizes, 0)
        due = {src: random.random() / (size - 1) for src, size in sizes.items()}
        last = None

        def turn(src: str) -> tuple[int, bool, float]:
            rounds = 2 * taken[src] // (sizes[src] * (sizes[src] - 1))
            return rounds, src == last, due[src]

        while True:
            last = src = min(sizes, key=turn)
            taken[src] += 1
            due[src] = (taken[src] + random.random()) / (sizes[src] - 1)
            yield next(pairs[src])

    def _pairs_of(self, src: str, order: int) -> Iterator[Item]:
        """Round after round of a source's pairs, with the sides swapped in every second one.

        The clips stand in a shuffled ring. Each meets its neighbour, then the next but one, and so
        on, which connects them soon and puts each first as often as second.
        """
        clips = self.conditions[src]
        size = len(clips)
        ring = [clips[n] for n in StableRandom(self._file.seed, src, order).shuffled(size)]
        for way in cycle((1, -1)):
            steps = ((n, (n + gap) % size) for gap in count(1) for n in range(size))
            for one, other in islice(steps, size * (size - 1) // 2):
                yield self.pair(*(ring[one], ring[other])[::way])

    def _fitting(self) -> int:
        """How many comparisons fit `visit_minutes`, or else one session."""
        file = self._file
        if not file.visit_minutes:
            seconds = file.session_minutes * 60
            return max(1, min(len(self.items), self._most_within(seconds)))
        fixed = self.formalities_seconds + self.seconds(self.training_items)
        if fitting := self._most_within(file.visit_minutes * 60 - fixed):
            return fitting
        raise InputError(
            f"No comparison fits a visit of {file.visit_minutes:g} min, as the instructions, the "
            f"questionnaires and the training take {fixed / 60:.1f} min",
            "Raise `visit_minutes`, or give `comparisons` in its place.",
        )

    def _most_within(self, seconds: float) -> int:
        """The most comparisons that take no longer, with their breaks, in the first few orders."""
        most = min(MOST_COMPARISONS, max(0, int(seconds / min(self._planned.values()))))
        plans = [list(islice(self._plan(n), most)) for n in range(1, _ORDERS_FITTED + 1)]

        def length(items: list[Item]) -> float:
            sessions = len(self._split(items))
            between = (sessions - 1) * self._file.break_seconds
            return self.seconds(items) + sessions * self.stabilising_seconds + between

        def too_many(size: int) -> bool:
            return any(length(plan[:size]) > seconds + 1e-9 for plan in plans)

        return bisect_left(range(1, most + 1), True, key=too_many)


def design_of(
    method: Method, stimuli: Sequence[Stimulus], amendment: Amendment | None = None
) -> Design:
    kind = AdaptiveDesign if method.file.pairing == "adaptive" else Design
    return kind(method, stimuli, amendment)
