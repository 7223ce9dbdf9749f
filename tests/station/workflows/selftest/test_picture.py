"""`station play`, `selftest picture` and `selftest range`, as their user runs them."""

import json
import os
import queue
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

import pytest

from calibration.picture_chart import Chart
from devices.sim.screen import VirtualScreen
from station.workflows.demo.bench import write_toml
from station.workflows.selftest.signal_range import LEVELS, range_finding
from tests.support.browser import LANDSCAPE
from tests.support.commands import station
from tests.support.experiments import small_experiment, write_experiment
from tests.support.media import drifting, write_clip

# As on a phone. Chromium's software compositor puts the blue of BT.709 about 9 codes off.
WITH_SHADERS = ["--use-angle=swiftshader", "--enable-gpu", "--ignore-gpu-blocklist"]


@pytest.mark.end_to_end
def test_play_prints_the_record_of_a_clip_on_this_screen(tmp_path):
    path = Chart("yuv420p10le").write(tmp_path / "a.mp4", "libx264")
    with VirtualScreen(320, 180) as screen:
        here = {"cwd": tmp_path, "env": os.environ | {"DISPLAY": screen.display}}
        record = json.loads(station("play", path, "--json", **here).stdout)
    assert (record["outcome"], record["picture_width"]) == ("completed", 320)
    assert record["rendering"]["scaling"] == "bilinear to 320×180, in a playback file"
    assert "10-bit video is rounded to the screen's 8 bits" in str(record["findings"])


def test_play_refuses_hdr(tmp_path):
    path = write_clip(tmp_path / "a.mkv", drifting(4), color_trc=16)
    record = json.loads(station("play", path, "--json", cwd=tmp_path, status=1).stdout)
    assert record["outcome"] == "failed"
    assert "refused: it has HDR (PQ)" in record["detail"]


def test_the_tv_s_self_test_reaches_pre_flight_and_a_trial_plays_a_file(make_bench, tmp_path):
    bench = make_bench("tv")
    write_toml(bench.station_file, bench.station)
    report = json.loads(station("selftest", "picture", "--json", cwd=bench.folder).stdout)
    assert (report["passed"], len(report["screens"][0]["charts"])) == (True, 5)
    bench.serve(small_experiment(tmp_path, 1, 1, seconds=0.3))
    terminal = bench.subject_at()
    checks = bench.client.preflight()
    assert [each.verdict for each in checks if each.item == "Picture"] == ["ok"]
    terminal.start_clip()
    terminal.vote(terminal.until(phase="voting")["presentation"], 3)
    rendering = bench.until_recorded("vote")["playback"]["rendering"]
    assert rendering["clip_sha256"] != rendering["playback_sha256"]
    assert (rendering["output"], rendering["exact"]) == ("x11", True)


def test_a_test_that_has_begun_goes_on_with_hdr_and_flags_it(make_bench, tmp_path):
    rows = [(f"{name}.mkv", name, "hdr", "test") for name in "ab"]
    for shade, (name, *_) in enumerate(rows):
        write_clip(tmp_path / name, drifting(8) + shade, color_trc=16)
    bench = make_bench("tv")
    bench.serve(write_experiment(tmp_path, rows, waivers={"exact-picture": "A trial."}))
    bench.subject_at()
    bench.kill()
    bench.serve(write_experiment(tmp_path, rows))
    terminal = bench.terminal(bench.url())
    terminal.start_clip()
    terminal.vote(terminal.until(phase="voting")["presentation"], 3)
    assert "picture altered" in bench.until_recorded("vote")["flags"]


def test_a_phone_s_page_is_read_back_through_its_screenshot(bench, make_browser):
    phone, wanted = bench.phones[0], queue.SimpleQueue()
    # A common density, at which few CSS pixels fall on whole device pixels.
    screen = {"viewport": LANDSCAPE, "device_scale_factor": 2.625, "is_mobile": True}
    browser = make_browser(flags=WITH_SHADERS, **screen)

    def screenshot():  # Playwright takes calls from its own thread only.
        wanted.put(taken := Future())
        return taken.result()

    phone.screenshot = screenshot
    write_toml(bench.station_file, bench.station)
    with ThreadPoolExecutor() as background:
        command = "selftest", "picture", "--json"
        running = background.submit(station, *command, cwd=bench.folder, status=(0, 1))
        while not running.done():
            if phone.opened_urls:
                browser.open(phone.opened_urls.pop())
            with suppress(queue.Empty):
                wanted.get(timeout=0.05).set_result(browser.page.screenshot())
    (screen,) = json.loads(running.result().stdout)["screens"]
    assert (screen["findings"], len(screen["charts"]), screen["simulated"]) == ([], 3, True)
    assert "It does not show" in screen["notes"][-1]


@pytest.mark.parametrize(
    ("signal", "finding"),
    [
        (lambda value: value, None),
        (lambda value: (value * 255 - 16) / 219, "Whites are crushed"),
        (lambda value: (value * 219 + 16) / 255, "expects a full range"),
    ],
    ids=["right", "full taken for limited", "limited taken for full"],
)
def test_a_photometer_tells_a_wrong_range(signal, finding):
    shown = {level: min(max(signal((level - 16) / 219), 0), 1) for level in LEVELS}
    found = range_finding({level: 0.03 + 150 * value**2.4 for level, value in shown.items()})
    assert finding in found if finding else found is None
