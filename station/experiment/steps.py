"""A stimulus, and the steps that a subject goes through."""

from typing import Literal

from pydantic import BaseModel

Role = Literal["test", "reference", "training"]


class Stimulus(BaseModel, frozen=True):
    file: str
    """As the stimulus list names it. Unique among the test stimuli."""
    src: str
    hrc: str
    role: Role = "test"
    sha256: str
    duration: float


class Trial(BaseModel, frozen=True):
    kind: Literal["trial"] = "trial"
    stimuli: tuple[Stimulus, ...]
    """In the order shown."""
    session: int
    """From 1; training is session 0."""
    position: int
    """From 1 within the session, as planned."""

    @property
    def training(self) -> bool:
        return self.session == 0

    @property
    def files(self) -> tuple[str, ...]:
        return tuple(stimulus.file for stimulus in self.stimuli)

    @property
    def duration(self) -> float:
        return sum(stimulus.duration for stimulus in self.stimuli)


class Notice(BaseModel, frozen=True):
    kind: Literal["instructions", "training", "test", "break"]
    seconds: float = 0
    """The least time before the subject may go on."""


Step = Trial | Notice
