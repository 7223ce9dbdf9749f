"""The TV player as the daemon sees it."""

import math
import os
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Literal

from devices.clip import Output, Surface
from devices.errors import ClosedError, DeviceError
from devices.playback import Clip, Playback, StillViewing
from devices.player.options import PlayerOptions
from devices.player.preload import Preload
from devices.player.rig import Rig
from devices.player.screen_info import ScreenInfo
from devices.player.showing import Showing
from devices.player.stop_signal import StoppedError, StopSignal
from devices.still import STILL_PLAYER, Still

if TYPE_CHECKING:
    from devices.player.stills import StillPlayer
    from devices.player.x11.grey_window import GreyWindow
    from devices.player.x11.held_frame import Pixels


class TvPlayer:
    """Plays clips on the TV.

    Implements `devices.playback.Player`. Calls take turns, but for `stop` and `clear`.
    The libVLC process is kept only after a clip that completed. In any other case it is killed,
    which is quick and silent whatever state it is in, and the next call starts a new one.
    Where the next clip is named beforehand, two processes play in turn.
    """

    def __init__(self, options: PlayerOptions) -> None:
        self._options = options
        self._turn = threading.Lock()
        self._stop = StopSignal()
        self._window: GreyWindow | None = None
        self._rig: Rig | None = None
        self._spare: Rig | None = None
        self._cued: Showing | None = None
        self._running: Showing | None = None
        self._stills: StillPlayer | None = None
        self._closed = False

    @property
    def pid(self) -> int | None:
        """The id of the libVLC process, while there is one."""
        return rig.engine.pid if (rig := self._rig) else None

    @property
    def awaits_first_frame(self) -> bool:
        """False only while a clip plays that has been drawn, or whose draws cannot be seen."""
        running, window = self._running, self._window
        return not (running and window and (running.drawn or window.was_covered))

    def start(self) -> ScreenInfo:
        """Turn the screen grey and have libVLC running. Cheap when both are so already."""
        with self._turn:
            self._stop.heed_from(math.inf)  # A stop is meant for a clip, and there is none.
            rig = self._running_rig()
            monitor = rig.window.monitor
            return ScreenInfo(
                name=monitor.name,
                width=monitor.area.width,
                height=monitor.area.height,
                refresh_rate=monitor.refresh_rate,
                width_mm=monitor.width_mm,
                height_mm=monitor.height_mm,
                player=rig.player,
                simulated=monitor.simulated,
            )

    def surface(self) -> Surface:
        """What clips must be prepared for."""
        with self._turn:
            self._stop.heed_from(math.inf)
            return self._running_rig().surface(self._options.scaling)

    def suit(self, frame_rates: Sequence[float]) -> None:
        """Set a refresh rate that suits these, if the options say so. `close` restores it."""
        if self._options.refresh_rate == "match":
            with self._turn:
                self._grey_window().suit(frame_rates)

    def read_back(self, clip: Clip) -> tuple[Playback, "Pixels | None"]:
        """Play a clip, and read its last frame from the X server's memory."""
        playback = self.play(clip, linger=True)
        with self._turn:
            pixels = self._window.held_frame.pixels() if self._window else None
        self.clear()
        return playback, pixels

    def cue(self, clip: Clip, *, then: Clip | None = None) -> None:
        """Load a clip ahead of `play`.

        Given the `then` that `play` will get, this starts the second process in good time.
        """
        asked_at = time.monotonic()
        with self._turn:
            self._stop.heed_from(asked_at)
            if isinstance(clip, Still):
                with suppress(DeviceError):  # `play` tries again, and reports the fault.
                    self._still_player().load(clip)
                return
            if self._is_preloaded(clip):
                return  # The viewer looks at a held frame, and `play` checks the screen anyway.
            try:
                self._cued = self._load(clip)
                if then:
                    self._start_spare()
            except (DeviceError, StoppedError):
                self._end_engine()  # `play` tries again, and reports the fault.

    def play(self, clip: Clip, *, linger: bool = False, then: Clip | None = None) -> Playback:
        """Play a clip to its end.

        With `linger`, the last frame stays until the next clip's first, `clear`, or 3 s pass.
        `then` is the clip that will be asked for next. It is loaded while this one plays.
        """
        asked_at = time.monotonic()
        with self._turn:
            self._stop.heed_from(asked_at)
            if isinstance(clip, Still):
                return self._show(clip, asked_at)
            showing = None
            outcome: Literal["interrupted", "failed"]
            try:
                showing, self._cued = self._load(clip), None
                self._run(showing, linger, then)
                return showing.evidence(asked_at, "completed")
            except StoppedError:
                outcome, detail = "interrupted", "Stopped before the end."
            except DeviceError as error:
                outcome, detail = "failed", str(error)[:1000]
            self.clear()
            if showing:
                playback = showing.evidence(asked_at, outcome, detail)
            else:
                player = self._rig.player if self._rig else "libVLC"
                playback = Playback(
                    player=player, outcome=outcome, detail=detail, frames_expected=clip.frames
                )
            self._end_engine()
            self._end_spare()
            return playback

    def caption(self, text: str, fallback: str = "") -> None:
        """Show a text on the grey until the next clip. With no font for it, show `fallback`."""
        with self._turn:
            if text:
                from devices.player.lettering import can_draw

                window = self._window or self._grey_window()
                area = window.area()
                window.caption.show(text if can_draw(text) else fallback, area.width, area.height)
            elif self._window:
                self._window.caption.hide()

    def keep(self, still: Still | None, picture: int = 0) -> StillViewing | None:
        """Have a still up, or this picture of a toggled pair, and say what has been up so far."""
        with self._turn:
            if still:
                return self._still_player().keep(still, picture)
            if self._stills:
                self._stills.hide()
            return None

    def clear(self) -> None:
        """Replace a lingering frame by grey. A clip that is playing goes on."""
        if window := self._window:
            window.held_frame.clear()

    def stop(self) -> None:
        self._stop.set()
        if window := self._window:
            window.held_frame.clear_soon()

    def close(self) -> None:
        """Stop any clip, end libVLC and give the screen back, even if another call is waiting."""
        self._closed = True
        self.stop()
        with self._turn:
            self._close_window()

    def _show(self, still: Still, asked_at: float) -> Playback:
        try:
            return self._still_player().play(still, asked_at)
        except DeviceError as error:
            self._end_stills()
            return Playback(player=STILL_PLAYER, outcome="failed", detail=str(error)[:1000])

    def _still_player(self) -> "StillPlayer":
        window = self._grey_window()
        from devices.player.stills import StillPlayer  # Like the window, it needs X11's libraries.

        self._stills = self._stills or StillPlayer(window, self._options.scaling, self._stop)
        return self._stills

    def _end_stills(self) -> None:
        stills, self._stills = self._stills, None
        if stills:
            stills.close()

    def _run(self, showing: Showing, linger: bool, then: Clip | None) -> None:
        preload = None
        if then and (spare := self._start_spare()):
            preload = Preload(spare, then, self._options.scaling)
        self._running = showing
        try:
            showing.run(linger=linger, meanwhile=preload.advance if preload else None)
        finally:
            self._running = None
        if preload and preload.failed:
            self._end_spare()
        elif preload:
            self._rig, self._spare, self._cued = self._spare, self._rig, preload.showing
        try:
            self._stop.check()
        except StoppedError:
            self.clear()  # It came too late for the clip, and maybe too early for the held frame.

    def _is_preloaded(self, clip: Clip) -> bool:
        """Whether the clip is ready to replace a held frame."""
        cued, rig = self._cued, self._rig
        if not (cued and rig and rig.window.held_frame.showing):
            return False
        return cued.clip == clip and cued.ready and rig.engine.alive

    def _load(self, clip: Clip) -> Showing:
        self._stop.check()
        rig = self._running_rig()
        if self._cued:
            if (self._cued.clip, self._cued.area) == (clip, rig.window.area()):
                # A fault from beside another clip, such as a busy sound card, may be over now.
                with suppress(DeviceError):
                    self._cued.finish_loading()
                    return self._cued
            self._end_engine()
            rig = self._running_rig()
        showing = Showing(rig, clip, self._options.scaling)
        showing.finish_loading()
        return showing

    def _running_rig(self) -> Rig:
        window = self._grey_window()
        if self._spare and not self._spare.engine.alive:
            self._end_spare()
        if self._rig and not self._rig.engine.alive:
            self._end_engine()
        if self._rig is None:
            self._rig, self._spare = self._spare or self._new_rig(window), None
        return self._rig

    def _start_spare(self) -> Rig | None:
        """Start a second libVLC process, to preload the next clip.

        Only over grey: starting a process takes longer than the loading that it would save.
        """
        if self._spare is None and self._window and not self._window.held_frame.showing:
            with suppress(DeviceError):  # One process can play every clip.
                self._spare = self._new_rig(self._window)
        return self._spare

    def _new_rig(self, window: "GreyWindow") -> Rig:
        taken = self._rig.picture if self._rig else None
        picture = next(each for each in window.picture_ids if each != taken)
        return Rig(window, picture, self._options.audio_device, self._stop, self._output(window))

    def _output(self, window: "GreyWindow") -> Output:
        if self._options.output != "auto":
            return self._options.output
        # On a virtual screen OpenGL is emulated and slow, but only it has more than 8 bits.
        wanted = window.depth > 8 or not window.monitor.simulated
        return "opengl" if wanted and window.has_opengl else "x11"

    def _grey_window(self) -> "GreyWindow":
        if self._closed:
            raise ClosedError("The TV player")
        if self._window:
            try:
                self._window.refresh()
                return self._window
            except DeviceError:
                # The window is gone, or its monitor is and it would cover another one.
                self._close_window()
        self._window = _open_window(self._options)
        return self._window

    def _end_engine(self) -> None:
        rig, self._rig, self._cued = self._rig, None, None
        if rig:
            rig.end()

    def _end_spare(self) -> None:
        spare, self._spare = self._spare, None
        if spare:
            spare.end()

    def _close_window(self) -> None:
        self._end_engine()
        self._end_spare()
        self._end_stills()
        if self._window:
            self._window.close()
            self._window = None


def _open_window(options: PlayerOptions) -> "GreyWindow":
    # A station that has only phones need not have X11's libraries.
    try:
        from devices.player.x11.grey_window import GreyWindow
    except OSError as error:
        raise DeviceError(
            "The X11 client library is missing", "Install it: sudo apt install libxcb1"
        ) from error
    return GreyWindow(options.display or os.getenv("DISPLAY"), options.screen, options.window)
