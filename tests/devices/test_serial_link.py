import logging
import os
import socket

import pytest

from devices.errors import DeviceError
from devices.serial_link import Line, SerialLink
from devices.sim.t10a import SimulatedT10A


def link(port):
    return SerialLink("Meter", str(port), Line(), "Switch it on.")


def test_absent_port(tmp_path):
    with pytest.raises(DeviceError, match=r"Meter on .*gone: there is no such port. Plug"):
        link(tmp_path / "gone").open()


def test_busy_port(tmp_path):
    with SimulatedT10A(tmp_path / "port") as device:
        first = link(device.port)
        first.open()
        with pytest.raises(DeviceError, match=r"the port is busy.*fuser"):
            link(device.port).open()
        first.close()


def test_forbidden_port(tmp_path):
    with SimulatedT10A(tmp_path / "port") as device:
        terminal = device.port.resolve()
        terminal.chmod(0)
        user = os.geteuid()
        os.seteuid(user or 65534)  # Root may open anything.
        try:
            with pytest.raises(DeviceError, match=r"may not open the port.*dialout"):
                link(terminal).open()
        finally:
            os.seteuid(user)


@pytest.mark.parametrize("port", ["/dev/null", "nonsense://1"])
def test_something_that_is_no_port(port):
    with pytest.raises(DeviceError, match="Give a serial device"):
        link(port).open()


def test_a_serial_server_that_is_down():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(DeviceError, match=r"cannot be reached.*serial server"):
            link(f"socket://127.0.0.1:{deaf.getsockname()[1]}").open()


def test_what_was_waiting_is_logged_but_is_no_reply(caplog):
    caplog.set_level(logging.DEBUG, "devices.wire")
    loop = link("loop://")
    loop.send(b"old")
    assert loop.ask(b"new", lambda received: received or None, 1) == b"new"
    assert [message.removeprefix("Meter on loop://: ") for message in caplog.messages] == [
        "sent b'old'",
        "dropped b'old'",
        "sent b'new'",
        "received b'new'",
    ]
