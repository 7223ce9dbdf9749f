"""The screen's pixels against the standards' formulas, on each video output."""

import hashlib
from contextlib import closing
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

from calibration.picture_chart import Chart
from devices.player.options import PlayerOptions
from devices.player.tv_player import TvPlayer
from devices.sim.screen import VirtualScreen
from station.daemon.charts.on_tv import TV_CHARTS, read_charts
from station.experiment.picture import PictureSettings
from station.stimuli.library import Library
from station.stimuli.playback_files import prepare
from tests.support.media import noise, tone, write_clip
from tests.support.mp4_boxes import add_to_sample_entry

pytestmark = pytest.mark.end_to_end

CHARTS = [
    *TV_CHARTS,
    Chart(tagged=False),
    Chart("yuv422p"),
    Chart("yuv444p", "bt601"),
    Chart("yuv420p10le", "bt601"),
    Chart("yuv422p10le", "bt2020", "full"),
]


@pytest.fixture(scope="module", params=[("x11", 24), ("opengl", 24), ("opengl", 30)], ids=str)
def tv(request):
    output, depth = request.param
    with VirtualScreen(320, 180, depth) as screen:
        options = PlayerOptions(screen.display, audio_device="none", scaling="1:1", output=output)
        with closing(TvPlayer(options)) as player:
            yield player


def shown(player, path, **settings):
    """The playback, and the screen's pixels from 0 to 255."""
    library, surface = Library(), player.surface()
    clip = library.add(path, None)
    facts = library.facts(clip.sha256)
    ready = prepare(clip, facts, PictureSettings(**settings), surface, path.parent).clip
    playback, pixels = player.read_back(ready)
    assert playback.outcome == "completed", playback.detail
    rendering = playback.rendering
    assert rendering.clip_sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    assert rendering.playback_sha256 == hashlib.sha256(ready.path.read_bytes()).hexdigest()
    return playback, pixels / (2**surface.depth - 1) * 255


def grey(luma):
    return (luma - 16) / 219 * 255


def test_each_chart_is_within_two_codes(tv):
    surface = tv.surface()
    results = list(read_charts(tv, surface, CHARTS))
    assert [each.finding for each in results] == [None] * len(CHARTS)
    assert [each.bits for each in results if "10le" in each.chart] == [surface.depth] * 3
    first = results[0].rendering
    assert (first.output, first.screen_depth) == (surface.output, surface.depth)
    assert (first.decoder, first.screen_mode, first.scaling) == ("software", "320×180", "none")
    assert (first.playback_sha256 == first.clip_sha256) == (surface.output == "opengl")


def test_the_chart_finds_what_libvlc_alone_gets_wrong(tv, tmp_path):
    chart = Chart(range="full", matrix="bt2020")
    _, pixels = tv.read_back(Library().add(chart.write(tmp_path / "a.mp4", "libx264"), None))
    assert chart.errors(pixels, tv.surface().depth)["matrix"] > 10


@pytest.mark.parametrize(
    ("size", "coding"),
    [((63, 47), {}), ((64, 48), {"codec": "libx264", "options": {"flags": "+ildct", "qp": "0"}})],
    ids=["odd", "interlaced"],
)
def test_a_clip_with_sound_keeps_every_pixel(tv, tmp_path, size, coding):
    (luma,) = noise(1, *size)
    path = write_clip(tmp_path / "a.mkv", [luma] * 6, sound=tone(0.24, -20), **coding)
    playback, pixels = shown(tv, path)
    assert np.abs(pixels - grey(luma)[..., None]).max() <= 1
    assert playback.rendering.deinterlacing == "none"


def test_a_rotated_clip_is_turned(tv, tmp_path):
    (luma,) = noise(1, 64, 48)
    plain = write_clip(tmp_path / "a.mp4", [luma] * 6, "libx264", options={"qp": "0"})
    with av.open(str(plain)) as source, av.open(str(tmp_path / "b.mp4"), "w") as file:
        stream = file.add_stream("libx264", 25, {"qp": "0"})
        stream.width, stream.height = 64, 48
        stream.set_display_rotation(90)
        for frame in [*source.decode(video=0), None]:
            file.mux(stream.encode(frame))
    _, pixels = shown(tv, tmp_path / "b.mp4")
    assert np.abs(pixels - np.rot90(grey(luma))[..., None]).max() <= 1


def test_a_clip_that_is_tagged_as_3d_is_shown_whole(tv, tmp_path):
    (luma,) = noise(1, 64, 48)
    path = write_clip(tmp_path / "a.mp4", [luma] * 6, "libx264", options={"qp": "0"}, colorspace=1)
    add_to_sample_entry(path, b"st3d", bytes([0, 0, 0, 0, 2]))  # Left and right.
    playback, pixels = shown(tv, path)
    assert np.abs(pixels - grey(luma)[..., None]).max() <= 1
    assert "3D tag ignored" in playback.rendering.conversion


@pytest.mark.parametrize("output", ["x11", "opengl"])
def test_the_experiment_s_scaler_is_the_one_on_the_screen(new_player, tmp_path, output):
    (luma,) = noise(1, 80, 44, 80, 170)
    path = write_clip(tmp_path / "a.mkv", [luma] * 6, colorspace=6, sample_aspect_ratio=Fraction(1))
    player, source = new_player(output=output), Image.fromarray(grey(luma).astype(np.float32))
    ways = {"bilinear": Image.Resampling.BILINEAR, "lanczos": Image.Resampling.LANCZOS}
    for scaler, by_pillow in ways.items():
        playback, pixels = shown(player, path, scaler=scaler)
        error = pixels[..., 1] - np.asarray(source.resize((320, 176), by_pillow))
        assert np.abs(error[12:-12, 12:-12]).max() <= 2
        assert playback.rendering.scaling.startswith(f"{scaler} to 320×176")


def test_without_a_driver_opengl_fails_and_no_other_output_steps_in(
    new_player, short_clip, monkeypatch, tmp_path
):
    monkeypatch.setenv("LIBGL_DRIVERS_PATH", str(tmp_path))
    with VirtualScreen(320, 180) as screen:
        playback = new_player(display=screen.display, output="opengl").play(short_clip)
    assert playback.outcome == "failed"
    assert "cannot open its opengl video output" in playback.detail
