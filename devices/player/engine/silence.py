"""An audio output for machines without one."""

import time
from typing import Any

SAMPLE_RATE = 48_000


class SilentOutput:
    """Discards sound, but takes as long as playing it would; libVLC's dummy output ends early."""

    def __init__(self, vlc: Any, player: Any) -> None:
        self._vlc = vlc
        self._end_us = 0
        # ctypes frees a callback that Python no longer refers to.
        self._play = vlc.CallbackDecorators.AudioPlayCb(self._on_samples)
        self._drain = vlc.CallbackDecorators.AudioDrainCb(self._on_drain)
        player.audio_set_callbacks(self._play, None, None, None, self._drain, None)
        player.audio_set_format("S16N", SAMPLE_RATE, 2)

    def _on_samples(self, _data: int, _samples: int, count: int, due_us: int) -> None:
        self._end_us = due_us + count * 10**6 // SAMPLE_RATE

    def _on_drain(self, _data: int) -> None:
        time.sleep(max(self._end_us - self._vlc.libvlc_clock(), 0) / 1e6)
