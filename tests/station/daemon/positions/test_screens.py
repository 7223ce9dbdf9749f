"""Browsers with no ADB as screens, and phones and a TV in one daemon."""

import asyncio
import json
import ssl
import subprocess
import sys

import httpx
import pytest

from devices.sim.ports import free_port
from station.config import ServerConfig, StationConfig, TlsConfig
from station.daemon.alerts import Alerts
from station.daemon.certificate import authority_file, provide_certificate
from station.daemon.seat import Loading, ScreenReport, Seat, Terminal
from station.daemon.supervisors.browser import BrowserSupervisor, model_of
from station.daemon.supervisors.calibrations import Calibrations
from station.daemon.supervisors.checklist import CHECKLISTS
from station.daemon.supervisors.device_records import DeviceRecords
from station.daemon.supervisors.originals import Originals
from station.daemon.supervisors.phone_players import InPage
from station.errors import RefusalError
from station.results.environment import read_environment
from station.results.export.writing import opened
from station.results.model import read_results
from station.store.store import Store
from station.workflows.demo.audience import Audience
from station.workflows.demo.bench import write_toml
from station.workflows.demo.opinion import SimulatedOpinion
from station.workflows.doctor.browser_checks import check_browser_seats
from tests.support.commands import in_process, station
from tests.support.experiments import small_experiment

DIRECT = {"trust_env": False, "timeout": 60}
# What an iPhone lacks: a page in full screen, and streams that fill the reader's buffer.
NO_FULL_SCREEN = """
  for (const name of ["fullscreenEnabled", "fullscreenElement"])
    Object.defineProperty(Document.prototype, name, { get: () => undefined });
"""
NO_BYTE_STREAMS = """
  const usual = ReadableStream.prototype.getReader;
  ReadableStream.prototype.getReader = function (options) {
    if (options?.mode) throw new TypeError("not a byte stream");
    return usual.call(this);
  };
"""


@pytest.mark.parametrize(
    ("keys", "phones", "browsers", "at_tv"),
    [
        ({"setup": "mobile"}, [1, 2, 3], [], []),
        ({"setup": "tv"}, [], [], [1, 2, 3]),
        ({"setup": "monitor", "tv_seats": 1}, [], [1, 2, 3], [4]),
        ({"setup": "mobile", "browser_seats": 1, "tv_seats": 2}, [1, 2], [3], [4, 5]),
    ],
)
def test_each_seat_has_one_kind_of_screen(keys, phones, browsers, at_tv):
    config = StationConfig.model_validate({"seats": 3} | keys)
    seats = config.seats_on_phones, config.seats_in_browsers, config.seats_at_tv
    assert list(map(list, seats)) == [phones, browsers, at_tv]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"setup": "tv", "tv_seats": 1}, "all seats watch the TV"),
        ({"browser_seats": 3}, "cannot be larger"),
        ({"browser_seats": 1, "phones": {"adb": False}}, "set `browser_seats`"),
        ({"browser_seats": 1, "phones": {"player": "vlc"}}, "plays the clips itself"),
        ({"display": {"driver": "manual"}}, "give `tv_seats`"),
        ({"server": {"tls": {"automatic": True, "key": "a"}}}, "Give either"),
        ({"server": {"tls": {"certificate": "a"}}}, "Give either"),
    ],
)
def test_screens_that_do_not_fit_together_are_refused(keys, words):
    with pytest.raises(ValueError, match=words):
        StationConfig.model_validate({"setup": "mobile", "seats": 2} | keys)


def test_a_browser_is_named_by_the_first_name_that_it_does_not_borrow():
    iphone = "Mozilla/5.0 (iPhone; CPU iPhone OS 17_4 like Mac OS X) Version/17.4 Safari/604.1"
    assert model_of(iphone) == "Safari 17 on iPhone"
    assert model_of("(Linux; Android 10) Chrome/124.0 Safari/537.36") == "Chrome 124 on Android"


