"""What is on the screen: grey, and stimuli at the right size."""

import os
import subprocess
from fractions import Fraction

import numpy as np
import pytest
from xcffib import screensaver, xfixes, xproto

from calibration.numbered_clip import write_numbered_clip
from devices.sim.screen import VirtualScreen
from tests.devices.player.media import flat, playing, write_video
from tests.support.screen_recorder import ScreenRecorder, connected, is_grey, screenshot
from tests.support.waiting import wait_for


def picture_on_screen(screen, player, clip):
    """A screenshot in mid-clip, and the playback."""
    player.start()
    with playing(player, clip) as showing:
        (pixels,) = wait_for(
            lambda: [shot for shot in [screenshot(screen)] if not is_grey(shot)], "the picture"
        )
        player.stop()
    return pixels, showing.result()


def test_ten_clip_changes_show_only_grey_and_stimuli(screen, player, tmp_path):
    clips = [
        write_numbered_clip(tmp_path / f"{w}.mp4", width=w, height=h, frame_rate=30, seconds=0.3)
        for w, h in [(240, 180), (128, 96), (480, 360)]
    ]
    player.start()
    with ScreenRecorder(screen, picture=(40, 0, 240, 180)) as recording:
        for turn in range(11):
            if turn % 2:
                player.cue(clips[turn % 3])
                assert recording.wait_for_capture().all_grey
            assert player.play(clips[turn % 3]).outcome == "completed"
            assert recording.wait_for_capture().all_grey
    assert recording.numbers()
    assert recording.strays() == []


def test_the_surround_is_the_grey_of_a_grey_video(screen, new_player, tmp_path):
    def grey_with_a_mark(number, width, height):
        frame = flat(128)(number, width, height)
        np.frombuffer(frame.planes[0], np.uint8)[:16] = 235
        return frame

    clip = write_video(
        tmp_path / "grey.mkv", "ffv1", size=(160, 90), frames=150, rate=5, draw=grey_with_a_mark
    )
    pixels, _ = picture_on_screen(screen, new_player(scaling="1:1"), clip)
    assert pixels[45, 80].min() > 240
    assert np.abs(pixels[90, 160].astype(int) - pixels[0, 0]).max() <= 1


@pytest.mark.parametrize(
    ("scaling", "video", "place"),
    [
        ("fit", {"size": (64, 48)}, (40, 0, 240, 180)),
        ("fit", {"size": (470, 200)}, (0, 22, 320, 136)),
        ("fit", {"size": (180, 144), "pixel_aspect": Fraction(16, 15)}, (40, 0, 240, 180)),
        ("fit", {"size": (160, 96), "rotation": 90}, (106, 0, 108, 180)),
        ("1:1", {"size": (176, 144)}, (72, 18, 176, 144)),
    ],
    ids=["narrow", "wide", "anamorphic", "rotated", "1:1"],
)
def test_the_picture_keeps_its_shape_on_grey(screen, new_player, tmp_path, scaling, video, place):
    clip = write_video(
        tmp_path / "white.mp4", "libx264", frames=150, rate=5, draw=flat(235), **video
    )
    pixels, playback = picture_on_screen(screen, new_player(scaling=scaling), clip)

    x, y, width, height = place
    inside = np.zeros(pixels.shape[:2], bool)
    inside[y : y + height, x : x + width] = True
    assert pixels[inside].min() > 240
    assert is_grey(pixels[~inside][np.newaxis])
    assert (playback.picture_width, playback.picture_height) == (width, height)


def test_a_picture_too_large_for_one_to_one_is_refused(new_player, tmp_path):
    clip = write_video(tmp_path / "large.mp4", "libx264", size=(640, 360))
    playback = new_player(scaling="1:1").play(clip)
    assert playback.outcome == "failed"
    assert "640×360 picture does not fit 320×180" in playback.detail


def test_a_window_manager_changes_nothing(new_player, short_clip, tmp_path):
    with VirtualScreen(320, 180) as desktop:
        environment = os.environ | {"DISPLAY": desktop.display, "HOME": str(tmp_path)}
        ready = tmp_path / "ready"
        command = ["openbox", "--sm-disable", "--startup", f"touch {ready}"]
        with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as manager:
            try:
                wait_for(ready.exists, "the window manager")
                on_desktop = new_player(display=desktop.display, window=(160, 120))
                in_window = on_desktop.play(short_clip)
                assert not is_grey(screenshot(desktop))

                player = new_player(display=desktop.display)
                player.start()
                with ScreenRecorder(desktop) as recording:
                    full = player.play(short_clip)
            finally:
                manager.kill()

    assert (in_window.outcome, in_window.full_screen) == ("completed", False)
    assert (in_window.picture_width, in_window.picture_height) == (160, 90)
    assert (full.outcome, full.full_screen, full.visible) == ("completed", True, True)
    assert recording.strays() == []


def give_the_desktop_a_cursor(x):
    """Xvfb shows none until a program sets one."""
    font, cursor, root = x.generate_id(), x.generate_id(), x.get_setup().roots[0].root
    x.core.OpenFont(font, len("cursor"), "cursor")
    x.core.CreateGlyphCursor(cursor, font, font, 68, 69, 0, 0, 0, *[0xFFFF] * 3)
    x.core.ChangeWindowAttributesChecked(root, xproto.CW.Cursor, [cursor]).check()


def test_there_is_no_cursor(screen, player, long_clip):
    def cursor_shows():
        return any(pixel >> 24 for pixel in cursors.GetCursorImage().reply().cursor_image)

    with connected(screen) as x:
        cursors = x(xfixes.key)
        cursors.QueryVersion(2, 0).reply()
        give_the_desktop_a_cursor(x)
        assert cursor_shows()
        player.start()
        assert not cursor_shows()
        with ScreenRecorder(screen) as recording, playing(player, long_clip):
            recording.wait_for_frame(1)
            x.core.WarpPointerChecked(0, 0, 0, 0, 0, 0, 5, 5).check()
            recording.wait_for_frame(max(recording.numbers()) + 5)
            assert not cursor_shows()
            player.stop()


def test_the_screen_saver_waits_until_the_player_is_closed(new_player, clip):
    with VirtualScreen(320, 180) as screen, connected(screen) as x:
        root = x.get_setup().roots[0].root

        def saver_is_on():
            return x(screensaver.key).QueryInfo(root).reply().state == screensaver.State.On

        x.core.SetScreenSaver(1, 0, xproto.Blanking.Preferred, xproto.Exposures.Allowed)
        wait_for(saver_is_on, "the screen saver")
        player = new_player(display=screen.display)
        player.play(clip)
        assert not saver_is_on()
        player.close()
        wait_for(saver_is_on, "the screen saver to return")
