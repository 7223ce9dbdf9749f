"""A file's frames: upright, at a steady rate, and converted to one size and signal."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Literal

import av
from av.video.reformatter import ColorRange, Interpolation, VideoReformatter
from PIL import Image, ImageOps, UnidentifiedImageError

from station.errors import InputError
from station.fileio.media import picture
from station.fileio.media.filtering import FilterChain
from station.fileio.media.reading import RECODE, Media, RawFormat, explaining, open_media
from station.fileio.names import is_picture
from station.fileio.pictures import open_picture

Scaler = Literal["bicubic", "lanczos", "bilinear", "spline", "area", "nearest"]
Timed = tuple[float, av.VideoFrame]
"""A frame, after its time in seconds from the file's first."""

BT709, UNSPECIFIED, BT601 = 1, 2, 6  # The numbers are H.273's.
HDR_TRANSFERS: dict[int, picture.Transfer] = {16: "pq", 18: "hlg"}

_SWSCALE_MATRICES = {1: 1, 4: 4, 5: 5, 6: 5, 7: 7, 9: 9}
_EXACTLY = Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT | Interpolation.FULL_CHR_H_INP
_TURNS = {90: ["cclock"], 180: ["clock", "clock"], 270: ["clock"]}
_SEEKABLE = ("mov", "matroska")
_EARLY_SHARE = 0.25
"""A frame counts as on time if it is this share of a period late: containers round times."""


@dataclass(frozen=True)
class PictureFormat:
    """A picture's size, depth and colour tags."""

    width: int
    height: int
    bit_depth: int
    full_range: bool
    matrix: int
    primaries: int
    transfer: int

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "PictureFormat":
        """The frame's format. That of RGB is the limited BT.709 which it is converted to."""
        rgb = picture.is_rgb(frame)
        return cls(
            frame.width,
            frame.height,
            picture.bit_depth(frame),
            picture.signal_range(frame) == "full" and not rgb,
            BT709 if rgb else frame.colorspace,
            frame.color_primaries,
            frame.color_trc,
        )

    @property
    def pixel_format(self) -> str:
        return "yuv420p" if self.bit_depth == 8 else f"yuv420p{self.bit_depth}le"

    @property
    def color_range(self) -> ColorRange:
        return ColorRange.JPEG if self.full_range else ColorRange.MPEG

    @property
    def pixels(self) -> int:
        return self.width * self.height

    @property
    def size(self) -> str:
        return f"{self.width}×{self.height}"


def converted(
    frames: Iterable[av.VideoFrame], wanted: PictureFormat, scaler: Scaler
) -> Iterator[av.VideoFrame]:
    """The frames in 4:2:0 of the wanted format. An untagged matrix is taken to be that one."""
    reformatter = VideoReformatter()
    matrix = _SWSCALE_MATRICES.get(wanted.matrix)
    given = result = None
    for frame in frames:
        if frame is not given or result is None:
            known = picture.is_rgb(frame) or frame.colorspace in _SWSCALE_MATRICES
            full = picture.signal_range(frame) == "full"
            given = frame
            result = reformatter.reformat(
                frame,
                wanted.width,
                wanted.height,
                wanted.pixel_format,
                dst_colorspace=matrix if known and frame.colorspace != wanted.matrix else None,
                interpolation=scaling(scaler),
                src_color_range=ColorRange.JPEG if full else ColorRange.MPEG,
                dst_color_range=wanted.color_range,
                threads=1,
            )
        yield result


def scaling(scaler: Scaler) -> Interpolation:
    """The flags of a scaler, with exact rounding."""
    return Interpolation["POINT" if scaler == "nearest" else scaler.upper()] | _EXACTLY


def seek_near(media: Media, time_s: float) -> bool:
    """Go to a key frame a little before that time, where that is exact and worth it."""
    if seeking := time_s > 2 and media.container.format.name.startswith(_SEEKABLE):
        media.container.seek(int((time_s - 1) * av.time_base))
    return seeking


def is_still(path: Path) -> bool:
    """Whether it is a picture that can be a source or be scored. Not all of these can be shown."""
    return is_picture(path) or path.suffix.lower() == ".bmp"


def read_still(path: Path) -> Image.Image:
    """A still picture, upright and in 8-bit RGB."""
    with explaining(path), path.open("rb") as file:
        try:
            image = ImageOps.exif_transpose(open_picture(file, path))
            if image.mode.startswith("I;16"):  # Pillow would clip it, and not scale it.
                image = image.point(lambda value: value / 257 + 0.5)
            return image.convert("RGB")
        except (UnidentifiedImageError, OSError) as error:
            raise InputError(f"{path} cannot be decoded as a picture", RECODE) from error


