import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from devices.sim.screen import VirtualScreen
from station.stimuli.library import Library
from station.stimuli.loading import load_experiment
from station.stimuli.side_by_side import join_pairs
from station.workflows.demo.bench import write_toml
from station.workflows.selftest import formats
from tests.support.commands import station
from tests.support.experiments import dcr_experiment, small_experiment
from tests.support.screen_recorder import ScreenRecorder
from tests.support.waiting import wait_for

SHORT = ("selftest", "playback", "--seconds", 1, "--json")


@pytest.mark.end_to_end
def test_with_no_station_file_libvlc_plays_on_this_screen(tmp_path):
    with VirtualScreen(320, 180) as screen, ScreenRecorder(screen) as recording:
        no_sound = {"ALSA_CONFIG_PATH": os.devnull, "PULSE_SERVER": f"unix:{tmp_path}/absent"}
        here = {"cwd": tmp_path, "env": os.environ | {"DISPLAY": screen.display} | no_sound}
        done = station(*SHORT, "--size", "320x180", status=(0, 1), **here)
    outcome = json.loads(done.stdout)
    least, most = recording.dropped(30)
    assert outcome["frames"] == 30
    assert least - 1 <= outcome["dropped"] <= most + 1
    assert "only the picture" in outcome["attempts"][0]["notes"][0]
    assert outcome["passed"] == (done.returncode == 0)


def test_phones_are_tried_in_the_experiment_s_format(bench, make_browser, tmp_path):
    experiment = small_experiment(tmp_path, 1, 1, seconds=0.2, picture={"scaler": "nearest"})
    phone = bench.phones[0]
    write_toml(bench.station_file, bench.station)
    options = ("--station", bench.station_file, "--experiment", experiment, "--wait", 90)
    with ThreadPoolExecutor() as background:
        running = background.submit(station, *SHORT, *options, status=(0, 1))
        browser = make_browser().open(wait_for(lambda: phone.opened_urls, "the page")[0])
        browser.confirm_id()
        browser.go_on("instructions")
        browser.start_clip()
        outcome = json.loads(running.result().stdout)
    (attempt,) = outcome["attempts"]
    assert (attempt["format"], attempt["simulated"]) == ("320×180 at 30 fps", True)
    assert attempt["playback"]["outcome"] == "completed"
    assert attempt["playback"]["rendering"]["scaling"].startswith("nearest to ")
    assert "picture altered" not in attempt["findings"]
    assert outcome["frames"] == 30 > outcome["dropped"]
    assert phone.auto_brightness


def test_phones_are_restored_when_it_is_terminated(bench, tmp_path):
    phone, scratch = bench.phones[0], tmp_path / "scratch"
    as_found = dict(phone.settings)
    scratch.mkdir()
    write_toml(bench.station_file, bench.station)
    command = [sys.executable, "-m", "station", *map(str, SHORT), "--size", "320x180"]
    here = {"cwd": bench.folder, "env": os.environ | {"TMPDIR": str(scratch)}}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **here) as process:
        try:
            url = wait_for(lambda: phone.opened_urls, "the page")[0]
            bench.terminal(url).loaded().until(phase="notice")
            assert phone.settings != as_found
        finally:
            process.terminate()
        said = process.stderr.read()
    assert process.returncode == 1
    assert said.splitlines() == [
        "Making numbered clips.",
        "Waiting for the phones to be set up.",
        "On seat 1's phone, tap Yes, Continue and Start.",
    ]
    assert phone.settings == as_found
    assert list(scratch.glob("vq-*")) == []


def test_a_pair_side_by_side_is_tried_in_the_size_that_the_daemon_plays(tmp_path):
    single = dcr_experiment(tmp_path, size=(320, 180))
    assert formats.of_experiment(single, Library()) == [(320, 180, 30)]
    file, library = dcr_experiment(tmp_path, size=(320, 180), side_by_side=True), Library()
    experiment = load_experiment(file, library)
    join_pairs(experiment, library, tmp_path / "joined", for_phones=False)
    assert experiment.picture_sizes == ((656, 180),)
    assert formats.of_experiment(file, Library()) == [(656, 180, 30)]
