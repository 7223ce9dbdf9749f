"""A seeded order for each subject, in which each trial falls evenly over the positions."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache

from station.experiment.neighbours import Label, Neighbours
from station.experiment.stable_random import StableRandom

_ATTEMPTS = 30
_EFFORT = 1500
_SWAPS_A_TRIAL = 30
_MOST_SWAPS = 2500
_GOLDEN = (5**0.5 - 1) / 2
_JITTER = 0.1


class Orders:
    """Random orders. Each depends only on the seed, the labels and the orders before it."""

    def __init__(self, labels: Sequence[Label], seed: object) -> None:
        self.neighbours = Neighbours(labels)
        self._size = len(labels)
        self._seed = seed
        self._drawn: list[list[int]] = []
        self._uses: Counter[tuple[int, ...]] = Counter()
        self._visits: list[dict[int, int]] = [{} for _ in labels]
        """How often each trial has had each position."""
        self._lateness = [0.0] * self._size
        """The sum of each trial's positions so far, each from -1 for the first to 1."""
        self._late = [2 * (position + 0.5) / self._size - 1 for position in range(self._size)]
        random = StableRandom(seed, "phases")
        self._phases = [(random.random(), (-1) ** random.below(2)) for _ in labels]
        self._fewest = self.neighbours.unavoidable()

    def order(self, number: int) -> list[int]:
        """Indices into the labels, for the `number`th subject, from 1."""
        while len(self._drawn) < number:
            order = self._draw(len(self._drawn))
            self._drawn.append(order)
            self._uses[unrotated(order)] += 1
            for position, index in enumerate(order):
                self._visits[index][position] = self._visits[index].get(position, 0) + 1
                self._lateness[index] += self._late[position]
        return self._drawn[number - 1]

    def _draw(self, earlier: int) -> list[int]:
        """The attempt with the fewest clashes, then the least used, then the most even."""
        random, attempts = StableRandom(self._seed, earlier + 1), []
        cost = cache(self._unevenness)  # It changes only from one subject's order to the next.
        for attempt in range(max(1, min(_ATTEMPTS, 1000 // self._size))):
            wanted = random.shuffled(self._size) if attempt else self._spread(earlier, random)
            order = self.neighbours.separate(wanted)
            self._mend(order)
            if self._size < _MOST_SWAPS // 4:  # A longer order is even enough as it was spread.
                self._even_out(order, random, cost)
            faults = self.neighbours.clashes(order), self._uses[unrotated(order)]
            attempts.append((faults, sum(map(cost, order, range(self._size))), order))
            # Few trials leave few swaps that keep the rule, so it takes more attempts.
            if min(attempts)[0] == (self._fewest, 0) and len(attempts) * self._size**2 > _EFFORT:
                break
        return min(attempts)[2]

    def _spread(self, earlier: int, random: StableRandom) -> list[int]:
        """A first order: from pair to pair of mirrored orders, trials move by the golden ratio."""
        pair, mirrored = divmod(earlier, 2)
        places = [(phase + way * pair * _GOLDEN) % 1 for phase, way in self._phases]
        places = [place + _JITTER * random.random() for place in places]
        return sorted(range(self._size), key=places.__getitem__, reverse=bool(mirrored))

    def _mend(self, order: list[int]) -> None:
        """Removes clashes among the last trials, which had little choice, by swapping them."""
        surplus = self.neighbours.clashes(order) - self._fewest
        for position in range(self._size - 1, max(-1, self._size - 40), -1):
            if surplus and self._around(order, position):
                for other in range(self._size - 1, max(-1, self._size - 200), -1):
                    if (gain := self._clashes_saved(order, position, other)) > 0:
                        order[position], order[other] = order[other], order[position]
                        surplus -= gain
                        break

    def _even_out(
        self, order: list[int], random: StableRandom, cost: Callable[[int, int], float]
    ) -> None:
        size, below = self._size, random.below
        costs = list(map(cost, order, range(size)))
        refused: set[tuple[int, int]] = set()  # The swaps that were tried on the present order.
        for _ in range(min(_SWAPS_A_TRIAL * size, _MOST_SWAPS)):
            here, there = swap = below(size), below(size)
            if swap in refused:
                continue
            this, that = order[here], order[there]
            at_there, at_here = cost(this, there), cost(that, here)
            evener = at_there + at_here < costs[here] + costs[there]
            if evener and self._clashes_saved(order, here, there) >= 0:
                order[here], order[there] = that, this
                costs[here], costs[there] = at_here, at_there
                refused.clear()
            else:
                refused.add(swap)

    def _unevenness(self, index: int, position: int) -> float:
        """The cost of a position for a trial: high if it has often been there, or at that end."""
        drift = max(0.0, abs(self._lateness[index] + self._late[position]) - 1)
        return self._visits[index].get(position, 0) + drift

    def _clashes_saved(self, order: list[int], here: int, there: int) -> int:
        joints = {at for end in (here, there) for at in (end, end + 1) if 0 < at < self._size}
        before = sum(self.neighbours.clash(order[at - 1], order[at]) for at in joints)
        order[here], order[there] = order[there], order[here]
        after = sum(self.neighbours.clash(order[at - 1], order[at]) for at in joints)
        order[here], order[there] = order[there], order[here]
        return before - after

    def _around(self, order: list[int], position: int) -> int:
        return self.neighbours.clashes(order[max(0, position - 1) : position + 2])


def unrotated(order: list[int]) -> tuple[int, ...]:
    """The order, turned to start at its lowest index, so that rotations compare equal."""
    start = order.index(min(order))
    return tuple(order[start:] + order[:start])
