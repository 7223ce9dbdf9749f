import pytest

from devices.errors import DeviceError
from devices.meters.dt8852 import decode
from devices.meters.meter import Measurement, MeterState


@pytest.mark.parametrize(
    ("stream", "expected"),
    [
        ("a50d0427", Measurement(MeterState.OK, db=42.7)),
        ("a50d1035 a50c", Measurement(MeterState.OK, db=103.5)),
        ("a51b a503 a50d0427", Measurement(MeterState.OK, db=42.7, weighting="A, slow")),
        ("a50d0427 a50d0927 a50d0428", Measurement(MeterState.OK, db=42.8)),
        ("a508 a50f", Measurement(MeterState.LOW_BATTERY)),
        ("a507 a50d1300 a511", Measurement(MeterState.OVER_RANGE)),
        ("a504 a50d0427", Measurement(MeterState.HELD)),
        ("a50d04", None),
        ("a50d042f", None),
        ("0d0427", None),
    ],
)
def test_streams(stream, expected):
    assert decode(bytes.fromhex(stream)).measurement() == expected


@pytest.mark.parametrize("padded", [False, True])
def test_either_length_of_the_disputed_packets(connect, padded):
    meter, simulated = connect("dt8852")
    simulated.padded = padded
    assert meter.measure() == [Measurement(MeterState.OK, db=35, weighting="A, fast")]
    assert simulated.requests == []


@pytest.mark.parametrize(
    ("attribute", "value", "state"),
    [
        ("db", 22, MeterState.UNDER_RANGE),
        ("db", 135, MeterState.OVER_RANGE),
        ("low_battery", True, MeterState.LOW_BATTERY),
        ("held", True, MeterState.HELD),
    ],
)
def test_states(connect, attribute, value, state):
    meter, simulated = connect("dt8852")
    setattr(simulated, attribute, value)
    assert meter.measure()[0].state is state


def test_a_stream_of_levels_alone_has_no_weighting(connect):
    meter, simulated = connect("dt8852")
    simulated.garble = lambda _: [b"\xa5\x0d\x04\x27"]
    assert meter.measure() == [Measurement(MeterState.OK, db=42.7)]


def test_toggles_until_the_stream_agrees(connect):
    meter, simulated = connect("dt8852", weighting="C", speed="slow")
    simulated.commands_to_miss = 1
    assert meter.measure()[0].weighting == "C, slow"
    assert simulated.requests == [b"\x99", b"\x99", b"\x77"]


def test_a_meter_that_ignores_toggles(connect):
    meter, simulated = connect("dt8852", speed="slow")
    simulated.commands_to_miss = 99
    with pytest.raises(DeviceError, match="does not change its speed to slow"):
        meter.measure()
