"""Pair comparison: two versions of a source, and a choice between them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import combinations, pairwise, permutations

from station.errors import InputError
from station.experiment.methods.method import VOTING_OPTIONS, Item, Method, References, by_source
from station.experiment.scales import Levels, Question, one_of
from station.experiment.steps import Stimulus, Trial
from station.text import some

_FIRST, _SECOND, _NEITHER = 1, 2, 0
_SCORES: dict[float, float] = {_FIRST: 1.0, _SECOND: 0.0, _NEITHER: 0.5}
_OWN_OPTIONS = {"side_by_side", "grey_seconds", "ties", "pairs", "comparisons", "visit_minutes"}


class PairComparison(Method, name="pc"):
    summary = "See two clips of a scene, and pick the better one. It takes a long time."
    options = VOTING_OPTIONS - {"weights"} | _OWN_OPTIONS

    @classmethod
    def label_counts(cls, levels: Levels | None) -> set[int]:
        return {2}

    @property
    def task(self) -> str:
        if self.file.ties:
            return self.texts["pc_task_ties"]
        return self.texts["pc_task_beside" if self.side_by_side else "pc_task"]

    @cached_property
    def score_range(self) -> tuple[float, float]:
        return 0, 1

    def items(self, stimuli: Sequence[Stimulus], references: References) -> list[Item]:
        scenes = _scenes(stimuli)
        if self.file.pairing == "all":
            return [_item(*pair) for versions in scenes for pair in permutations(versions, 2)]
        if isinstance(self.file.pairs, list):
            clips = {each.file: each for each in stimuli}
            return [_item(clips[first], clips[second]) for first, second in self.file.pairs]
        # Every second pair is turned, so that each clip comes first as often as second.
        return [
            _turned(_item(first, second), (i + j) % 2 == 0)
            for versions in scenes
            for (i, first), (j, second) in combinations(enumerate(versions), 2)
        ]

    def arrange(self, item: Item, turned: bool, seed: object) -> Item:
        return _turned(item, turned and self.file.pairing != "all")

    def training_items(self, stimuli: Sequence[Stimulus], references: References) -> list[Item]:
        """Each clip paired with the next, as all the pairs would take as long as a test."""
        return [
            _item(*pair)
            for versions in _scenes(stimuli)
            for pair in pairwise([*versions, versions[0]])
        ]

    def scores(self, trial: Trial, answers: Mapping[str, float]) -> tuple[float, ...]:
        """1 if the first, or the left, won, and 0.5 for a tie."""
        return (_SCORES[answers["preference"]],)

    def _asked(self, rated: int) -> tuple[Question, ...]:
        built_in = "preference_labels_beside" if self.side_by_side else "preference_labels"
        first, second = self._labels(built_in)
        # In the middle, so that "The right" stays on the right.
        neither = {_NEITHER: self.texts["no_preference_label"]} if self.file.ties else {}
        choices = {_FIRST: first, **neither, _SECOND: second}
        prompt = self._prompt("pc_prompt")
        return (one_of("preference", prompt, list(choices), list(choices.values())),)


def _scenes(stimuli: Sequence[Stimulus]) -> list[list[Stimulus]]:
    scenes = by_source(stimuli)
    if alone := [versions[0].file for versions in scenes.values() if len(versions) == 1]:
        raise InputError(
            f"Pair comparison has nothing to compare {some(alone)} with",
            "List two clips or more of each source, also for training.",
        )
    return list(scenes.values())


def _turned(item: Item, turned: bool) -> Item:
    return item._replace(stimuli=item.stimuli[::-1]) if turned else item


def _item(first: Stimulus, second: Stimulus) -> Item:
    conditions = "\t".join(sorted((first.hrc, second.hrc)))
    return Item(f"{first.file}\t{second.file}", (first, second), (0, 1), first.src, conditions)
