"""One libVLC media player, held still at both ends of each clip.

libVLC 3 cannot pre-roll: started paused it decodes nothing, and then drops frames while it opens
its outputs. At the end it discards the last frame if that is not yet due. Its threads do wait for
our callbacks, though, so the deck keeps them there: before the first picture until `go`, and after
the last until `unload`. No callback calls the player, which could deadlock.
"""

import threading
import time
from collections.abc import Callable

from devices.errors import DeviceError
from devices.playback import Clip
from devices.player.engine import libvlc, log
from devices.player.engine.media_options import media_options
from devices.player.engine.silence import SilentOutput
from devices.player.messages import ClockStarted, Ended, Notice, Open, Ready
from devices.player.options import NO_SOUND

# A new video output takes on its window's size only at its next idle tick, within 100 ms. A first
# frame drawn before that would have the wrong size.
RESIZE_S = 0.15


class Deck:
    def __init__(self, settings: Open, tell: Callable[[Notice], None]) -> None:
        self._settings = settings
        self._tell = tell
        self._going = threading.Event()
        self._unloading = threading.Event()

        vlc, self.name = libvlc.load_libvlc()
        self._instance = libvlc.new_instance(vlc, use_gpu=settings.use_gpu)
        # ctypes frees a callback that Python no longer refers to.
        self._log_callback = vlc.CallbackDecorators.LogCb(self._on_log)
        self._instance.log_set(self._log_callback, None)

        self._player = self._instance.media_player_new()
        self._player.set_xwindow(settings.window_id)
        self._player.video_set_mouse_input(False)
        self._player.video_set_key_input(False)
        if settings.audio_device == NO_SOUND:
            self._silence = SilentOutput(vlc, self._player)
        elif settings.audio_device:
            libvlc.choose_audio_device(vlc, self._player, settings.audio_device)
        self._events = self._player.event_manager()
        self._events.event_attach(vlc.EventType.MediaPlayerEndReached, self._on_end)
        self._events.event_attach(vlc.EventType.MediaPlayerEncounteredError, self._on_error)

    def load(self, clip: Clip, aspect_ratio: str | None) -> None:
        options = media_options(clip)
        if not self._settings.use_gpu:
            options.append(":avcodec-hw=none")
        self._going.clear()
        self._unloading.clear()
        media = self._instance.media_new(clip.path.absolute().as_uri(), *options)
        self._player.set_media(media)
        media.release()
        self._player.video_set_aspect_ratio(aspect_ratio)
        if self._player.play() != 0:
            raise DeviceError(log.UNDECODABLE.cause, log.UNDECODABLE.remedy)

    def go(self) -> None:
        self._going.set()

    def unload(self) -> None:
        """Let go of a clip that has ended."""
        self._unloading.set()
        self._player.stop()

    def _on_log(self, _data: int, _level: int, _source: object, template: bytes, args: int) -> None:
        line = log.format_line(template, args)
        if line.startswith((log.FIRST_PICTURE, log.CLOCK_START)) and not self._going.is_set():
            if line.startswith(log.FIRST_PICTURE):
                time.sleep(RESIZE_S)
            self._tell(Ready())
            self._going.wait()
        if line.startswith(log.CLOCK_START):
            self._tell(ClockStarted(time.monotonic()))
        elif notice := log.read_line(line, time.monotonic()):
            self._tell(notice)

    def _on_end(self, _event: object) -> None:
        self._tell(Ended(time.monotonic()) if self._going.is_set() else log.UNDECODABLE)
        self._unloading.wait()

    def _on_error(self, _event: object) -> None:
        self._tell(log.UNDECODABLE)
