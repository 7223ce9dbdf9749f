"""The records. They are only ever added; all progress is derived from them.

Stored data must open in every later version: add fields with defaults, and change none.
"""

import secrets
from datetime import UTC, datetime
from typing import Any, ClassVar, Literal

from pydantic import BaseModel, Field

from devices.meters.meter import MeterState
from devices.playback import Playback
from devices.settings import Setting
from station.experiment.steps import Step, Stimulus, Trial


def new_id() -> str:
    return secrets.token_hex(16)


class Record(BaseModel, frozen=True):
    kind: ClassVar[str]

    id: str = Field(default_factory=new_id)
    """Unique within its kind, which is what keeps a vote from being stored twice."""
    at: datetime = Field(default_factory=lambda: datetime.now(UTC))

    def same_as(self, other: "Record") -> bool:
        """Whether it says the same, whenever it was written."""
        return self == other.model_copy(update={"id": self.id, "at": self.at})


class ExperimentRecord(Record, frozen=True):
    """Written whenever an experiment is served in a new form. The last one counts."""

    kind = "experiment"

    experiment: str
    settings: dict[str, Any]
    stimuli: tuple[Stimulus, ...]
    details: dict[str, dict[str, str]]


class Subject(Record, frozen=True):
    kind = "subject"

    experiment: str
    subject: str
    order: int
    simulated: bool


class DeviceRecord(Record, frozen=True):
    """A device's state, from this record until its next."""

    kind = "device"

    device: str
    model: str | None = None
    problem: str | None = None
    facts: dict[str, Any] = Field(default_factory=dict)
    settings: tuple[Setting, ...] = ()
    simulated: bool = False


class Reading(Record, frozen=True):
    kind = "reading"

    meter: str
    state: MeterState
    lux: float | None
    simulated: bool


class Viewer(BaseModel, frozen=True):
    seat: int
    subject: str
    simulated: bool = False


class RunRecord(Record, frozen=True):
    """A run is one visit: a subject at a phone, or up to three at the TV."""

    experiment: str
    run: str


class RunStarted(RunRecord, frozen=True):
    kind = "run"

    setup: Literal["mobile", "tv"]
    viewers: tuple[Viewer, ...]
    order: int
    steps: tuple[Step, ...]
    voting_seconds: float | None
    seen: tuple[tuple[str, ...], ...] = ()
    """The files of test trials that were shown on an earlier visit and not rated."""


Event = Literal["continued", "voting closed", "paused", "resumed", "finished", "aborted"]


class RunEvent(RunRecord, frozen=True):
    kind = "run_event"

    event: Event
    reason: str | None = None


class ShownOn(BaseModel, frozen=True):
    device: str
    model: str | None
    record: str
    """The device record that has its settings at the time."""
    simulated: bool


class Presentation(RunRecord, frozen=True):
    kind = "presentation"

    trial: Trial
    repeat: bool
    shown_on: ShownOn


class PlaybackRecord(RunRecord, frozen=True):
    """Has its presentation's id."""

    kind = "playback"

    playback: Playback
    flags: tuple[str, ...]
    again: Literal["now", "later"] | None
    """When a trial that did not complete comes back."""


class Flag(RunRecord, frozen=True):
    """Damage to a presentation that was found apart from its playback, maybe after its vote."""

    kind = "flag"

    presentation: str
    flag: str


class Vote(RunRecord, frozen=True):
    """A vote with its evidence. No answers means that a fixed voting time ran out."""

    kind = "vote"

    subject: str
    seat: int
    presentation: str
    trial: Trial
    repeat: bool
    answers: dict[str, float] | None
    score: float | None
    vote_seconds: float | None
    """From the scale's appearance to the vote, on the terminal's clock."""
    shown_on: ShownOn
    playback: Playback
    flags: tuple[str, ...]
    light: Reading | None
    simulated: bool


KINDS: dict[str, type[Record]] = {
    record.kind: record
    for record in (
        ExperimentRecord,
        Subject,
        DeviceRecord,
        Reading,
        RunStarted,
        RunEvent,
        Presentation,
        PlaybackRecord,
        Flag,
        Vote,
    )
}


class PersonalDetails(BaseModel, frozen=True, extra="forbid"):
    """Not a record: kept apart from the votes, and out of the feed."""

    age: int | None = Field(default=None, ge=1, le=120)
    gender: str | None = Field(default=None, max_length=40, pattern=r"^[^\x00-\x1f]*$")
    acuity_passed: bool | None = None
    colour_vision_passed: bool | None = None
