"""One clip to make: a condition worked out for a source, in frames and pixels."""

import json
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

from station.errors import InputError
from station.experiment.steps import Role
from station.stimuli.making.codecs import Encoding
from station.stimuli.making.footage import Footage
from station.stimuli.making.recipe import HrcSettings, PlaybackTable, Recipe
from station.stimuli.making.sound import SoundCoding
from station.stimuli.metrics.frames import HDR_TRANSFERS, PictureFormat, Scaler, is_still

STILL_SUFFIXES = {"jpeg": ".jpg", "webp": ".webp", "avif": ".avif", "png": ".png"}
REFERENCE = "reference"

_SOUND_KBIT_S_PER_CHANNEL = 96
# Close to lossless, and no frame pays for another.
_TRANSPARENT = {"preset": "veryfast", "tune": "psnr"}
_TRANSPARENT_CRF = 8
_PHONE_LIMIT = {"maxrate": "80M", "bufsize": "80M"}


class EncodedPart(NamedTuple):
    """One encode, of the cut's frames from `start` to before `end`."""

    start: int
    end: int
    encoding: Encoding


class Freeze(NamedTuple):
    """A frozen picture in place of, or before, the frame `at` of the playback file's rate."""

    at: int
    frames: int
    skip: bool


class StillCoding(NamedTuple):
    codec: str
    width: int
    height: int
    quality: int | None


@dataclass(frozen=True)
class ClipPlan:
    """A clip to make. Its `repr` holds all that decides the clip's content."""

    footage: Footage
    hrc: str = field(repr=False)
    role: Role = field(repr=False)
    recipe: str = field(repr=False)
    """The settings as JSON, for the record."""
    scaler: Scaler
    parts: tuple[EncodedPart, ...] = ()
    """None for a still picture, and for a reference that is not processed."""
    sound: SoundCoding | None = None
    playback: Encoding | None = None
    """How the decoded parts are written again, unless the only part is itself the clip."""
    playback_scaler: Scaler | None = None
    freezes: tuple[Freeze, ...] = ()
    spinner: bool = False
    still: StillCoding | None = None
    name: str = field(default="", repr=False)

    @property
    def shown(self) -> Encoding:
        """The encoding of the file that is played."""
        return self.playback or self.parts[0].encoding

    @property
    def file(self) -> str:
        if self.still:
            return self.name + STILL_SUFFIXES[self.still.codec]
        return self.name + (".mkv" if self.shown.codec == "ffv1" else ".mp4")

    def frames_of(self, start: int, end: int, rate: Fraction) -> int:
        """How many frames at `rate` show the cut's frames from `start` to before `end`."""
        return max(1, round((end - start) * rate / self.footage.rate))

    @property
    def frames(self) -> int:
        delay = sum(each.frames for each in self.freezes if not each.skip)
        return self.frames_of(0, self.footage.count, self.shown.rate) + delay


def plan_clip(recipe: Recipe, footage: Footage, hrc: HrcSettings, role: Role) -> ClipPlan:
    """Work a condition out for a source. An `InputError` says why the two do not go together."""
    settings = hrc.model_dump(exclude_defaults=True, exclude={"id", "role"})
    plan = ClipPlan(footage, hrc.id, role, _as_json(recipe, footage, settings), recipe.scaler)
    if hrc.codec in STILL_SUFFIXES:
        return _as_still(plan, hrc.codec, _size(footage, hrc.width, hrc.height, 1), hrc.quality)
    if is_still(footage.video.path):
        raise InputError(f"{footage.src} is a still picture", "Use the codec jpeg, webp or avif.")
    parts, sound = _parts(footage, hrc), None
    if footage.channels:
        kbit_s = hrc.sound_kbit_s or _SOUND_KBIT_S_PER_CHANNEL * footage.channels
        sound = SoundCoding(
            hrc.sound_codec, footage.channels, None if hrc.sound_codec == "flac" else kbit_s
        )
    plan = replace(plan, parts=parts, sound=sound)
    if not (recipe.playback or hrc.segments or hrc.stalls or hrc.loading):
        return plan
    largest = max((each.encoding.format for each in parts), key=lambda form: form.height)
    plan = _with_playback(plan, recipe, largest, max(each.encoding.rate for each in parts))
    freezes = _freezes(plan, hrc)
    return replace(plan, freezes=freezes, spinner=hrc.spinner and bool(freezes))


def plan_reference(recipe: Recipe, footage: Footage, *, still: bool) -> ClipPlan:
    """The cut itself, as a file that the player can show."""
    plan = ClipPlan(footage, REFERENCE, "reference", _as_json(recipe, footage, {}), recipe.scaler)
    if still:
        return _as_still(plan, "png", _size(footage, None, None, 1), None)
    width, height = _size(footage, None, None, 2)
    depth = 10 if footage.format.bit_depth > 8 else 8
    form = replace(footage.format, width=width, height=height, bit_depth=depth)
    return _with_playback(plan, recipe, form, footage.rate)


def _as_still(plan: ClipPlan, codec: str, size: tuple[int, int], quality: int | None) -> ClipPlan:
    if plan.footage.format.transfer in HDR_TRANSFERS:
        cause = f"{plan.footage.src} is HDR, and still pictures are made in SDR"
        raise InputError(cause, "Give an SDR source.")
    return replace(plan, still=StillCoding(codec, *size, quality))


def _as_json(recipe: Recipe, footage: Footage, settings: dict[str, object]) -> str:
    shared: dict[str, object] = {"scaler": recipe.scaler}
    if not is_still(footage.video.path):
        start = round(float(footage.first / footage.rate), 3)
        shared["cut"] = {"start": start, "seconds": round(footage.seconds, 3)}
    if footage.channels:
        shared["loudness"] = recipe.loudness or "keep"
    if recipe.playback:
        shared["playback"] = recipe.playback.model_dump(exclude_none=True)
    whole = json.loads(json.dumps(settings | shared), parse_float=_shortest)
    return json.dumps(whole, ensure_ascii=False)


