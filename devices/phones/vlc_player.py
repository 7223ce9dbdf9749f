"""VLC for Android as a player. It is watched through Android, as it reports nothing itself."""

import contextlib
import threading
import time
from collections.abc import Callable, Sequence
from typing import Literal

from devices.errors import DeviceError
from devices.phones.clip_folder import ClipFolder, path_on_phone
from devices.phones.media_parsing import Session, parse_session
from devices.phones.models import BROWSER
from devices.phones.models import VLC as VLC
from devices.phones.parsing import parse_brightness_override, parse_focus
from devices.phones.phone import Phone
from devices.phones.state import FOCUS_QUERY
from devices.phones.witness import Witness
from devices.playback import Clip, Playback

START_SECONDS = 10.0
OVERSTAY_SECONDS = 4.0
UNWATCHED_SECONDS = 2.0
_NO_FOCUS_SECONDS = 1.0  # No window has the focus while one gives way to another.
_EARLY_SECONDS = 0.1  # A container may claim a little more than it plays.
_DOING = "playing a clip"
_WATCH_QUERIES = (
    FOCUS_QUERY,
    "dumpsys media_session",
    "dumpsys power | grep mScreenBrightnessOverrideFromWindowManager",
)
_EDGE_MS = 1000  # VLC also pauses by itself, while it opens a file and as it leaves.
_JUMP_MS = 1000
_TIPS_SECONDS = 2.0
_TIPS = "Play any video in VLC by hand once, and dismiss its tips."
_BROWSER_SECONDS = 2.0
_FULL_SCREEN_KEY = "input keyevent KEYCODE_F9"  # The page answers it by asking for full screen.


class PhoneVlc:
    def __init__(self, phone: Phone) -> None:
        self._phone = phone
        self._shell = phone.shell
        self._folder = ClipFolder(phone)
        self._witness = Witness(phone.shell)
        self._stopped = threading.Event()

    def load(self, clips: Sequence[Clip], on_progress: Callable[[int, int], None]) -> int:
        """Put the clips on the phone and check their hashes. Returns the bytes sent.

        `on_progress` is given the bytes that are on the phone, and the bytes in all.
        """
        for clip in clips:
            self._require_playable(clip)
        if not self._phone.has_app(VLC):
            raise self._no_vlc()
        return self._folder.load(clips, on_progress)

    def remove_clips(self) -> None:
        self._folder.remove()

    def cue(self, clip: Clip) -> None:
        """Do nothing: VLC cannot open a file without showing it."""

    def play(self, clip: Clip) -> Playback:
        self._stopped.clear()
        try:
            playback = self._show(clip)
        except DeviceError as error:
            playback = _playback("failed", str(error))
        # The outcome stands either way, and the next health check sees what is in front.
        with contextlib.suppress(DeviceError):
            if playback.outcome != "completed":
                self._shell.run("closing VLC", [f"am force-stop {VLC}"])
            self._return_to_page()
        with contextlib.suppress(DeviceError):
            if playback.outcome == "completed":
                playback = self._witness.of_vlc(playback, clip)
        return playback

    def stop(self) -> None:
        self._stopped.set()

    def _return_to_page(self) -> None:
        """Bring Chrome back, and to the full screen that it left when VLC covered it."""
        self._phone.bring_browser_to_front()
        give_up = time.monotonic() + _BROWSER_SECONDS
        while not (self._phone.focus() or "").startswith(f"{BROWSER}/"):
            if time.monotonic() > give_up or self._stopped.wait(0.05):
                return
        self._shell.run("returning to the page", [_FULL_SCREEN_KEY])

    def _show(self, clip: Clip) -> Playback:
        if not self._folder.holds(clip):
            raise self._shell.error("does not have this clip", "Load the clips again.")
        self._witness.start()
        absent_at = time.monotonic()
        # Without from_start, VLC resumes a repeated clip where it was left.
        started, window = self._shell.run(
            _DOING,
            [
                f"am start -a android.intent.action.VIEW -p {VLC} -t 'video/*' "
                f"-d file://{path_on_phone(clip)} --ez from_start true --es title ' '",
                FOCUS_QUERY,
            ],
        )
        if started.failed:
            raise self._no_vlc()
        give_up = time.monotonic() + START_SECONDS
        focus, asked_at = parse_focus(window.text), absent_at
        while not _is_player(focus):
            absent_at = asked_at
            if self._stopped.wait(0.05):
                return _playback("interrupted", "Stopped by the station.")
            if (asked_at := time.monotonic()) > give_up:
                raise self._shell.error(
                    "did not show VLC's player",
                    "Unlock it, open VLC once, and give VLC access to all files.",
                )
            focus = self._phone.focus()
        shown_at = time.monotonic()
        try:
            return self._watch(clip, absent_at)
        except DeviceError as error:  # The duration says that some of the clip was seen.
            seconds = {"duration_s": time.monotonic() - shown_at}
            return _playback("failed", str(error)).model_copy(update=seconds)

    def _watch(self, clip: Clip, absent_at: float) -> Playback:
        """Watch the player until it leaves the front.

        `absent_at` is when the player was last known not to be in front yet.
        """
        seen_at = time.monotonic()
        end = seen_at + clip.duration
        gone_at: float | None = None
        progress = _Progress(clip)
        # Asking costs the phone some work, so it is done sparingly until the end is near.
        while not self._stopped.wait(0.5 if end - time.monotonic() > 1 else 0.05):
            asked_at = time.monotonic()
            window, sessions, power = self._shell.run(_DOING, _WATCH_QUERIES)
            focus = parse_focus(window.text)
            if not _is_player(focus):
                gone_at = gone_at or time.monotonic()
                if focus is not None or asked_at - gone_at > _NO_FOCUS_SECONDS:
                    return _judge(clip, seen_at - absent_at, gone_at - absent_at)
                continue
            seen_at, gone_at = asked_at, None
            if parse_brightness_override(power.text) is not None:
                detail = "VLC set its own brightness. Switch its brightness gesture off."
                return _playback("interrupted", detail)
            if gesture := progress.disturbance(parse_session(sessions.text, VLC), asked_at):
                return _playback("interrupted", gesture)
            if progress.paused_at_start_for(asked_at) > _TIPS_SECONDS:
                raise self._shell.error("has VLC paused at the start of the clip", _TIPS)
            if asked_at > end + OVERSTAY_SECONDS:
                raise self._shell.error(
                    "was still in VLC long after the clip's end",
                    "Check that VLC can play the file, is not set to repeat, and was not paused. "
                    + _TIPS,
                )
        return _playback("interrupted", "Stopped by the station.")

    def _require_playable(self, clip: Clip) -> None:
        if clip.raw_pixel_format:
            raise self._shell.error(
                f"cannot play the raw YUV file {clip.path}",
                "Wrap it as Y4M, or encode it losslessly.",
            )
        if not clip.frames:  # VLC leaves its player for sound alone, so the end cannot be seen.
            raise self._shell.error(
                f"cannot play {clip.path} in VLC, as it has no picture",
                "Use the browser player for clips with sound only.",
            )

    def _no_vlc(self) -> DeviceError:
        return self._shell.error(
            "has no VLC for Android",
            "Install it, open it once, and give it access to all files.",
        )


