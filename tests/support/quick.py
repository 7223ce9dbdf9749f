"""The `--quick` option: only the tests that need no device, browser, database server or daemon.

A test is end-to-end if it uses a fixture that starts one of these, or has the marker `end_to_end`.
Any other test is quick, and fails if it starts one, with or without the option.
"""

import os
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

END_TO_END_FIXTURES = {
    *("bench", "make_bench", "make_inner_bench", "served"),  # a daemon
    "install",  # systemd's tools
    *("shared_adb_server", "own_bench", "own_adb"),  # adb
    *("make_browser", "screen", "cluster"),  # Chromium, Xvfb and PostgreSQL
    *("connect", "simulate"),  # a simulated device on a serial port
}
PROGRAMS = {"adb", "chromium", "chromium-browser", "Xvfb", "pg_ctl", "pulseaudio"}
_STAND_INS = pytest.StashKey[Path]()
_REAL = pytest.StashKey[dict]()

_patch = pytest.MonkeyPatch()
_log = None
"""While a quick test runs: the file that lists what it tried to start."""


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the end-to-end tests")


def pytest_configure(config):
    """Watch what this process starts, and write stand-ins that catch what its children start."""
    sys.addaudithook(_watch_processes)
    folder = config.stash[_STAND_INS] = Path(tempfile.mkdtemp(prefix="vq-quick-"))
    config.add_cleanup(lambda: shutil.rmtree(folder))
    log = shlex.quote(str(folder / "started"))
    for name in PROGRAMS:
        (folder / name).write_text(f"#!/bin/sh\necho {name} >>{log}\nexit 1\n")
        (folder / name).chmod(0o755)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if END_TO_END_FIXTURES.intersection(item.fixturenames):
            item.add_marker("end_to_end")
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=list(filter(_is_end_to_end, items)))
        items[:] = [item for item in items if not _is_end_to_end(item)]


# Hooks, since a fixture would begin only after those of a wider scope.
@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    global _log
    item.stash[_REAL] = {name: os.environ.get(name) for name in ("PATH", "ADBUTILS_ADB_PATH")}
    if not _is_end_to_end(item):
        folder = item.config.stash[_STAND_INS]
        _log = folder / "started"
        _patch.setenv("PATH", str(folder), prepend=os.pathsep)
        _patch.setenv("ADBUTILS_ADB_PATH", str(folder / "adb"))
    return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item):
    global _log
    # First, since a worker's last test also tears down the servers that other tests shared.
    _patch.undo()
    log, _log = _log, None
    try:
        return (yield)
    finally:
        # Undoing a test's own patch would put the stand-ins back.
        for name, value in item.stash.get(_REAL, {}).items():
            os.environ.pop(name, None)
            os.environ.update({} if value is None else {name: value})
        if log and log.exists():
            started = log.read_text().splitlines()
            log.unlink()
            pytest.fail(_complaint(started[0]), pytrace=False)


def _is_end_to_end(item):
    return item.get_closest_marker("end_to_end") is not None


def _watch_processes(event, details):
    if event in ("subprocess.Popen", "tests.fork") and _log:
        program, arguments = Path(os.fsdecode(details[0])).name, list(map(str, details[1]))
        if program in PROGRAMS:
            _refuse(program)
        if "run-driver" in arguments:
            _refuse("Playwright")
        if arguments[1:4] == ["-m", "station", "serve"]:
            _refuse("a daemon")


def _refuse(what):
    # Logged too, since a failure on another thread does not reach the test.
    with _log.open("a") as file:
        print(what, file=file)
    pytest.fail(_complaint(what))


def _complaint(what):
    return f"This quick test starts {what}. Give it the marker `end_to_end`."
