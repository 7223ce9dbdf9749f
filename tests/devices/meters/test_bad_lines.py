"""Every serial driver against what a real line does to replies."""

import logging
import os
import select
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from types import SimpleNamespace

import pytest
import serial
from serial.rfc2217 import PortManager

from devices.errors import DeviceError
from devices.meters import DRIVERS
from tests.devices.meters.rigs import KINDS

NOISE = b"\x00\xff\x02\x01\x03\xa5\xfe"


class Rig:
    def __init__(self, name, meter, simulated):
        self.name, self.meter, self.simulated = name, meter, simulated

    def expose(self, level):
        KINDS[self.name].expose(self.simulated, level)

    def level(self):
        [measured] = self.meter.measure()
        return getattr(measured, KINDS[self.name].field)

    def reads(self, level):
        self.expose(level)
        return self.level() == level

    def mend(self):
        self.simulated.garble = lambda reply: [reply]


@pytest.fixture(params=KINDS)
def rig(request, connect):
    return Rig(request.param, *connect(request.param))


def test_every_serial_driver_is_here():
    assert DRIVERS.keys() - KINDS.keys() == {"spotread"}


def test_each_reading_is_of_the_present(rig):
    for level in (41, 87, 52):
        assert rig.reads(level)


def test_closing_breaks_a_reading_off_and_leaves_the_port_free(rig):
    assert rig.reads(41)
    asked, closed = threading.Event(), threading.Event()

    def keep_silent(_):
        asked.set()
        closed.wait(60)  # Meanwhile the driver's time stands still.
        return []

    rig.simulated.garble = keep_silent
    with ThreadPoolExecutor() as thread:
        reading = thread.submit(rig.meter.measure)
        assert asked.wait(60)
        rig.meter.close()
        closed.set()
        assert "has been closed" in str(reading.exception())
    rig.mend()
    with pytest.raises(DeviceError, match="has been closed"):
        rig.meter.measure()
    serial.Serial(str(rig.simulated.port), exclusive=True).close()
    rig.meter.open()
    assert rig.reads(87)


def test_split(rig):
    rig.simulated.garble = lambda reply: [reply[:1], reply[1:4], reply[4:-1], reply[-1:]]
    assert rig.reads(41)
    assert rig.reads(87)


def test_echoed(rig):
    simulated = rig.simulated
    simulated.garble = lambda reply: [
        b"".join(simulated.requests[-1:]) + simulated.terminator,
        reply,
    ]
    assert rig.reads(41)
    assert rig.reads(87)


def test_after_noise(rig):
    rig.simulated.garble = lambda reply: [NOISE + reply] if reply else []
    assert rig.reads(41)
    assert rig.reads(87)


def test_corrupt(rig):
    assert rig.reads(41)
    digit = {"modbus": b"\x29", "dt8852": b"\x04"}.get(rig.name, b"4")
    rig.simulated.garble = lambda reply: [reply.replace(digit, b"\xb4")]
    with pytest.raises(DeviceError, match=r"by-id (sent only|gives no reading)"):
        rig.level()
    rig.mend()
    assert rig.reads(87)


def test_absent(rig):
    rig.simulated.garble = lambda reply: []
    with pytest.raises(DeviceError, match=r"by-id does not answer\. \w"):
        rig.level()
    rig.mend()
    assert rig.reads(87)


def test_a_late_reading_is_not_the_next_one(rig):
    assert rig.reads(41)
    withheld = []

    def withhold(reply):
        # The PR-655's battery, and the CR-100's "done", come before the reading.
        if reply in (b"00000,0\r\n", b"OK:0:M:No errors\r\n"):
            return [reply]
        withheld.append(reply)
        return []

    rig.simulated.garble = withhold
    with pytest.raises(DeviceError):
        rig.level()

    def release(reply):
        if not reply:
            return []
        late = b"".join(withheld)
        withheld.clear()
        return [late, reply]

    rig.expose(87)
    # Only once the next call is under way can the late reply no longer be simply flushed.
    with on_next_use(rig.meter, lambda: setattr(rig.simulated, "garble", release)):
        assert rig.level() == 87
    assert not withheld
    assert rig.reads(52)


@contextmanager
def on_next_use(meter, action):
    link = meter._link
    with pytest.MonkeyPatch.context() as patch:
        for method in ("send", "listen"):
            real = getattr(link, method)
            patch.setattr(link, method, lambda *args, real=real: (action(), real(*args))[1])
        yield


def test_unplugged_and_back(rig):
    assert rig.reads(41)
    rig.simulated.unplug()
    with pytest.raises(DeviceError, match="Plug the serial adapter back in"):
        rig.level()
    with pytest.raises(DeviceError, match="no such port"):
        rig.level()
    rig.simulated.pc_mode = rig.simulated.remote = False
    rig.simulated.plug_in()
    assert rig.reads(87)


def test_the_transcript_has_both_directions(rig, caplog):
    caplog.set_level(logging.DEBUG, "devices.wire")
    assert rig.reads(41)
    assert {record.args[0] for record in caplog.records} == {rig.meter.name}
    sent = b"".join(record.args[1] for record in caplog.records if "sent" in record.msg)
    assert sent == b"".join(each + rig.simulated.terminator for each in rig.simulated.requests)
    assert any("received" in message for message in caplog.messages)


@contextmanager
def serial_server(port, scheme):
    """Joins one client to the terminal, as a serial-to-Ethernet box does."""

    def relay():
        with listener.accept()[0] as client, suppress(OSError):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            inward = outward = lambda data: [data]
            if scheme == "rfc2217":
                settings = serial.serial_for_url("loop://")
                telnet = PortManager(settings, SimpleNamespace(write=client.sendall))
                inward, outward = telnet.filter, telnet.escape
            while True:
                if terminal in select.select([client, terminal], [], [])[0]:
                    client.sendall(b"".join(outward(os.read(terminal, 4096))))
                elif data := client.recv(4096):
                    os.write(terminal, b"".join(inward(data)))
                else:
                    return

    terminal = os.open(port, os.O_RDWR | os.O_NOCTTY)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=relay, daemon=True)
        thread.start()
        yield f"{scheme}://127.0.0.1:{listener.getsockname()[1]}"
        thread.join()
    os.close(terminal)


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
@pytest.mark.parametrize(
    ("name", "scheme"), [*((name, "socket") for name in KINDS), ("t10a", "rfc2217")]
)
def test_through_a_serial_server(name, scheme, connect):
    _, simulated = connect(name)
    with serial_server(simulated.port, scheme) as url, closing(KINDS[name].driver(url)) as meter:
        rig = Rig(name, meter, simulated)
        assert rig.reads(41)
        assert rig.reads(87)
