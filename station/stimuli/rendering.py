"""Writes a playback file: a clip's picture as the screen is to have it, without further loss.

libVLC copies 8-bit RGB to the screen as it is. It has no deeper RGB, so deeper pictures are stored
as 12-bit 4:4:4 YCbCr, which its OpenGL output turns back into the same colours.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import chain
from pathlib import Path

import av
import numpy as np
from numpy.typing import NDArray

from devices.playback import Clip
from station.experiment.picture import PictureSettings
from station.fileio.media import picture
from station.fileio.media.filtering import FilterChain
from station.fileio.media.reading import (
    cores,
    decoder_threads,
    exact_rate,
    open_media,
    raw_format_of,
)
from station.stimuli.colour import LUMA_WEIGHTS, Colour, colour_of
from station.stimuli.facts import Facts
from station.stimuli.job import Reached
from station.stimuli.recoding import LosslessSound

_TIME_BASE = Fraction(1, 90_000)
_TURNS = {90: ["transpose=cclock"], 180: ["hflip", "vflip"], 270: ["transpose=clock"]}
_TALLEST_SD = 576
_DEEP, _DEEP_TOP = "yuv444p12le", 4095
_STEP = _DEEP_TOP / 255  # libVLC takes the highest code for the 8-bit code 255.


@dataclass(frozen=True)
class Target:
    """The picture to write."""

    width: int
    height: int
    deep: bool
    """Whether it has more than 8 bits."""


def guessed_matrix(height: int) -> str:
    """The matrix that libVLC takes an untagged picture to have."""
    return "bt709" if height > _TALLEST_SD else "bt601"


def render(
    clip: Clip,
    facts: Facts,
    settings: PictureSettings,
    target: Target,
    path: Path,
    reached: Reached,
) -> None:
    raw, rate = raw_format_of(clip), exact_rate(facts.frame_rate)
    with open_media(clip.path, raw) as media:
        start_s = next(media.frames(sound=False, threads=1)).time or 0.0
    with open_media(clip.path, raw) as media, av.open(f"file:{path}", "w", "nut") as output:
        video = output.add_stream("ffvhuff" if target.deep else "utvideo", rate)
        assert isinstance(video, av.VideoStream)
        encoder = video.codec_context
        encoder.width, encoder.height, encoder.time_base = target.width, target.height, _TIME_BASE
        encoder.pix_fmt = _DEEP if target.deep else "gbrp"
        encoder.thread_type, encoder.thread_count = "AUTO", cores()
        sound = LosslessSound(output, media, start_s, pcm=True) if facts.has_audio else None

        def pictures() -> Iterator[av.VideoFrame]:
            count = 0
            for frame in media.frames(sound=facts.has_audio, threads=decoder_threads()):
                if isinstance(frame, av.VideoFrame):
                    seconds: float | Fraction = count / rate
                    if facts.variable_frame_rate:
                        seconds = (frame.time or 0.0) - start_s
                    frame.pts, frame.time_base = round(seconds / _TIME_BASE), _TIME_BASE
                    count += 1
                    reached(count / facts.frames)
                    yield frame
                elif sound:
                    output.mux(sound.encode(frame))

        for frame in _converted(pictures(), facts, settings, target):
            frame.duration = 0
            output.mux(video.encode(frame))
        output.mux(video.encode())
        if sound:
            output.mux(sound.stream.encode())


def _converted(
    frames: Iterable[av.VideoFrame], facts: Facts, settings: PictureSettings, target: Target
) -> Iterator[av.VideoFrame]:
    converter = None
    for frame in chain(frames, [None]):
        if converter and (frame is None or picture.signal_format(frame) != converter.takes):
            yield from converter.convert(None)
            converter = None
        if frame is not None:
            converter = converter or _Converter(frame, facts, settings, target)
            yield from converter.convert(frame)


class _Converter:
    """Converts frames of one format."""

    def __init__(
        self, first: av.VideoFrame, facts: Facts, settings: PictureSettings, target: Target
    ) -> None:
        self.takes = picture.signal_format(first)
        tags = {
            "pixel_format": first.format.name,
            "matrix": picture.matrix(first),
            "range": picture.signal_range(first),
            "range_tagged": picture.range_is_tagged(first),
        }
        self._colour = colour_of(facts.model_copy(update=tags), settings)
        self._target = target
        self._bits = picture.bit_depth(first)
        self._chain = FilterChain(first, self._filters(facts, settings), threads=0)

    def convert(self, frame: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        """The frames that are ready after this one. None ends the input."""
        for ready in self._chain.filter(frame):
            deep = self._target.deep
            yield _by_formula(ready, self._colour, deep=deep) if self._bits > 8 else ready

    def _filters(self, facts: Facts, settings: PictureSettings) -> Iterator[str]:
        colour, size = self._colour, (self._target.width, self._target.height)
        if facts.interlaced and settings.deinterlace == "bwdif":
            yield "bwdif=mode=send_frame:deint=interlaced"
        width, height = reversed(size) if facts.rotation % 180 else size
        scaler = settings.scaler.replace("nearest", "neighbor")
        scale = f"scale={width}:{height}:flags={scaler}+accurate_rnd+full_chroma_int"
        if facts.interlaced and settings.deinterlace == "none" and height == facts.height:
            scale += ":interl=-1"  # Each field has colour samples of its own.
        if colour.chroma_position:
            scale += f":in_chroma_loc={colour.chroma_position}"
        layout = "gbrp"
        if colour.matrix != "rgb":
            scale += f":in_color_matrix={colour.matrix}:in_range={colour.range}"
            if self._bits > 8:  # FFmpeg's own deep RGB is several codes off.
                scale += f":out_color_matrix={colour.matrix}:out_range={colour.range}"
                layout = "yuv444p"
        yield scale
        yield f"format={layout}{self._bits}le" if self._bits > 8 else "format=gbrp"
        yield from _TURNS.get(facts.rotation, [])
        yield "setsar=1"


def _by_formula(frame: av.VideoFrame, colour: Colour, *, deep: bool) -> av.VideoFrame:
    """A 4:4:4 frame of over 8 bits, in the playback file's format."""
    bits = picture.bit_depth(frame)
    result = av.VideoFrame(frame.width, frame.height, _DEEP if deep else "gbrp")
    result.pts, result.time_base = frame.pts, frame.time_base
    if deep and colour.matrix == guessed_matrix(frame.height):  # No plane depends on another.
        for index, table in enumerate(_deep_codes(bits, colour.range)):
            table.take(
                picture.samples(frame, index), out=picture.samples(result, index), mode="clip"
            )
        return result
    codes = np.stack([picture.samples(frame, index) for index in range(3)], dtype=np.float32)
    if colour.matrix == "rgb":
        rgb = codes[[2, 0, 1]] / (2**bits - 1)
    else:
        zeros, spans = _quantisation(bits, colour.range)
        codes -= _column(*zeros)
        to_rgb = np.linalg.inv(_to_ycbcr(colour.matrix)) / spans
        rgb = np.tensordot(to_rgb.astype(np.float32), codes, 1).clip(0, 1)
    if deep:
        weights = _to_ycbcr(guessed_matrix(frame.height)) * [[219], [224], [224]] * _STEP
        planes = np.tensordot(weights.astype(np.float32), rgb, 1) + _column(16, 128, 128) * _STEP
    else:
        planes = rgb[[1, 2, 0]] * 255
    for index, plane in enumerate(planes):
        picture.samples(result, index)[:] = np.rint(plane)
    return result


def _quantisation(bits: int, signal_range: picture.Range) -> tuple[list[int], list[int]]:
    """For Y, Cb and Cr: the codes of zero, and how many codes make one."""
    black, white = picture.legal_codes(bits, signal_range)
    span = white if signal_range == "full" else 224 << bits - 8
    return [black, 2 ** (bits - 1), 2 ** (bits - 1)], [white - black, span, span]


@cache
def _deep_codes(bits: int, signal_range: picture.Range) -> NDArray[np.uint16]:
    """For each plane, the playback file's code for each of the clip's."""
    zeros, spans = np.array(_quantisation(bits, signal_range))[..., None]
    in_8_bits = (np.arange(2**bits) - zeros) / spans * [[219], [224], [224]] + [[16], [128], [128]]
    return np.asarray(np.rint(in_8_bits * _STEP).clip(0, _DEEP_TOP), np.uint16)


def _column(*values: int) -> NDArray[np.float32]:
    return np.array(values, np.float32).reshape(3, 1, 1)


def _to_ycbcr(matrix: str) -> NDArray[np.float64]:
    red, blue = LUMA_WEIGHTS[matrix]
    luma = np.array([red, 1 - red - blue, blue])
    return np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)])
