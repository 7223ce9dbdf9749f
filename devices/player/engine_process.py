"""Starts, talks to and ends the libVLC process, from the daemon's side."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from devices.errors import DeviceError
from devices.player.messages import Command, Fault, Notice

RESTART_REMEDY = (
    "It is restarted for the next clip; if this happens again, check the clip and the drivers."
)
EXIT_LIMIT_S = 5


class EngineProcess:
    def __init__(self, display: str) -> None:
        search_path = [str(Path(__file__).parents[2]), *filter(None, [os.getenv("PYTHONPATH")])]
        ours, theirs = socket.socketpair()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - it lasts as long as the process
        # The engine leaves when the socket closes, however the daemon ends. Its own session keeps
        # the terminal's Ctrl-C from it.
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "devices.player.engine"],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=self._errors,
                env=os.environ | {"DISPLAY": display, "PYTHONPATH": os.pathsep.join(search_path)},
                start_new_session=True,
            )
        self._connection: Connection[Command, Notice] = Connection(ours.detach())

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def fileno(self) -> int:
        return self._connection.fileno()

    def send(self, command: Command) -> None:
        try:
            self._connection.send(command)
        except OSError as error:
            raise self._crash() from error

    def receive(self) -> Notice | None:
        """The next notice, if one has arrived. A fault or a crash is raised."""
        try:
            notice = self._connection.recv() if self._connection.poll() else None
        except (EOFError, OSError) as error:
            raise self._crash() from error
        if isinstance(notice, Fault):
            raise DeviceError(notice.cause, notice.remedy)
        return notice

    def kill(self) -> None:
        self._process.kill()
        self._await_exit()
        self._connection.close()
        self._errors.close()

    def _await_exit(self) -> None:
        # Even SIGKILL does not end a process that is stuck in a driver.
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(EXIT_LIMIT_S)

    def _crash(self) -> DeviceError:
        self._await_exit()
        status = self._process.returncode or 0
        self._errors.seek(0)
        last_words = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        reason = signal.strsignal(-status) if status < 0 else last_words[:300] or f"status {status}"
        return DeviceError(f"The TV player crashed ({reason})", RESTART_REMEDY)
