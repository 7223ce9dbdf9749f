"""Integrated loudness to ITU-R BS.1770, by FFmpeg's meter, while the sound is decoded."""

import av

from station.fileio.media.filtering import FilterChain

_SILENCE_LUFS = -70


class LoudnessMeter:
    def __init__(self, first: av.AudioFrame) -> None:
        self._form = _form(first)
        self._lufs: float | None = None
        # Mono reaches both ears, so it counts twice.
        self._meter = FilterChain(first, ["ebur128=metadata=1:dualmono=1:framelog=quiet"])
        self._steady = True

    def add(self, frame: av.AudioFrame) -> None:
        self._steady &= _form(frame) == self._form
        if self._steady:
            self._push(frame)

    def finish(self) -> float | None:
        """The loudness in LUFS. None for silence, or if the rate or the channels change."""
        self._push(None)
        audible = self._lufs is not None and self._lufs > _SILENCE_LUFS
        return self._lufs if audible and self._steady else None

    def _push(self, frame: av.AudioFrame | None) -> None:
        for measured in self._meter.filter(frame):
            if reading := measured.metadata.get("lavfi.r128.I"):
                self._lufs = float(reading)


def _form(frame: av.AudioFrame) -> tuple[int, str, str]:
    return frame.sample_rate, frame.format.name, frame.layout.name
