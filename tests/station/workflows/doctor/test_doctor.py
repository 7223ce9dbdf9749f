"""`station doctor` on sound simulators, and on one with each fault that it looks for."""

import json
import re
import signal
import subprocess
import sys
from contextlib import closing, contextmanager
from dataclasses import replace
from threading import Event

import pytest

from devices.displays import DRIVERS
from devices.displays.dialogue import Timing
from devices.phones import AdbBridge, AdbServer
from devices.phones.clip_folder import FOLDER
from devices.sim import ddc, lg, nec, samsung_mdc, sony
from devices.sim.ca410 import SimulatedCA410
from devices.sim.panel import SimulatedPanel
from devices.sim.phone import PROFILES, reverse
from devices.sim.phone.shell import Shell
from devices.sim.ports import free_port
from devices.sim.samsung_exlink import SimulatedExLink
from station.daemon.supervisors.phone import PHONE_PORT
from station.workflows.demo.bench import write_toml
from tests.support.commands import in_process
from tests.support.experiments import small_experiment
from tests.support.replay import as_bytes, replay
from tests.support.waiting import LIMIT_S, wait_for
from tests.support.webos import webos_tv

TVS = {
    "lg": lg.SimulatedLg,
    "samsung-mdc": samsung_mdc.SimulatedSamsung,
    "sony": lambda port: sony.SimulatedSony(port, unverified=True),
    "nec": nec.SimulatedNec,
}
OTHERS = {"ddc": ddc.SimulatedMonitor, "samsung-exlink": SimulatedExLink}
BACK = "Its settings were restored."
NO_PAUSES = Timing(reply=5, busy=0, after_input=0, after_power=0)


def doctor(bench, *mends, flags=()):
    """Each of `mends` is in one of the lines to fix, and there are no others."""
    write_toml(bench.station_file, bench.station)
    printed = in_process("doctor", "--station", bench.station_file, *flags, status=bool(mends)).out
    found = re.findall(r"^FIX.*", printed, re.M)
    assert len(found) == len(mends), printed
    assert all(any(words in line for line in found) for words in mends), printed
    return printed


def files_on(phone):
    return sorted(path.name for path in phone.storage.locate("/sdcard/Download").rglob("*"))


def state_of(phone):
    return dict(phone.settings), phone.effective_brightness, files_on(phone)


@pytest.fixture
def with_tv(make_bench, tmp_path, monkeypatch):
    """With no phone and no player, and a driver that never pauses."""

    def make(driver="lg", **settings):
        bench = make_bench("tv", [], screen=None)
        tv = bench.add((TVS | OTHERS)[driver](tmp_path / driver))
        bench.station["display"] = {"driver": driver, "port": str(tv.port), "settings": settings}
        bench.station["phones"] = {"adb": False}
        bench.station["server"]["public_url"] = "http://127.0.0.1:8910"
        monkeypatch.setattr(DRIVERS[driver], "TIMING", NO_PAUSES)
        monkeypatch.setattr("station.workflows.doctor.doctor.check_player", lambda _: iter(()))
        return bench, tv

    return make


@pytest.mark.usefixtures("whole_transfer")
def test_every_kind_of_phone_is_tried_and_left_as_it_was(make_bench):
    bench = make_bench(profiles=list(PROFILES))
    for phone in bench.phones:
        phone.refuses_writes = False
    bench.phones[-1].settings["system/blue_light_filter"] = "0"
    bench.phones[0].storage.locate(FOLDER).mkdir()
    for name in (".nomedia", "an earlier clip"):
        bench.phones[0].storage.locate(f"{FOLDER}/{name}").touch()
    bench.phones[1].link_bytes_per_second = 20e6
    before = [state_of(phone) for phone in bench.phones]
    printed = doctor(bench)
    for words in ("follows a change", "Chrome fetched a page", "35 MB were pushed", BACK):
        assert printed.count(words) == len(PROFILES)
    assert 0 < float(re.search(r"Sim 11.*?([\d.]+) MB/s", printed, re.S)[1]) < 21
    assert [state_of(phone) for phone in bench.phones] == before


