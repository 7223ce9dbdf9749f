"""The records of a run: its steps, showings and votes."""

from collections.abc import Iterable
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from devices.playback import Playback, StillViewing
from station.experiment.steps import Key, Step, Trial
from station.store.records.base import Record
from station.store.records.room import Reading


class Viewer(BaseModel, frozen=True):
    seat: int
    subject: str
    simulated: bool = False
    excused: tuple[int, ...] = ()
    """The places of the run's steps that are only for other viewers."""
    partial: bool = False
    """They lack trials that this run does not have, and make those up on a later visit."""
    seen: tuple[Key, ...] | None = None
    """The test trials that they were shown on an earlier visit. None: the run's `seen`."""


class Continuation(BaseModel, frozen=True):
    """The run that a group was in before this one, and the time that it had taken."""

    run: str
    visit_began: datetime
    session_seconds: float


class RunRecord(Record, frozen=True):
    """A record of a run, which is one visit: a subject at a phone, or up to three at the TV."""

    experiment: str
    run: str


class RunStarted(RunRecord, frozen=True):
    """The start of a run, with all its steps in order."""

    kind = "run"

    setup: Literal["mobile", "tv", "monitor"]
    viewers: tuple[Viewer, ...]
    order: int
    steps: tuple[Step, ...]
    voting_seconds: float | None
    seen: tuple[Key, ...] = ()
    """The test trials that were shown on an earlier visit and not rated."""
    day: int = 1
    """Which of FOWR's days it is."""
    longest_session_s: float | None = None
    """A break is put in when viewing and voting reach this."""
    continues: Continuation | None = None
    revision: int = 1
    """The experiment's revision that its steps follow."""

    @property
    def visit_began(self) -> datetime:
        return self.continues.visit_began if self.continues else self.at


Event = Literal[
    "continued",
    "voting closed",
    "skipped",
    "break due",
    "redone",
    "left",
    "dropped",
    "paused",
    "resumed",
    "finished",
    "aborted",
]


LEFT_FOR_NOW, LEFT_FOR_GOOD = "the viewer left for now", "the viewer left for good"
"""All that a run's event says of why the technician let a viewer go."""


class RunEvent(RunRecord, frozen=True):
    """Something that moved a run on, other than a showing or a vote."""

    kind = "run_event"

    event: Event
    reason: str | None = None
    presentation: str | None = None
    """For `redone`: one of that trial's. Its votes stay stored, and count no more."""
    seat: int | None = None
    """For `left`: whose. For `redone`: whose vote falls, where None means everyone's."""
    place: int | None = None
    """For `skipped`: how many steps come before the trial returns. For `redone`: 0, if the showing
    under way is broken off."""
    confirmed: tuple[int, ...] = ()
    """For a run's first `continued`: the seats whose subjects confirmed their IDs."""
    complete: tuple[int, ...] = ()
    """For `left` and `aborted`: the seats whose viewers lacked no trial, and so have finished."""


class ShownOn(BaseModel, frozen=True):
    """The screen of a presentation, and the state that it was in."""

    device: str
    model: str | None
    record: str
    """The device record that has its settings at the time."""
    calibration: str | None = None
    calibration_stale: str | None = None
    """Why the calibration was stale, if it was."""
    simulated: bool


class Presentation(RunRecord, frozen=True):
    """A trial is about to play, for the first time or again."""

    kind = "presentation"

    trial: Trial
    repeat: bool
    shown_on: ShownOn
    choice: int | None = None
    """The one stimulus that plays, where the viewer chooses."""
    follows: bool = False
    """It follows the last clip without a gap."""


class Showing(BaseModel, frozen=True):
    """One clip that played to its end."""

    presentation: str
    stimuli: tuple[int, ...]
    """Indices into the trial's: two, if they were side by side."""
    playback: Playback
    flags: tuple[str, ...]


def all_flags(showings: Iterable[Showing]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(flag for each in showings for flag in each.flags))


class PlaybackRecord(RunRecord, frozen=True):
    """How a presentation ended. It has that presentation's ID."""

    kind = "playback"

    playback: Playback
    """The evidence of all its clips together."""
    showings: tuple[Showing, ...] = ()
    flags: tuple[str, ...]
    again: Literal["now", "later"] | None
    """When a trial that did not complete comes back."""
    place: int | None = None
    """How many steps come before it does."""
    shown: bool = True
    """False if nothing reached the screen, so that the next showing is no repeat."""


class Flag(RunRecord, frozen=True):
    """Damage to a presentation that was found apart from its playback, maybe after its vote."""

    kind = "flag"

    presentation: str
    flag: str


class Vote(RunRecord, frozen=True):
    """A vote with its evidence. With no scores, it is a missing vote."""

    kind = "vote"

    subject: str
    seat: int
    presentation: str
    trial: Trial
    repeat: bool
    answers: dict[str, float] | None
    samples: tuple[float | None, ...] | None = None
    """A continuous method's, in place of answers. None: the slider had not been touched."""
    score: float | None
    """The score, where the trial has just one."""
    scores: tuple[float, ...] = ()
    """For each stimulus that the trial judges; one for a comparison of two."""
    skipped: bool = False
    """The viewer skipped the trial, now or before it came back."""
    timed_out: bool = False
    """The voting time ran out. If the main score had been given, it is here and counts."""
    late: bool = False
    """It was confirmed in time, but came after the time-out, whose missing vote it replaces."""
    follows: bool = False
    """Its clip followed the last without a gap."""
    replays: int = 0
    vote_seconds: float | None
    """From the scale's appearance to the vote, on the terminal's clock."""
    replay_seconds: float | None = None
    """The time of replays since the scale appeared. If given, `vote_seconds` leaves it out."""
    shown_on: ShownOn
    playback: Playback
    """The evidence of all its showings together."""
    showings: tuple[Showing, ...] = ()
    flags: tuple[str, ...]
    light: Reading | None
    noise: Reading | None = None
    simulated: bool
    revision: int = 1
    """The experiment's revision when it was given."""
    viewing: StillViewing | None = Field(default=None, exclude_if=lambda viewing: viewing is None)
    """Of a still that stayed until the vote."""

    @property
    def missed(self) -> bool:
        return self.timed_out and not self.scores
