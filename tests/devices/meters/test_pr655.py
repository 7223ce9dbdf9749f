import pytest

from devices.errors import DeviceError
from devices.meters.meter import Measurement, MeterState
from devices.meters.photo_research import Light, find_light
from devices.sim.pr655 import SimulatedPR655

PUBLISHED = b"00000,0,1.865e+01,0.4035,0.4202\r\n"


def test_published_replies():
    assert find_light(PUBLISHED) == Light("luminance", 18.65, 0.4035, 0.4202)
    # The reply to D4 holds a colour temperature, which must not pass for x.
    assert find_light(b"00000,0,1.865e+01, 3757,0.0129\r\n") is None


@pytest.mark.parametrize(
    ("reply", "state"),
    [
        (b"-8", MeterState.TOO_DIM),
        (b"M1\r-0008,0,0.000e+00,0.0000,0.0000", MeterState.TOO_DIM),
        (b"-00002", MeterState.OVER_RANGE),
        (b"\xff -1", MeterState.UNSTEADY),
        (b"00018,0,1.865e+01,0.4035,0.4202", MeterState.FAULT),
    ],
)
def test_errors_however_padded(reply, state):
    assert find_light(reply + b"\r\n") is state


def test_both_ends_speak_the_published_frames(connect):
    meter, simulated = connect("pr655")
    simulated.light = lambda: (18.65, 0.4035, 0.4202)
    assert meter.measure() == [Measurement(MeterState.OK, luminance=18.65, x=0.4035, y=0.4202)]
    assert simulated.requests == [b"Q", b"PHOTO", b"D602\r", b"D115\r", b"M1\r", b"D1\r"]
    assert simulated.answer(b"D1\r") == PUBLISHED


def test_foot_lamberts_are_converted(connect):
    meter, simulated = connect("pr655")
    simulated.units = "English"
    assert meter.measure()[0].luminance == pytest.approx(100, rel=1e-3)


def test_units_are_never_guessed(connect):
    meter, simulated = connect("pr655")
    simulated.units = "Englosh"
    with pytest.raises(DeviceError, match="set the option `units`"):
        meter.measure()


def test_units_can_be_stated(connect):
    meter, simulated = connect("pr655", units="metric")
    simulated.units = "Other"
    assert meter.measure()[0].luminance == 100


def test_states(connect):
    meter, simulated = connect("pr655")
    simulated.floor = 101
    assert meter.measure() == [Measurement(MeterState.TOO_DIM)]
    simulated.floor, simulated.ceiling = 0, 99
    assert meter.measure() == [Measurement(MeterState.OVER_RANGE)]
    simulated.low_battery = True
    assert meter.measure() == [Measurement(MeterState.LOW_BATTERY)]


def test_one_wrong_digit_is_caught(connect):
    meter, simulated = connect("pr655")
    simulated.garble = lambda reply: [
        reply.replace(b"e+02", b"e+03") if simulated.requests[-1] == b"M1\r" else reply
    ]
    with pytest.raises(DeviceError, match="damaged reading"):
        meter.measure()


def test_luminance_is_not_taken_for_lux(connect):
    meter, _ = connect("pr655", mode="ambient")
    with pytest.raises(DeviceError, match="measures luminance, not lux"):
        meter.measure()


def test_simulated_noise_is_relative_and_repeats(tmp_path):
    def readings():
        simulated = SimulatedPR655(tmp_path / "port", noise=0.01)
        simulated.remote = True
        return [find_light(simulated.answer(b"M1\r")).level for _ in range(5)]

    assert readings() == readings() == pytest.approx([100] * 5, rel=0.04)
    assert len(set(readings())) > 1