@pytest.mark.parametrize(
    ("profile", "faults", "mends"),
    [
        ("android8", {"backlight_stuck_at": 1.0}, ["does not follow a change"]),
        ("android14", {"backlight_stuck_at": 0.8}, ["does not follow a change"]),
        ("android11", {"backlight_stuck_at": 0.4}, ["brightness is not highest (found: 40%"]),
        ("android14", {"thermal_cap": 0.5}, ["Heat is dimming"]),
        ("samsung", {}, ["Switch Eye comfort shield off"]),
        ("xiaomi", {}, ["USB debugging (Security settings)"]),
        ("android14", {"chrome_welcomed": False}, ["Chrome fetched no page"]),
        ("android14", {"locked": True, "has_pin": True}, ["(found: locked)", "fetched no page"]),
        ("android14", {"free_bytes": 10**7}, ["has 10 MB free"]),
    ],
)
def test_a_phone_s_fault_is_found(make_bench, monkeypatch, profile, faults, mends):
    bench = make_bench(profiles=[profile])
    for name, value in faults.items():
        setattr(bench.phones[0], name, value)
    if "no page" in mends[-1]:
        monkeypatch.setattr("station.workflows.doctor.phone_checks.PAGE_SECONDS", 1)
    before = state_of(bench.phones[0])
    doctor(bench, *mends)
    assert state_of(bench.phones[0]) == before


def test_a_phone_that_the_daemon_would_not_use_is_left_alone(bench):
    bench.station["phones"]["serials"] = []
    doctor(bench, "0 of 1 seats have a phone")
    assert bench.phones[0].commands == []


def test_a_page_that_does_not_turn_is_found(bench, monkeypatch):
    monkeypatch.setattr(type(bench.phones[0]), "rotation", 0)
    doctor(bench, "rotation is not landscape (found: portrait)")


def test_a_refresh_rate_that_the_panel_lacks_is_found(bench):
    bench.station["phones"]["refresh_rate"] = 90
    doctor(bench, "this panel has: 60, 120 Hz")


def test_a_reverse_that_is_refused_or_carries_no_answer_is_found(bench, monkeypatch):
    with monkeypatch.context() as faulty:
        faulty.setattr(reverse, "_answer", lambda *_: "FAIL0014cannot bind listener")
        doctor(bench, "opening its port 8911: cannot bind listener")

    asked = []

    def one_way(app, link, target):
        asked.append(app.recv(4096))
        link.open(target).write(asked[-1])

    monkeypatch.setattr("devices.sim.phone.phone.relay", one_way)
    monkeypatch.setattr("station.workflows.doctor.phone_checks.PAGE_SECONDS", 5)
    doctor(bench, "Chrome fetched no page")
    assert asked[0].startswith(b"GET /doctor ")


def test_a_voting_page_that_keeps_dialling_does_not_bring_the_adb_server_down(bench, monkeypatch):
    answer = reverse._answer

    def dial_as_a_mapping_changes(request, stream):
        if request != "list-forward":
            for target in list(stream.link.reversed_ports.values()):
                stream.link.open(target)
        stream.write(answer(request, stream.link.reversed_ports).encode())

    monkeypatch.setattr("devices.sim.phone.phone.serve_reverse", dial_as_a_mapping_changes)
    with closing(AdbServer(bench.station["phones"]["adb_port"], isolated=True)) as kept:
        kept.start()
        bridge, address = AdbBridge(kept.port), bench.phones[0].address
        bridge.connect(address)
        wait_for(lambda: any(not each.problem for each in bridge.attached()), "the phone")
        bridge.phone(address).reverse(PHONE_PORT, bench.station["server"]["port"])
        doctor(bench)


@pytest.mark.usefixtures("whole_transfer")
def test_a_link_that_damages_bytes_is_found(bench, monkeypatch):
    storage = bench.phones[0].storage
    append = storage.append
    monkeypatch.setattr(
        storage, "append", lambda path, chunks: append(path, (each[::-1] for each in chunks))
    )
    doctor(bench, "has a damaged copy")
    assert files_on(bench.phones[0]) == []


def test_phones_are_compared_as_a_test_would_have_them(make_bench, tmp_path):
    bench = make_bench(profiles=["android14"] * 2)
    bench.phones[0].settings["system/peak_refresh_rate"] = "60.0"
    assert "ok    The 2 phones are identical." in doctor(bench)
    bench.phones[1].headphones = True
    assert "note  The phones differ in headphones" in doctor(bench)
    small_experiment(tmp_path, 1, 1, standard="avhd")
    doctor(bench, "The phones differ in headphones")


