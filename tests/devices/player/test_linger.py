"""Clips without a gap: the last frame stays until something replaces it."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import dropwhile, groupby, zip_longest

import pytest

from calibration.numbered_clip import numbered_frame
from devices.player.account import Account
from devices.player.messages import Ended
from devices.player.x11 import held_frame
from devices.player.x11.grey_window import GreyWindow
from tests.devices.player.media import write_noise, write_video
from tests.support.screen_recorder import ScreenRecorder, is_grey, read_number, screenshot
from tests.support.waiting import wait_for

FRAMES = 8
WIDE, NARROW = (0, 0, 320, 180), (80, 0, 160, 180)
# Each clip's first number. A narrow picture on top of a wide one reads as none of their numbers.
PLACES = {0x0000: WIDE, 0x0100: WIDE, 0xFF00: NARROW, 0x0200: WIDE}


class TwoSizeRecorder(ScreenRecorder):
    def _judge(self, pixels, taken, draws):
        self.picture = NARROW if is_grey(pixels[:, :1]) else WIDE
        return super()._judge(pixels, taken, draws)


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    def write(first, size):
        def draw(number, *size):
            frame = numbered_frame(first + number, *size)
            frame.pts = number
            return frame

        path = tmp_path_factory.mktemp("clips") / "part.mp4"
        return write_video(path, "libx264", size=size, frames=FRAMES, draw=draw)

    return [write(first, place[2:]) for first, place in PLACES.items()]


@pytest.fixture
def player(kept_player, monkeypatch):
    monkeypatch.setattr(held_frame, "HOLD_LIMIT_S", 600)  # so that it cannot decide a test
    yield kept_player
    kept_player.clear()


@pytest.mark.parametrize("preload", [False, True], ids=["cued", "preloaded"])
def test_nothing_shows_between_lingering_clips(screen, player, clips, preload, monkeypatch):
    replace_held_frame = GreyWindow.replace_held_frame

    def after_a_capture(window):
        """The moment with both pictures in being is too short for the recorder's luck."""
        recording.wait_for_capture()
        return replace_held_frame(window)

    monkeypatch.setattr(GreyWindow, "replace_held_frame", after_a_capture)
    played = []
    with TwoSizeRecorder(screen, rate=100) as recording:
        for clip, following in zip_longest(clips, clips[1:]):
            then = following if preload else None
            player.cue(clip, then=then)
            began = time.monotonic()
            playback = player.play(clip, linger=following is not None, then=then)
            played.append((playback, began, time.monotonic()))

    assert recording.strays() == []
    greys = [grey for grey, _ in groupby(c.all_grey for c in recording.captures)]
    assert greys == [True, False, True]
    shown = [number for number, _ in groupby(c.number for c in recording.captures)][1:-1]
    assert shown == [first + n for first in PLACES for n in range(FRAMES) if first + n in shown]

    for (first, place), (playback, began, ended) in zip(PLACES.items(), played, strict=True):
        own = ScreenRecorder(screen)
        own.captures = [
            replace(
                c, number=c.number - first if c.number in range(first, first + FRAMES) else None
            )
            for c in dropwhile(lambda c, began=began: c.time < began, recording.captures)
        ]
        least, most = own.dropped(FRAMES)
        first_seen = next(c.time for c in own.captures if c.number is not None)
        assert playback.outcome == "completed"
        assert least <= playback.frames_dropped <= most
        assert 0 < playback.first_frame_ms <= (first_seen - began) * 1000 + 2
        assert clips[0].duration <= playback.first_frame_ms / 1000 + playback.duration_s
        assert playback.first_frame_ms / 1000 + playback.duration_s <= ended - began + 0.002
        assert (playback.picture_width, playback.picture_height) == place[2:]
        assert (playback.full_screen, playback.visible) == (True, True)


def linger(screen, player, clip, then=None):
    """Returns the number of the frame that is left on the screen."""
    assert player.play(clip, linger=True, then=then).outcome == "completed"
    number = read_number(screenshot(screen))
    assert number is not None
    return number


def test_the_clip_that_was_announced_is_loaded_only_once(screen, player, clips, tmp_path):
    link = replace(clips[1], path=tmp_path / "link.mp4")
    link.path.hardlink_to(clips[1].path)
    linger(screen, player, clips[0], then=link)
    assert player._cued.clip == link
    player.cue(link)
    link.path.unlink()
    assert player.play(link).outcome == "completed"


