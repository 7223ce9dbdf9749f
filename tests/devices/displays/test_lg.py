import pytest

from devices.displays.display import DisplayState, apply, restore
from devices.displays.lg import QUERY, LgDisplay, Reply, find_reply, request
from devices.errors import DeviceError
from devices.settings import SettingStatus
from devices.sim.lg import SimulatedLg


@pytest.fixture
def tv(tmp_path):
    with SimulatedLg(tmp_path / "tv") as tv:
        yield tv


@pytest.fixture
def display(tv):
    display = LgDisplay(str(tv.port), reply_seconds=1)
    yield display
    display.close()


def test_requests_are_the_published_frames():
    assert request("ka", 1, QUERY) == b"ka 01 ff\r"
    assert request("xb", 2, 0x90) == b"xb 02 90\r"


@pytest.mark.parametrize(
    ("letters", "set_id", "received", "reply"),
    [
        ("ka", 1, b"a 01 OK01x", Reply(True, 1)),
        ("xb", 1, b"b 01 OKA0x", Reply(True, 0xA0)),
        ("ka", 1, b"ka 01 01\r\na 01 OK01x\r\n", Reply(True, 1)),
        ("dx", 1, b"x 01 OK05x", Reply(True, 5)),
        ("dx", 1000, b"x 3e8 OK31303030x", Reply(True, 0x31303030)),
        ("jq", 1, b"q 01 NG02x", Reply(False, 2)),
        ("dx", 1, b"x 01 OK0", None),
        ("ka", 1, b"a 02 OK01x", None),
        ("ka", 1, b"b 01 OK90x", None),
    ],
)
def test_replies(letters, set_id, received, reply):
    assert find_reply(letters, set_id, received) == reply


@pytest.mark.parametrize("silent_in_standby", [False, True])
def test_switches_on_sets_up_and_restores(tv, display, silent_in_standby):
    tv.silent_in_standby = silent_in_standby
    before = dict(tv.state)
    wanted = DisplayState(
        input="hdmi1", picture_mode="expert1", aspect="1:1", energy_saving="off", backlight=50
    )
    original, statuses = {}, set()
    for name, value in wanted.settings().items():
        original[name] = display.get(name)
        statuses.add(apply(display, name, value).status)

    assert statuses == {SettingStatus.CONFIRMED}
    assert tv.state == before | {"ka": 1, "xb": 0x90, "dx": 5, "kc": 9, "jq": 0, "mg": 50}
    assert restore(display, original) == []
    assert tv.state == before


def test_a_setting_that_did_not_take_is_not_confirmed(tv, display):
    tv.state["ka"] = 1
    tv.stuck.add("kg")
    del tv.state["dx"]
    ignored = apply(display, "contrast", "80")
    assert (ignored.status, ignored.found) == (SettingStatus.REFUSED, "95")
    unknown = apply(display, "picture_mode", "cinema")
    assert (unknown.status, unknown.found) == (SettingStatus.REFUSED, None)
    assert "picture mode is cinema" in unknown.advice


def test_reads_a_reply_that_is_split_and_follows_noise(tv, display):
    tv.state["ka"] = 1
    tv.garble = lambda reply: [b"\x00\xffx", *(bytes([byte]) for byte in reply)]
    assert display.get("backlight") == "100"


def test_a_late_reply_is_not_taken_for_the_next_one(tv, display):
    tv.state["ka"] = 1
    held = []
    tv.garble = lambda reply: held.append(reply) or []
    with pytest.raises(DeviceError, match="does not answer"):
        display.get("backlight")
    tv.garble = lambda reply: [*([held.pop()] if held else []), reply]
    assert display.get("contrast") == "95"


def test_the_wrong_set_id_is_named(tv):
    tv.set_id = 2
    display = LgDisplay(str(tv.port), reply_seconds=0.05)
    with pytest.raises(DeviceError, match="its ID is 1"):
        apply(display, "power", "on")
    display.close()
