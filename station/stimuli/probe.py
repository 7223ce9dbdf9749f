"""Decode a clip to its end, so that no subject is the first to find it broken."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av
from av.container import InputContainer

from station.errors import InputError
from station.experiment.file import RawVideo

_RECODE = "Replace the file, or encode it again."
_MISSING_END_S = 0.5
_SOUND_PADDING_S = 0.1


@dataclass(frozen=True)
class Content:
    duration: float
    frames: int
    width: int
    height: int
    frame_rate: float
    has_audio: bool
    coding: str
    """The same for files that ask the same of a decoder."""


def probe(path: Path, raw: RawVideo | None) -> Content:
    try:
        with _open(path, raw) as container:
            return _decode(path, container)
    except av.FFmpegError as error:
        raise InputError(f"{path} cannot be decoded ({error.strerror})", _RECODE) from error


def _open(path: Path, raw: RawVideo | None) -> InputContainer:
    # The prefix keeps FFmpeg from reading a colon in the name as a protocol.
    url = f"file:{path}"
    if raw is None:
        return av.open(url, metadata_errors="ignore")
    bits = av.VideoFormat(raw.pixel_format).padded_bits_per_pixel
    if path.stat().st_size % (raw.width * raw.height * bits // 8):
        raise InputError(
            f"{path} is not a whole number of {raw.width}x{raw.height} {raw.pixel_format} frames",
            "Correct [raw_video] in the experiment file.",
        )
    options = {
        "video_size": f"{raw.width}x{raw.height}",
        "pixel_format": raw.pixel_format,
        "framerate": str(Fraction(raw.frame_rate).limit_denominator(1001)),
    }
    return av.open(url, format="rawvideo", options=options)


def _decode(path: Path, container: InputContainer) -> Content:
    cover = av.stream.Disposition.attached_pic
    video = next((each for each in container.streams.video if cover not in each.disposition), None)
    audio = next(iter(container.streams.audio), None)
    streams = [stream for stream in (video, audio) if stream is not None]
    for stream in streams:
        if stream.codec_context is None:
            raise InputError(f"{path} has {stream.type} in an unknown codec", _RECODE)
        # Without this, decoders paper over damage.
        stream.codec_context.options = {"err_detect": "crccheck+explode"}
    frames, sound_s = 0, 0.0
    for packet in container.demux(streams) if streams else ():
        if packet.is_corrupt:
            raise InputError(f"{path} is damaged or cut short after frame {frames}", _RECODE)
        for frame in packet.decode():
            if isinstance(frame, av.AudioFrame):
                sound_s += frame.samples / frame.sample_rate
            else:
                frames += 1
    rate = float(video.average_rate or video.guessed_rate or 0) if video else 0.0
    duration = frames / rate if rate else sound_s
    if not duration:
        raise InputError(f"{path} holds no video and no sound", _RECODE)
    declared = (container.duration or 0) / av.time_base
    if max(duration, sound_s) < declared - _MISSING_END_S:
        raise InputError(f"{path} ends after {duration:.1f} of its {declared:.1f} s", _RECODE)
    if sound_s > duration + _SOUND_PADDING_S:
        duration = sound_s  # Players hold the last frame until the sound has ended.
    width, height = (video.width, video.height) if video else (0, 0)
    coding = str([container.format.name, rate, *map(_coding, streams)])
    return Content(duration, frames, width, height, rate, sound_s > 0, coding)


def _coding(stream: av.stream.Stream) -> list[str]:
    facts = ["name", "codec_tag", "profile", "level", "pix_fmt", "width", "height", "color_trc"]
    facts += ["sample_rate", "channels"]
    return [str(getattr(stream.codec_context, fact, None)) for fact in facts]
