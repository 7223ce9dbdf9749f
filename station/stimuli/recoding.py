"""Writing a clip again for a phone, and measuring what that changed."""

import math
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from av.container import OutputContainer
from av.video.reformatter import ColorRange, Colorspace, Interpolation

from station.fileio.media import picture
from station.fileio.media.filtering import FilterChain
from station.fileio.media.luma import luma_of
from station.fileio.media.reading import Media, RawFormat, decoder_threads, exact_rate, open_media
from station.stimuli.facts import Facts
from station.stimuli.job import Reached

# Close to lossless, within a bit rate that a phone's decoder keeps up with.
_QUALITY = {"crf": "10", "maxrate": "50M", "bufsize": "50M", "preset": "veryfast"}
_EVENLY = {"tune": "psnr", "x264-params": "mbtree=0:pbratio=1"}  # No frame pays for another.
_VARIABLE_TIME_BASE = Fraction(1, 90_000)
_FAST_START = {"movflags": "faststart"}
_CAREFULLY = Interpolation.BICUBIC | Interpolation.ACCURATE_RND


class Difference(NamedTuple):
    """PSNR of the luma, in dB. Infinite where nothing differs."""

    overall: float
    worst_frame: float


def repack(original: Path, copy: Path, kind: str) -> None:
    """Copies the coded streams, without tags, into a container that FFmpeg calls `kind`."""
    options = _FAST_START if kind in ("mp4", "mov") else {}
    with open_media(original, None) as media, av.open(f"file:{copy}", "w", kind, options) as output:
        streams = {
            each.index: output.add_stream_from_template(each, opaque=True)
            for each in (media.video, media.audio)
            if each is not None
        }
        for stream in streams.values():
            stream.metadata.clear()
        for packet in media.container.demux():
            if packet.size and packet.stream.index in streams:
                packet.stream = streams[packet.stream.index]
                output.mux(packet)


def pixel_aspect(path: Path) -> Fraction:
    with open_media(path, None) as media:
        return Fraction((media.video and media.video.sample_aspect_ratio) or 1)


def recode(
    original: Path, raw: RawFormat | None, facts: Facts, copy: Path, reached: Reached
) -> None:
    """Encodes frame for frame into MP4: H.264, or HEVC for HDR, with the sound in FLAC."""
    # A stream's settings cannot change once anything is written, and some come from a frame.
    with open_media(original, raw) as media:
        first = next(media.frames(sound=False, threads=1)) if facts.frames else None
    with (
        open_media(original, raw) as media,
        av.open(f"file:{copy}", "w", "mp4", _FAST_START) as output,
    ):
        video = _Video(output, media, facts, first) if isinstance(first, av.VideoFrame) else None
        sound = (
            LosslessSound(output, media, video.start_s if video else None)
            if facts.has_audio
            else None
        )
        for frame in media.frames(sound=facts.has_audio, threads=decoder_threads()):
            if video and isinstance(frame, av.VideoFrame):
                output.mux(video.encode(frame))
                reached(video.count / facts.frames)
            elif sound and isinstance(frame, av.AudioFrame):
                output.mux(sound.encode(frame))
        for each in (video, sound):
            if each:
                output.mux(each.stream.encode())


