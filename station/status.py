"""The station as the control API describes it. It never holds a score."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel

from devices.settings import Setting

JOIN_SECONDS = 300
"""How long a join code lasts."""

Redo = Literal["present", "last"]
"""The trial that is under way, or the one last rated."""

ExclusionCategory = Literal[
    "instructions", "attention", "unwell", "eligibility", "fault", "left", "other"
]
EXCLUSION_REASONS: dict[ExclusionCategory, str] = {
    "instructions": "did not follow the instructions",
    "attention": "did not pay attention",
    "unwell": "could not do the test properly on the day",
    "eligibility": "did not meet the conditions for taking part",
    "fault": "the equipment or the room had a fault",
    "left": "left before the end",
    "other": "another reason",
}
"""Why a technician leaves a subject out, in the words that results print."""


class Alert(BaseModel):
    at: datetime
    """When it last came."""
    text: str
    id: int = 0
    count: int = 1
    acknowledged: bool = False
    experiment: str | None = None
    """The one that was being served."""


class DetailedAlert(Alert):
    details: str | None = None
    """What no subject may see, such as the clip of a trial."""


class Check(BaseModel):
    """A line of the pre-flight list."""

    item: str
    verdict: Literal["ok", "warning", "failed"]
    text: str
    """What was found and, unless it is ok, how to fix it."""


class Files(BaseModel):
    station: str
    experiment: str
    data: str
    experiments: dict[str, str]
    """Those that can be chosen: a few words on each, by its file."""


class Score(BaseModel):
    file: str
    hrc: str
    score: float | None


class DeviceStatus(BaseModel):
    name: str
    model: str | None = None
    seat: int | None = None
    state: str
    problem: str | None = None
    settings: list[Setting] = []
    battery_percent: float | None = None
    temperature_c: float | None = None
    calibration: str | None = None
    simulated: bool = False


class Progress(BaseModel):
    """A subject's test trials that are over, by how they ended."""

    rated: int = 0
    """With a score."""
    missed: int = 0
    """The voting time ran out with no score."""
    skipped: int = 0
    """The subject went on with no score."""

    @property
    def trials_done(self) -> int:
        return self.rated + self.missed + self.skipped


class SeatStatus(Progress):
    number: int
    phone: str | None
    connected: bool
    hold: str | None
    """Why no clip can start here."""
    setup: str | None = None
    shared_screen: bool = False
    """It watches one screen, and shares one run, with the other seats of its set-up."""
    checklist: list[Setting] = []
    """What the technician should check on the phone or the TV, and then confirm."""
    subject: str | None = None
    state: str = "free"
    busy: bool = False
    paused: str | None = None
    flagged: int = 0
    session_minutes: float | None = None
    """Of viewing and voting since the last break."""
    visit_minutes: float | None = None
    minutes_left: float | None = None
    """As planned."""
    frames_dropped: int = 0
    to_redo: dict[Redo, str] = {}
    """The presentation that names each trial which can be redone."""
    redo_names: dict[Redo, str] = {}
    """Each of those as its subject knows it, such as "Trial 3"."""
    kept_for: str | None = None
    """The subject who can go on here, as the last run on this seat's screen was aborted."""
    joining: str | None = None
    """The subject who joins the group here, once the trial under way is over."""
    awaited_seconds: float | None = None
    """How long the other viewers at the TV have been waiting for this one."""
    wait_advice: str | None = None
    """What the technician can do about that wait."""


class SubjectStatus(Progress):
    subject: str
    state: str
    rated: int
    simulated: bool
    order: int
    days_done: int
    valid: bool
    rejected: str | None
    """Why, by screening or by the technician."""
    excluded: bool
    last_seat: int | None = None
    """Of their latest run in this set-up."""
    declined: bool = False
    """They could start, but did not consent when they were last asked."""


class PanelStatus(BaseModel):
    valid: int
    wanted: int
    needed: int
    pilot: bool
    summary: str
    due: list[str]
    """The subjects who can start now, in their turn."""


class LightStatus(BaseModel):
    state: str
    lux: float | None
    recent: list[float]
    faults: list[str]
    holding: bool
    metered: bool


class NoiseStatus(BaseModel):
    state: str
    db: float | None
    metered: bool


class ConsumerStatus(BaseModel):
    name: str
    cursor: int
    behind: int
    """How many records were written after its cursor."""
    at: datetime
    """When it last said so."""


class Status(BaseModel):
    station: str
    setup: str
    shared_screen: bool = False
    """All seats watch one screen together, so what is done to one run is done to them all."""
    experiment: str
    method: str
    standard: str
    trials: int
    simulated: bool
    seats: list[SeatStatus]
    subjects: list[SubjectStatus]
    panel: PanelStatus
    """That of `setup`, which is seat 1's."""
    panels: dict[str, PanelStatus] = {}
    """That of each set-up that the station has."""
    days: int
    one_viewer: bool
    """The method lets only one watch the TV at a time."""
    devices: list[DeviceStatus]
    spare_phones: list[str]
    light: LightStatus
    noise: NoiseStatus
    warnings: list[str]
    alerts: list[Alert]
    consumers: list[ConsumerStatus] = []

    def watching_with(self, seat: SeatStatus) -> list[SeatStatus]:
        """The seats that watch this seat's screen, with itself."""
        if not (seat.shared_screen or self.shared_screen):
            return [seat]
        return [each for each in self.seats if each.setup == seat.setup]
