"""Crashes, hangs, stops and bad files: each costs one showing, and the screen stays grey."""

import os
import select
import signal
import subprocess
import sys
import traceback
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

from devices.player.rig import Rig
from devices.player.tv_player import TvPlayer
from devices.sim.screen import VirtualScreen
from tests.devices.player.media import playing, write_noise, write_video
from tests.support.screen_recorder import ScreenRecorder, connected, is_grey, screenshot
from tests.support.waiting import wait_for

DAEMON = """
import signal, sys
from devices.player.options import PlayerOptions
from devices.player.tv_player import TvPlayer
from devices.sim.screen import VirtualScreen

signal.signal(signal.SIGINT, lambda *_: None)
with VirtualScreen(64, 64) as screen:
    player = TvPlayer(PlayerOptions(display=screen.display, audio_device="none"))
    while True:
        player.start()
        print(player.pid, "vlc" in sys.modules, flush=True)
        input()
"""


@pytest.mark.parametrize(
    ("mishap", "outcome", "detail"),
    [
        (lambda player: os.kill(player.pid, signal.SIGKILL), "failed", "crashed (Killed)"),
        (lambda player: os.kill(player.pid, signal.SIGSTOP), "failed", "stopped responding"),
        (lambda player: player.stop(), "interrupted", "Stopped"),
    ],
    ids=["crash", "hang", "stop"],
)
def test_the_next_clip_plays_after(screen, player, long_clip, short_clip, mishap, outcome, detail):
    player.start()
    with ScreenRecorder(screen) as recording:
        with playing(player, long_clip) as showing:
            recording.wait_for_frame(3)
            mishap(player)
        assert recording.wait_for_capture().all_grey
        assert player.play(short_clip).outcome == "completed"
    assert showing.result().outcome == outcome
    assert detail in showing.result().detail
    assert showing.result().frames_dropped is None
    assert recording.strays() == []


def test_a_crash_after_the_cue_costs_nothing(player, short_clip):
    player.cue(short_clip)
    os.kill(player.pid, signal.SIGKILL)
    os.waitid(os.P_PID, player.pid, os.WEXITED | os.WNOWAIT)
    assert player.play(short_clip).outcome == "completed"


def test_a_stop_between_clips_does_not_touch_the_next(player, short_clip):
    player.cue(short_clip)
    player.stop()
    assert player.play(short_clip).outcome == "completed"


def test_a_stop_reaches_a_clip_that_waits_behind_its_cue(player, long_clip):
    player.start()
    os.kill(player.pid, signal.SIGSTOP)  # so that the cue cannot finish

    def runs(function):
        stacks = map(traceback.walk_stack, sys._current_frames().values())
        return any(frame.f_code is function.__code__ for stack in stacks for frame, _ in stack)

    with ThreadPoolExecutor(1) as background:
        background.submit(player.cue, long_clip)
        wait_for(lambda: runs(Rig.await_notice), "the cue to wait for libVLC")
        with playing(player, long_clip) as showing:
            wait_for(lambda: runs(TvPlayer.play), "the clip to be asked for")
            player.stop()
    assert (showing.result().outcome, showing.result().first_frame_ms) == ("interrupted", None)


def test_the_clip_asked_for_plays_and_not_the_cued_one(screen, player, long_clip, short_clip):
    player.cue(long_clip)
    with ScreenRecorder(screen) as recording:
        assert player.play(short_clip).outcome == "completed"
    assert max(recording.numbers(), default=0) < short_clip.frames


@pytest.mark.parametrize(
    ("content", "frames", "detail"),
    [
        (None, 12, "cannot be read: No such file"),
        (b"not a video\n" * 99, 12, "cannot be decoded"),
        (b"not a sound\n" * 99, 0, "cannot decode"),
    ],
    ids=["missing", "no video", "no sound"],
)
def test_a_bad_file_fails(screen, player, short_clip, tmp_path, content, frames, detail):
    clip = replace(short_clip, path=tmp_path / "bad.mp4", frames=frames)
    if content:
        clip.path.write_bytes(content)
    playback = player.play(clip)
    assert playback.outcome == "failed"
    assert detail in playback.detail
    assert (playback.first_frame_ms, playback.frames_dropped) == (None, None)
    assert is_grey(screenshot(screen))


def test_a_cue_never_raises(new_player, short_clip, tmp_path):
    new_player().cue(replace(short_clip, path=tmp_path / "missing.mp4"))
    new_player(display="no display").cue(short_clip)


@pytest.mark.parametrize("kind", ["mp4", "yuv", "10-bit.yuv", "wav"])
def test_a_truncated_file_does_not_complete(player, clip, tmp_path, kind):
    path = tmp_path / f"cut.{kind}"
    if kind == "mp4":
        path.write_bytes(clip.path.read_bytes())
        clip = replace(clip, path=path)
    elif kind.endswith("yuv"):
        clip = write_video(
            path, "rawvideo", "yuv420p" if kind == "yuv" else "yuv420p10le", frames=50
        )
    else:
        clip, _ = write_noise(path, 10)
    os.truncate(path, path.stat().st_size // 5)
    playback = player.play(clip)
    assert playback.outcome == "failed"
    assert "Check that the file is complete" in playback.detail


def test_an_unknown_raw_format_names_the_known_ones(player, tmp_path):
    playback = player.play(write_video(tmp_path / "rgb.yuv", "rawvideo", "gbrp"))
    assert playback.outcome == "failed"
    assert "yuv420p10le" in playback.detail


def test_losing_the_display_fails_the_clip(new_player, long_clip):
    with VirtualScreen(320, 180) as screen:
        player = new_player(display=screen.display)
        with connected(screen) as x, playing(player, long_clip) as showing:
            with ScreenRecorder(screen) as recording:
                recording.wait_for_frame(1)
            (window,) = x.core.QueryTree(x.get_setup().roots[0].root).reply().children
            x.core.KillClientChecked(window).check()
        assert showing.result().outcome == "failed"
        player.start()
        assert is_grey(screenshot(screen))
        player.close()


@pytest.mark.end_to_end
def test_children_outlive_ctrl_c_but_not_the_daemon():
    def descendants(pid):
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return [int(each) for child in children for each in (child, *descendants(child))]

    command = [sys.executable, "-c", DAEMON]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as daemon:
        first_report = daemon.stdout.readline()
        children = [os.pidfd_open(pid) for pid in descendants(daemon.pid)]
        os.killpg(daemon.pid, signal.SIGINT)
        print(file=daemon.stdin, flush=True)
        assert daemon.stdout.readline() == first_report
        daemon.kill()

    assert first_report.split()[1] == "False", "the daemon imported vlc"
    assert len(children) == 3, "expected libVLC, Xvfb and its shell"
    for child in children:
        assert select.select([child], [], [], 60)[0], "a child was left behind"
        os.close(child)
