"""What deploy/install leaves, with the real wheel in it."""

import os
import re
import shutil
import signal
import socket
import subprocess
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import httpx
import pytest

from station.workflows.demo.bench import write_toml
from tests.support.bench import WatchedBench
from tests.support.experiments import small_experiment
from tests.support.systemd import Notifications

CLONE = Path(__file__).parents[2]
PACKAGES = ("station", "devices", "calibration")
UNITS = "usr/local/lib/systemd/system"


@pytest.mark.lasts(25)
def test_the_appliance(appliance, tmp_path, subtests):
    """One test, so that only one worker has to install."""
    for check in (
        wheel_holds_every_file,
        units_pass_verification,
        service_runs_and_restores_the_devices,
        sigterm_ends_a_start,
    ):
        with subtests.test(check.__name__):
            (folder := tmp_path / check.__name__).mkdir()
            check(appliance, folder)


def wheel_holds_every_file(appliance, _):
    def files(top):
        found = (path for package in PACKAGES for path in (top / package).rglob("*"))
        return {p.relative_to(top) for p in found if p.is_file() and "__pycache__" not in p.parts}

    (installed,) = appliance.glob("opt/vq-station/current/lib/*/site-packages")
    assert files(installed) == files(CLONE)
    assert {".html", ".js", ".css", ".tcss", ".toml", ".ll"} < {p.suffix for p in files(installed)}


def units_pass_verification(appliance, _):
    shutil.copytree("/lib/systemd/system", appliance / "usr/lib/systemd/system", symlinks=True)
    (appliance / "usr/bin").mkdir()
    for program in ("Xorg", "chvt"):  # Debian's, which a trial does not install.
        (appliance / "usr/bin" / program).touch(0o755)
    names = ["vq-station.service", "vq-station-tv.service"]
    for name in names:
        assert (appliance / "etc/systemd/system/multi-user.target.wants" / name).is_symlink()
    for arguments in (
        ["verify", "--man=no", *names],
        ["security", "--offline=yes", "--threshold=25", names[0]],
    ):
        command = ["systemd-analyze", f"--root={appliance}", *arguments]
        done = subprocess.run(command, capture_output=True, text=True)
        # An unknown key is only a warning.
        assert (done.returncode, done.stderr) == (0, ""), done.stdout


@contextmanager
def service(appliance, lab):
    """The unit's command, with the environment that systemd would give it."""
    unit = (appliance / UNITS / "vq-station.service").read_text()
    settings = dict(re.findall(r"^(\w+)=(.*)", unit, re.M))
    environment = dict(each.split("=") for each in settings["Environment"].split())
    command = re.sub(r"\$(\w+)", lambda name: environment.get(name[1], ""), settings["ExecStart"])
    program, *arguments = command.split()
    with closing(Notifications()) as systemd, (lab / "journal").open("w") as journal:
        stream = os.fstat(journal.fileno())
        environment |= {
            "HOME": str(lab),
            "PATH": "/usr/bin:/bin",
            "NOTIFY_SOCKET": systemd.address,
            "WATCHDOG_USEC": "2000000",
            "JOURNAL_STREAM": f"{stream.st_dev}:{stream.st_ino}",
        }
        command = [f"{appliance}{program}", *arguments]
        options = {"cwd": lab, "env": environment, "stdout": journal, "stderr": journal}
        with subprocess.Popen(command, **options) as daemon:
            try:
                yield daemon, systemd
            finally:
                daemon.kill()


def service_runs_and_restores_the_devices(appliance, lab):
    with ExitStack() as parts:
        bench = parts.enter_context(WatchedBench(lab, "tv", ["android14"], screen=(320, 180)))

        def settings():
            return dict(bench.tv.state), dict(bench.phones[0].settings)

        before = settings()
        small_experiment(lab)
        write_toml(bench.station_file, bench.station)
        bench.daemon, systemd = parts.enter_context(service(appliance, lab))
        systemd.until("READY=1")
        url = bench.data.address.read_text().strip()
        assert "STATUS=Checking clips: 4 of 4" in systemd.heard
        page = httpx.get(f"{url}/main.js", trust_env=False, timeout=60)
        assert page.text == (CLONE / "station/daemon/page/main.js").read_text()
        systemd.until("WATCHDOG=1")
        bench.terminal(bench.page_url(1)).loaded()
        bench.until_ready(1)
        assert all(now != then for now, then in zip(settings(), before, strict=True))

        systemd.waiting()
        bench.daemon.terminate()
        systemd.until("STOPPING=1")
        bench.daemon.terminate()
        assert bench.daemon.wait(60) == 0
        assert settings() == before
    lines = (lab / "journal").read_text().splitlines()
    assert [line for line in lines if not line.startswith("<4>")] == [
        f"Serving experiment XYZ at {url}",
        "<6>Stopping, and restoring the devices",
    ]


def sigterm_ends_a_start(appliance, lab):
    small_experiment(lab)
    with socket.create_server(("127.0.0.1", 0)) as silent_adb:
        phones = {"adb_port": silent_adb.getsockname()[1], "adb_isolated": True}
        station = {"setup": "mobile", "seats": 1, "server": {"port": 0}, "phones": phones}
        write_toml(lab / "station.toml", station)
        silent_adb.settimeout(60)
        with service(appliance, lab) as (daemon, systemd), silent_adb.accept()[0]:
            daemon.send_signal(signal.SIGTERM)
            assert daemon.wait(60) == 0
            assert "READY=1" not in systemd.waiting()
    assert (lab / "journal").read_text() == ""
    assert not (lab / "data/station.sqlite-wal").exists(), "the store was not closed"

    (lab / "station.toml").write_text("seats = ")
    with service(appliance, lab) as (daemon, _):
        assert daemon.wait(60) == 2
    assert re.fullmatch(r"<3>station\.toml.*\n", (lab / "journal").read_text())
