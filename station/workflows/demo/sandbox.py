"""`station bench`: simulated devices in a throw-away folder, to try any command on."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path

from websockets.asyncio.client import ClientConnection

from station.config import MOST_VIEWERS_AT_A_TV
from station.demo.viewer import SimulatedViewer
from station.fileio.data_folder import DataFolder, FolderBusyError
from station.workflows.demo.audience import Audience
from station.workflows.demo.bench import Bench, write_toml
from station.workflows.demo.demo import example_settings, say
from station.workflows.demo.on_bench import BENCH_VARIABLE
from station.workflows.demo.opinion import SimulatedOpinion
from station.workflows.demo.rehearsal import Rehearsal

_LOOK_EVERY_S = 0.2
_STOP_S = 30
_OUTPUT_OPTIONS = ("--transcript", "--out", "--plot", "--copies")
_WELCOME = """This shell is in {folder}, with simulated devices and a few clips. Try:

  station doctor
  station init my-test --clips clips --setup {setup}
  station serve > serve.log 2>&1 &    # and then: station tui

Type `exit` to end the bench. Its folder is then removed."""


def run_on_bench(setup: str, seats: int, command: Sequence[str]) -> int:
    """Run one `station` command, or else a shell, in the bench's folder. Returns its status."""
    with tempfile.TemporaryDirectory(prefix="vq-bench-") as name:
        folder, devices = Path(name), Path(name) / ".devices"
        devices.mkdir()
        seats = min(seats, MOST_VIEWERS_AT_A_TV) if setup == "tv" else seats
        phones = [] if setup == "monitor" else ["android14"] * seats
        say("Starting simulated devices, and making clips.")
        settings = example_settings(folder, "acr", "p913", None)
        with Bench(devices, setup, phones, screen=(960, 540)) as bench, _viewers_on_phones(bench):
            bench.station["seats"] = seats
            bench.add_sound_meter()
            if bench.screen:
                bench.aim_photometer()
            write_toml(bench.station_file, bench.station)
            if command[:1] != ["init"]:  # It would keep the files that it finds.
                write_toml(folder / "station.toml", bench.station)
                Rehearsal(folder, setup, lambda _: None, iter).of_example(settings)
            if not command:
                say(_WELCOME.format(folder=folder, setup=setup))
            shell = [os.environ.get("SHELL") or "/bin/sh"]
            program = [sys.executable, "-m", "station", *_outside(command)] if command else shell
            return _run(program, folder, bench.station_file)


def _outside(command: Sequence[str]) -> list[str]:
    """The command with its output paths made absolute, as the bench's folder is removed."""
    words = list(command)
    for index, (before, word) in enumerate(pairwise(command), 1):
        option, _, value = word.partition("=")
        if before in _OUTPUT_OPTIONS and word:
            words[index] = str(Path(word).absolute())
        elif option in _OUTPUT_OPTIONS and value:
            words[index] = f"{option}={Path(value).absolute()}"
    return words


def _run(program: list[str], folder: Path, bench_file: Path) -> int:
    # The shell must find this `station`, also where `deploy/run` started it.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])
    environment = os.environ | {BENCH_VARIABLE: str(bench_file), "PATH": path}
    # Ctrl+C is for the command, which needs the devices in order to restore them.
    before = signal.signal(signal.SIGINT, lambda *_: None)
    try:
        with subprocess.Popen(program, cwd=folder, env=environment) as process:
            try:
                status = process.wait()
            finally:
                process.send_signal(signal.SIGHUP)
    finally:
        signal.signal(signal.SIGINT, before)
        _stop_daemons(folder)
    return status if status >= 0 else 1


def _stop_daemons(folder: Path) -> None:
    """End a daemon that was left running in the background, before its devices go."""
    for lock in folder.glob("**/data/lock"):
        if not lock.resolve().is_relative_to(folder.resolve()):
            continue  # A link to a real station's folder.
        data = DataFolder(lock.parent)
        deadline, told = time.monotonic() + _STOP_S, False
        while time.monotonic() < deadline:
            try:
                with data.locked():
                    break
            except FolderBusyError:
                with suppress(ValueError, OSError):
                    if not told:
                        os.kill(int(lock.read_text()), signal.SIGTERM)
                told = True
                time.sleep(_LOOK_EVERY_S)


class _AnyTestViewer(SimulatedViewer):
    async def _converse(self, link: ClientConnection) -> None:
        self._durations = {}  # The daemon may have come back with other clips.
        await super()._converse(link)


@contextmanager
def _viewers_on_phones(bench: Bench) -> Iterator[None]:
    """A simulated phone has no browser, so a simulated viewer takes each page that it opens."""
    ended = threading.Event()

    def follow(audience: Audience) -> None:
        viewers: dict[str, tuple[int, SimulatedViewer]] = {}
        while not ended.wait(_LOOK_EVERY_S):
            for phone in bench.phones:
                seen, viewer = viewers.get(phone.address, (0, None))
                if len(opened := list(phone.opened_urls)) > seen:
                    if viewer:
                        audience.dismiss(viewer)
                    viewer = _AnyTestViewer(opened[-1], SimulatedOpinion.blind(phone.address), 0.5)
                    viewers[phone.address] = len(opened), audience.admit(viewer)

    with Audience() as audience:
        thread = threading.Thread(target=follow, args=(audience,), daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()