def _shortest(number: str) -> float:
    return int(float(number)) if float(number).is_integer() else float(number)


def _shape(footage: Footage) -> Fraction:
    return footage.format.width * footage.video.pixel_aspect / footage.format.height


def _size(footage: Footage, width: int | None, height: int | None, step: int) -> tuple[int, int]:
    """A size of the source's shape, in square pixels. 4:2:0 needs a `step` of 2."""
    shape = _shape(footage)
    if any(side and side % step for side in (width, height)):
        raise InputError("Its width or height is odd", "Give an even number, as 4:2:0 needs.")
    if width and height and abs(width / (height * shape) - 1) > 0.02:
        cause = f"{width}×{height} does not have the aspect ratio of {footage.src}"
        raise InputError(cause, "Give only `height`, and the width follows.")
    exact = height or (width / shape if width else footage.format.height)
    return width or step * round(exact * shape / step), step * round(exact / step)


def _frame_rate(footage: Footage, wanted: float | None) -> Fraction:
    """The wanted rate. 30 from 59.94 is 29.97, which keeps the motion even."""
    if wanted is None:
        return footage.rate
    even = footage.rate / max(1, round(footage.rate / wanted))
    return even if abs(even / wanted - 1) < 0.002 else Fraction(wanted).limit_denominator(1001)


def _encoding(footage: Footage, hrc: HrcSettings) -> Encoding:
    hdr = footage.format.transfer in HDR_TRANSFERS
    if hdr and hrc.bit_depth == 8:
        raise InputError(f"{footage.src} is HDR, which needs 10 bits", "Leave `bit_depth` out.")
    width, height = _size(footage, hrc.width, hrc.height, 2)
    depth, rate = hrc.bit_depth or (10 if hdr else 8), _frame_rate(footage, hrc.frame_rate)
    return Encoding(
        hrc.codec,
        replace(footage.format, width=width, height=height, bit_depth=depth),
        rate,
        hrc.kbit_s,
        hrc.crf,
        max(1, round(hrc.keyframe_seconds * rate)) if hrc.keyframe_seconds else None,
        {key: str(int(it) if isinstance(it, bool) else it) for key, it in hrc.options.items()},
    )


def _parts(footage: Footage, hrc: HrcSettings) -> tuple[EncodedPart, ...]:
    if not hrc.segments:
        return (EncodedPart(0, footage.count, _encoding(footage, hrc)),)
    ends = accumulate(each.seconds or 0 for each in hrc.segments[:-1])
    bounds = list(pairwise([0, *(round(end * footage.rate) for end in ends), footage.count]))
    if any(start >= end for start, end in bounds):
        cause = f"A segment gets no frame of the {footage.seconds:g} s of {footage.src}"
        raise InputError(cause, "Change the segments' `seconds`, or lengthen the cut.")
    return tuple(
        EncodedPart(*frames, _encoding(footage, hrc.changed_by(segment)))
        for frames, segment in zip(bounds, hrc.segments, strict=True)
    )


def _with_playback(plan: ClipPlan, recipe: Recipe, form: PictureFormat, rate: Fraction) -> ClipPlan:
    table, shape = recipe.playback or PlaybackTable(), _shape(plan.footage)
    if fitting := [each for each in (table.height, table.width and table.width / shape) if each]:
        height = min(fitting)
        width = min(2 * round(height * shape / 2), table.width or 2**16)
        form = replace(form, width=width // 2 * 2, height=int(height + 0.5) // 2 * 2)
    deep, on_tv = form.bit_depth > 8, recipe.player == "tv"
    if not table.lossless:
        options = _TRANSPARENT | ({} if on_tv else _PHONE_LIMIT)
        options |= {} if deep else {"x264-params": "mbtree=0:pbratio=1"}
        playback = Encoding(
            "hevc" if deep else "h264", form, rate, None, _TRANSPARENT_CRF, None, options
        )
    elif on_tv:
        playback = Encoding("ffv1", form, rate)
    elif deep:
        options = {"preset": "veryfast", "x265-params": "lossless=1"}
        playback = Encoding("hevc", form, rate, options=options)
    else:  # Phones do not decode lossless H.264.
        playback = Encoding("vp9", form, rate, options={"lossless": "1", "cpu-used": "5"})
    return replace(plan, playback=playback, playback_scaler=table.scaler)


def _freezes(plan: ClipPlan, hrc: HrcSettings) -> tuple[Freeze, ...]:
    footage, rate = plan.footage, plan.shown.rate
    count, free_from = plan.frames_of(0, footage.count, rate), 0
    freezes = [Freeze(0, max(1, round(hrc.loading * rate)), False)] if hrc.loading else []
    for stall in sorted(hrc.stalls, key=lambda each: each.at):
        freeze = Freeze(round(stall.at * rate), max(1, round(stall.seconds * rate)), stall.skip)
        end = freeze.at + (freeze.frames if freeze.skip else 1)
        if end > count:
            cut = f"{footage.seconds:g} s of {footage.src}"
            cause = f"The stall at {stall.at:g} s is not within the {cut}"
            raise InputError(cause, "Move it. `at` counts from the start of the cut.")
        if freeze.at < free_from:
            cause = f"The stall at {stall.at:g} s begins within the one before"
            raise InputError(cause, "Move it, or merge the two stalls.")
        freezes.append(freeze)
        free_from = end
    return tuple(freezes)