@pytest.mark.parametrize(
    ("server", "verdict"),
    [
        ({}, "note"),
        ({"host": "station.test"}, "fix"),
        ({"host": "station.test", "tls": {"automatic": True}}, "note"),
    ],
)
def test_the_doctor_asks_for_a_secure_address(server, verdict):
    config = StationConfig.model_validate({"setup": "monitor", "seats": 1, "server": server})
    assert check_browser_seats(config).verdict.lower() == verdict


def test_the_certificate_is_kept_until_the_address_changes(tmp_path):
    files = {"certificate": str(tmp_path / "tls/a.crt"), "key": str(tmp_path / "tls/a.key")}
    tls, made = TlsConfig(**files), []
    for host in ("127.0.0.2", "127.0.0.2", "127.0.0.3"):
        provide_certificate(ServerConfig(host=host), tls)
        made.append(authority_file(tls).read_text())
    assert made[0] == made[1] != made[2]
    keys = [each.name for each in (tmp_path / "tls").iterdir() if "PRIVATE" in each.read_text()]
    assert keys == ["a.key"]


def test_a_browser_is_a_screen_once_it_is_secure_and_confirmed(make_bench, make_browser):
    bench = make_bench("monitor", [])
    port = free_port()
    bench.station["server"] |= {"tls": {"automatic": True, "port": port}}
    bench.serve(small_experiment(bench.folder, 1, 1, seconds=0.3))
    plain = bench.data.address.read_text().strip()
    authority = httpx.get(f"{plain}/api/v1/certificate", **DIRECT).text
    strict = ssl.create_default_context(cadata=authority)
    strict.verify_flags |= ssl.VERIFY_X509_STRICT
    assert httpx.get(f"https://127.0.0.1:{port}", verify=strict, **DIRECT).is_success

    browser = make_browser(
        flags=["--host-resolver-rules=MAP station.test 127.0.0.1", "--no-proxy-server"],
        viewport={"width": 640, "height": 360},
        device_scale_factor=2,
        ignore_https_errors=True,
    )
    browser.context.add_init_script(NO_FULL_SCREEN)
    worker = NO_BYTE_STREAMS + httpx.get(f"{plain}/clip-cache-worker.js", **DIRECT).text
    replaced = []

    def replace_worker(route):
        replaced.append(route.fulfill(body=worker, content_type="text/javascript"))

    def asks_for_the_checklist():
        browser.page.evaluate("0")  # Only a call into the browser serves its routes.
        return "press c" in (bench.seat().hold or "")

    browser.context.route("**/clip-cache-worker.js", replace_worker)
    browser.open(bench.url().replace("127.0.0.1", "station.test"))
    assert "is not a secure address" in browser.page.get_by_role("alert").inner_text()
    assert "[server.tls]" in bench.until_held("is not a secure address")

    browser.open(bench.client.join_url(1))
    bench.wait_for(asks_for_the_checklist, "the checklist")
    assert replaced
    with pytest.raises(RefusalError, match="press c"):
        bench.client.start({1: bench.client.enrol()})
    bench.client.act(1, "checklist")
    bench.begin(1)
    browser.confirm_id()
    browser.go_on("instructions")
    browser.start_clip()
    browser.vote("Good")
    shown_on = bench.until_recorded("vote")["shown_on"]
    (screen,) = [each for each in bench.records("device") if each["id"] == shown_on["record"]]
    statuses = {each["name"]: each["status"] for each in screen["settings"]}
    assert statuses.pop("full_screen") == "refused"
    assert statuses.pop("video_colours") == "refused"  # This Chromium draws in software.
    assert set(statuses.values()) == {"confirmed by the technician"}
    assert [screen["panel"][key] for key in ("width", "height", "handheld")] == [1280, 720, False]
    (vote,) = bench.exported_votes()
    assert vote["setup"] == "monitor"
    assert "not full screen" in vote["flags"]
    assert "picture altered" in vote["flags"]

    browser.page.evaluate("localStorage.clear()")  # As another device would be.
    browser.page.reload()
    bench.wait_for(asks_for_the_checklist, "another checklist")
    assert shown_on["device"] not in bench.seat().hold


