"""A seeded order for each subject, in which neighbours share no source and no HRC."""

import random
from collections.abc import Sequence
from itertools import pairwise

Label = tuple[str, str]
"""A trial's source and HRC."""

_ATTEMPTS = 40


class Orders:
    """Order n depends only on the seed, the labels and the orders before it."""

    def __init__(self, labels: Sequence[Label], seed: int) -> None:
        self._labels = labels
        self._seed = seed
        self._drawn: list[list[int]] = []
        self._uses: dict[tuple[int, ...], int] = {}
        # With one source, or one HRC, that half of the rule cannot apply.
        self._kinds = [kind for kind in (0, 1) if len({label[kind] for label in labels}) > 1]

    def order(self, number: int) -> list[int]:
        """Indices into the labels, for the `number`th subject, from 1."""
        while len(self._drawn) < number:
            order = self._draw(_Dice(f"{self._seed}:{len(self._drawn) + 1}"))
            self._drawn.append(order)
            self._uses[_unrotated(order)] = self._uses.get(_unrotated(order), 0) + 1
        return self._drawn[number - 1]

    def clashes(self, order: Sequence[int]) -> int:
        """How many neighbours share a source or an HRC."""
        return sum(self._clash(first, second) for first, second in pairwise(order))

    def _draw(self, dice: "_Dice") -> list[int]:
        """The attempt with the fewest clashes, and of those the one least used."""
        best: tuple[int, int, list[int]] | None = None
        for _ in range(max(2, min(_ATTEMPTS, 2000 // len(self._labels)))):
            order = self._separate(dice.shuffled(len(self._labels)), dice)
            attempt = (self.clashes(order), self._uses.get(_unrotated(order), 0), order)
            if best is None or attempt[:2] < best[:2]:
                best = attempt
            if best[:2] == (0, 0):
                break
        assert best is not None
        return best[2]

    def _separate(self, order: list[int], dice: "_Dice") -> list[int]:
        """Mend each clash by reversing a stretch, which changes only the two joints at its ends."""
        path: list[int | None] = [None, *order, None]
        joints = range(len(path) - 1)
        for _ in range(4):
            others = dice.shuffled(len(joints))
            for joint in joints:
                if self._clash(path[joint], path[joint + 1]):
                    start = dice.below(len(others))
                    self._reverse_to_mend(path, joint, others[start:] + others[:start])
        return [index for index in path if index is not None]

    def _reverse_to_mend(self, path: list[int | None], joint: int, others: list[int]) -> None:
        sideways = None
        for other in others:
            low, high = sorted((joint, other))
            if high - low < 2:
                continue
            before = 1 + self._clash(path[other], path[other + 1])
            after = self._clash(path[low], path[high]) + self._clash(path[low + 1], path[high + 1])
            if after < before:
                break
            if after == before and sideways is None:
                sideways = low, high
        else:
            # No gain to be had: move the clash, so that the next pass finds other neighbours.
            if sideways is None:
                return
            low, high = sideways
        path[low + 1 : high + 1] = path[high:low:-1]

    def _clash(self, first: int | None, second: int | None) -> bool:
        if first is None or second is None:
            return False
        return any(self._labels[first][kind] == self._labels[second][kind] for kind in self._kinds)


def _unrotated(order: list[int]) -> tuple[int, ...]:
    """A rotation is not a new order."""
    start = order.index(0)
    return tuple(order[start:] + order[:start])


class _Dice:
    """Built on `random()` alone, the one method that Python keeps the same across versions."""

    def __init__(self, seed: str) -> None:
        self._random = random.Random(seed).random

    def below(self, limit: int) -> int:
        return int(self._random() * limit)

    def shuffled(self, count: int) -> list[int]:
        return sorted(range(count), key=lambda _: self._random())
