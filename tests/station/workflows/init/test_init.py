import csv
import os
import re
import select
import shlex
import socket
import tomllib
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from devices.sim.phone import SimulatedPhone
from devices.sim.ports import free_port
from station.config import StationConfig, load_station
from station.experiment.file import ExperimentFile
from station.experiment.methods import METHODS
from station.fileio.data_folder import DataFolder
from station.stimuli.library import Library
from station.stimuli.loading import load_experiment
from station.stimuli.making.recipe import Recipe
from station.store.store import Store
from tests.support.experiments import write_plain_clip
from tests.support.front_desk import FrontDesk
from tests.support.media import drifting, noise, write_clip
from tests.support.stations import run

PAGE = (Path(__file__).parents[4] / "docs/first-test.md").read_text()
BLOCKS = "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.S))
TYPED = [shlex.split(line, comments=True)[1:] for line in BLOCKS.splitlines()]
NO_ADB = ("--setup", "tv", "--no-adb")
NAMED = [f"clips/xyz_src{src}_hrc{hrc}.mp4" for src in (1, 2) for hrc in (0, 1)]


def lay_out(names):
    for shade, name in enumerate(map(Path, names)):
        name.parent.mkdir(parents=True, exist_ok=True)
        write_plain_clip(name, 40 + 20 * shade)


def said(*arguments, **options):
    return " ".join(run(*arguments, **options).split())


def uncommented(name):
    text = re.sub(r"^# (\[\w+\]$|[\w-]+ = )", r"\1", Path(name).read_text(), flags=re.M)
    return tomllib.loads(text)