def test_a_preloaded_clip_has_the_screen_checked_once(screen, player, clips, monkeypatch):
    linger(screen, player, clips[0], then=clips[1])
    player.cue(clips[1])  # The first clip may be too short for the loading.
    checks, refresh = [], GreyWindow.refresh
    monkeypatch.setattr(GreyWindow, "refresh", lambda window: checks.append(refresh(window)))
    player.cue(clips[1])
    assert not checks
    assert player.play(clips[1]).outcome == "completed"
    assert len(checks) == 1


def test_a_flawless_clip_does_not_wait_for_libvlc_to_end(screen, player, clips, monkeypatch):
    def note(account, notice, note=Account.note):
        if not isinstance(notice, Ended):
            note(account, notice)

    def all_handled(account):
        return len(account.draws) + account.late_frames >= FRAMES

    with monkeypatch.context() as patch:
        patch.setattr(Account, "note", note)
        # A busy machine shows no clip without a flaw, so this one counts as flawless.
        patch.setattr(Account, "over_at", lambda account: 0 if all_handled(account) else None)
        patch.setattr(Account, "surely_over", lambda account, now: True)
        assert player.play(clips[0]).outcome == "completed"
    pid = player.pid
    assert is_grey(screenshot(screen))
    assert (player.play(clips[1]).outcome, player.pid) == ("completed", pid)


def test_a_stop_ends_the_hold(screen, player, clips):
    linger(screen, player, clips[0])
    player.stop()
    wait_for(lambda: is_grey(screenshot(screen)), "grey")


def test_sound_alone_plays_over_grey(screen, player, clips, tmp_path):
    linger(screen, player, clips[0])
    sound, _ = write_noise(tmp_path / "noise.wav", 0.1)
    assert player.play(sound, linger=True).outcome == "completed"
    assert is_grey(screenshot(screen))


def test_the_frame_outlasts_any_cue_until_it_is_cleared(screen, player, clips):
    number = linger(screen, player, clips[0], then=clips[1])
    with ScreenRecorder(screen, rate=50) as recording:
        player.cue(clips[2])  # not the one that was announced, so libVLC is killed
        player.start()
    assert {capture.number for capture in recording.captures} == {number}
    player.clear()
    assert is_grey(screenshot(screen))


def test_a_bad_next_clip_fails_only_itself_and_ends_the_hold(screen, player, clips, tmp_path):
    bad = replace(clips[1], path=tmp_path / "bad.mp4")
    bad.path.write_bytes(b"no video")
    linger(screen, player, clips[0], then=bad)
    assert "cannot be decoded" in player.play(bad, linger=True).detail
    assert is_grey(screenshot(screen))


def test_the_hold_runs_out_even_while_a_cue_hangs(screen, player, clips, monkeypatch):
    monkeypatch.setattr(held_frame, "HOLD_LIMIT_S", 0.3)
    assert player.play(clips[0], linger=True).outcome == "completed"
    os.kill(player.pid, signal.SIGSTOP)
    with ThreadPoolExecutor(1) as background:
        cue = background.submit(player.cue, clips[1])
        wait_for(lambda: is_grey(screenshot(screen)), "grey")
        assert not cue.done()
        wait_for(lambda: player.stop() or cue.done(), "the cue to give up")


@pytest.mark.parametrize(
    ("draws_ms", "duration", "over"),
    [
        (range(0, 320, 40), 0.32, True),
        (range(0, 280, 40), 0.32, False),
        ([0, 40, 80, 120, 160, 200, 240, 310], 0.32, False),
        ([0, 20, *range(40, 280, 40)], 0.32, False),
        (range(0, 320, 40), 1, False),
    ],
    ids=["whole", "a frame short", "maybe a redraw", "the first frame twice", "longer sound"],
)
def test_only_a_flawless_clip_is_over_before_libvlc_says_so(clips, draws_ms, duration, over):
    draws = [milliseconds / 1000 for milliseconds in draws_ms]
    account = Account(replace(clips[0], duration=duration), draws, clock_started=0)
    assert account.surely_over(0.35) is over
