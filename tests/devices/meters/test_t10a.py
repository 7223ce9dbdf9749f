import time

import pytest

from devices.errors import DeviceError
from devices.meters.konica_minolta import Reply, find_reply, request
from devices.meters.meter import Measurement, MeterState
from devices.meters.t10a import T10A, T10AOptions, interpret
from devices.sim.t10a import SimulatedT10A
from tests.support.simulator_clock import time_replies_by_the_simulator

BLANK = b" " * 12
READING = b"\x0200100 30+ 6214" + BLANK + b"\x031B\r\n"


def test_requests_are_the_known_frames():
    assert request(0, 54, "1   ") == b"\x0200541   \x0313\r\n"
    assert request(0, 10, "0200") == b"\x0200100200\x0300\r\n"
    assert request(1, 10, "0200") == b"\x0201100200\x0301\r\n"
    assert request(99, 55, "0  0") == b"\x0299550  0\x0303\r\n"
    assert find_reply(0, 54, 0, b"\x020054    \x0302\r\n") == Reply("    ", ())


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


def test_follows_each_head_through_a_range_change(connect):
    meter, simulated = connect("t10a", heads=[2, 0])
    simulated.lux, simulated.other_heads = 19.87, {2: 5.5}
    assert [(m.head, m.lux) for m in meter.measure()] == [(2, 5.5), (0, 19.87)]
    simulated.other_heads[2] = 621
    assert [(m.head, m.lux) for m in meter.measure()] == [(2, 621), (0, 19.87)]
    simulated.lux = 400_000
    assert [m.state for m in meter.measure()] == [MeterState.OK, MeterState.OVER_RANGE]


def test_a_loose_head_spoils_no_other_and_comes_back(connect):
    meter, simulated = connect("t10a", heads=[0, 1])
    assert meter.measure() == [
        Measurement(MeterState.OK, 18, head=0),
        Measurement(MeterState.NO_ANSWER, head=1),
    ]
    simulated.other_heads[1] = 7
    assert [m.lux for m in meter.measure()] == [18, 7]


def test_gives_up_on_a_long_chain_of_silent_heads(connect, monkeypatch):
    monkeypatch.setattr("devices.meters.head_chain._PATIENCE_S", 0.2)
    meter, _ = connect("t10a", heads=list(range(30)))
    with pytest.raises(DeviceError, match="takes too long"):
        meter.measure()


def test_a_range_that_never_settles(connect):
    meter, simulated = connect("t10a")

    def flicker(reply):
        simulated.lux = 1018 - simulated.lux
        return [reply]

    simulated.garble = flicker
    assert meter.measure() == [Measurement(MeterState.UNSTEADY, head=0)]


def test_an_echo_is_not_a_meter(connect):
    meter, simulated = connect("t10a")
    simulated.garble = lambda _: [simulated.requests[-1] + b"\r\n"]
    with pytest.raises(DeviceError, match=r"sent only.*00541"):
        meter.measure()


def test_waits_out_a_period_that_began_before_the_call(tmp_path, monkeypatch):
    time_replies_by_the_simulator(monkeypatch)
    with SimulatedT10A(tmp_path / "meter") as simulated:
        meter = T10A(str(simulated.port), T10AOptions(), update_seconds=0.05, auto_range_seconds=0)
        meter.measure()
        called = time.monotonic()
        meter.measure()
        assert time.monotonic() - called >= 0.1
        meter.close()
