"""Decode a clip to its end, so that no subject is the first to find it broken."""

import hashlib
import math
from array import array
from itertools import pairwise
from pathlib import Path
from typing import Any

import av

from station.errors import InputError
from station.fileio.media import picture, tags
from station.fileio.media.reading import RECODE, Media, RawFormat, open_media
from station.fileio.names import is_picture
from station.stimuli.facts import Content
from station.stimuli.job import Reached, unwatched
from station.stimuli.loudness import LoudnessMeter

_SOUND_PADDING_S = 0.1
_ROUNDED_TIME_S = 0.002  # Matroska keeps times in milliseconds.
_UNEVEN_SHARE = 0.1
_WRONG_RATE_SHARE = 0.02


def probe(
    path: Path, raw: RawFormat | None, threads: int = 1, reached: Reached = unwatched
) -> Content:
    if is_picture(path):
        return _still(path)
    with open_media(path, raw) as media:
        pictures, sound = _Pictures(), _Sound()
        seconds = media.declared_seconds or math.inf
        frames = media.declared_seconds * media.frame_rate or math.inf
        for frame in media.frames(sound=True, threads=threads, checksum=True):
            if isinstance(frame, av.AudioFrame):
                sound.add(frame)
            else:
                pictures.add(frame)
            reached(max(pictures.count / frames, sound.seconds / seconds))
        seen, heard = pictures.facts(media), sound.facts(media)
        rate = seen.get("frame_rate", 0.0)
        duration = pictures.count / rate if rate else sound.seconds
        if not duration:
            raise InputError(f"{path} holds no video and no sound", RECODE)
        if sound.seconds > duration + _SOUND_PADDING_S:
            duration = sound.seconds  # Players hold the last frame until the sound has ended.
        streams = [each for each in (media.video, media.audio) if each is not None]
        return Content(
            container=media.container.format.name,
            duration=duration,
            title=_title(media),
            coding=str([media.container.format.name, rate, *map(_coding, streams)]),
            streams_checksum=media.checksum,
            **seen,
            **heard,
        )


def _still(path: Path) -> Content:
    from station.fileio.media.still import decode_picture  # Clips do not need Pillow.

    image, codec, bit_depth, steps = decode_picture(path)
    return Content(
        container=codec,
        duration=0,
        frames=1,
        width=image.width,
        height=image.height,
        codec=codec,
        pixel_format="rgb24",
        bit_depth=bit_depth,
        range="full",
        range_tagged=True,
        transfer="sdr",
        matrix="rgb",
        primaries="bt709",
        still=steps,
        coding="still",
        streams_checksum=f"{image.width} {hashlib.sha256(image.tobytes()).hexdigest()}",
    )


class _Pictures:
    def __init__(self) -> None:
        self.count = 0
        self._first: av.VideoFrame | None = None
        self._interlaced = False
        self._formats: set[tuple[object, ...]] = set()
        self._times = array("d")

    def add(self, frame: av.VideoFrame) -> None:
        self.count += 1
        self._first = self._first or frame
        self._interlaced |= frame.interlaced_frame
        self._formats.add(picture.signal_format(frame))
        if frame.time is not None:
            self._times.append(frame.time)

    def facts(self, media: Media) -> dict[str, Any]:
        if self._first is None or media.video is None:
            return {}
        rate, variable = self._rate(float(media.frame_rate))
        return {
            "frames": self.count,
            "width": self._first.width,
            "height": self._first.height,
            "frame_rate": rate,
            "variable_frame_rate": variable,
            "interlaced": self._interlaced,
            "codec": media.video.codec_context.codec.canonical_name,
            "profile": media.video.codec_context.profile,
            "pixel_format": self._first.format.name,
            "bit_depth": picture.bit_depth(self._first),
            "range": picture.signal_range(self._first),
            "transfer": picture.transfer(self._first),
            "range_tagged": picture.range_is_tagged(self._first),
            "matrix": picture.matrix(self._first),
            "matrix_in_stream": tags.matrix_in_stream(media, self._first),
            "primaries": picture.primaries(self._first),
            "transfer_number": self._first.color_trc,
            "chroma_position": tags.chroma_position(media, self._first),
            "rotation": self._first.rotation % 360,
            "mirrored": picture.is_mirrored(self._first),
            "immersive": _is_immersive(self._first),
            "pixel_aspect": (media.video.sample_aspect_ratio or 1).as_integer_ratio(),
            "changes_format": len(self._formats) > 1,
        }

    def _rate(self, declared: float) -> tuple[float, bool]:
        """The frame rate, and whether it varies. The declared one stands if the times agree."""
        # Sorted, because AVI gives frames their times in the order of decoding.
        steps = sorted(later - earlier for earlier, later in pairwise(sorted(self._times)))
        if len(self._times) < self.count or not any(steps):
            return declared, False
        usual, mean = steps[len(steps) // 2], sum(steps) / len(steps)
        if max(usual - steps[0], steps[-1] - usual) > max(_ROUNDED_TIME_S, _UNEVEN_SHARE * usual):
            return self.count / (sum(steps) + usual), True
        tolerance = _WRONG_RATE_SHARE * mean + _ROUNDED_TIME_S / len(steps)
        return declared if declared and abs(1 / declared - mean) <= tolerance else 1 / mean, False


class _Sound:
    def __init__(self) -> None:
        self.seconds = 0.0
        self._meter: LoudnessMeter | None = None

    def add(self, frame: av.AudioFrame) -> None:
        self.seconds += frame.samples / frame.sample_rate
        self._meter = self._meter or LoudnessMeter(frame)
        self._meter.add(frame)

    def facts(self, media: Media) -> dict[str, Any]:
        if self._meter is None or media.audio is None:
            return {}
        return {
            "audio_codec": media.audio.codec_context.codec.canonical_name,
            "sample_rate": media.audio.sample_rate,
            "channels": media.audio.channels,
            "loudness_lufs": self._meter.finish(),
        }


def _is_immersive(frame: av.VideoFrame) -> bool:
    stereo = frame.side_data.get("STEREO3D")
    has_two_views = stereo is not None and any(bytes(stereo)[:4])  # Its type 0 is plain 2D.
    return has_two_views or frame.side_data.get("SPHERICAL") is not None


def _title(media: Media) -> str | None:
    for metadata in (
        media.container.metadata,
        *(each.metadata for each in media.container.streams),
    ):
        for name, value in metadata.items():
            if name.lower().rpartition(".")[2] == "title" and value.strip():
                return value.strip()
    return None


def _coding(stream: av.stream.Stream) -> list[str]:
    facts = ["name", "codec_tag", "profile", "level", "pix_fmt", "width", "height", "color_trc"]
    facts += ["sample_rate", "channels"]
    return [str(getattr(stream.codec_context, fact, None)) for fact in facts]
