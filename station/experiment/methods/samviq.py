"""SAMVIQ: scene by scene, the viewer plays and marks every version at will."""

from collections.abc import Mapping, Sequence
from string import ascii_uppercase

from station.errors import InputError
from station.experiment.methods.method import Item, Method, Part, References, by_source
from station.experiment.scales import Question
from station.experiment.stable_random import StableRandom
from station.experiment.steps import Stimulus, Trial

_MARKING_S = 5


class Samviq(Method, name="samviq"):
    """A trial's first stimulus is the explicit reference. It is also hidden among the others."""

    summary = "Play a scene's clips in any order, and rate each on a slider."
    options = frozenset()
    scales = ("continuous",)
    shows_reference = True
    free_choice = True

    @property
    def task(self) -> str:
        return self.texts["samviq_task"]

    def items(self, stimuli: Sequence[Stimulus], references: References) -> list[Item]:
        items = []
        for src, versions in by_source(stimuli).items():
            if len(versions) > len(ascii_uppercase):
                raise InputError(
                    f"Source {src} has {len(versions)} versions, and SAMVIQ names them A to Z",
                    "Divide them between two experiments.",
                )
            rated = tuple(range(1, len(versions) + 1))
            items.append(Item(src, (references[src], *versions), rated, src, ""))
        return items

    def arrange(self, item: Item, turned: bool, seed: object) -> Item:
        reference, *versions = item.stimuli
        shuffled = (versions[index] for index in StableRandom(seed).shuffled(len(versions)))
        return item._replace(stimuli=(reference, *shuffled))

    def parts(self, count: int, choice: int | None = None) -> list[Part]:
        return [(choice or 0,)]

    def planned_seconds(self, item: Item) -> float:
        """The time to play and mark each version once. Viewers who play some again take longer."""
        return sum(each.duration for each in item.stimuli) + _MARKING_S * len(item.rated)

    def scores(self, trial: Trial, answers: Mapping[str, float]) -> tuple[float, ...]:
        return tuple(answers[version] for version in ascii_uppercase[: len(trial.rated)])

    def _caption(self, index: int, texts: Mapping[str, str]) -> str:
        return ascii_uppercase[index - 1] if index else texts["reference"]

    def _asked(self, rated: int) -> tuple[Question, ...]:
        return tuple(map(self._version_rating, ascii_uppercase[:rated]))
