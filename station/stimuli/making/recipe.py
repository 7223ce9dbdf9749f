"""The recipe file, and the conditions that its ladders stand for."""

from collections.abc import Iterator
from itertools import product
from math import prod
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field, field_validator

from station.experiment.settings import RawVideo
from station.experiment.steps import Role
from station.fileio.toml_file import Table
from station.stimuli.metrics.frames import Scaler
from station.stimuli.players import Player

Value = TypeVar("Value")

MOST_HRCS = 10_000
"""Lists multiply, so a few short ones can stand for millions."""


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


Ladder = Annotated[list[Value], Field(min_length=1), BeforeValidator(_listed)]
"""One value, or a list that makes a condition of each."""

CodecName = Literal["h264", "hevc", "vp9", "av1", "jpeg", "webp", "avif"]
SoundCodec = Literal["aac", "opus", "mp3", "flac"]
Side = Annotated[int, Field(ge=16, le=8192)]
FrameRate = Annotated[float, Field(ge=1, le=240)]
BitRate = Annotated[float, Field(ge=1, le=2_000_000)]
Crf = Annotated[float, Field(ge=0, le=63)]
Seconds = Annotated[float, Field(gt=0, le=36_000)]
Instant = Annotated[float, Field(ge=0, le=360_000)]

_LADDER_NAMES = {
    "codec": "{}",
    "height": "{}p",
    "frame_rate": "{:g}fps",
    "bit_depth": "{}bit",
    "keyframe_seconds": "key{:g}s",
    "kbit_s": "{:.10g}k",
    "crf": "crf{:g}",
    "quality": "q{}",
    "loading": "load{:g}s",
    "sound_codec": "{}",
    "sound_kbit_s": "sound{:g}k",
}
"""The keys that take a list, and how a value reads in a condition's name."""


class Rung(Table):
    """Values that belong together, and replace the HRC's own."""

    height: Side | None = None
    frame_rate: FrameRate | None = None
    kbit_s: BitRate | None = None
    crf: Crf | None = None


class Segment(Rung):
    seconds: Seconds | None = None
    """The last segment lasts to the end."""


class Stall(Table):
    at: Instant
    seconds: Seconds
    skip: bool = False
    """Whether the source runs on behind the frozen frame, as a live stream does."""


class HrcTable(Table):
    id: str = Field(min_length=1, max_length=60)
    role: Role = "test"
    codec: Ladder[CodecName]
    width: Side | None = None
    height: Ladder[Side] | None = None
    frame_rate: Ladder[FrameRate] | None = None
    bit_depth: Ladder[Literal[8, 10]] | None = None
    keyframe_seconds: Ladder[Seconds] | None = None
    kbit_s: Ladder[BitRate] | None = None
    crf: Ladder[Crf] | None = None
    quality: Ladder[Annotated[int, Field(ge=0, le=100)]] | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    rungs: list[Rung] = Field(default_factory=list)
    segments: list[Segment] = Field(default_factory=list)
    loading: Ladder[Annotated[float, Field(ge=0, le=600)]] | None = None
    stalls: list[Stall] = Field(default_factory=list)
    spinner: bool = True
    sound_codec: Ladder[SoundCodec] | None = None
    sound_kbit_s: Ladder[Annotated[float, Field(ge=6, le=512)]] | None = None


class Cut(Table):
    start: Instant | None = None
    seconds: Seconds | None = None


class SourceTable(Cut):
    src: str
    role: Literal["test", "training"] = "test"


class PlaybackTable(Table):
    width: Side | None = None
    height: Side | None = None
    scaler: Scaler = "lanczos"
    lossless: bool = False


def _level(value: object) -> object:
    if isinstance(value, str) and value != "keep":
        raise ValueError('Give a level in LUFS, such as -23, or "keep"')
    return None if value == "keep" else value


class Recipe(Table):
    sources: Ladder[Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]]
    raw: RawVideo | None = None
    cut: Cut = Cut()
    source: list[SourceTable] = Field(default_factory=list)
    references: bool = False
    sound: bool = True
    loudness: Annotated[
        Annotated[float, Field(ge=-50, le=-5)] | None, BeforeValidator(_level)
    ] = -23
    scaler: Scaler = "lanczos"
    player: Player = "browser"
    playback: PlaybackTable | None = None
    metrics: bool = True
    hrc: list[HrcTable] = Field(min_length=1)

    @field_validator("hrc")
    @classmethod
    def _stay_within_the_limit(cls, tables: list[HrcTable]) -> list[HrcTable]:
        count = sum(
            prod(len(getattr(table, key) or [None]) for key in (*_LADDER_NAMES, "rungs"))
            for table in tables
        )
        if count > MOST_HRCS:
            raise ValueError(
                f"Its lists make {count:,} HRCs, and the limit is {MOST_HRCS:,}. Shorten them"
            )
        return tables


class HrcSettings(Table):
    """One condition of a ladder: an HRC's table with one value for each key."""

    id: str
    role: Role = "test"
    codec: CodecName
    width: int | None = None
    height: int | None = None
    frame_rate: float | None = None
    bit_depth: int | None = None
    keyframe_seconds: float | None = None
    kbit_s: float | None = None
    crf: float | None = None
    quality: int | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    segments: list[Segment] = Field(default_factory=list)
    loading: float = 0
    stalls: list[Stall] = Field(default_factory=list)
    spinner: bool = True
    sound_codec: SoundCodec = "aac"
    sound_kbit_s: float | None = None

    def changed_by(self, rung: Rung) -> "HrcSettings":
        given = rung.model_dump(exclude_none=True, exclude={"seconds"})
        cleared: dict[str, None] = {"width": None} if "height" in given else {}
        if given.keys() & {"kbit_s", "crf"}:
            cleared |= {"kbit_s": None, "crf": None}
        return self.model_copy(update=cleared | given)


def conditions_of(table: HrcTable) -> Iterator[HrcSettings]:
    """Every combination of the table's lists. Each is named by the values that vary."""
    given = table.model_dump(exclude_none=True, exclude={"rungs"})
    lists = {key: given[key] for key in _LADDER_NAMES if key in given}
    for values in product(*lists.values()):
        chosen = dict(zip(lists, values, strict=True))
        varying = {key: value for key, value in chosen.items() if len(lists[key]) > 1}
        for rung in table.rungs or [Rung()]:
            named = varying | rung.model_dump(exclude_none=True)
            words = [form.format(named[key]) for key, form in _LADDER_NAMES.items() if key in named]
            name = "-".join([table.id, *words])
            yield HrcSettings.model_validate(given | chosen | {"id": name}).changed_by(rung)