@dataclass(frozen=True)
class Video:
    """A file with a picture, and what its first frame says."""

    path: Path
    raw: RawFormat | None
    format: PictureFormat
    rate: Fraction
    start_s: float
    """The first frame's time in the file."""
    seconds: float
    """As the file declares it, or zero."""
    pixel_aspect: Fraction = Fraction(1)
    interlaced: bool = False

    @classmethod
    def open(cls, path: Path, raw: RawFormat | None = None) -> "Video":
        if is_still(path):
            return cls(path, None, PictureFormat.of(_still_frame(path)), Fraction(1), 0, 1)
        with open_media(path, raw) as media:
            first = next(_strictly(media, 1), None) if media.video else None
            if first is None or media.video is None:
                raise InputError(f"{path} has no picture", "Give a video file.")
            if picture.is_mirrored(first):
                raise InputError(f"{path} is tagged to be shown mirrored", RECODE)
            aspect = Fraction(media.video.sample_aspect_ratio or 1)
            return cls(
                path,
                raw,
                PictureFormat.of(next(_upright([first]))),
                _steady_rate(media),
                first.time or 0.0,
                media.declared_seconds,
                1 / aspect if first.rotation % 180 else aspect,
                first.interlaced_frame,
            )

    def timed(self, threads: int = 1, seek_s: float = 0) -> Generator[Timed]:
        """Each frame with its time. With `seek_s` it may start as late as that, less strictly."""
        if is_still(self.path):
            yield 0.0, _still_frame(self.path)
            return
        with open_media(self.path, self.raw) as media:
            assert media.video is not None
            kind, frames = media.container.format.name, _strictly(media, threads)
            if seek_s and seek_near(media, self.start_s + seek_s):
                # A strict decoder would take the frames that precede a key frame for damage.
                media.video.codec_context.thread_type = "AUTO"
                media.video.codec_context.thread_count = threads
                frames = media.container.decode(media.video)
            for number, frame in enumerate(_upright(frames)):
                # AVI gives frames their times in the order of decoding.
                counted = frame.time is None or kind == "avi"
                yield float(number / self.rate) if counted else frame.time - self.start_s, frame

    def frames(
        self, rate: Fraction, threads: int = 1, start_s: float = 0, *, seek: bool = True
    ) -> Iterator[av.VideoFrame]:
        """The frame that is on the screen at each tick of `rate`, from `start_s` to the end."""
        timed = self.timed(threads, start_s if seek else 0)
        return at_rate(timed, self.rate, rate, start_s)


def at_rate(
    timed: Iterable[Timed], own_rate: Fraction, rate: Fraction, start_s: float = 0
) -> Iterator[av.VideoFrame]:
    """The frame that shows at each tick of `rate`. One that is repeated is the same object."""
    period, early = float(1 / rate), float(_EARLY_SHARE / max(own_rate, rate))
    tick, shown, since = 0, None, 0.0
    for time, frame in timed:
        while shown is not None and start_s + tick * period < time - early:
            yield shown
            tick += 1
        shown, since = frame, time
    while shown is not None and start_s + tick * period < since + 1 / own_rate - early:
        yield shown
        tick += 1


def _steady_rate(media: Media) -> Fraction:
    """The nominal rate, where the mean is near it, as in a phone's recording. Else the mean."""
    mean, nominal = media.frame_rate, Fraction((media.video and media.video.guessed_rate) or 0)
    return (nominal if abs(nominal - mean) <= mean / 4 else mean).limit_denominator(
        1001
    ) or Fraction(25)


def _still_frame(path: Path) -> av.VideoFrame:
    return av.VideoFrame.from_image(read_still(path))  # type: ignore[no-untyped-call,no-any-return]


def _strictly(media: Media, threads: int) -> Iterator[av.VideoFrame]:
    frames = media.frames(sound=False, threads=threads)
    return (each for each in frames if isinstance(each, av.VideoFrame))


def _upright(frames: Iterable[av.VideoFrame]) -> Iterator[av.VideoFrame]:
    """The frames, turned as their file asks a player to."""
    rest = iter(frames)
    if (first := next(rest, None)) is None:
        return
    if not (turns := _TURNS.get(first.rotation % 360)):
        yield from chain([first], rest)
        return
    filters = FilterChain(first, (f"transpose={each}" for each in turns))
    for frame in chain([first], rest):
        yield from filters.filter(frame)
