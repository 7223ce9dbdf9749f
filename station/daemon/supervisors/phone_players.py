"""The two ways to play clips on a phone: in our page, or in VLC for Android."""

import asyncio
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

from devices.errors import DeviceError
from devices.phones import PhoneVlc
from devices.playback import Clip, Playback, Rendering
from station.daemon.change_signal import until_changed
from station.daemon.seat import Loading, Seat
from station.daemon.supervisors.known_phone import KnownPhone
from station.daemon.supervisors.player_calls import PlayerCalls
from station.experiment.steps import Stimulus
from station.stimuli.library import Library

_ERASE_S = 30


class PhonePlayer(Protocol):
    plays_in_page: bool

    @property
    def hold(self) -> str | None:
        """Why it cannot play yet."""

    def take(self, handset: KnownPhone | None) -> None: ...

    async def load(self, link: str) -> None:
        """Put the clips on the phone, unless that has succeeded on this link already."""

    async def play(self, clip: Clip) -> Playback: ...

    def stop(self) -> None: ...

    async def erase(self) -> None: ...


class InPage:
    """The page fetches, checks and plays the clips itself. This only follows its reports."""

    plays_in_page = True

    def __init__(self, seat: Seat, stimuli: Sequence[Stimulus]) -> None:
        self._stimuli = stimuli
        self._seat = seat

    @property
    def hold(self) -> str | None:
        if (terminal := self._seat.terminal) is None:
            return None
        loading = terminal.loading
        if loading.problem:
            files = [each.file for each in self._stimuli if each.sha256 == loading.problem_clip]
            return ": ".join([*files[:1], loading.problem])
        if not loading.ready:
            return _progress(loading)
        return (
            None if terminal.visible else "The test's page is not in the foreground on this phone."
        )

    def take(self, handset: KnownPhone | None) -> None:
        """A new phone brings a new page."""

    async def load(self, link: str) -> None:
        """The page does that."""

    async def play(self, clip: Clip) -> Playback:
        raise AssertionError("the page starts its clips")

    def stop(self) -> None:
        """The page follows its view."""

    async def erase(self) -> None:
        seat, changed = self._seat, asyncio.Event()
        seat.erase_clips = True
        seat.changes.notify()
        try:
            with seat.changes.listening(changed):
                async with asyncio.timeout(_ERASE_S):
                    while seat.erase_clips and seat.terminal:
                        await until_changed(changed)
        except TimeoutError:
            pass
        undone, seat.erase_clips = seat.erase_clips, False
        if undone:
            raise DeviceError(
                f"Seat {seat.number}'s page did not erase its clips",
                "Plug the phone in, wait for its page, and try again.",
            )


class InVlc:
    plays_in_page = False

    def __init__(self, library: Library) -> None:
        self._library = library
        self._calls = PlayerCalls("VLC")
        self._phone: tuple[KnownPhone, PhoneVlc] | None = None
        self._loaded: tuple[str | None, int] | None = None
        """On which link, and how many clips. A calibration adds its patterns later."""
        self._loading = Loading()

    @property
    def hold(self) -> str | None:
        loaded = self._phone and self._loaded == (self._phone[0].link, len(self._library.clips))
        return None if loaded else _progress(self._loading)

    def take(self, handset: KnownPhone | None) -> None:
        self.stop()
        self._phone = (handset, PhoneVlc(handset.phone)) if handset else None
        self._loaded, self._loading = None, Loading()

    async def load(self, link: str) -> None:
        clips = list(self._library.clips.values())
        if self._phone and self._loaded != (link, len(clips)):
            handset, vlc = self._phone
            # The transfer has deadlines of its own, block by block.
            await handset.thread.call(partial(vlc.load, clips, self._follower()), None)
            self._loaded = link, len(clips)

    async def play(self, clip: Clip) -> Playback:
        assert self._phone is not None
        handset, vlc = self._phone
        playback = await self._calls.play(handset.thread, clip, partial(vlc.play, clip))
        if playback.outcome == "failed":
            self._loaded = None  # The file may have been deleted.
        rendering = Rendering(
            output="VLC for Android",
            conversion="left to VLC; the station cannot verify the picture",
            clip_sha256=clip.sha256,
            playback_sha256=clip.sha256,
        )
        return playback.model_copy(update={"rendering": rendering})

    def stop(self) -> None:
        self._calls.stop()
        if self._phone:
            self._phone[1].stop()

    async def erase(self) -> None:
        if self._phone:
            handset, vlc = self._phone
            await handset.thread.call(vlc.remove_clips, None)

    def _follower(self) -> Callable[[int, int], None]:
        began: list[tuple[float, int]] = []

        def follow(done: int, total: int) -> None:
            now = time.monotonic()
            if not began:
                began.append((now, done))
            since, before = began[0]
            left = (total - done) * (now - since) / (done - before) if done > before else None
            self._loading = Loading(done_bytes=done, total_bytes=total, seconds_left=left)

        return follow


def _progress(loading: Loading) -> str:
    if not loading.total_bytes:
        return "Loading clips."
    if loading.done_bytes >= loading.total_bytes:
        return "Checking the clips on the phone."
    left = "" if loading.seconds_left is None else f", {loading.seconds_left:.0f} s left"
    share = loading.done_bytes * 100 // loading.total_bytes
    return f"Loading clips: {share}% of {loading.total_bytes / 1e6:.0f} MB{left}."
