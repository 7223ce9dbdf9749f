import os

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
