"""One libVLC media player, held still at both ends of each clip.

libVLC 3 cannot pre-roll: started paused it decodes nothing, and then drops frames while it opens
its outputs. At the end it discards the last frame if that is not yet due. Its threads do wait for
our callbacks, though, so the deck keeps them there: before the first picture until `reveal`,
before the sound and the clock until `go`, and after the last picture until `unload`. No callback
calls the player, which could deadlock.
"""

import threading
import time
from collections.abc import Callable

from devices.clip import Clip
from devices.errors import DeviceError
from devices.player.engine import libvlc, log, sound
from devices.player.engine.silence import SilentOutput
from devices.player.engine.source import Source
from devices.player.messages import ClockStarted, Ended, Notice, Open, Ready
from devices.player.options import NO_SOUND

# A new video output takes on its window's size only at its next idle tick, within 100 ms. A first
# frame drawn before that would have the wrong size.
RESIZE_S = 0.15
# A clip of very few frames stays inside the decoder until the clock starts.
FIRST_PICTURE_LIMIT_S = 2
# The reading thread can be waiting for the very thread that is held, and then never gets there.
READ_AHEAD_LIMIT_S = 1
# A flawless clip is unloaded when its picture ends, and the last of its sound may be on its way.
END_LIMIT_S = 0.5


class Deck:
    def __init__(self, settings: Open, tell: Callable[[Notice], None]) -> None:
        self._settings = settings
        self._tell = tell
        self._picture_held = threading.Event()
        self._read_ahead = threading.Event()
        self._revealing = threading.Event()
        self._going = threading.Event()
        self._ended = threading.Event()
        self._unloading = threading.Event()

        vlc, self.name = libvlc.load_libvlc()
        self._instance = libvlc.new_instance(vlc, use_gpu=settings.output == "opengl")
        # ctypes frees a callback that Python no longer refers to.
        self._log_callback = vlc.CallbackDecorators.LogCb(self._on_log)
        self._instance.log_set(self._log_callback, None)

        self._player = self._instance.media_player_new()
        self._player.set_xwindow(settings.window_id)
        libvlc.choose_output(self._player, settings.output)
        self._player.video_set_mouse_input(False)
        self._player.video_set_key_input(False)
        if settings.audio_device == NO_SOUND:
            self._silence = SilentOutput(vlc, self._player)
        else:
            sound.choose_device(vlc, self._player, settings.audio_device)
        self._events = self._player.event_manager()
        self._events.event_attach(vlc.EventType.MediaPlayerEndReached, self._on_end)
        self._events.event_attach(vlc.EventType.MediaPlayerEncounteredError, self._on_error)

    def load(self, clip: Clip, aspect_ratio: str | None) -> None:
        self._source = source = Source(clip)
        options = source.options + ([] if self._settings.use_gpu else [":avcodec-hw=none"])
        self._has_picture = clip.frames > 0
        self._picture_held.clear()
        self._read_ahead.clear()
        self._revealing.clear()
        self._going.clear()
        self._ended.clear()
        self._unloading.clear()
        media = self._instance.media_new(source.address, *options)
        self._player.set_media(media)
        media.release()
        self._player.video_set_aspect_ratio(aspect_ratio)
        if self._player.play() != 0:
            raise DeviceError(log.UNDECODABLE.cause, log.UNDECODABLE.remedy)

    def reveal(self) -> None:
        self._revealing.set()

    def go(self) -> None:
        self._going.set()

    def unload(self) -> None:
        """Let go of a clip once it has ended."""
        self._ended.wait(END_LIMIT_S)
        self._unloading.set()
        self._player.stop()
        self._source.close()

    def _on_log(self, _data: int, _level: int, _source: object, template: bytes, args: int) -> None:
        line = log.format_line(template, args)
        if line.startswith(log.FIRST_PICTURE) and not self._revealing.is_set():
            self._hold_picture()
        elif line.startswith(log.READ_AHEAD):
            self._read_ahead.set()
        elif line.startswith(log.SOUND_OPENING):
            # A sound server's stream is timed from when it is opened, so that must wait too.
            self._hold_until_go(FIRST_PICTURE_LIMIT_S if self._has_picture else 0)
        elif line.startswith(log.CLOCK_START):
            self._hold_until_go(0)
            self._tell(ClockStarted(time.monotonic()))
        elif notice := log.read_line(line, time.monotonic()):
            self._tell(notice)

    def _hold_picture(self) -> None:
        self._picture_held.set()
        time.sleep(RESIZE_S)
        # Until then the clock cannot start, and the frame would linger.
        self._read_ahead.wait(READ_AHEAD_LIMIT_S)
        self._tell(Ready(holds_frame=True))
        self._revealing.wait()

    def _hold_until_go(self, picture_limit: float) -> None:
        if not self._going.is_set() and not self._picture_held.wait(picture_limit):
            self._tell(Ready(holds_frame=False))
        self._going.wait()

    def _on_end(self, _event: object) -> None:
        self._tell(Ended(time.monotonic()) if self._going.is_set() else log.UNDECODABLE)
        self._ended.set()
        self._unloading.wait()

    def _on_error(self, _event: object) -> None:
        self._tell(log.UNDECODABLE)
