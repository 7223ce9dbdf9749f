"""`station play`, `selftest picture` and `selftest range`, as their user runs them."""

import json
import os
import queue
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from datetime import date
from functools import partial

import pytest

from calibration.picture_chart import Chart
from devices.playback import Playback, Rendering
from devices.sim.screen import VirtualScreen
from station.daemon.charts.self_test import SelfTest
from station.errors import RefusalError
from station.stimuli.library import Library
from station.stimuli.loading import load_experiment
from station.stimuli.picture_test import PictureTest, save_tests
from station.workflows.demo.bench import write_toml
from station.workflows.selftest.signal_range import LEVELS, range_finding
from tests.station.workflows.typed import typed
from tests.support.commands import in_process, station
from tests.support.experiments import small_experiment, write_experiment
from tests.support.media import drifting, write_clip

# As on a phone. Chromium's software compositor puts the blue of BT.709 about 9 codes off.
WITH_SHADERS = ["--use-angle=swiftshader", "--enable-gpu", "--ignore-gpu-blocklist"]
# A common density, at which few CSS pixels fall on whole device pixels.
SCREEN = {"viewport": {"width": 160, "height": 96}, "device_scale_factor": 2.625, "is_mobile": True}


def picture_lines(checks):
    return [each for each in checks if each.item == "Picture"]


@pytest.mark.end_to_end
def test_play_prints_the_record_of_a_clip_on_this_screen(tmp_path):
    path = Chart("yuv420p10le").write(tmp_path / "a.mp4", "libx264")
    with VirtualScreen(320, 180) as screen:
        here = {"cwd": tmp_path, "env": os.environ | {"DISPLAY": screen.display}}
        record = json.loads(station("play", path, "--json", **here).stdout)
    assert (record["outcome"], record["picture_width"]) == ("completed", 320)
    assert record["rendering"]["scaling"] == "bilinear to 320×180, in a playback file"
    assert "10-bit video is rounded to the screen's 8 bits" in str(record["findings"])


def test_play_refuses_hdr(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = write_clip(tmp_path / "a.mkv", drifting(4), color_trc=16)
    record = json.loads(in_process("play", path, "--json", status=1).out)
    assert record["outcome"] == "failed"
    assert "refused: it has HDR (PQ)" in record["detail"]


def test_a_failure_holds_the_tv_until_pre_flight_finds_it_right(make_bench, tmp_path):
    bench = make_bench("tv")
    report = json.loads(typed(bench, "selftest", "picture", "--json").out)
    assert (report["passed"], len(report["screens"][0]["charts"])) == (True, 5)
    (saved,) = bench.folder.rglob("picture-tests.json")
    saved.write_text(saved.read_text().replace('"findings":[]', '"findings":["Too blue."]'))
    bench.serve(small_experiment(tmp_path, 1, 1, seconds=0.3))
    bench.until_held("is wrong. Too blue.")
    assert [each.verdict for each in picture_lines(bench.client.preflight())] == ["ok"]
    terminal = bench.subject_at()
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
    for _ in rows:
        terminal.start_clip()
        terminal.vote(terminal.until(phase="voting")["presentation"], 3)
    assert ["picture altered" in each["flags"] for each in bench.records("vote")] == [True, True]
    assert [each.count for each in bench.client.status().alerts if "altered" in each.text] == [1]


def with_charts_in(browser, phone, action):
    """Do this while the browser stands in for the phone's Chrome and its screen."""
    wanted = queue.SimpleQueue()

    def screenshot():  # Playwright takes calls from its own thread only.
        wanted.put(taken := Future())
        return taken.result()

    phone.screenshot, opened = screenshot, len(phone.opened_urls)
    with ThreadPoolExecutor() as background:
        running = background.submit(action)
        while not running.done():
            for url in phone.opened_urls[opened:]:
                opened += 1
                if url.endswith("chart.html"):
                    browser.open(url)
            with suppress(queue.Empty):
                wanted.get(timeout=0.05).set_result(browser.page.screenshot())
    return running.result()


def test_a_phone_s_page_is_read_back_through_its_screenshot(bench, make_browser):
    browser = make_browser(flags=WITH_SHADERS, **SCREEN)
    write_toml(bench.station_file, bench.station)
    command = partial(station, "selftest", "picture", "--json", cwd=bench.folder, status=(0, 1))
    (screen,) = json.loads(with_charts_in(browser, bench.phones[0], command).stdout)["screens"]
    assert (screen["findings"], len(screen["charts"]), screen["simulated"]) == ([], 5, True)
    deep = screen["charts"][-1]
    assert bool(screen["deep_findings"]) == (max(deep["errors"].values()) > 2)
    assert "It does not show" in screen["notes"][-1]


def test_doctor_and_pre_flight_find_wrong_colours_which_hold_the_seat(
    bench, make_browser, tmp_path
):
    browser, phone = make_browser(**SCREEN), bench.phones[0]
    write_toml(bench.station_file, bench.station)
    doctor = partial(station, "doctor", cwd=bench.folder, status=1)
    assert "it is off in matrix by 9.2" in " ".join(
        with_charts_in(browser, phone, doctor).stdout.split()
    )
    (saved,) = bench.folder.rglob("picture-tests.json")
    by_doctor = json.loads(saved.read_text())
    saved.unlink()

    phone.opened_urls.clear()
    bench.serve(small_experiment(tmp_path, 1, 1, seconds=0.3))
    bench.until_page_answers(1)
    bench.terminal(bench.page_url(1)).loaded()
    bench.until_ready(1)
    (check,) = picture_lines(with_charts_in(browser, phone, bench.client.preflight))
    assert (check.verdict, "matrix by 9.2" in check.text) == ("failed", True)
    assert json.loads(saved.read_text()).keys() == by_doctor.keys()
    with pytest.raises(RefusalError, match="waive the rule exact-picture"):
        bench.client.start({1: bench.client.enrol()})


def test_a_waived_failure_lets_clips_play_and_marks_them(tmp_path):
    file = small_experiment(tmp_path, 1, 1, waivers={"exact-picture": "Our only phone."})
    found = {"findings": [], "deep_findings": ["Too blue."], "charts": [], "notes": []}
    failed = PictureTest(device="P", setting="1", simulated=True, day=date(2026, 1, 1), **found)
    played = Playback(player="Chrome", outcome="completed", rendering=Rendering(output="webgl"))
    experiment = load_experiment(file, Library())
    for bits, setting, exact in ((8, "1", None), (10, "1", False), (10, "2", None)):
        save_tests(tmp_path, [failed])
        experiment.formats = {"clip": {"bit_depth": bits}}
        test = SelfTest(tmp_path, experiment)
        test.device, test.setting = "P", setting
        assert (test.hold, test.marked(played).rendering.exact) == (None, exact)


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
