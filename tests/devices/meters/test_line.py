import pytest

from devices.meters.line import LineOptions, find_reading
from devices.meters.meter import Measurement, MeterState
from devices.sim.line_sensor import TSL2591, SimulatedLineSensor


def read(text, **options):
    return find_reading(LineOptions(**options), False, text)


@pytest.mark.parametrize(
    ("text", "lux"),
    [
        (b"Light: 70.0 lx\r\n", 70),
        (b"Light: 0.00 lx\r\n", 0),
        (b"[ 900 ms ] IR: 40  Full: 200  Visible: 160  Lux: 18.500000\r\n", 18.5),
        (b"[ 900 ms ] 18.50 lux\r\n", 18.5),
        (b"18.5\n", 18.5),
        (b" 1.2e2 \r", 120),
        (b"BH1750 Test begin\r\nMax Value:    88000.00 lux\r\nTiming: 300 ms\r\n12\r\n", 12),
    ],
)
def test_stock_sketches(text, lux):
    assert read(text) == Measurement(MeterState.OK, lux)


@pytest.mark.parametrize(
    ("text", "state"),
    [
        (b"Light: -1.00 lx", MeterState.FAULT),
        (b"Light: -2.00 lx", MeterState.FAULT),
        (b"nan", MeterState.FAULT),
        (b"Light: 54612.50 lx", MeterState.OVER_RANGE),
        (b"Lux: ovf", MeterState.OVER_RANGE),
        (b"Lux: -4294967040.0", MeterState.OVER_RANGE),
        (b"IR: 65535  Full: 65535  Visible: 0  Lux: 0.000000", MeterState.OVER_RANGE),
        (b"IR: 30000  Full: 65535  Visible: 35535  Lux: -1.000000", MeterState.OVER_RANGE),
        (b"IR: 0  Full: 0  Visible: 0  Lux: nan", MeterState.TOO_DIM),
    ],
)
def test_states(text, state):
    assert read(text + b"\r\n") == Measurement(state)


def test_part_of_a_line_is_no_reading():
    assert read(b"Light: 7") is None
    assert find_reading(LineOptions(), True, b"3.5\r\n123.5\r\n").lux == 123.5


@pytest.mark.parametrize("text", [b"E=1\xb23\n", b"E=\xb123\n"])
def test_a_loose_pattern_does_not_read_round_a_damaged_digit(text):
    assert read(text, pattern=r"(\d+)") is None


def test_pattern_and_unit():
    measured = read(b"t=3;E=2.0\n", pattern=r"(t=\d+);E=(?P<value>\S+)", unit="foot-candles")
    assert measured.lux == pytest.approx(21.5278, abs=1e-4)
    assert read(b"30\n", unit="fL").luminance == pytest.approx(102.788, abs=1e-3)


def test_a_tsl2591_on_the_wire(connect):
    meter, _ = connect("line", lambda port: SimulatedLineSensor(port, 18.5, TSL2591, 0.005))
    assert meter.measure() == [Measurement(MeterState.OK, 18.5)]


def test_bare_numbers_that_always_arrive_cut(connect):
    meter, simulated = connect("line")
    simulated.garble = lambda _: [b"3.5\r\n12"]
    for _ in range(3):
        assert meter.measure() == [Measurement(MeterState.OK, 123.5)]
