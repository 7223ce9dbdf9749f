"""The CA-410 and the CR-100: published frames, and every error, served a byte at a time."""

from contextlib import closing

import pytest

from devices.errors import DeviceError
from devices.meters.meter import Measurement, MeterState
from tests.devices.meters.rigs import KINDS

OK = MeterState.OK
VALUES = ",P1,0,0.3362781,0.3559744,12.563168,-0.01,-99999999"
IDENTITY = "OK00,CA-410,00800,CA-VP427A       ,Ver.1.80.0002,80005086,"


@pytest.fixture
def measure(connect):
    def measure(name, replies):
        meter, simulated = connect(name)
        meter._reply_seconds = meter._measure_seconds = 10
        usual, end = simulated.answer, "\r" if name == "ca410" else "\r\n"
        simulated.answer = lambda request: (
            (replies[request.decode()] + end).encode()
            if request.decode() in replies
            else usual(request)
        )
        published = {(reply + end).encode() for reply in replies.values()}
        simulated.garble = lambda reply: (
            [bytes([byte]) for byte in reply] if reply in published else [reply]
        )
        (measured,) = meter.measure()
        return measured

    return measure


def test_ca410_published_frames(measure):
    measured = measure("ca410", {"IDO,0,1": IDENTITY, "ZRC": "OK00", "MES,1": f"OK00{VALUES}"})
    assert measured == Measurement(OK, luminance=12.563168, x=0.3362781, y=0.3559744)


@pytest.mark.parametrize(
    ("name", "reply", "state"),
    [
        ("ca410", f"OK02{VALUES}", "meter fault"),
        ("ca410", f"OK04{VALUES}", "too dim"),
        ("ca410", f"OK08{VALUES}", "ok"),
        ("ca410", f"OK68{VALUES}", "low battery"),
        ("ca410", "OK00,P1,0,-99999999,-99999999,0.0000001,-0.01,-99999999", "too dim"),
        ("ca410", "ER22", "over range"),
        *(("ca410", f"ER{code}", "meter fault") for code in (31, 32, 99)),
        ("cr100", "OK:100:M:Too dark", "too dim"),
        *(("cr100", f"OK:{code}:M:Sync", "unsteady") for code in (101, 102, 103)),
        ("cr100", "ER:-303:M:Unsteady", "unsteady"),
        ("cr100", "ER:-304:M:Low", "too dim"),
        ("cr100", "ER:-305:M:Light intensity too low or unmeasurable", "too dim"),
        ("cr100", "ER:-306:Measure:High", "over range"),
        ("cr100", "ER:-331:M:Hardware", "meter fault"),
    ],
)
def test_a_code_that_is_a_state(measure, name, reply, state):
    assert measure(name, {"MES,1": reply, "M": reply}).state == state


@pytest.mark.parametrize(
    ("name", "replies", "said"),
    [
        ("ca410", {"MES,1": "ER10"}, "does not accept the command .ER10 after MES,1"),
        ("ca410", {"MES,1": "ER20"}, "external sync.*`sync_hz`"),
        ("ca410", {"ZRC": "ER21"}, "light while it was zeroing"),
        ("ca410", {"MES,1": "ER53"}, "reports a fault .ER53"),
        ("ca410", {"MES,1": f"OK01{VALUES}"}, "another probe"),
        ("cr100", {"M": "ER:-500:Invalid command:Accessory1"}, "Invalid command: Acc.*-500"),
        ("cr100", {"RM XYZ": "OK:0:RM XYZ:9.505e+01,1.000e+02"}, "damaged"),
    ],
)
def test_a_code_that_is_an_error(measure, name, replies, said):
    with pytest.raises(DeviceError, match=said):
        measure(name, replies)


def test_ca410_converts_foot_lamberts_and_zeroes_whenever_it_must(connect):
    meter, probe = connect("ca410", sync_hz=59.94)
    probe.metric = False
    for change in ({}, {}, {"drifted": True}, {"zeroed": False}):
        vars(probe).update(change)
        (measured,) = meter.measure()
        assert (measured.luminance, measured.x) == pytest.approx((100, 0.3127))
    assert (probe.requests.count(b"ZRC"), probe.sync, probe.metric) == (3, "59.94", False)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("0", (2.239, None, None)), ("1", (100, 0.3127, 0.329)), ("2", (100, 0.3127, 0.329))],
)
def test_cr100_published_frames(measure, kind, expected):
    replies = {
        "RC InstrumentType": f"OK:0:RC InstrumentType:{kind}",
        "M": "OK:0:M:No errors",
        "RM Y": "OK:0:RM Y:2.239e+00",
        "RM XYZ": "OK:0:RM XYZ:9.505e+01,1.000e+02,1.089e+02",
    }
    measured = measure("cr100", replies)
    assert (measured.luminance, measured.x, measured.y) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "line"), [("ca410", (38400, 7, "E", 2)), ("cr100", (115200, 8, "N", 1))]
)
def test_the_line_has_a_handshake(name, line):
    link = KINDS[name].driver("loop://")._link
    with closing(link._connect()) as port:
        assert (port.baudrate, port.bytesize, port.parity, port.stopbits) == line
        assert port.rtscts
