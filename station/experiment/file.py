"""The experiment file."""

import re
from functools import partial
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, ValidationInfo, field_validator

from station.experiment.methods import METHODS
from station.userfiles.toml_file import Table, one_of

_AVHD_SESSION_MINUTES = 40


class RawVideo(Table):
    """The format of the .yuv files, which have no header to say it."""

    width: int = Field(ge=2, le=16384)
    height: int = Field(ge=2, le=16384)
    frame_rate: float = Field(ge=1, le=480)
    pixel_format: Literal[
        "yuv420p", "yuv422p", "yuv444p", "yuv420p10le", "yuv422p10le", "uyvy422"
    ] = "yuv420p"


class ExperimentFile(Table):
    id: str
    standard: Literal["p910", "p913", "avhd"]
    method: Annotated[str, AfterValidator(partial(one_of, list(METHODS)))]
    seed: int
    stimuli: str = Field(min_length=1)
    voting_seconds: float | None = Field(default=None, ge=1, le=600)
    session_minutes: float = Field(default=20, gt=0)
    break_seconds: float = Field(default=60, ge=0, le=3600)
    raw_video: RawVideo | None = None

    @field_validator("id")
    @classmethod
    def _fits_a_file_name(cls, name: str) -> str:
        if not re.fullmatch(r"\w[\w.-]{0,39}", name):
            raise ValueError("It names the exported files: use up to 40 letters, digits, - and _")
        return name

    @field_validator("session_minutes")
    @classmethod
    def _within_avhd(cls, minutes: float, info: ValidationInfo) -> float:
        if info.data.get("standard") == "avhd" and minutes > _AVHD_SESSION_MINUTES:
            raise ValueError(f"AVHD allows {_AVHD_SESSION_MINUTES} minutes at most")
        return minutes