def test_a_change_of_screen_during_a_clip_flags_that_clip(tmp_path):
    async def flags_of_two_clips():
        seat, flags = Seat(1, "token"), []
        records = DeviceRecords(store, Calibrations(store, 30), Originals(store))
        browser = BrowserSupervisor(seat, "monitor", InPage(seat, []), records, Alerts(None))
        seat.terminal = Terminal(False, Loading(ready=True), screen=ScreenReport(width=9, height=9))
        await browser._check_device()
        await browser.confirm_checklist()
        for clip in (1, 2):
            browser.clip_began()
            seat.terminal.screen = ScreenReport(width=16, height=9)
            await browser._check_device()
            browser.clip_ended(lambda flag, n=clip: asyncio.to_thread(flags.append, (n, flag)))
            await browser._check_device()
        assert [each.name for each in browser.checklist] == ["resolution"]
        await browser.forget_confirmations()
        assert store.recall(CHECKLISTS) == {}
        return flags

    with Store(tmp_path / "station.sqlite") as store:
        assert asyncio.run(flags_of_two_clips()) == [(1, "screen changed")]


def test_the_self_test_plays_in_a_browser(make_bench, make_browser):
    bench = make_bench("monitor", [])
    write_toml(bench.station_file, bench.station)
    command = [sys.executable, "-m", "station", "selftest", "playback", "--json", "--seconds", "1"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--size", "320x180"], cwd=bench.folder, **pipes) as process:
        try:
            url = next(line.split()[-1] for line in process.stderr if "browser, open" in line)
            browser = make_browser()
            browser.context.add_init_script(NO_FULL_SCREEN)
            browser.open(url).confirm_id()
            browser.go_on("instructions")
            browser.start_clip()
            (attempt,) = json.loads(process.communicate()[0])["attempts"]
        finally:
            process.terminate()
    assert attempt["playback"]["outcome"] == "completed"
    assert "Browser" in attempt["device"]


def test_phones_and_the_tv_run_at_once_and_are_kept_apart(make_bench):
    bench = make_bench("mobile", ["android14"], tv_seats=2, screen=(320, 180))
    bench.serve(small_experiment(bench.folder, 2, 2, seconds=0.3, order="latin", subjects=2))
    client, files = bench.client, ["--station", bench.station_file, "--out", bench.folder / "out"]
    assert "--setup" in in_process("room", "--distance", "40", *files, status=2).err
    in_process("room", "--lighting", "one lamp", *files, status=1)
    for setup, distance in (("tv", 200), ("mobile", 40)):
        in_process("room", "--setup", setup, "--distance", distance, *files, status=1)
    seats = client.status().seats
    assert [(each.setup, each.shared_screen) for each in seats] == [
        ("mobile", False),
        *[("tv", True)] * 2,
    ]
    first, second, third, fourth = (client.enrol() for _ in range(4))
    with Audience() as audience:
        opinion = SimulatedOpinion.blind(seed="both")
        for url in (bench.page_url(1), bench.url(2), bench.url(3)):
            audience.seat(url, opinion)
        bench.until_ready(1, 2, 3)
        client.start({2: first, 3: second})
        bench.kill()
        bench.serve(bench.folder / "experiment.toml")
        bench.until_ready(1)
        for subject in (third, fourth):
            client.start({1: subject})
            bench.wait_for(lambda: not bench.seat(1).busy, "the phone's run to end")
        bench.wait_for(lambda: not bench.seat(2).busy, "the TV's run to end")
    status = client.status()
    assert {name: each.valid for name, each in status.panels.items()} == {"mobile": 2, "tv": 2}
    assert [each.order for each in status.subjects] == [1, 1, 1, 2]
    assert not [text for text in status.warnings if "phones differ" in text]
    with opened(bench.data, None) as (store, (name,)):
        parts = read_environment(store, read_results(store, name)).by_setup
    assert "200" in parts["tv"].items["distance_cm"].value
    assert "40" in parts["mobile"].items["distance_cm"].value
    assert all("one lamp" in each.items["lighting"].value for each in parts.values())
    compared = station("compare", bench.data.path, status=(0, 1)).stdout
    assert "simulated bench:mobile" in compared
    assert "simulated bench:tv" in compared
