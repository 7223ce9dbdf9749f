"""`station calibrate` on simulated panels, whose light follows what the real players draw."""

import json
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from itertools import count

import pytest

from devices.sim.panel import SimulatedPanel
from devices.sim.phone import PROFILES
from devices.sim.pr655 import SimulatedPR655
from devices.sim.screen import VirtualScreen
from station.workflows.demo.bench import write_toml
from tests.station.workflows.typed import typed
from tests.support.browser import filling
from tests.support.experiments import dcr_experiment, small_experiment
from tests.support.screen_recorder import screenshot
from tests.support.waiting import wait_for

READINGS_OF_A_PATCH = 3


def aim_photometer(bench, light):
    meter = bench.add(SimulatedPR655(bench.folder / "photometer", light, noise=0.004))
    bench.station["photometer"] = {"driver": "pr655", "port": str(meter.port), "simulated": True}
    return meter


def of_each_new_patch(panel):
    """A panel's light, once Chromium has drawn the next patch, which can take it any time."""
    measured, readings = [], count()

    def new_patch():
        pixels = screenshot(panel.screen)
        corner, centre = pixels[9, 9], pixels[len(pixels) // 2, pixels.shape[1] // 2].tolist()
        return corner.max() < 9 and [centre] != measured[-1:] and centre

    def light():
        if next(readings) % READINGS_OF_A_PATCH == 0:
            measured.append(wait_for(new_patch, "the next patch"))
        return panel.light()

    return light


class Dialogue:
    def __init__(self, process):
        self.process, self.heard = process, ""

    def hear(self, words):
        start = len(self.heard)
        while words not in self.heard[start:]:
            self.heard += (more := self.process.stderr.read(1))
            assert more, self.heard

    def answer(self, words, *texts):
        self.hear(words)
        print(*texts or [""], sep="\n", file=self.process.stdin, flush=True)

    def result(self, status):
        self.process.stdin.close()
        self.heard += self.process.stderr.read()
        assert "Traceback" not in self.heard, self.heard
        output = self.process.stdout.read()
        assert self.process.wait() == status, self.heard
        return output


@contextmanager
def calibrating(bench, *options):
    write_toml(bench.station_file, bench.station)
    command = [sys.executable, "-m", "station", "calibrate", "--json", *map(str, options)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, cwd=bench.folder, text=True, **pipes) as process:
        try:
            yield Dialogue(process)
        finally:
            process.terminate()


@pytest.mark.lasts(70)
def test_a_tv_is_brought_to_150_and_its_calibration_follows_the_votes(make_bench, tmp_path):
    bench = make_bench("tv", screen=(320, 180))
    as_found = dict(bench.tv.state)
    del bench.station["display"]["settings"]["backlight"]
    experiment = small_experiment(tmp_path, 1, 3, seconds=0.3, standard="p910")
    panel = SimulatedPanel(bench.screen, lambda: bench.tv.light_output, 320, 2.2, reflection=0.05)
    photometer = aim_photometer(bench, panel.light)

    with calibrating(bench, "--target", 150) as technician:
        technician.answer("diagonal", "55 inches")
        technician.hear("1 to 8 H. H is the picture's height: 68.5 cm.")
        technician.answer("From the eyes", "far", "2,05 m")
        technician.answer("three complete white frames", "y", "y", "y")
        technician.answer("Aim the meter at the white patch")
        technician.answer("Light the room")
        technician.answer("Keep the meter aimed")
        technician.hear("Aim the meter at the wall")
        photometer.light = lambda: (20, 0.44, 0.40)
        technician.answer("]")
        (calibration,) = json.loads(technician.result(1))["calibrations"]
    assert bench.tv.state == as_found

    survey, found = calibration["survey"], {each["item"]: each for each in calibration["findings"]}
    level = survey["adjustment"]["backlight"]
    true_peak = 320 * (0.1 + 0.9 * level / 100)
    print(technician.heard, f"True peak {true_peak:.2f}")
    assert true_peak == pytest.approx(150, rel=0.02)
    assert survey["ramp"]["235"]["value"] == pytest.approx(true_peak, rel=0.015)
    assert survey["ramp"]["16"]["value"] == pytest.approx(true_peak / 1000 + 0.05, rel=0.02)
    assert survey["inactive"]["value"] == pytest.approx(0.05, rel=0.02)
    assert survey["room"]["value"] == pytest.approx(18, abs=1)
    assert float(found["Gamma"]["found"][:4]) == pytest.approx(2.2, abs=0.04)
    assert survey["primaries"]["red"]["xy"] == pytest.approx([0.64, 0.33], abs=0.01)
    assert found["Viewing distance"]["found"] == "205 cm, 3.0 H"
    assert {item: each["verdict"] for item, each in found.items() if each["verdict"] != "met"} == {
        "Resolution": "recorded",
        "Screen size": "recorded",
        "Background colour": "not met",
    }

    bench.phones[0].opened_urls.clear()
    bench.serve(experiment)
    terminal = bench.subject_at()
    assert bench.tv.state["mg"] == level
    assert any("background colour is x 0.440" in text for text in bench.client.status().warnings)
    for contrast in (50, bench.tv.state["kg"]):
        presentation = terminal.start_clip()
        bench.tv.state["kg"] = contrast
        terminal.until(phase="voting")
        bench.wait_for(
            lambda level=contrast: (
                (level == 50) == ("is out of date" in str(bench.client.status().warnings))
            ),
            "the station to notice",
        )
        terminal.vote(presentation, 3)
    votes = [(vote["calibration"], vote["calibration_stale"]) for vote in bench.exported_votes()]
    assert votes == [(calibration["id"], ""), (calibration["id"], "contrast changed")]
    typed(bench, "export")
    page = (tmp_path / "export" / "XYZ_environment.html").read_text()
    for words in ("205 cm, 3.0 H", "55 inches", "contrast changed", "PR-655", "not met"):
        assert words in page

    bench.stop()
    bench.station["room"] = {"calibration_days": 1e-5}
    bench.serve(experiment)
    bench.wait_for(lambda: "days old" in str(bench.client.status().warnings), "its age to count")


@pytest.mark.lasts(35)
def test_a_dim_tv_says_that_it_cannot_and_an_interrupt_restores_it(make_bench):
    bench = make_bench("tv", screen=(320, 180))
    as_found = dict(bench.tv.state)
    aim_photometer(bench, SimulatedPanel(bench.screen, lambda: bench.tv.light_output, 110).light)
    options = ("--standard", "p913", "--target", 150, "--distance", 200, "--diagonal", 40)
    with calibrating(bench, *options) as technician:
        technician.answer("three complete white frames", "s", "s", "s", "")
        technician.hear("Aim the meter")
        technician.hear("backlight 100")
        technician.process.terminate()
        technician.result(1)
    assert bench.tv.state == as_found

    del bench.station["photometer"]
    answers = "\n".join(["s", "s", "s", "", "60", "dim", "90 nit", "110", "110", "32 fL", ""])
    done = typed(bench, "calibrate", *options, answers=answers, status=1)
    assert "cannot reach 150 cd/m² within 2%: the nearest is 110 cd/m²" in done.out
    assert '"dim" is not a reading' in done.err
    assert "unknown  Gamma: not measured" in done.out


@pytest.mark.lasts(25)
def test_a_tv_with_no_cable_is_set_by_hand_and_a_typing_slip_is_measured_again(make_bench):
    bench = make_bench("tv", screen=(320, 180))
    bench.station["display"] = {"driver": "manual"}
    options = ("--standard", "p910", "--target", 150, "--distance", 900, "--diagonal", 55)
    with calibrating(bench, *options) as technician:
        technician.answer("Switch the display on")
        technician.hear("Not met: Viewing distance: 900 cm")
        technician.answer("three complete white frames", "maybe")
        technician.answer("Give one of the answers", "n")
        technician.answer("Warning: Pixel for pixel: no", "y", "y", "", "240")
        technician.answer("Lower the backlight", "", "120")
        technician.answer("Raise the backlight", "", "151")
        technician.answer("Peak white", 151, 117, 88, 640, 44, 29, 17, 8.5, 3.3, 0.7, 0.05)
        technician.hear("shown again")
        technician.answer("Grey at 80%", 88)
        technician.answer("Grey at 70%", 64)
        (calibration,) = json.loads(technician.result(1))["calibrations"]
    found = {each["item"]: each["found"] for each in calibration["findings"]}
    assert found["Peak luminance"] == "151 cd/m²"
    assert float(found["Gamma"][:4]) == pytest.approx(2.4, abs=0.03)


@pytest.mark.lasts(55)
def test_phones_show_the_patterns_in_their_page_and_are_compared(
    make_bench, make_browser, monkeypatch
):
    usual = PROFILES["android14"]
    monkeypatch.setitem(PROFILES, "coarse", replace(usual, sizes=((270, 480),), dpi=usual.dpi / 4))
    bench = make_bench(profiles=["coarse"] * 2)
    with VirtualScreen(512, 288) as first, VirtualScreen(512, 288) as second:
        panels = [SimulatedPanel(first, peak=400, gamma=2.2), SimulatedPanel(second, peak=500)]
        photometer = aim_photometer(bench, None)
        with calibrating(bench, "--standard", "avhd", "--distance", 35) as technician:
            browsers = {}
            for phone, panel in zip(bench.phones, panels, strict=True):
                url = wait_for(lambda phone=phone: phone.opened_urls, "the page")[0]
                browsers[phone.address] = make_browser(**filling(panel.screen)).open(url), panel
            for _ in panels:
                technician.hear("On Phone ")
                technician.answer(":\n")
                browser, panel = browsers[technician.heard.split()[-1].rstrip(":")]
                photometer.light = of_each_new_patch(panel)
                technician.answer("diagonal")
                browser.go_on("full_screen")
                technician.answer("three complete white frames", "y", "y", "y", "")
                technician.answer("Light the room", "s")
                browser.close()
            result = json.loads(technician.result(1))

    found = {}
    for calibration in result["calibrations"]:
        items = {each["item"]: each["found"] for each in calibration["findings"]}
        assert items["Viewing distance"] == "35 cm, 5.6 H"
        found[round(calibration["survey"]["ramp"]["235"]["value"], -1)] = float(items["Gamma"][:4])
    assert found == pytest.approx({400: 2.2, 500: 2.4}, abs=0.04)
    peak, gamma = result["problems"]
    assert "differ in peak luminance by 2" in peak
    assert "differ in gamma by 0." in gamma
    assert all(phone.auto_brightness for phone in bench.phones)


@pytest.mark.lasts(25)
def test_the_vlc_phone_player_shows_them_too_and_a_pair_s_height_counts(bench, tmp_path):
    bench.station["phones"]["player"] = "vlc"
    dcr_experiment(tmp_path, size=(320, 180), side_by_side=True, standard="p910")
    options = ("--distance", 30, "--diagonal", 5)
    done = typed(bench, "calibrate", *options, answers="\ny\ns\nn\n", status=1)
    # The pair is 3.04 cm high. One clip alone would fill the screen's 6.23 cm, for 4.8 H.
    assert "not met  Viewing distance: 30 cm, 9.9 H" in done.out
    assert "warning  Greys distinct: no" in done.out
    assert "is stored. Not met: Viewing distance. Warning: Greys distinct." in done.out
    assert len(set(bench.phones[0].vlc_played)) == 4
