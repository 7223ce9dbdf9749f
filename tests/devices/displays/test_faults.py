"""Every serial driver on a bad line."""

import socket
import threading
from contextlib import suppress

import pytest

from devices.displays.display import apply
from devices.errors import DeviceError
from devices.settings import SettingStatus

SHORT = 0.2


@pytest.fixture
def tv(simulate, connect, vendor):
    tv = simulate(vendor)
    display = connect(vendor, tv.port)
    display.set("contrast", "71")
    display.set("sharpness", "17")
    display.close()
    return tv


def once(tv, fault):
    def garble(reply):
        tv.garble = lambda reply: [reply]
        return fault(reply)

    tv.garble = garble


def damaged(reply):
    return [reply[:-2] + bytes([reply[-2] ^ 1]) + reply[-1:]]


@pytest.mark.parametrize(
    "fault",
    [
        lambda tv, reply: [bytes([byte]) for byte in reply],
        lambda tv, reply: [tv.requests[-1] + b"\r\n", reply + b"\r\n"],
        lambda tv, reply: [b"\x00\xffx\xaa\xff\x00\x70\x01\r", reply],
        lambda tv, reply: [reply[:-3], reply],
    ],
    ids=["split", "echoed", "after noise", "after half a frame"],
)
def test_reads_through_a_fault_on_every_reply(tv, connect, vendor, fault):
    tv.garble = lambda reply: fault(tv, reply)
    display = connect(vendor, tv.port)
    assert display.get("sharpness") == "17"
    assert apply(display, "contrast", "40").status is SettingStatus.CONFIRMED


@pytest.mark.parametrize("fault", [damaged, lambda reply: []], ids=["corrupt", "absent"])
def test_asks_again_after_one_bad_reply(tv, connect, vendor, fault):
    once(tv, fault)
    assert connect(vendor, tv.port, reply=SHORT).get("contrast") == "71"


def test_silence_is_explained_and_its_late_replies_answer_nothing_else(tv, connect, vendor):
    display = connect(vendor, tv.port, reply=SHORT)
    held = []
    tv.garble = lambda reply: held.append(reply) or []
    with pytest.raises(DeviceError, match="does not answer") as raised:
        display.get("contrast")
    assert str(tv.port) in raised.value.cause
    assert "cable" in raised.value.remedy

    once(tv, lambda reply: [*held, reply])
    # On LG and Sony, the first held reply looks just like the answer to this.
    name, value = ("backlight", "100") if vendor == "lg" else ("sharpness", "17")
    assert display.get(name) == value
    assert display.get("contrast") == "71"


def test_an_adapter_that_is_unplugged_and_comes_back(tv, connect, vendor):
    display = connect(vendor, tv.port)
    assert display.get("contrast") == "71"
    tv.unplug()
    with pytest.raises(DeviceError, match="Plug"):
        display.get("power")
    tv.plug_in()
    assert display.get("sharpness") == "17"

    tv.unplug()
    tv.plug_in()
    assert display.get("contrast") == "71"


def test_a_dead_display_does_not_switch_on(tv, connect, vendor):
    tv.garble = lambda reply: []
    with pytest.raises(DeviceError, match="does not answer"):
        connect(vendor, tv.port, reply=0.01, boot=0).set("power", "on")


def test_a_deadline_is_not_mistaken_for_silence(tv, connect, vendor):
    display = connect(vendor, tv.port)
    with display.within(1), pytest.raises(DeviceError, match="taking too long"):
        display.get("power")
    assert display.get("power") == "on"


def test_a_socket_url(simulate, connect):
    tv = simulate("samsung-mdc")

    def serve(listener):
        pending = b""
        with suppress(OSError), listener.accept()[0] as connection:
            while received := connection.recv(64):
                requests, pending = tv.split(pending + received)
                connection.sendall(b"".join(map(tv.answer, requests)))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, args=(listener,), daemon=True).start()
        display = connect("samsung-mdc", f"socket://127.0.0.1:{listener.getsockname()[1]}")
        assert apply(display, "backlight", "30").status is SettingStatus.CONFIRMED
    assert tv.light_output == 0.3
