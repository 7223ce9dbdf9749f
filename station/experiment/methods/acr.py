"""Absolute category rating: one clip, then a vote on five levels."""

from collections.abc import Mapping, Sequence

from station.experiment.methods.method import Choice, Question
from station.experiment.steps import Stimulus, Trial

_LABELS = {5: "Excellent", 4: "Good", 3: "Fair", 2: "Poor", 1: "Bad"}


class Acr:
    instructions: tuple[str, ...] = (
        "You will see a series of short videos. Watch each one to its end, "
        "then rate its quality from Excellent to Bad.",
        "Judge the quality, not whether you like what is shown. "
        "There are no right or wrong answers: we want your own opinion.",
    )
    questions: tuple[Question, ...] = (
        Question(
            id="quality",
            prompt="How was the quality of the video?",
            choices=tuple(Choice(value=value, label=label) for value, label in _LABELS.items()),
        ),
    )

    def showings(self, stimuli: Sequence[Stimulus]) -> list[tuple[Stimulus, ...]]:
        return [(stimulus,) for stimulus in stimuli]

    def score(self, trial: Trial, answers: Mapping[str, float]) -> float:
        return answers["quality"]
