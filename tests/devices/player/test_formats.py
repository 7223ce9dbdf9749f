"""The kinds of file that labs use, played one after another by one player."""

import pytest

from calibration.numbered_clip import write_numbered_clip
from tests.devices.player.media import write_noise, write_video
from tests.support.screen_recorder import ScreenRecorder


@pytest.fixture
def player(kept_player):
    return kept_player


@pytest.mark.parametrize(
    ("name", "codec", "pixel_format"),
    [
        ("8-bit.y4m", "rawvideo", "yuv420p"),
        ("10-bit.y4m", "rawvideo", "yuv420p10le"),
        ("lossless.mkv", "ffv1", "yuv422p10le"),
        ("uncompressed.avi", "rawvideo", "uyvy422"),
        ("hevc.mp4", "libx265", "yuv420p10le"),
        ("av1.mp4", "libsvtav1", "yuv420p"),
        ("a name: with #?%20é.yuv", "rawvideo", "yuv420p"),
        ("10-bit.yuv", "rawvideo", "yuv422p10le"),
        ("12-bit.yuv", "rawvideo", "yuv420p12le"),
        ("packed.yuv", "rawvideo", "uyvy422"),
    ],
)
def test_each_format_plays(screen, player, tmp_path, name, codec, pixel_format):
    clip = write_video(tmp_path / name, codec, pixel_format)
    player.cue(clip)
    with ScreenRecorder(screen) as recording:
        playback = player.play(clip)
    assert playback.outcome == "completed", playback.detail
    least, most = recording.dropped(clip.frames)
    assert least - 1 <= playback.frames_dropped <= most + 1
    assert recording.numbers() == sorted(recording.numbers()) != []
    assert recording.strays() == []


def test_a_slow_clip_shows_its_last_frame(screen, player, tmp_path):
    clip = write_video(tmp_path / "slow.mp4", "libx264", frames=5, rate=5)
    player.cue(clip)
    with ScreenRecorder(screen) as recording:
        playback = player.play(clip)
    least, most = recording.dropped(clip.frames)
    assert playback.outcome == "completed", playback.detail
    assert least <= playback.frames_dropped <= most
    assert recording.strays() == []


def test_sound_alone_plays_over_grey(screen, player, tmp_path):
    clip, _ = write_noise(tmp_path / "noise.wav", 0.6)
    player.cue(clip)
    with ScreenRecorder(screen) as recording:
        playback = player.play(clip)
    assert playback.outcome == "completed", playback.detail
    assert playback.duration_s > 0.5
    assert (playback.frames_expected, playback.frames_dropped) == (0, None)
    assert (playback.first_frame_ms, playback.picture_width) == (None, None)
    assert all(capture.all_grey for capture in recording.captures)


def test_a_single_frame_completes_only_if_it_is_shown(screen, player, tmp_path):
    path = tmp_path / "still.mp4"
    clip = write_numbered_clip(path, width=320, height=180, frame_rate=2, seconds=0.5)
    with ScreenRecorder(screen) as recording:
        playback = player.play(clip)
    assert playback.outcome == ("completed" if recording.numbers() else "failed")
