import pytest

from devices.errors import DeviceError
from devices.meters.cl200a import interpret
from devices.meters.konica_minolta import Reply, find_reply
from devices.meters.meter import Measurement, MeterState

PUBLISHED = b"\x0200021 10+ 2733+45450+44990\x031F\r\n"


def test_known_replies():
    expected = Measurement(MeterState.OK, lux=27.3, x=0.4545, y=0.4499)
    assert interpret(find_reply(0, 2, 3, PUBLISHED)) == expected
    temperature = b"\x0200081 10+ 2703+30744+01490\x031E\r\n"
    assert find_reply(0, 8, 3, temperature).values == (27.0, 3074, 0.0149)
    low = b"\x0200021 11+ 2003+31270+32900\x0315\r\n"
    assert interpret(find_reply(0, 2, 3, low)) == Measurement(MeterState.LOW_BATTERY)


@pytest.mark.parametrize(
    ("error", "state"), [("1", "meter fault"), ("5", "over range"), ("6", "too dim"), ("7", "ok")]
)
def test_errors(error, state):
    assert interpret(Reply(f"1{error}10", (5.0, 0.3, 0.3))).state == state


def test_both_ends_speak_the_known_frames(connect):
    meter, simulated = connect("cl200a")
    simulated.lux, simulated.x, simulated.y = 27.3, 0.4545, 0.4499
    replies = []
    simulated.garble = lambda reply: replies.append(reply) or [reply]
    assert meter.measure() == [Measurement(MeterState.OK, lux=27.3, x=0.4545, y=0.4499, head=0)]
    assert simulated.requests == [
        b"\x0200541   \x0313",
        b"\x0299551  0\x0302",
        b"\x02004010  \x0306",
        b"\x02994021  \x0304",
        b"\x0200021200\x0302",
    ]
    assert replies[-1] == PUBLISHED


def test_repeats_a_hold_that_did_not_take(connect):
    meter, simulated = connect("cl200a", heads=[0, 1])
    simulated.other_heads[1] = 1234
    simulated.holds_to_miss = 4
    with pytest.raises(DeviceError, match="refuses to be triggered"):
        meter.measure()
    assert [m.lux for m in meter.measure()] == [18, 1234]


@pytest.mark.parametrize(("chromaticity", "lux"), [(True, None), (False, 2.5)])
def test_light_too_dim_for_colour(connect, chromaticity, lux):
    meter, simulated = connect("cl200a", chromaticity=chromaticity)
    simulated.lux = 2.5
    state = MeterState.TOO_DIM if chromaticity else MeterState.OK
    assert meter.measure() == [Measurement(state, lux, head=0)]
    assert ("xy" in meter.quantities) == chromaticity
