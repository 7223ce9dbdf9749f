"""Choosing the screen's refresh rate, on an X server that is given modes to choose from."""

import os
import signal
import subprocess
import sys
from contextlib import closing

import pytest
from xcffib import randr

from devices.player.options import PlayerOptions
from devices.player.tv_player import TvPlayer
from devices.player.x11.connection import XConnection
from devices.player.x11.monitors import find_monitor
from devices.player.x11.refresh import RefreshRate
from devices.sim.screen import VirtualScreen
from tests.support.waiting import wait_for

SETS_50_HZ = """
import sys
from devices.player.x11.grey_window import GreyWindow
window = GreyWindow(sys.argv[1], None, None)
window.suit([25])
print(window._rate._guard.pid, flush=True)
sys.stdin.read()
"""


def add_mode(x, output, hertz):
    name = f"320x180_{hertz}"
    timing = round(hertz * 400 * 200), 330, 340, 400, 0, 185, 190, 200
    info = randr.ModeInfo.synthetic(0, 320, 180, *timing, len(name), 0)
    mode = x.randr.CreateMode(x.screen.root, info, len(name), name).reply().mode
    x.randr.AddOutputModeChecked(output, mode).check()
    return mode


@pytest.mark.end_to_end
def test_the_rate_suits_the_clips_and_is_put_back():
    with VirtualScreen(320, 180) as screen, closing(XConnection(screen.display)) as x:
        (output,) = find_monitor(x, None).output_ids
        modes = {hertz: add_mode(x, output, hertz) for hertz in (60, 59.94, 50, 25)}
        resources = x.randr.GetScreenResourcesCurrent(x.screen.root).reply()
        crtc, stamp = resources.crtcs[0], resources.config_timestamp
        x.randr.SetCrtcConfig(crtc, 0, stamp, 0, 0, modes[60], 1, 1, [output]).reply()
        options = PlayerOptions(screen.display, audio_device="none", refresh_rate="match")
        with closing(TvPlayer(options)) as player:
            for frame_rates, hertz in [([30], 60), ([25], 50), ([30000 / 1001], 59.94)]:
                player.suit(frame_rates)
                assert find_monitor(x, None).refresh_rate == hertz
        assert find_monitor(x, None).refresh_rate == 60

        for with_its_guard in (False, True):
            command = [sys.executable, "-c", SETS_50_HZ, screen.display]
            with subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE
            ) as station:
                guard = int(station.stdout.readline())
                RefreshRate(x).restore()  # As another player does when it closes.
                assert find_monitor(x, None).refresh_rate == 50
                if with_its_guard:
                    os.kill(guard, signal.SIGKILL)
                station.kill()
            if with_its_guard:
                with closing(TvPlayer(options)) as player:
                    player.suit([25])
            wait_for(lambda: find_monitor(x, None).refresh_rate == 60, "the first mode")