@pytest.mark.end_to_end
def test_the_first_test_s_page_leads_from_sources_to_vmaf_against_mos(folder):
    for seed, name in enumerate(map(Path, re.findall(r"^sources/.*", PAGE, re.M))):
        name.parent.mkdir(exist_ok=True)
        write_clip(name, drifting(8) + noise(8, 64, 48, -9, 9, seed), "libx264")
    init, make, check, *_, analyze = TYPED
    for _ in range(2):
        assert f"Next: `station {' '.join(make)}`, then `station check`" in said(*init, *NO_ADB)
    assert f"run `station {' '.join(make)}`" in said(*check, status=2)
    assert not Path("stimuli.csv").exists()
    assert "15 clips from 3 sources" in said(*make)
    run(*check)
    with Store(DataFolder(folder / "data").database) as store:
        desk = FrontDesk(store, load_experiment(folder / "experiment.toml", Library()))
        for vote in (1, 2):
            desk.visit(opinion=lambda _, clip, vote=vote: vote + (46 - int(clip.hrc[-2:])) // 8)
    run(*analyze)
    with (folder / "report/models.csv").open() as table:
        models = {row["model"]: row for row in csv.DictReader(table)}
    assert (models["vmaf"]["n"], float(models["vmaf"]["spearman"]) > 0.8) == ("10", True)


def test_files_that_may_be_sources_are_offered_a_recipe():
    Path("park.mp4").touch()
    Path("street.mp4").touch()
    printed = said("init", *NO_ADB, "--method", "dcr")
    assert "If these files are sources" in printed
    assert "Next: `station check`" in printed
    recipe = Recipe.model_validate(tomllib.loads(Path("recipe.toml").read_text()))
    assert (recipe.sources, recipe.references) == (["park.mp4", "street.mp4"], True)


def test_the_first_test_s_page_leads_from_clips_to_a_report(own_adb, folder):
    lay_out(re.findall(r"^clips/.*", PAGE, re.M))
    init, _, check, plan, doctor, *with_people, export, analyze = TYPED
    assert [words[0] for words in with_people] == ["selftest", "serve", "tui"]

    with SimulatedPhone("android14") as one, SimulatedPhone("android14") as two:
        printed = said(*init, *own_adb, "--connect", one.address, "--connect", two.address)
        assert "Android 14 (simulated)" in printed
        assert "The sources (src) are park, street" in printed
        assert "pass `station check`" in printed
        assert "Still to do" not in printed
        assert load_station(folder / "station.toml").seats == 2
        assert "my-test against P.913" in run(*check)
        assert "park/300k" in run(*plan)
        with (folder / "station.toml").open("a") as file:
            file.write("[server]\nport = 0\n")
        printed = run(*doctor)
        assert printed.count("Android 14") == 2
        assert "so they go on the checklist" in printed

    with Store(DataFolder(folder / "data").database) as store:
        desk = FrontDesk(store, load_experiment(folder / "experiment.toml", Library()))
        for vote in (2, 4):
            desk.visit(opinion=lambda _, clip, vote=vote: vote + (clip.hrc == "2000k"))
    run(*export)
    run(*analyze)
    assert (folder / "results/my-test_SubjectiveData.tab").exists()
    with (folder / "report/stimuli.csv").open() as table:
        scores = {(row["src"], row["hrc"]): float(row["mos"]) for row in csv.DictReader(table)}
    assert scores == {
        (src, hrc): mos for src in ("park", "street") for hrc, mos in (("300k", 3), ("2000k", 4))
    }
    assert (folder / "report/report.html").exists()


@pytest.mark.parametrize("method", METHODS)
def test_each_method_s_files_pass_and_every_commented_setting_is_valid(method):
    lay_out(NAMED)
    assert "pass `station check`" in said("init", *NO_ADB, "--method", method, "--standard", "p910")
    assert not Path("stimuli.csv").exists()
    experiment = ExperimentFile.model_validate(uncommented("experiment.toml"))
    assert (experiment.method, experiment.standard, experiment.stimuli) == (method, "p910", "clips")
    assert StationConfig.model_validate(uncommented("station.toml")).display.driver == "lg"


def test_with_nothing_there_it_says_what_is_missing_and_a_second_run_adds_only_that(own_adb):
    printed = said("init", "new", *own_adb)
    assert "Switch USB debugging on" in printed
    assert "Copy the clips into" in printed
    assert "pass `station check`" not in printed
    assert StationConfig.model_validate(uncommented("new/station.toml")).phones.volume
    before = {path: path.read_bytes() for path in Path("new").iterdir()}
    assert len(before) == 2

    lay_out(["new/año, 1_300k.mp4", "new/año, 1_900k.mp4", "new/.hidden/a.mp4"])
    assert "pass `station check`" in said("init", "new", "--method", "dcr", *own_adb)
    assert Path("new/stimuli.csv").read_text("utf-8-sig").splitlines()[1:] == [
        '"año, 1_300k.mp4","año,_1",300k,test',
        '"año, 1_900k.mp4","año,_1",900k,test',
    ]
    before[Path("new/stimuli.csv")] = Path("new/stimuli.csv").read_bytes()
    lay_out(["new/more_300k.mp4"])
    assert "Wrote" not in said("init", "new", *own_adb)
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize(
    ("names", "options", "left"),
    [
        (["one.mp4", "two.mp4"], [], "fill in `src` (the scene) and `hrc`"),
        (["a_1M.mp4", "a_2M.mp4"], ["--method", "dcr"], "needs a reference for each source"),
        (NAMED, ["--standard", "avhd"], "Rule `clip-length`"),
        (["a_1M.mp4", "a_2M.mp4", "a\n.mp4"], [], r"Rename 'a\n.mp4'"),
    ],
)
def test_it_says_what_is_left_to_do(names, options, left):
    lay_out(names)
    printed = said("init", *NO_ADB, *options)
    assert left in printed.partition("Still to do:")[2].partition("Warnings")[0]
    assert "source-once" not in printed


def test_raw_clips_elsewhere_pass_once_their_format_is_filled_in(tmp_path):
    for shade, name in enumerate(("a_qp20.yuv", "a_qp40.yuv")):
        (tmp_path / name).write_bytes(bytes([90 + shade]) * (32 * 32 * 3 // 2) * 3)
    assert "[raw_video]" in said("init", *NO_ADB, "--clips", "..")
    lines = r"^# (\[raw_video\]|width|height|frame_rate|pixel_format)"
    text = re.sub(lines, r"\1", Path("experiment.toml").read_text(), flags=re.M)
    Path("experiment.toml").write_text(re.sub(r"= (1920|1080)", "= 32", text))
    assert "2 clips" in run("check")


def test_ports_get_stable_names_and_likely_drivers_and_are_sent_nothing(plug_in, terminals):
    cable, sound, photometer, built_in = terminals.devices
    ftdi = plug_in(cable, "usb-FTDI-if00", vid=0x0403, pid=0x6001, product="FT232R USB UART")
    cp2102 = plug_in(sound, vid=0x10C4, pid=0xEA60, product="CP2102\nseats = 9")
    pr670 = plug_in(photometer, "usb-PR-if00", vid=1, pid=2, product="PR-670")
    plug_in(built_in)
    printed = said("init", *NO_ADB)
    assert f'{ftdi} FT232R USB UART (USB 0403:6001). Perhaps driver "t10a" or "cl200a"' in printed
    assert 'Likely driver "pr655"' in printed
    assert "a built-in port" in printed
    assert terminals.with_input() == []

    assert {"meter", "display", "photometer"}.isdisjoint(
        load_station(Path("station.toml")).model_fields_set
    )
    config = StationConfig.model_validate(uncommented("station.toml"))
    chosen = [(e.driver, e.port) for e in (config.meter, config.sound_meter, config.photometer)]
    assert chosen == [("t10a", ftdi), ("dt8852", cp2102), ("pr655", pr670)]


@pytest.fixture
def terminals():
    pairs = [os.openpty() for _ in range(4)]
    yield SimpleNamespace(
        devices=[Path(os.ttyname(device)) for _, device in pairs],
        with_input=lambda: select.select([far_end for far_end, _ in pairs], [], [], 0)[0],
    )
    for end in sum(pairs, ()):
        os.close(end)


def test_phones_that_cannot_be_used_are_named_with_the_remedy(own_adb):
    with SimulatedPhone("android14", authorised=False) as locked, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        absent = f"127.0.0.1:{closed.getsockname()[1]}"
        printed = said("init", *own_adb, "--connect", locked.address, "--connect", absent)
    assert f"Phone {locked.address} " in printed.partition("Still to do")[2]
    assert f"Phone {absent} cannot be reached" in printed


def test_the_files_are_written_though_no_adb_server_starts(own_adb, tmp_path, monkeypatch):
    (broken := tmp_path / "adb").write_text("#!/bin/sh\necho broken; exit 1\n")
    broken.chmod(0o755)
    monkeypatch.setenv("ADBUTILS_ADB_PATH", str(broken))
    assert "The adb server did not start" in said("init", *own_adb)
    assert load_station(Path("station.toml")).seats == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([*NO_ADB, "--method", "acr_hr"], "Did you mean `acr-hr`?"),
        ([*NO_ADB, "--clips", "absent"], "does not exist"),
        ([*NO_ADB, __file__], "is not a folder"),
        (["--no-adb"], "--setup tv"),
        (["--adb-isolated"], "Give --adb-port"),
        (["--adb-port", free_port(), "--connect", ""], "--connect"),
    ],
)
def test_bad_input_writes_nothing(folder, arguments, words):
    assert words in run("init", *arguments, status=2)
    assert list(folder.iterdir()) == []


def test_doctor_finds_that_no_viewer_could_join():
    assert "`station init` writes" in run("doctor", status=2)
    Path("station.toml").write_text(
        'setup = "tv"\nseats = 1\n[phones]\nadb = false\n[server]\nport = 0\n'
    )
    with patch("station.workflows.doctor.doctor.check_player", lambda _: iter(())):
        assert "FIX   No phone is on ADB" in run("doctor", status=1)
        with Path("station.toml").open("a") as file:
            file.write('public_url = "http://lab.example:8910"\n')
        assert "Viewers can scan a QR code" in run("doctor")


def test_it_says_when_unrepeated_scenes_multiply_the_subjects():
    lay_out(f"clips/{scene}_{rate}k.mp4" for scene in ("park", "street") for rate in (100, 900))
    assert "The test needs 48 subjects" in said("init", "--standard", "avhd", *NO_ADB)


def test_a_monitor_needs_no_phone_and_no_adb(folder):
    lay_out(NAMED)
    assert "Phones:" not in said("init", "--setup", "monitor")
    assert "[phones]" not in Path("station.toml").read_text()
    assert load_station(Path("station.toml")).setup == "monitor"
