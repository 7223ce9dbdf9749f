"""Still pictures on the TV, read back from the X server."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import xcffib
from PIL import Image, ImageGrab

from devices.player.options import PlayerOptions
from devices.player.stills import StillPlayer
from devices.player.tv_player import TvPlayer
from devices.sim.screen import VirtualScreen
from devices.still import Still
from tests.support.commands import in_process
from tests.support.stills import noise, on_grey, orientation
from tests.support.waiting import wait_for


def still(folder, pixels, seconds=0.05, **how):
    path = folder / f"{time.monotonic_ns()}.png"
    Image.fromarray(pixels).save(path)
    height, width, _ = pixels.shape
    return Still(path, path.stem, seconds, 1, width, height, 0, has_audio=False, **how)


def shows(screen, *placed):
    found = np.asarray(ImageGrab.grab(xdisplay=screen.display))
    return np.array_equal(found, on_grey(screen.width, screen.height, *placed))


def test_a_pair_is_scaled_side_by_side_until_its_time_is_over(player, screen, tmp_path):
    left, right = noise(1, 30, 60), noise(2, 20, 45)
    pair = still(tmp_path, left, 600, second=still(tmp_path, right), scaler="nearest")
    larger = left.repeat(3, 0).repeat(3, 1), right.repeat(4, 0).repeat(4, 1)
    with ThreadPoolExecutor() as thread:
        playing = thread.submit(player.play, pair)
        try:
            wait_for(lambda: shows(screen, (larger[0], 67, 0), (larger[1], 163, 0)), "the pair")
        finally:
            player.stop()
    assert playing.result().outcome == "interrupted"
    assert shows(screen)
    played = player.play(replace(pair, duration=0.05))
    assert (played.outcome, played.rendering.scaling) == ("completed", "nearest to 90×180")
    assert played.duration_s >= 0.05
    assert shows(screen)


def test_one_that_does_not_fit_or_is_gone_fails_in_words(new_player, tmp_path):
    player = new_player(scaling="1:1")
    assert "does not fit 320×180" in player.play(still(tmp_path, noise(1, 321, 8))).detail
    (gone := still(tmp_path, noise(1))).path.unlink()
    assert "missing or damaged" in player.play(gone).detail
    assert player.play(still(tmp_path, noise(1))).outcome == "completed"


def test_the_command_play_shows_the_decoded_picture(screen, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DISPLAY", screen.display)
    monkeypatch.setattr(StillPlayer, "_wait", lambda *_: seen.append(shows(screen, *placed)))
    pixels, seen = noise(1, 180, 100), []
    placed = [(np.rot90(pixels, -1), 110, 0)]
    Image.fromarray(pixels).save("a.tif", exif=orientation(6))
    assert "completed" in in_process("play", "a.tif").out
    assert seen == [True]


@pytest.mark.end_to_end
def test_on_a_screen_of_10_bits_white_stays_white(tmp_path):
    pixels = noise(1, 64, 32)
    with (
        VirtualScreen(64, 32, depth=30) as screen,
        closing(TvPlayer(PlayerOptions(display=screen.display))) as player,
    ):
        assert player.play(still(tmp_path, pixels, stays=True)).outcome == "completed"
        x = xcffib.connect(screen.display)
        image = x.core.GetImage(2, x.setup.roots[0].root, 0, 0, 64, 32, 2**32 - 1).reply()
        words = np.frombuffer(image.data.buf(), np.uint32).reshape(32, 64, 1)
        x.disconnect()
    assert np.array_equal(words >> np.array([20, 10, 0]) & 1023, np.rint(pixels / 255 * 1023))