class _Progress:
    """Follows VLC's media session through one clip."""

    def __init__(self, clip: Clip) -> None:
        self._length_ms = clip.duration * 1000
        self._began_ms: int | None = None
        """When the clip began by the phone's clock. Only a pause or a seek moves it."""
        self._paused_since: float | None = None

    def disturbance(self, session: Session | None, now: float) -> str | None:
        """Take a reading. Returns what the viewer did to the clip, if anything."""
        if session is None or session.playing:
            self._paused_since = None
        elif session.position_ms < _EDGE_MS:
            self._paused_since = self._paused_since or now
        elif session.position_ms < self._length_ms - _EDGE_MS:
            return f"VLC was paused at {session.position_ms / 1000:.1f} s. Switch its gestures off."
        if session and session.playing and session.updated_ms is not None:
            began = session.updated_ms - session.position_ms
            if self._began_ms is None:
                self._began_ms = began
            elif abs(began - self._began_ms) > _JUMP_MS:
                return "VLC jumped or froze during the clip. Switch its gestures off."
        return None

    def paused_at_start_for(self, now: float) -> float:
        return 0 if self._paused_since is None else now - self._paused_since


def _is_player(focus: str | None) -> bool:
    """Whether this window is VLC's player. Another of its windows may ask for a permission."""
    return focus is not None and focus.startswith(f"{VLC}/") and "VideoPlayerActivity" in focus


def _judge(clip: Clip, last_seen: float, gone_by: float) -> Playback:
    """Judge a playback by how long the player stayed in front.

    Both times are in seconds from just before the player came to the front.
    """
    length = f"{clip.duration:.1f} s"
    if gone_by < clip.duration - _EARLY_SECONDS:
        return _playback("interrupted", f"VLC left the screen within {gone_by:.1f} s of {length}.")
    if last_seen < clip.duration - UNWATCHED_SECONDS:
        detail = f"The phone did not answer from {last_seen:.1f} s of {length} until VLC had gone."
        return _playback("interrupted", detail)
    return _playback("completed")


def _playback(
    outcome: Literal["completed", "interrupted", "failed"], detail: str | None = None
) -> Playback:
    return Playback(player="VLC for Android", outcome=outcome, detail=detail)