class _Video:
    def __init__(
        self, output: OutputContainer, media: Media, facts: Facts, first: av.VideoFrame
    ) -> None:
        assert media.video is not None
        self.start_s = first.time or 0.0
        self.count = 0
        self._variable = facts.variable_frame_rate
        self._size = first.width, first.height
        rate = exact_rate(facts.frame_rate)
        self._time_base = _VARIABLE_TIME_BASE if self._variable else 1 / rate
        self.stream: av.VideoStream
        if facts.transfer == "sdr":
            self.stream = output.add_stream("libx264", rate, _QUALITY | _EVENLY)
        else:
            quiet = {"x265-params": "log-level=none"}
            self.stream = output.add_stream("libx265", rate, _QUALITY | quiet)
            self.stream.codec_context.codec_tag = "hvc1"
        encoder, rgb = self.stream.codec_context, picture.is_rgb(first)
        encoder.thread_type = "AUTO"
        encoder.width, encoder.height = (max(2, side - side % 2) for side in self._size)
        encoder.pix_fmt = "yuv420p" if facts.transfer == "sdr" else "yuv420p10le"
        encoder.time_base = self._time_base
        full = facts.range == "full" and not rgb
        encoder.color_range = ColorRange.JPEG if full else ColorRange.MPEG
        encoder.colorspace = Colorspace.ITU709 if rgb else first.colorspace
        encoder.color_primaries, encoder.color_trc = first.color_primaries, first.color_trc
        if aspect := media.video.sample_aspect_ratio:
            encoder.sample_aspect_ratio = aspect
        if first.rotation:
            self.stream.set_display_rotation(first.rotation)

    def encode(self, frame: av.VideoFrame) -> "list[av.Packet[Any]]":
        encoder, seconds = self.stream.codec_context, (frame.time or 0.0) - self.start_s
        if (frame.width, frame.height) == self._size != (encoder.width, encoder.height):
            frame = _cropped(frame, encoder.width, encoder.height)  # 4:2:0 needs even sides.
        full = picture.signal_range(frame) == "full"
        frame = frame.reformat(
            encoder.width,
            encoder.height,
            encoder.pix_fmt,
            dst_colorspace=Colorspace.ITU709 if picture.is_rgb(frame) else None,
            interpolation=_CAREFULLY,
            src_color_range=ColorRange.JPEG if full else ColorRange.MPEG,
            dst_color_range=encoder.color_range,
        )
        frame.pts = round(seconds / self._time_base) if self._variable else self.count
        frame.time_base, frame.duration = self._time_base, 0
        frame.pict_type = av.video.frame.PictureType.NONE  # Or the encoder keeps the original's.
        self.count += 1
        return self.stream.encode(frame)


def _cropped(frame: av.VideoFrame, width: int, height: int) -> av.VideoFrame:
    return next(FilterChain(frame, [f"crop={width}:{height}:0:0"]).filter(frame))


class LosslessSound:
    """A file's sound, written as FLAC or PCM. `start_s` is when its picture starts."""

    def __init__(
        self, output: OutputContainer, media: Media, start_s: float | None, *, pcm: bool = False
    ) -> None:
        assert media.audio is not None
        self._start_s = start_s
        self._next: int | None = None
        samples = "s16" if media.audio.format.bits <= 16 else "s32"
        codec = f"pcm_{samples}le" if pcm else "flac"
        stream = output.add_stream(codec, media.audio.sample_rate)
        assert isinstance(stream, av.AudioStream)
        self.stream = stream
        self.stream.layout = f"{media.audio.channels}c"  # The usual layout of that many.
        self.stream.format = samples

    def encode(self, frame: av.AudioFrame) -> "list[av.Packet[Any]]":
        if self._next is None:  # Sound that starts before or after the picture still does.
            late_s = (
                0 if self._start_s is None or frame.time is None else frame.time - self._start_s
            )
            self._next = round(late_s * frame.sample_rate)
        frame.pts, frame.time_base = self._next, Fraction(1, frame.sample_rate)
        self._next += frame.samples
        return self.stream.encode(frame)


def difference(
    original: Path, raw: RawFormat | None, facts: Facts, copy: Path, reached: Reached
) -> Difference:
    """How far a copy is from its original. Both must have the same frames, at least one."""
    errors = []
    with open_media(original, raw) as before, open_media(copy, None) as after:
        frames = (each.frames(sound=False, threads=decoder_threads()) for each in (before, after))
        for old, new in zip(*frames, strict=True):
            assert isinstance(old, av.VideoFrame)
            assert isinstance(new, av.VideoFrame)
            errors.append(_squared_error(old, new))
            reached(len(errors) / facts.frames)
    return Difference(_psnr(sum(errors) / len(errors)), _psnr(max(errors)))


def _squared_error(old: av.VideoFrame, new: av.VideoFrame) -> float:
    """The mean squared error in the original's codes, over its highest code squared."""
    if not (0 <= old.width - new.width <= 1 and 0 <= old.height - new.height <= 1):
        old = old.reformat(new.width, new.height, interpolation=_CAREFULLY)
    (old_black, old_white), (new_black, new_white) = (
        picture.legal_codes(picture.bit_depth(each), picture.signal_range(each))
        for each in (old, new)
    )
    error = luma_of(new).astype(np.float32)
    if (old_black, old_white) != (new_black, new_white):
        error = (error - new_black) * (
            (old_white - old_black) / (new_white - new_black)
        ) + old_black
    error -= luma_of(old)[: new.height, : new.width]
    error *= error
    return float(error.mean()) / float(2 ** picture.bit_depth(old) - 1) ** 2


def _psnr(squared_error: float) -> float:
    return -10 * math.log10(squared_error) if squared_error else math.inf
