"""The player's account of a showing, against a recording of the screen."""

import os
import signal
import time
from contextlib import closing

import pytest
from xcffib import xproto

from devices.player.options import PlayerOptions
from devices.player.tv_player import TvPlayer
from devices.sim.screen import VirtualScreen
from tests.devices.player.media import playing
from tests.support.processes import pause
from tests.support.screen_recorder import ScreenRecorder, connected, is_grey, screenshot
from tests.support.waiting import wait_for


@pytest.fixture
def player(kept_player):
    return kept_player


def test_an_undisturbed_clip_is_accounted_for(screen, player, short_clip):
    player.cue(short_clip)
    with ScreenRecorder(screen) as recording:
        began = time.monotonic()
        playback = player.play(short_clip)
        elapsed = time.monotonic() - began

    least, most = recording.dropped(short_clip.frames)
    first_seen = next(capture.time for capture in recording.captures if not capture.all_grey)
    assert playback.outcome == "completed"
    assert playback.player.startswith("libVLC 3.")
    assert playback.frames_expected == 12
    assert least <= playback.frames_dropped <= most
    assert 0 < playback.first_frame_ms <= (first_seen - began) * 1000 + 2
    assert playback.first_frame_ms / 1000 + playback.duration_s >= short_clip.duration
    assert playback.duration_s <= elapsed
    assert (playback.picture_width, playback.picture_height) == (320, 180)
    assert playback.full_screen is True
    assert playback.visible is True


@pytest.mark.parametrize("frame", [0, 25, 47, 54], ids=["start", "middle", "late", "over the end"])
def test_frames_lost_in_a_stall_are_counted(screen, player, clip, frame):
    # On a busy machine the pause can come too late to hit the clip.
    for _attempt in range(20):
        player.cue(clip)
        with ScreenRecorder(screen) as recording, playing(player, clip) as showing:
            recording.wait_for_frame(frame, unless=showing.done)
            pause([player.pid], 0.3)
            playback = showing.result()
        least, most = recording.dropped(clip.frames)
        assert playback.outcome == "completed", playback.detail
        assert least - 1 <= playback.frames_dropped <= most + 1
        if least >= 3 and playback.stalls:
            return
    pytest.fail(f"no stall with lost frames came about: {playback}")


@pytest.mark.end_to_end
def test_frames_lost_on_the_opengl_output_are_counted(clip):
    with VirtualScreen(320, 180) as screen:
        options = PlayerOptions(screen.display, audio_device="none", output="opengl")
        with closing(TvPlayer(options)) as player:
            for frame in (25, 54):
                test_frames_lost_in_a_stall_are_counted(screen, player, clip, frame)


def test_a_stall_that_makes_libvlc_skip_ahead_fails_the_clip(screen, player, long_clip):
    with ScreenRecorder(screen) as recording, playing(player, long_clip) as showing:
        recording.wait_for_frame(5)
        pause([player.pid], 3.8)
    assert showing.result().outcome == "failed"
    assert showing.result().frames_dropped is None


def test_a_window_that_covers_the_picture_for_a_moment_is_noticed(screen, player, long_clip):
    with (
        connected(screen) as x,
        ScreenRecorder(screen) as recording,
        playing(player, long_clip) as showing,
    ):
        recording.wait_for_frame(1)
        popup, root = x.generate_id(), x.get_setup().roots[0].root
        x.core.CreateWindow(
            0, popup, root, 9, 9, 20, 20, 0, xproto.WindowClass.InputOutput, 0, 0, []
        )
        x.core.MapWindow(popup)
        x.core.DestroyWindowChecked(popup).check()
        player.stop()
    assert showing.result().visible is False
    assert showing.result().full_screen is True


def test_a_window_that_is_moved_is_not_full_screen(screen, player, long_clip):
    with (
        connected(screen) as x,
        ScreenRecorder(screen) as recording,
        playing(player, long_clip) as showing,
    ):
        recording.wait_for_frame(1)
        (window,) = x.core.QueryTree(x.get_setup().roots[0].root).reply().children
        x.core.ConfigureWindowChecked(window, xproto.ConfigWindow.Width, [200]).check()
        player.stop()
    assert showing.result().full_screen is False


def test_visibility_is_unknown_under_a_compositor(screen, player, short_clip):
    with connected(screen) as x:
        name = "_NET_WM_CM_S0"
        selection = x.core.InternAtom(False, len(name), name).reply().atom
        x.core.SetSelectionOwnerChecked(x.get_setup().roots[0].root, selection, 0).check()
        assert player.play(short_clip).visible is None


def test_the_first_frame_is_awaited_until_libvlc_has_drawn_it(screen, player, long_clip):
    player.cue(long_clip)
    os.kill(player.pid, signal.SIGSTOP)
    with playing(player, long_clip):
        wait_for(lambda: player._running, "the clip to be asked for")
        assert player.awaits_first_frame
        os.kill(player.pid, signal.SIGCONT)
        wait_for(lambda: not player.awaits_first_frame, "the first frame")
        assert not is_grey(screenshot(screen))
        player.stop()
    assert player.awaits_first_frame