@contextmanager
def waiting_for_the_page(bench):
    """The doctor, while it has the phone set as for a test."""
    phone = bench.phones[0]
    phone.chrome_welcomed = False
    write_toml(bench.station_file, bench.station)
    command = [sys.executable, "-m", "station", "doctor"]
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, cwd=bench.folder, text=True, **pipes) as process:
        try:
            wait_for(lambda: phone.opened_urls, "the page")
            assert not phone.auto_brightness
            yield process
        finally:
            process.kill()
    phone.chrome_welcomed = True


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interrupt_puts_the_settings_back_even_if_it_is_repeated(bench, monkeypatch, number):
    before, run, answering = state_of(bench.phones[0]), Shell.run, Event()
    with waiting_for_the_page(bench) as process:
        # The phone waits, so that the doctor cannot have finished before the second signal.
        monkeypatch.setattr(Shell, "run", lambda *given: answering.wait(LIMIT_S) and run(*given))
        for _ in range(2):
            process.send_signal(number)
            wait_for(lambda: "Restoring the settings" in process.stderr.readline(), "its answer")
        answering.set()
        printed, said = process.communicate()
    assert process.returncode != 0
    assert "Traceback" not in said
    assert BACK in printed
    assert "FIX   This was interrupted" in printed
    assert state_of(bench.phones[0]) == before


@pytest.mark.parametrize("blow", ["kill", "unplug"])
def test_what_could_not_be_put_back_is_put_back_next_time(bench, blow):
    phone = bench.phones[0]
    before = state_of(phone)
    with waiting_for_the_page(bench) as process:
        if blow == "unplug":
            phone.unplug()
            process.terminate()
            assert "FIX   Some of its settings were not restored" in process.communicate()[0]
            phone.plug_in()
    assert state_of(phone) != before
    bench.station["phones"]["adb_port"] = free_port()  # The last server may still be ending.
    doctor(bench)
    assert state_of(phone) == before


def test_nothing_is_changed_that_the_store_could_not_remember(bench):
    bench.data.path.mkdir()
    bench.data.database.write_text("This is no database. " * 100)
    assert " lx." in doctor(bench, "no phone or TV is tested")
    assert bench.phones[0].commands == []


@pytest.mark.parametrize("driver", TVS)
def test_a_tv_is_woken_tried_and_put_back_to_standby(with_tv, driver):
    bench, tv = with_tv(driver, input="hdmi1", picture_mode="cinema")
    before = dict(tv.state)
    printed = doctor(bench)
    for words in (
        "the station switched it on",
        "input was changed from hdmi2 to hdmi1",
        "contrast was changed",
        BACK,
    ):
        assert words in printed
    assert tv.state == before


@pytest.mark.parametrize("driver", TVS)
def test_a_tv_s_transcript_has_no_serial_number_and_replays(with_tv, tmp_path, driver):
    bench, tv = with_tv(driver, input="hdmi1")
    tv.garble = lambda reply: [reply[:-6], reply[-6:]]
    path = tmp_path / "doctor.txt"
    serials = re.findall(r"serial (\w+)", doctor(bench, flags=("--transcript", path)))
    assert len(serials) == (driver != "sony")
    text = path.read_text()
    events = [json.loads(line) for line in text.splitlines() if line.startswith("{")]
    heard = b"".join(as_bytes(event["received"]) for event in events if "received" in event)
    for serial in serials:
        for form in (serial, serial.encode().hex().upper()):
            assert form not in text + heard.decode("latin-1")
    assert replay(path) > 10


def test_a_tv_that_never_answers_is_not_said_to_be_put_back(with_tv, monkeypatch):
    bench, tv = with_tv()
    monkeypatch.setattr(DRIVERS["lg"], "TIMING", Timing(reply=0.1, after_power=0, boot=0.2))
    tv.garble = lambda _: []
    assert BACK not in doctor(bench, "does not answer, so no setting was tested")


def test_a_tv_that_is_silent_in_standby_is_woken_too(with_tv, monkeypatch):
    bench, tv = with_tv()
    monkeypatch.setattr(DRIVERS["lg"], "TIMING", replace(NO_PAUSES, reply=1))
    tv.silent_in_standby = True
    assert "the station switched it on" in doctor(bench)
    assert tv.state["ka"] == 0


