"""The keys of the experiment file, with their types and defaults."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import PurePath
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from station.experiment.picture import PictureSettings
from station.experiment.scales import Levels, label_counts
from station.experiment.wording import LANGUAGES
from station.fileio.toml_file import Table, one_of

MOST_COMPARISONS = 10_000
_PAIRINGS = ("all", "once", "adaptive")


def _paragraphs(text: object) -> object:
    if isinstance(text, str):
        return [" ".join(each.split()) for each in re.split(r"\n\s*\n", text) if each.strip()]
    return text


def _levels(scale: object) -> object:
    return int(scale) if isinstance(scale, str) and scale.isdigit() else scale


def _pairs(pairs: object) -> object:
    if isinstance(pairs, list) and pairs:
        if all(isinstance(e, list) and list(map(type, e)) == [str, str] for e in pairs):
            return pairs
        raise ValueError('Write each pair as two names, as in [["a.mp4", "b.mp4"]]')
    if isinstance(pairs, str) and (pairs in _PAIRINGS or PurePath(pairs).suffix):
        return pairs
    raise ValueError('Write "all", "once", "adaptive", or a table\'s name such as "pairs.csv"')


def _unset(value: object) -> bool:
    return not value


Words = Annotated[str, Field(min_length=1)]
Paragraphs = Annotated[list[Words], BeforeValidator(_paragraphs)]


class RawVideo(Table):
    """The format of the raw video files, which have no header to say it."""

    width: int = Field(ge=2, le=16384)
    height: int = Field(ge=2, le=16384)
    frame_rate: float = Field(ge=1, le=480)
    pixel_format: Literal[
        "yuv420p", "yuv422p", "yuv444p", "yuv420p10le", "yuv422p10le", "uyvy422"
    ] = "yuv420p"


class QuestionTable(Table):
    """A question that the experimenter adds to each trial, or to a questionnaire."""

    id: str
    prompt: Words
    scale: Annotated[
        Literal[Levels, "yes-no", "choice", "number", "text"], BeforeValidator(_levels)
    ] = 5
    labels: list[str] | None = None
    only_after: str | None = None
    # Stored only where they are set: earlier releases refuse a key that they do not know.
    min: float | None = Field(default=None, exclude_if=lambda bound: bound is None)
    max: float | None = Field(default=None, exclude_if=lambda bound: bound is None)

    @field_validator("id")
    @classmethod
    def _fits_a_column(cls, name: str) -> str:
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
            raise ValueError("It names a column: use lower-case letters, digits and _")
        return name

    @model_validator(mode="after")
    def _labels_fit(self) -> Self:
        if self.scale == "choice":
            if len(self.labels or ()) < 2:
                raise ValueError("A choice needs `labels`, with two answers or more")
        elif self.scale == "number" or self.scale == "text":
            check_label_count(self.labels, {0})
        else:
            check_label_count(
                self.labels, {2} if self.scale == "yes-no" else label_counts(self.scale)
            )
        return self

    @model_validator(mode="after")
    def _bounds_fit(self) -> Self:
        if self.scale != "number" and (self.min, self.max) != (None, None):
            raise ValueError(
                f'`min` and `max` are for `scale = "number"`: remove them from {self.id}'
            )
        if self.max is not None and self.max <= (least := self.min or 0):
            raise ValueError(f"{self.id}'s `max` must be above its `min`, which is {least:g}")
        return self


class Settings(Table):
    """What an experiment file sets. `ExperimentFile` also checks that the keys fit together."""

    id: str
    standard: Literal["p910", "p913", "avhd"]
    method: str
    seed: int
    stimuli: Words
    raw_video: RawVideo | None = None
    picture: PictureSettings = Field(
        default=PictureSettings(), exclude_if=lambda table: table == PictureSettings()
    )

    side_by_side: bool = False
    reference_side: Literal["left", "right"] = "left"
    rate_references: bool = False
    show_twice: bool = Field(default=False, exclude_if=lambda twice: not twice)
    still_seconds: float | None = Field(
        default=None, ge=0.1, le=600, exclude_if=lambda seconds: seconds is None
    )
    toggle: bool = Field(default=False, exclude_if=lambda on: not on)
    grey_seconds: float = Field(default=3, ge=0, le=60)

    scale: Annotated[Levels, BeforeValidator(_levels)] | None = None
    labels: list[str] | None = None
    numbers: bool = True
    prompt: Words | None = None
    questions: list[QuestionTable] = Field(default_factory=list)
    weights: dict[str, float] = Field(default_factory=dict)
    voting_seconds: float | None = Field(default=None, ge=1, le=600)
    skip: Literal["missing", "later"] | None = None
    watch_again: bool = False

    language: Annotated[str, AfterValidator(partial(one_of, LANGUAGES))] = "en"
    judge: Literal["video", "audio", "overall"] | None = None
    interruptions: bool | None = Field(default=None, exclude_if=lambda value: value is None)
    scenario: Paragraphs = Field(default_factory=list)
    instructions: Paragraphs = Field(default_factory=list)
    consent: Paragraphs = Field(default_factory=list)
    before: list[QuestionTable] = Field(default_factory=list)
    after: list[QuestionTable] = Field(default_factory=list)
    texts: dict[str, str] = Field(default_factory=dict)

    design: Literal["full", "unrepeated"] | None = None
    order: Literal["random", "latin", "groups"] = "random"
    groups: int = Field(default=2, ge=2, le=26)
    replications: int = Field(default=1, ge=1, le=20)
    fowr: Literal["4x4", "5x5", "6x5"] | None = None
    pairs: Annotated[str | list[list[str]], BeforeValidator(_pairs)] = Field(
        default="all", exclude_if=lambda pairs: pairs == "all"
    )
    comparisons: int | None = Field(default=None, ge=1, le=MOST_COMPARISONS, exclude_if=_unset)
    visit_minutes: float | None = Field(default=None, gt=0, le=600, exclude_if=_unset)
    ties: bool = Field(default=False, exclude_if=_unset)
    subjects: int | None = Field(default=None, ge=1, le=10_000)
    environment: Literal["controlled", "public"] = "controlled"
    session_minutes: float = Field(default=20, gt=0)
    break_seconds: float = Field(default=60, ge=0, le=3600)
    stabilising_trials: int = Field(default=0, ge=0, le=10, exclude_if=lambda count: not count)
    same_subjects_as: list[Words] = Field(default_factory=list, exclude_if=lambda ids: not ids)
    waivers: dict[str, str] = Field(default_factory=dict)

    @property
    def pairing(self) -> str:
        """Which pairs are compared: all, once, adaptive or listed."""
        return str(self.pairs) if self.pairs in _PAIRINGS else "listed"

    @property
    def days(self) -> int:
        return int(self.fowr[-1]) if self.fowr else 1


def check_label_count(labels: Sequence[str] | None, counts: set[int]) -> None:
    if labels is not None and len(labels) not in counts:
        allowed = " or ".join(map(str, sorted(counts)))
        raise ValueError(f"This scale takes {allowed} labels, best first, not {len(labels)}")
