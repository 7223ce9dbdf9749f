"""A stimulus, and the steps that a subject goes through."""

from typing import Literal

from pydantic import BaseModel, Field

Role = Literal["test", "reference", "training"]
Key = tuple[str, ...]


class Stimulus(BaseModel, frozen=True):
    file: str
    """As the stimulus list names it. Unique among the test stimuli."""
    src: str
    hrc: str
    role: Role = "test"
    sha256: str
    duration: float


class Trial(BaseModel, frozen=True):
    """A step in which clips are shown and voted on."""

    kind: Literal["trial"] = "trial"
    stimuli: tuple[Stimulus, ...]
    """In the order shown, or from left to right."""
    rated: tuple[int, ...] = (0,)
    """Which of them are being judged. Any other is the reference."""
    session: int
    """From 1; training is session 0."""
    position: int
    """From 1 within the session, as planned."""
    item: str = ""
    """Names what is judged, alike for every subject, whichever way round they see it."""
    repetition: int = 1
    """Counts replications, and goes on counting over FOWR's days."""
    stabilising: bool = Field(default=False, exclude_if=lambda value: not value)
    """It opens a session, and looks to the viewer like a test trial."""
    comparison: int = Field(default=0, exclude_if=lambda number: not number)
    """With adaptive pairs: which of a subject's comparisons it is, from 1."""
    chosen: bool = Field(default=False, exclude_if=lambda value: not value)
    """Its pair was chosen from the votes so far, and is not the one that was planned."""

    @property
    def training(self) -> bool:
        """Whether its vote stays out of the results."""
        return self.practice or self.stabilising

    @property
    def practice(self) -> bool:
        """Whether the viewer is told that it does not count."""
        return self.session == 0

    @property
    def files(self) -> tuple[str, ...]:
        return tuple(stimulus.file for stimulus in self.stimuli)

    @property
    def judged(self) -> tuple[Stimulus, ...]:
        return tuple(self.stimuli[index] for index in self.rated)

    @property
    def key(self) -> Key:
        """The item and its repetition, or a comparison's number. A subject votes once for each."""
        if self.comparison:
            return comparison_key(self.comparison)
        return self.item_name, str(self.repetition)

    @property
    def shown_key(self) -> Key:
        """The key under which it counts as seen. A comparison's also says which pair it had."""
        return (self.item, self.stimuli[0].sha256, *self.key) if self.comparison else self.key

    @property
    def item_name(self) -> str:
        return self.item or self.files[0]


def comparison_key(number: int) -> Key:
    return "comparison", str(number)


class Notice(BaseModel, frozen=True):
    """A step with no clip: a page to read or to fill in."""

    kind: Literal[
        "consent", "before", "instructions", "training", "test", "break", "after", "resume"
    ]
    """`before` and `after` are the questionnaires. `resume` opens a visit with no instructions."""
    seconds: float = 0
    """The least time before the subject may go on."""


Step = Trial | Notice
