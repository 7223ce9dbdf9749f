"""A seat: the place of one subject, and what its page last reported."""

from dataclasses import dataclass, field

from pydantic import BaseModel, Field

from station.daemon.change_signal import ChangeSignal


class Loading(BaseModel, frozen=True):
    """How far a phone is with storing the clips and checking that it can play them."""

    done_bytes: int = Field(default=0, ge=0)
    total_bytes: int = Field(default=0, ge=0)
    seconds_left: float | None = Field(default=None, ge=0, allow_inf_nan=False)
    ready: bool = False
    problem: str | None = Field(default=None, max_length=500)
    problem_clip: str | None = Field(default=None, max_length=64)


class ScreenReport(BaseModel, frozen=True):
    """What a page can tell of its browser and its screen."""

    id: str | None = Field(default=None, pattern=r"^[0-9a-f]{6}$")
    """Drawn once and kept in the browser's storage, to tell one device from the next."""
    user_agent: str | None = Field(default=None, max_length=300)
    width: int | None = Field(default=None, ge=1, le=100_000)
    height: int | None = Field(default=None, ge=1, le=100_000)
    pixel_ratio: float | None = Field(default=None, gt=0, le=100)
    colour_gamut: str | None = Field(default=None, max_length=20)
    hdr: bool | None = None
    touch: bool | None = None
    wake_lock: bool | None = None
    can_fill_screen: bool | None = None
    alters_colours: bool | None = None
    """Whether it is known to show BT.709 video over 2 codes off."""


class ScaleReport(BaseModel, frozen=True):
    """What a page found when it tried the experiment's scales on its screen."""

    size: str = Field(pattern=r"^\d{1,6}×\d{1,6}$")
    """In CSS pixels."""
    cut_off: tuple[str, ...] = ()
    """The prompts of the scales that do not fit."""


@dataclass(eq=False)
class Terminal:
    """One connection of a seat's page."""

    simulated: bool
    loading: Loading = field(default_factory=Loading)
    visible: bool = True
    screen: ScreenReport | None = None
    scales: ScaleReport | None = None
    pattern: str | None = None
    """The turn of the test pattern that it shows."""


class Seat:
    def __init__(self, number: int, token: str) -> None:
        self.number = number
        self.token = token
        self.terminal: Terminal | None = None
        self.erase_clips = False
        """Asks the page to empty its storage."""
        self.pattern: tuple[str, str] | None = None
        """The turn and the clip of a test pattern for the page to show."""
        self.changes = ChangeSignal()

    def evict(self, new_token: str) -> None:
        """Shut out whichever page had this seat."""
        self.token, self.terminal = new_token, None
        self.changes.notify()

    @property
    def token_name(self) -> str:
        return seat_token_name(self.number)


def seat_token_name(number: int) -> str:
    return f"seat-{number}"
