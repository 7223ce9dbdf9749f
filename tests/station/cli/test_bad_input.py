import os
import socket
import subprocess
import sys

import serial

from station.workflows.demo.bench import write_toml
from tests.support.commands import in_process, station
from tests.support.experiments import small_experiment


def errors_of_serve(bench, experiment, **options):
    write_toml(bench.station_file, bench.station)
    done = station("serve", experiment, "--station", bench.station_file, status=2, **options)
    assert done.stdout == ""
    return done.stderr.splitlines()


def test_faults_in_both_files_come_together(bench, tmp_path):
    bench.station |= {"seats": 0, "setpu": "tv"}
    seats, key, standard = errors_of_serve(bench, small_experiment(tmp_path, standard="p911"))
    assert "station.toml, line 3: `seats` cannot be 0" in seats
    assert "unknown key `setpu`. Did you mean `setup`?" in key
    assert "experiment.toml, line 2: `standard` cannot be 'p911'" in standard


def test_a_missing_clip_busy_and_absent_ports_and_no_libvlc_come_together(make_bench, tmp_path):
    bench, experiment = make_bench("tv"), small_experiment(tmp_path)
    (tmp_path / "secret_0_0.mp4").unlink()
    bench.meter.unplug()
    no_libvlc = os.environ | {"PYTHON_VLC_LIB_PATH": str(tmp_path / "absent.so")}
    with (
        socket.create_server(("127.0.0.1", bench.station["server"]["port"])),
        serial.Serial(str(bench.tv.port), exclusive=True),
    ):
        clip, port, meter, display, player = errors_of_serve(bench, experiment, env=no_libvlc)
    assert "secret_0_0.mp4 does not exist. Copy it there" in clip
    assert "the port is busy. Stop the program that uses it" in port
    assert "there is no such port. Plug the adapter in" in meter
    assert "the port is busy. Close the program" in display
    assert "apt install libvlc5" in player


def test_a_second_daemon_is_turned_away_and_the_first_goes_on(bench, tmp_path):
    experiment = small_experiment(tmp_path)
    bench.serve(experiment)
    (error,) = errors_of_serve(bench, experiment)
    assert f"Another daemon (process {bench.daemon.pid})" in error
    assert bench.client.status().experiment == "XYZ"


def test_commands_say_what_they_miss(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "station.toml: there is no such file" in in_process("tui", status=2).err
    assert "station serve" in in_process("tui", "--data", tmp_path, status=1).err
    assert "contains no station data" in in_process("export", "--data", tmp_path, status=2).err
    assert "Use one of: acr" in in_process("demo", "--method", "x", status=2).err
    assert "1920x1080" in in_process("selftest", "playback", "--size", "big", status=2).err
    assert list(tmp_path.iterdir()) == []


def test_help_loads_nothing_heavy():
    script = "import sys, station.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {"numpy", "pydantic", "fastapi", "textual", "av", "sqlalchemy"}.isdisjoint(loaded)
