"""What a method decides: what a trial shows, what is asked, and how an answer is scored."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from pydantic import BaseModel

from station.experiment.steps import Stimulus, Trial


class Choice(BaseModel, frozen=True):
    value: int
    label: str


class Question(BaseModel, frozen=True):
    id: str
    prompt: str
    choices: tuple[Choice, ...]

    def allows(self, value: float) -> bool:
        return any(choice.value == value for choice in self.choices)


class Method(Protocol):
    instructions: tuple[str, ...]
    questions: tuple[Question, ...]

    def showings(self, stimuli: Sequence[Stimulus]) -> list[tuple[Stimulus, ...]]:
        """The stimuli of each trial, in no particular order of trials."""

    def score(self, trial: Trial, answers: Mapping[str, float]) -> float: ...