@pytest.mark.parametrize(
    ("stuck", "settings", "words"),
    [
        ("ka", {}, "no setting was tested. Switch it on by hand"),
        ("xb", {"input": "hdmi1"}, "input = hdmi1 was not applied (found: hdmi2)"),
        ("kh", {"brightness": 50}, "brightness = 49 was not applied (found: 50)"),
        ("kg", {}, "contrast = 94 was not applied (found: 95)"),
    ],
)
def test_a_tv_that_acknowledges_and_does_nothing_is_found(
    with_tv, monkeypatch, stuck, settings, words
):
    bench, tv = with_tv(**settings)
    if stuck == "ka":
        monkeypatch.setattr(DRIVERS["lg"], "TIMING", replace(NO_PAUSES, boot=0.2))
    before, tv.stuck = dict(tv.state), {stuck}
    doctor(bench, words)
    assert tv.state == before


def test_a_tv_s_setting_that_could_not_be_put_back_is_not_written(with_tv):
    bench, tv = with_tv("sony", contrast=50)
    tv.readable = {sony.POWER, sony.INPUT}
    before = dict(tv.state)
    assert "contrast cannot be read, so it was not changed" in doctor(bench)
    assert tv.state == before


def test_a_monitor_is_woken_tried_and_replayed(with_tv, tmp_path):
    bench, monitor = with_tv("ddc", input="hdmi1")
    before = dict(monitor.state)
    printed = doctor(bench, flags=("--transcript", tmp_path / "log"))
    assert all(
        words in printed
        for words in ("SIM2720", "the station switched it on", "contrast was changed")
    )
    assert monitor.state == before
    assert replay(tmp_path / "log") > 10
    del monitor.state[ddc.POWER]
    assert re.search("does not report whether it is on.*contrast was changed", doctor(bench), re.S)


def test_a_tv_that_reads_nothing_back_is_woken_and_otherwise_left(with_tv, tmp_path, monkeypatch):
    bench, tv = with_tv("samsung-exlink", backlight=20)
    assert "accepted the command to switch on" in doctor(
        bench, flags=("--transcript", tmp_path / "log")
    )
    assert tv.light_output == 1
    assert replay(tmp_path / "log") == 5  # Four calls of the TV, and one of the meter.
    tv.garble = lambda _: []
    monkeypatch.setattr(
        DRIVERS["samsung-exlink"], "TIMING", replace(NO_PAUSES, reply=0.1, boot=0.2)
    )
    doctor(bench, "does not answer")


def test_a_webos_tv_is_woken_over_the_lan_and_replayed(with_tv, tmp_path, monkeypatch):
    bench, _ = with_tv()
    monkeypatch.setattr(DRIVERS["lg-webos"], "TIMING", Timing(reply=5, after_power=0))
    with webos_tv(tmp_path, monkeypatch) as tv:
        tv.on, tv.version = False, 5
        settings = {"input": "hdmi1", "picture_mode": "cinema"}
        table = {"driver": "lg-webos", "port": tv.url, "mac": tv.mac, "settings": settings}
        bench.station["display"] = table
        printed = doctor(bench, flags=("--transcript", tmp_path / "log"))
    assert all(words in printed for words in ("the station switched it on", "309MASX4K821", BACK))
    assert not tv.on
    text = (tmp_path / "log").read_text()
    assert not [each for each in (tv.key, tv.mac, "309MASX4K821", "127.0.0.1") if each in text]
    assert replay(tmp_path / "log") > 10


def test_a_clip_plays_and_the_photometer_sees_the_backlight_change(make_bench):
    bench = make_bench("tv", [], screen=(320, 180))
    bench.station["phones"] = {"adb": False}
    bench.station["server"]["public_url"] = "http://127.0.0.1:8910"
    panel = SimulatedPanel(bench.screen, lambda: bench.tv.light_output)
    probe = bench.add(SimulatedCA410(bench.folder / "probe", panel.light))
    bench.station["photometer"] = {"driver": "ca410", "port": str(probe.port)}
    before = dict(bench.tv.state)
    assert re.search(
        f"switched it on.*A test clip.*The light followed.*{BACK}", doctor(bench), re.S
    )
    assert bench.tv.state == before
    panel.backlight = lambda: 1
    assert "The photometer saw no change" in doctor(bench)
