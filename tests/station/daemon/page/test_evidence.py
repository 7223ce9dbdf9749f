"""The page's account of a showing, against a recording of the screen."""

import time
from itertools import product

import pytest

from devices.sim.screen import VirtualScreen
from tests.support.browser import PLAY_ONCE_DRAWN, filling
from tests.support.experiments import small_experiment
from tests.support.processes import pause
from tests.support.screen_recorder import ScreenRecorder

WIDTH, HEIGHT, FRAMES = 512, 288, 45
MOMENTS = {"start": 0, "middle": 15, "last half second": 31}


def cases(stalled):
    """Each process at each moment. A busy machine misses some moments, which then come again."""
    kinds = ("renderer", "GPU")
    yield from product(kinds, MOMENTS)
    for kind, moment in product(kinds * 3, MOMENTS):
        if moment not in stalled:
            yield kind, moment


def over_after(seconds):
    """The recorder can miss a clip's last frames, or all of them."""
    end = time.monotonic() + seconds
    return lambda: time.monotonic() > end


@pytest.mark.lasts(35)
def test_a_stall_is_counted_or_else_flagged(bench, make_browser, tmp_path):
    bench.serve(small_experiment(tmp_path, 4, 6, seconds=1.5, size=(256, 144)))
    with VirtualScreen(WIDTH, HEIGHT) as screen:
        browser = make_browser(**filling(screen))
        browser.page.add_init_script(PLAY_ONCE_DRAWN)
        bench.browser_at(browser)
        stalled = set()
        for number, (kind, moment) in enumerate(cases(stalled), 1):
            processes = browser.processes(kind)
            with ScreenRecorder(screen) as recording:
                browser.start_clip()
                recording.wait_for_frame(MOMENTS[moment], unless=over_after(5))
                pause(processes, 0.3)
                played = bench.until_recorded("playback", number)
                browser.sees("voting")
            least, most = recording.dropped(FRAMES)
            counted = played["playback"]["frames_dropped"]
            print(f"{kind}, {moment}: {least} to {most} frames not seen, {counted} counted")
            assert played["playback"]["outcome"] == "completed"
            assert "stalled" in played["flags"] or least - 1 <= counted <= most + 1
            if least > 1:
                assert played["flags"]
                stalled.add(moment)
            browser.vote("Fair")
        browser.close()
    assert stalled == set(MOMENTS)
