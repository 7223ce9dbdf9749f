"""LG's webOS, through bscpylgtv."""

import ssl
import subprocess

import pytest

from devices.displays import webos_link
from devices.displays.display import apply, restore
from devices.errors import DeviceError
from devices.settings import SettingStatus
from tests.devices.displays.test_display import WANTED
from tests.support.webos import webos_tv


@pytest.fixture
def tv(tmp_path, monkeypatch):
    with webos_tv(tmp_path, monkeypatch) as tv:
        yield tv


def test_it_is_paired_once_woken_set_and_restored(tv, connect, tmp_path):
    tv.on, display, original, statuses = False, connect("lg-webos", tv.url), {}, {}
    before = tv.app, {key: str(value) for key, value in tv.settings.items()}
    display.mac = tv.mac
    for name, value in WANTED.items():
        original[name] = display.get(name)
        statuses[name] = apply(display, name, value).status
    assert statuses.pop("aspect") is SettingStatus.UNSUPPORTED
    assert set(statuses.values()) == {SettingStatus.CONFIRMED}
    assert (tv.app, tv.settings["backlight"]) == ("com.webos.app.hdmi1", "40")
    assert restore(display, original) == []
    assert (tv.on, tv.prompts, (tv.app, tv.settings)) == (False, 1, before)
    (key,) = tmp_path.glob("vq-station/*")
    assert (key.read_text(), key.stat().st_mode & 0o777) == (tv.key, 0o600)


def test_the_published_request_over_tls_a_character_at_a_time(tmp_path, monkeypatch, connect):
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=tv"
    files = ["-keyout", tmp_path / "key", "-out", tmp_path / "certificate"]
    subprocess.run([*make.split(), *files], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "certificate", tmp_path / "key")
    with webos_tv(tmp_path, monkeypatch, tls) as tv:
        tv.garble = list
        assert connect("lg-webos", tv.url.removeprefix("wss://")).get("backlight") == "80"
    assert tv.requests[-1] | {"id": 1} == {
        "id": 1,
        "type": "request",
        "uri": "ssap://settings/getSystemSettings",
        "payload": {"category": "picture", "keys": ["backlight"]},
    }


def test_a_key_that_an_old_set_does_not_read_is_written_but_unverified(tv, connect):
    tv.version = 5
    setting = apply(connect("lg-webos", tv.url), "picture_mode", "standard")
    assert (setting.status, tv.settings["pictureMode"]) == (SettingStatus.UNVERIFIED, "normal")


def test_every_way_of_saying_no(tv, connect):
    display, denied = connect("lg-webos", tv.url), "401 insufficient permissions"
    tv.stuck = {"contrast"}
    assert apply(display, "contrast", "1").status is SettingStatus.REFUSED
    tv.errors = {"createAlert": denied, "getCurrentSWInformation": denied}
    assert apply(display, "backlight", "1").status is SettingStatus.CONFIRMED
    assert display.identify() == {"model": "OLED55SIM", "serial": "309MASX4K821"}
    tv.errors |= {"setSystemSettings": denied, "getPowerState": "404 no such service or method"}
    assert apply(display, "backlight", "2").status is SettingStatus.REFUSED
    assert display.get("power") == "on"


@pytest.mark.parametrize("choice", [False, None])
@pytest.mark.parametrize("paired_once", [False, True])
def test_pairing_that_is_declined_or_ignored(tv, connect, monkeypatch, choice, paired_once):
    display = connect("lg-webos", tv.url)
    if paired_once:
        display.get("power")
    tv.key, tv.accepts_pairing = "another", choice
    if choice is None:
        monkeypatch.setattr(webos_link, "PAIRING_SECONDS", 5)
    with pytest.raises(DeviceError, match=r"is not paired.*accept the question"):
        display.get("power")


def test_standby_without_a_mac_address_is_explained(tv, connect):
    tv.on = False
    with pytest.raises(DeviceError, match=r"does not answer.*`mac`"):
        apply(connect("lg-webos", tv.url), "power", "on")


@pytest.mark.parametrize("nonsense", ["{", "[]", '{"type": "response"}'])
def test_nonsense_is_an_error(tv, connect, nonsense):
    tv.garble = lambda _: [nonsense]
    with pytest.raises(DeviceError, match="not understood"):
        connect("lg-webos", tv.url).get("input")


@pytest.mark.parametrize("nonsense", ["{", "[]"])
def test_nonsense_after_pairing_is_an_error_without_a_traceback(tv, connect, caplog, nonsense):
    tv.garble = lambda reply: [reply if "register" in reply else nonsense]
    with pytest.raises(DeviceError, match="not understood"):
        connect("lg-webos", tv.url).get("input")
    assert "Traceback" not in caplog.text


@pytest.mark.parametrize("port", ["/dev/ttyUSB0", "socket://127.0.0.1", "127.0.0.1:x", "[1"])
def test_a_port_that_is_no_address(connect, port):
    with pytest.raises(DeviceError, match="not an address"):
        connect("lg-webos", port).get("power")
