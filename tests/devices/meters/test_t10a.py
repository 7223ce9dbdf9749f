import pytest

from devices.errors import DeviceError
from devices.meters.konica_minolta import Reply, find_reply, request
from devices.meters.meter import Measurement, MeterState
from devices.meters.t10a import T10A, interpret
from devices.sim.t10a import SimulatedT10A

BLANK = b" " * 12
READING = b"\x0200100 30+ 6214" + BLANK + b"\x031B\r\n"


def test_requests_are_the_known_frames():
    assert request(0, 54, "1   ") == b"\x0200541   \x0313\r\n"
    assert request(0, 10, "0200") == b"\x0200100200\x0300\r\n"


@pytest.mark.parametrize(
    ("head", "frame", "expected"),
    [
        (0, READING, Measurement(MeterState.OK, 621)),
        (0, b"\xff\x02" + request(0, 10, "0200") + READING, Measurement(MeterState.OK, 621)),
        (1, b"\x0201100 10+19872" + BLANK + b"\x030c\r\n", Measurement(MeterState.OK, 19.87)),
        (0, b"\x0200100550      " + BLANK + b"\x0302\r\n", Measurement(MeterState.OVER_RANGE)),
        (0, b"\x0200100 11+19872" + BLANK + b"\x030C\r\n", Measurement(MeterState.LOW_BATTERY)),
    ],
)
def test_known_replies(head, frame, expected):
    assert interpret(find_reply(head, 10, 3, frame)) == expected


@pytest.mark.parametrize(
    ("status", "state"),
    [("0710", MeterState.OK), ("0110", MeterState.FAULT), ("1 10", MeterState.HELD)],
)
def test_status(status, state):
    assert interpret(Reply(status, (5.0, None, None))).state is state


def test_a_damaged_or_partial_reply_is_no_reply():
    assert find_reply(0, 10, 3, READING.replace(b"621", b"821")) is None
    assert find_reply(0, 10, 3, READING[:-3]) is None


def test_follows_the_light_through_a_range_change_and_a_replug(tmp_path):
    with SimulatedT10A(tmp_path / "meter", lux=19.87) as simulated:
        meter = T10A(str(simulated.port))
        assert meter.measure() == Measurement(MeterState.OK, 19.87)
        simulated.lux = 621
        assert meter.measure() == Measurement(MeterState.OK, 621)

        simulated.unplug()
        with pytest.raises(DeviceError, match="Plug the serial adapter back in"):
            meter.measure()
        simulated.pc_mode = False
        simulated.plug_in()
        assert meter.measure() == Measurement(MeterState.OK, 621)
        meter.close()
