"""A file's sound as a stream of samples, and a sound track that is written beside a picture."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from pathlib import Path

import av
import numpy as np
from av.container import OutputContainer
from numpy.typing import NDArray

from station.fileio.media.filtering import FilterChain
from station.fileio.media.reading import open_media
from station.stimuli.metrics.frames import seek_near

SAMPLE_RATE = 48_000

Samples = NDArray[np.float32]
"""A row for each channel."""

_ENCODERS = {"aac": "aac", "opus": "libopus", "mp3": "libmp3lame", "flac": "flac"}
_LAYOUTS = {1: "mono", 2: "stereo"}


@dataclass(frozen=True)
class SoundCoding:
    codec: str
    channels: int
    kbit_s: float | None = None


class SoundReader:
    """A file's sound at 48 kHz from a given time on. Where the file has none, it is silence."""

    def __init__(self, path: Path, channels: int, start_s: float = 0, gain_db: float = 0) -> None:
        self._blocks = _blocks(path, channels, start_s)
        self._held: Samples = np.zeros((channels, 0), np.float32)
        self._gain = np.float32(10 ** (gain_db / 20))

    def take(self, count: int) -> Samples:
        blocks = [self._held]
        while (lacking := count - sum(each.shape[1] for each in blocks)) > 0:
            block = next(self._blocks, None)
            silence = np.zeros((len(self._held), lacking), np.float32)
            blocks.append(silence if block is None else block)
        joined = np.hstack(blocks) if len(blocks) > 1 else self._held
        self._held = joined[:, count:]
        return joined[:, :count] * self._gain

    def during(self, frame: int, rate: Fraction) -> Samples:
        """The next samples: as many as that frame of a picture lasts for."""
        return self.take(samples_in(frame, rate))


def samples_in(frame: int, rate: Fraction) -> int:
    return round((frame + 1) * SAMPLE_RATE / rate) - round(frame * SAMPLE_RATE / rate)


def _blocks(path: Path, channels: int, start_s: float) -> Iterator[Samples]:
    early = None
    for frame in _resampled(path, channels, start_s):
        if early is None:
            early = round((start_s - (frame.time or 0)) * SAMPLE_RATE)
            yield np.zeros((channels, max(0, -early)), np.float32)
        yield np.asarray(frame.to_ndarray(), np.float32)[:, max(0, early) :]
        early -= frame.samples


def _resampled(path: Path, channels: int, start_s: float) -> Iterator[av.AudioFrame]:
    with open_media(path, None) as media:
        assert media.audio is not None
        seek_near(media, start_s)
        frames = media.container.decode(media.audio)
        if (first := next(frames, None)) is None:
            return
        # A gap in the times is filled, so that what follows stays in step with the picture.
        resample = f"aresample={SAMPLE_RATE}:async=1:min_hard_comp=0.02"
        convert = f"aformat=sample_fmts=fltp:channel_layouts={_LAYOUTS[channels]}"
        filters = FilterChain(first, [resample, convert])
        for frame in chain([first], frames, [None]):
            yield from filters.filter(frame)


def sound_frame(samples: Samples, position: int) -> av.AudioFrame:
    frame = av.AudioFrame.from_ndarray(
        np.ascontiguousarray(samples), "fltp", _LAYOUTS[len(samples)]
    )
    frame.sample_rate, frame.pts, frame.time_base = SAMPLE_RATE, position, Fraction(1, SAMPLE_RATE)
    return frame


class SoundTrack:
    """The sound stream of a file that is being written."""

    def __init__(self, output: OutputContainer, coding: SoundCoding) -> None:
        stream = output.add_stream(_ENCODERS[coding.codec], SAMPLE_RATE)
        assert isinstance(stream, av.AudioStream)
        stream.layout = _LAYOUTS[coding.channels]
        if coding.kbit_s:
            stream.bit_rate = round(1000 * coding.kbit_s)
        stream.codec_context.open()
        self._output, self._stream, self._position = output, stream, 0

    def add(self, samples: Samples) -> None:
        self._output.mux(self._stream.encode(sound_frame(samples, self._position)))
        self._position += samples.shape[1]

    def finish(self) -> None:
        self._output.mux(self._stream.encode())
