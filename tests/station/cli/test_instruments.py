import json

import pytest

from devices.sim.cl200a import SimulatedCL200A
from devices.sim.dt8852 import SimulatedDT8852
from devices.sim.lg import SimulatedLg
from devices.sim.line_sensor import SimulatedLineSensor
from devices.sim.modbus import SimulatedModbusTransmitter
from devices.sim.nec import SimulatedNec
from devices.sim.pr655 import SimulatedPR655
from devices.sim.samsung_mdc import SimulatedSamsung
from devices.sim.sony import SimulatedSony
from tests.support.commands import in_process
from tests.support.simulator_clock import time_replies_by_the_simulator

pytestmark = pytest.mark.end_to_end


@pytest.fixture
def steady_time_outs(monkeypatch):
    time_replies_by_the_simulator(monkeypatch)


@pytest.mark.parametrize(
    ("driver", "simulator", "expected"),
    [
        ("cl200a", SimulatedCL200A, {"lux": 18, "x": 0.3127, "y": 0.329, "head": 0}),
        ("line", SimulatedLineSensor, {"lux": 18}),
        ("modbus", SimulatedModbusTransmitter, {"lux": 18}),
        ("pr655", SimulatedPR655, {"luminance": 100, "x": 0.3127, "y": 0.329}),
        ("dt8852", SimulatedDT8852, {"db": 35, "weighting": "A, fast"}),
    ],
)
def test_measure_gives_the_keys_that_apply(tmp_path, steady_time_outs, driver, simulator, expected):
    with simulator(tmp_path / "port") as meter:
        done = in_process("measure", "--driver", driver, "--port", meter.port, "--json")
    assert json.loads(done.out) == {"state": "ok"} | expected


def test_measure_converts_units_and_gives_a_state_no_number(tmp_path, steady_time_outs):
    with SimulatedLineSensor(tmp_path / "port", lux=2) as sensor:
        command = ("measure", "--driver", "line", "--port", sensor.port, "--option")
        assert in_process(*command, "unit=fc").out.startswith("21.5")
        done = in_process(*command, "full_scale=1", "--json", status=1)
        assert json.loads(done.out) == {"state": "over range"}
        assert "over range. Choose a higher range" in done.err
        assert "Did you mean `unit`?" in in_process(*command, "units=fc", status=2).err
    assert "no such port" in in_process(*command, "baud=300", status=1).err
    assert "--driver is wrong" in in_process("measure", "--driver", "x", status=2).err


@pytest.mark.parametrize(
    ("driver", "simulator"),
    [
        ("lg", SimulatedLg),
        ("samsung-mdc", SimulatedSamsung),
        ("sony", SimulatedSony),
        ("nec", SimulatedNec),
    ],
)
@pytest.mark.lasts(25)
def test_display_sets_and_reads_back(tmp_path, steady_time_outs, driver, simulator):
    with simulator(tmp_path / "port") as display:
        command = ("display", "--driver", driver, "--port", display.port)
        assert in_process(*command, "set", "power", "on").out == "power = on: confirmed\n"
        assert display.light_output > 0
        assert in_process(*command, "get", "power").out == "on\n"


@pytest.mark.lasts(8)
def test_display_never_makes_an_answer_up(tmp_path, steady_time_outs):
    with SimulatedLg(tmp_path / "port") as tv:
        command = ("display", "--driver", "lg", "--port", tv.port)
        tv.state["ka"] = 1
        tv.stuck.add("kg")
        refused = in_process(*command, "set", "contrast", "50", status=1)
        assert refused.out == "contrast = 50: refused (found: 95)\n"
        assert "unsupported" in in_process(*command, "set", "light-sensor", "off", status=1).out
        assert "0 to 100" in in_process(*command, "set", "contrast", "101", status=2).err
        assert in_process(*command, "--id", 2, "get", "power", status=1).out == ""


def test_doctor_tries_everything_puts_it_back_and_keeps_a_transcript(make_bench, tmp_path):
    bench = make_bench("tv", ["android14", "xiaomi"])
    bench.tv.state["ka"] = 1
    bench.add_sound_meter().unplug()
    bench.phones[0].chrome_installed = False
    before = [dict(each) for each in (bench.tv.state, *(phone.settings for phone in bench.phones))]
    lines = bench.command("doctor", "--transcript", "log.txt", status=1).stdout.splitlines()

    mends = [line for line in lines if line.startswith("FIX")]
    assert len(mends) == 3
    for words in ("no such port", "has no Chrome", "USB debugging (Security settings)"):
        assert any(words in line for line in mends)
    for words in (
        "libVLC 3",
        "input was changed from hdmi2 to hdmi1",
        " lx.",
        "Android 14",
    ):
        assert any(words in line for line in lines if line.startswith("ok"))
    assert [bench.tv.state, *(phone.settings for phone in bench.phones)] == before
    transcript = (tmp_path / "log.txt").read_text()
    assert all(words in transcript for words in ("ka 01 ff", "ro.product.model", "no such port"))
    assert not any(phone.address in transcript for phone in bench.phones)
    assert "412KCAB7Q0153" not in transcript

    del bench.station["sound_meter"]
    bench.phones[0].chrome_installed, bench.phones[1].refuses_writes = True, False
    assert bench.command("doctor").stdout.endswith("Nothing to fix.\n")
