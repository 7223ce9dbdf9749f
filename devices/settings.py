"""What is known about a setting after the station has tried to apply it."""

from enum import StrEnum

from pydantic import BaseModel


class SettingStatus(StrEnum):
    CONFIRMED = "confirmed"
    UNVERIFIED = "written but unverified"
    BY_TECHNICIAN = "confirmed by the technician"
    REFUSED = "refused"
    UNSUPPORTED = "unsupported"


class Setting(BaseModel, frozen=True):
    name: str
    wanted: str
    status: SettingStatus
    found: str | None = None
    """The effective value that was read back; None where it cannot be read."""
    advice: str | None = None
    """What the technician should do or check. Set whenever the status needs their attention."""
