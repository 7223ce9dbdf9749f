"""The `--quick` option, on a small suite of its own."""

import os
import subprocess
import sys
from pathlib import Path

SUITE = """
from tests.support.forking import fork_station
import subprocess, sys, pytest

@pytest.fixture
def screen(): ...

def test_plain(): ...
def test_fixture(screen): ...
@pytest.mark.end_to_end
def test_marker(): ...

@pytest.fixture(scope="module")
def server(): subprocess.run(["/absent/pg_ctl"])

def test_direct(server): ...
def test_in_a_child(): subprocess.run("Xvfb -help", shell=True)
def test_daemon(): subprocess.run([sys.executable, "-m", "station", "serve", "--help"])
def test_fork(): fork_station(["serve", "--help"], {}).join()
"""


def test_it_leaves_out_end_to_end_tests_and_fails_a_quick_one_that_starts_a_program(tmp_path):
    (tmp_path / "test_some.py").write_text(SUITE)
    alone = {"PYTHONPATH": str(Path(__file__).parents[1]), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-p", "tests.support.quick", "--quick", "-v"]
    command += ["--basetemp", tmp_path / "temporary"]
    options = {"cwd": tmp_path, "env": os.environ | alone, "capture_output": True, "text": True}
    printed = subprocess.run(command, **options).stdout
    assert "2 deselected" in printed
    assert "test_plain PASSED" in printed
    assert "test_plain ERROR" not in printed
    started = {"direct": "pg_ctl", "in_a_child": "Xvfb", "daemon": "a daemon", "fork": "a daemon"}
    for test, program in started.items():
        assert f"test_{test} ERROR" in printed
        assert f"This quick test starts {program}." in printed
