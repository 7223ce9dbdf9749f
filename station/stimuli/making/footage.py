"""A source's cut: its frames, its levelled sound, and the look at it that comes before any work."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import islice
from pathlib import Path

import av
from pydantic import BaseModel, ValidationError

from station.errors import InputError
from station.fileio.hashing import sha256_of
from station.fileio.media.reading import RawFormat, decoder_threads, explaining, open_media
from station.fileio.saving import write_if_possible
from station.stimuli.loudness import LoudnessMeter
from station.stimuli.making.recipe import Cut, Recipe
from station.stimuli.making.sound import SAMPLE_RATE, SoundReader, sound_frame
from station.stimuli.metrics.frames import BT601, BT709, UNSPECIFIED, PictureFormat, Video, is_still

_BT2020 = 9
_HIGHEST_SD = 576


@dataclass(frozen=True)
class Footage:
    """The part of a source that the clips show. Its `repr` holds all that decides a clip."""

    video: Video = field(repr=False)
    src: str = field(repr=False)
    sha256: str
    raw: RawFormat | None
    format: PictureFormat
    """With no colour tag missing."""
    rate: Fraction
    first: int
    """The number of the cut's first frame in the source."""
    count: int
    channels: int
    """Zero without sound."""
    gain_db: float
    headroom_db: float | None = field(repr=False)
    """The most gain that does not clip. None if the sound is not levelled."""

    @property
    def seconds(self) -> float:
        return float(self.count / self.rate)

    def frames(
        self, rate: Fraction, threads: int, start: int, count: int
    ) -> Iterator[av.VideoFrame]:
        """`count` frames at `rate`, from the cut's frame `start`."""
        frames = self.video.frames(rate, threads, float((self.first + start) / self.rate))
        for _ in range(count):
            if (frame := next(frames, None)) is None:
                cause = f"{self.video.path} is shorter than when it was checked"
                raise InputError(cause, "Run the command again.")
            yield frame

    def sound(self, start: int = 0) -> SoundReader:
        """The levelled sound, from the cut's frame `start`."""
        start_s = self.video.start_s + float((self.first + start) / self.rate)
        return SoundReader(self.video.path, self.channels, start_s, self.gain_db)


class _Survey(BaseModel):
    """What takes long to find out about a cut. It is kept until `of` changes."""

    of: str
    sha256: str
    count: int
    channels: int = 0
    lufs: float | None = None
    peak: float = 0


def examine(
    src: str, path: Path, cut: Cut, recipe: Recipe, raw: RawFormat | None, cache: Path
) -> tuple[Footage, list[str]]:
    """Decode a source to the end of its cut. Gives the footage, and notes for the user."""
    video = Video.open(path, raw)
    if video.interlaced:
        raise InputError(f"{path} is interlaced", "De-interlace it, and give that file.")
    still = is_still(path)
    first = 0 if still else round((cut.start or 0) * video.rate)
    wanted = None if still or not cut.seconds else max(1, round(cut.seconds * video.rate))
    survey = _surveyed(video, first, wanted, cache)
    if survey.count < (wanted or 1):
        end_s = float((first + (wanted or 1)) / video.rate)
        raise InputError(
            f"{path} ends before the end of its cut, at {end_s:g} s",
            "Lower `start` or `seconds`, under [cut] or in a [[source]] table for it.",
        )
    form, notes = _tagged(video.format), []
    if video.format.matrix == UNSPECIFIED:
        matrix = "BT.709" if form.matrix == BT709 else "BT.601"
        notes.append(f"{path.name} has no colour tag. By its size, its clips are tagged {matrix}.")
    channels = survey.channels if recipe.sound else 0
    if channels > 2:
        notes.append(f"The {channels} sound channels of {path.name} are mixed down to stereo.")
    gain_db, headroom_db = 0.0, None
    if channels and recipe.loudness is not None and survey.lufs is not None:
        gain_db = round(recipe.loudness - survey.lufs, 2)
        headroom_db = -20 * math.log10(survey.peak)
    return Footage(
        video,
        src,
        survey.sha256,
        raw,
        form,
        video.rate,
        first,
        survey.count,
        min(channels, 2),
        gain_db,
        headroom_db,
    ), notes


def _tagged(form: PictureFormat) -> PictureFormat:
    """The tags that players would guess. A clip of another size would make them guess otherwise."""
    if form.matrix == UNSPECIFIED:
        high = form.height > _HIGHEST_SD or form.width >= 1280
        form = replace(form, matrix=BT709 if high else BT601)
    if form.primaries == UNSPECIFIED:
        form = replace(form, primaries=_BT2020 if form.matrix == _BT2020 else BT709)
    return replace(form, transfer=BT709) if form.transfer == UNSPECIFIED else form


def file_sha256(path: Path) -> str:
    with explaining(path):
        return sha256_of(path)


def _surveyed(video: Video, first: int, wanted: int | None, cache: Path) -> _Survey:
    stat = video.path.stat()
    of = repr((stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns, video.raw, first, wanted))
    with suppress(OSError, ValidationError):
        if (kept := _Survey.model_validate_json(cache.read_bytes())).of == of:
            return kept
    frames = video.frames(video.rate, decoder_threads(), float(first / video.rate), seek=False)
    count = sum(1 for _ in islice(frames, wanted))
    survey = _Survey(of=of, sha256=file_sha256(video.path), count=count)
    if not is_still(video.path):
        with open_media(video.path, video.raw) as media:
            survey.channels = media.audio.channels if media.audio else 0
    if survey.channels and count:
        start_s = video.start_s + float(first / video.rate)
        sound = SoundReader(video.path, min(survey.channels, 2), start_s)
        survey.lufs, survey.peak = _levels(sound, round(count / video.rate * SAMPLE_RATE))
    if cache.parent.is_dir():
        write_if_possible(cache, survey.model_dump_json().encode())
    return survey


def _levels(sound: SoundReader, length: int) -> tuple[float | None, float]:
    """The loudness in LUFS, and the highest sample."""
    meter, peak = None, 0.0
    for position in range(0, length, SAMPLE_RATE):
        samples = sound.take(min(SAMPLE_RATE, length - position))
        frame = sound_frame(samples, position)
        meter = meter or LoudnessMeter(frame)
        meter.add(frame)
        peak = max(peak, float(abs(samples).max()))
    return meter.finish() if meter else None, peak
