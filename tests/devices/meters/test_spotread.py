import logging
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest

from devices.errors import DeviceError
from devices.meters.meter import Measurement, MeterState
from devices.meters.spotread import Spotread, SpotreadOptions, explain, find_result
from devices.sim.spotread import SimulatedSpotread

WHITE = Measurement(MeterState.OK, luminance=100, x=0.3127, y=0.329)


@pytest.fixture
def simulated(tmp_path):
    with SimulatedSpotread(tmp_path / "spot read") as simulated:
        yield simulated


@pytest.fixture
def make(simulated):
    with ExitStack() as stack:

        def make(port="", seconds=60, **options):
            options = SpotreadOptions(**{"program": str(simulated.program)} | options)
            return stack.enter_context(closing(Spotread(port, options, measure_seconds=seconds)))

        yield make


def test_known_output():
    ambient = find_result(
        "lux",
        b" Result is XYZ: 1.920863 1.760226 0.750722, D50 Lab: 14.175013 5.478994 10.269623\n"
        b" Ambient = 1.8 Lux, CCT = 3003K (Duv -0.0023)\n",
    )
    assert ambient == Measurement(MeterState.OK, lux=1.760226, x=0.433426, y=0.39718)
    white = b" Result is XYZ: 95.045593 100.000000 108.905775, Yxy: 100.000000 0.312700 0.329000"
    assert find_result("luminance", white) == WHITE


def test_a_reading_that_comes_after_closing_starts_no_process(make, simulated):
    meter = make()
    meter.close()
    with pytest.raises(DeviceError, match="has been closed"):
        meter.measure()
    assert simulated.starts == []
    meter.open()
    assert meter.measure() == [WHITE]


def test_one_process_takes_every_reading(make, simulated, caplog):
    caplog.set_level(logging.DEBUG, "devices.wire")
    meter = make()
    assert simulated.starts == []
    assert meter.measure() == [WHITE]
    simulated.light = lambda: (0, 0.3127, 0.329)
    assert meter.measure() == [Measurement(MeterState.TOO_DIM)]
    assert simulated.starts == ["-e -x -N"]
    assert r"spotread: sent b' \n'" in caplog.messages
    assert "Result is XYZ" in caplog.text


def test_options_become_flags(make, simulated):
    meter = make("2", mode="ambient", display_type="l", correction="oled.ccss")
    assert meter.measure()[0].lux == 100
    assert meter.quantities == {"lux", "xy"}
    assert simulated.starts == ["-a -x -N -c 2 -y l -X oled.ccss"]


@pytest.mark.parametrize(
    ("reason", "state"),
    [
        ("Sensor is saturated", MeterState.OVER_RANGE),
        ("Light level is too low", MeterState.TOO_DIM),
        ("Battery too low", MeterState.LOW_BATTERY),
        ("Reading is inconsistent", MeterState.UNSTEADY),
    ],
)
def test_misreads_are_states(make, simulated, reason, state):
    meter = make()
    simulated.failure = f"due to misread ({reason})"
    assert meter.measure() == [Measurement(state)]
    simulated.failure = None
    assert meter.measure() == [WHITE]


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        ("because instruments needs calibration.", "needs to calibrate.*spotread -O"),
        ("due to the sensor being in the wrong position", "Turn its dial"),
        ("for a new reason", 'says "Spot read failed for a new reason"'),
    ],
)
def test_other_failures_have_a_remedy(make, simulated, failure, message):
    simulated.failure = failure
    with pytest.raises(DeviceError, match=message):
        make().measure()


def test_unplugged_and_back(make, simulated):
    meter = make()
    meter.open()
    simulated.plugged = False
    with pytest.raises(DeviceError, match="lost the instrument"):
        meter.measure()
    with pytest.raises(DeviceError, match="finds no instrument"):
        meter.measure()
    simulated.plugged = True
    assert meter.measure() == [WHITE]


def test_a_hung_process_is_replaced(make, simulated):
    meter = make(seconds=0.5)
    simulated.silent = True
    with pytest.raises(DeviceError, match="does not answer"):
        meter.measure()
    simulated.silent, meter._measure_seconds = False, 60
    assert meter.measure() == [WHITE]
    assert len(simulated.starts) == 2


def test_it_is_kept_off_the_other_instruments_ports(make, simulated, monkeypatch):
    monkeypatch.delenv("ARGYLL_EXCLUDE_SERIAL_SCAN", raising=False)
    ports = [SimpleNamespace(device="tv"), SimpleNamespace(device="lux")]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda **_: ports)
    simulated.program.write_text('#!/bin/sh\necho "[$ARGYLL_EXCLUDE_SERIAL_SCAN]"\n')
    with pytest.raises(DeviceError, match=r"\[tv;lux\]"):
        make().open()
    with pytest.raises(DeviceError, match=r"\[\]"):
        make(serial_instrument=True).open()


def test_bad_set_up(make, tmp_path):
    with pytest.raises(DeviceError, match="apt install argyll"):
        make(program=str(tmp_path / "absent")).measure()
    with pytest.raises(DeviceError, match="Leave the port empty"):
        make("ttyUSB0").measure()


@pytest.mark.parametrize("cause", ["Init failed with 'Bad EEProm'", "Unknown display type"])
def test_the_harmless_line_about_skipping_a_calibration_hides_no_cause(cause):
    output = (
        "Setting no-initial calibrate failed with 'Unsupported function' (No device error)\n"
        f"Disable initial-calibrate not supported\n{cause}\n"
    )
    assert explain("spotread", output.encode()).cause == f'spotread says "{cause}"'
