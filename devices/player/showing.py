"""Loads one clip, plays it, and returns the screen to grey."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

from devices.errors import DeviceError
from devices.playback import Clip, Playback, Rendering
from devices.player.account import Account
from devices.player.engine_process import RESTART_REMEDY
from devices.player.layout import PictureShape, Rectangle, place_picture
from devices.player.messages import (
    Ended,
    Go,
    HardwareDecoding,
    Late,
    Load,
    Notice,
    OutputFailed,
    Probe,
    Probed,
    Ready,
    Reveal,
    Unload,
)
from devices.player.options import Scaling
from devices.player.rig import Rig
from devices.player.stop_signal import StoppedError

HANG_S = 5


class Showing:
    """One playback of one clip. It begins to load on creation, and raises faults as DeviceError."""

    def __init__(self, rig: Rig, clip: Clip, scaling: Scaling) -> None:
        self.clip = clip
        self._rig = rig
        self._window = rig.window
        self._engine = rig.engine
        self._scaling: Scaling = scaling
        self._account = Account(clip)
        self._ready: Ready | None = None
        self._hidden_at: float | None = None
        self._place: Rectangle | None = None
        self._decoder = "software"
        self._output_failed = False
        self.area = self._window.area()

        if clip.preparation and clip.preparation.surface != rig.surface(scaling):
            raise DeviceError(
                "The screen's mode has changed since the clip was prepared for it",
                "Restore the mode, or wait until the clips are prepared again.",
            )
        try:
            clip.path.open("rb").close()
        except OSError as error:
            raise DeviceError(
                f"The clip cannot be read: {error.strerror}", "Put the file back."
            ) from error
        self._engine.send(Probe(clip) if clip.frames else Load(clip, None))

    @property
    def ready(self) -> bool:
        """Whether the first frame is known to be ready."""
        return self._ready is not None

    @property
    def drawn(self) -> bool:
        """Whether the X server has reported a frame."""
        return bool(self._account.draws)

    def take_notices(self) -> None:
        """Act on what libVLC has said so far, which takes the loading further. Never waits."""
        while notice := self._engine.receive():
            self._note(notice)

    def finish_loading(self) -> None:
        """Wait until the first frame is ready."""
        self.take_notices()
        self._ready = self._ready or self._rig.await_notice(Ready, self._note)

    def run(self, *, linger: bool, meanwhile: Callable[[], None] | None) -> None:
        """Play to the end, and leave the screen grey or, with `linger`, on the last frame.

        `meanwhile` is called at each frame of the second half, clear of the work of starting.
        """
        self._window.begin_showing(self._rig.picture if self._place else None)
        self._engine.send(Reveal())
        try:
            self._watch(time.monotonic(), linger, meanwhile)
        except (StoppedError, DeviceError):
            with suppress(DeviceError):
                self._cover()
            raise
        self._engine.send(Unload())
        if self._output_failed and not (self._account.draws or self._window.was_covered):
            raise DeviceError(
                f"libVLC cannot open its {self._rig.output} video output",
                "Check the graphics driver, or choose another `output` under [player].",
            )
        self._account.check_whole(draws_known=not self._window.was_covered)

    def evidence(
        self,
        asked_at: float,
        outcome: Literal["completed", "interrupted", "failed"],
        detail: str | None = None,
    ) -> Playback:
        account, covered = self._account, self._window.was_covered
        # The server does not report draws that nobody can see.
        drawn = bool(account.draws) and not covered
        countable = drawn and outcome == "completed"
        start = account.draws[0] if drawn else account.clock_started
        end = self._hidden_at or time.monotonic()
        return Playback(
            player=self._rig.player,
            outcome=outcome,
            detail=detail,
            frames_expected=self.clip.frames,
            frames_dropped=account.frames_dropped() if countable else None,
            stalls=account.stalls() if drawn or not self.clip.frames else None,
            first_frame_ms=round(max(account.draws[0] - asked_at, 0) * 1000, 1) if drawn else None,
            duration_s=None if start is None else round(max(end - start, 0), 3),
            picture_width=self._place.width if self._place else None,
            picture_height=self._place.height if self._place else None,
            full_screen=self._window.stayed_full_screen,
            visible=False if covered else None if self._window.composited else True,
            rendering=self._rendering() if self._place else None,
        )

    def _rendering(self) -> Rendering:
        clip, monitor = self.clip, self._window.monitor
        mode = f"{monitor.area.width}×{monitor.area.height}"
        if monitor.refresh_rate:
            mode += f" at {monitor.refresh_rate:.5g} Hz"
        rendering = Rendering(
            output=self._rig.output,
            decoder=self._decoder if self._ready else None,
            screen_depth=self._window.depth,
            screen_mode=mode,
            clip_sha256=clip.sha256,
            playback_sha256=clip.sha256,
        )
        if (done := clip.preparation) is None:
            return rendering
        return rendering.model_copy(
            update={
                "scaling": done.scaling,
                "deinterlacing": done.deinterlacing,
                "conversion": done.conversion,
                "playback_sha256": done.playback_sha256 or clip.sha256,
                "exact": done.exact,
            }
        )

    def _note(self, notice: Notice) -> None:
        match notice:
            case Probed(shape):
                self._engine.send(Load(self.clip, self._place_picture(shape)))
            case Ended() | Late() if self._ready is None:
                pass  # It is about the clip before.
            case HardwareDecoding(driver):
                self._decoder = f"hardware ({driver})"
            case OutputFailed():
                self._output_failed = True
            case Ready():
                self._ready = self._ready or notice
            case _:
                self._account.note(notice)

    def _place_picture(self, shape: PictureShape) -> str:
        """Size the picture window, and return the aspect ratio with which libVLC fills it."""
        self._place = place = place_picture(shape, self.area, self._scaling)
        self._window.place_picture(self._rig.picture, place)
        sides = (place.height, place.width) if shape.quarter_turned else (place.width, place.height)
        return "{}:{}".format(*sides)

    def _watch(self, began: float, linger: bool, meanwhile: Callable[[], None] | None) -> None:
        account = self._account
        holds_frame = self._ready is not None and self._ready.holds_frame
        halfway = began + self.clip.duration / 2
        going = False
        while True:
            if meanwhile and time.monotonic() >= halfway:
                meanwhile()
            # Read the clock first, so that a pause of our own is not taken for the player's.
            now = time.monotonic()
            self.take_notices()
            self._gather_draws()
            # With its clock running, libVLC silently skips a first frame that is slow to draw.
            if not going and (account.draws or not holds_frame or self._window.was_covered):
                self._engine.send(Go())
                going = True
            over_at = None if self._hidden_at else account.over_at()
            if over_at is not None and now >= over_at:
                if linger and self._place:
                    self._window.held_frame.hold(self._place)
                self._cover()
                continue
            # libVLC reports the end of the sound up to 0.1 s late, and the viewer would wait.
            if self._hidden_at and (account.ended or account.surely_over(now)):
                return
            hung_at = self._next_sign_of_life(began) + HANG_S
            if now >= hung_at:
                raise DeviceError("The TV player stopped responding", RESTART_REMEDY)
            self._rig.wait(until=hung_at if over_at is None else over_at)

    def _cover(self) -> None:
        """Take libVLC off the screen, and take in all that the X server saw until then."""
        self._window.hide_picture(self._rig.picture)
        self._hidden_at = self._hidden_at or time.monotonic()
        self._gather_draws()

    def _gather_draws(self) -> None:
        draws = self._window.new_draws()
        if draws and self._window.draws_off_screen:
            draws = [self._window.replace_held_frame()]
        self._account.draws += draws

    def _next_sign_of_life(self, began: float) -> float:
        """When the player is due to draw again or, where that cannot be seen, to end."""
        end = began + self.clip.duration
        if not self.clip.frames or self._hidden_at or self._window.was_covered:
            return end
        return min(end, self._account.draws[-1] if self._account.draws else began)
