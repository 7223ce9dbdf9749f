"""The adb server's process."""

import contextlib
import importlib.resources
import os
import shutil
import subprocess
import tempfile
import threading
import time

from adbutils.errors import AdbConnectionError

from devices.errors import ClosedError, DeviceError
from devices.phones.client import ADB_FAULTS, Client

_START_SECONDS = 20
_ANSWER_SECONDS = 5
_ISOLATION = {"ADB_MDNS": "0", "ADB_USB": "0", "ADB_EMU": "0"}

# Runs a program that ends, with its process group, when its standard input closes, as that does
# however we die. The kernel's parent-death signal would fire when the starting *thread* ends.
# It sends SIGKILL, since a program inherits an ignored SIGTERM.
_TETHER = ["/bin/sh", "-c", 'exec 3<&0; (read _ <&3; kill -9 0) & exec "$@" </dev/null 3<&-', "sh"]


class AdbServer:
    def __init__(self, port: int, *, isolated: bool = False) -> None:
        """An isolated server sees no USB, mDNS or emulator, and ends with this process."""
        self.port = port
        self._isolated = isolated
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._closed = False

    def start(self) -> None:
        """Make sure that a server answers on the port."""
        with self._lock:
            if self._closed:
                raise ClosedError("The adb server")
            if not self._answers():
                self._end_process()
                self._launch()

    def stop(self) -> None:
        """End the server if this object started it."""
        with self._lock:
            self._end_process()

    def close(self) -> None:
        """Stop the server, and refuse to start it again.

        Another thread could otherwise take the stop for a crash, and restart the server.
        """
        self._closed = True
        self.stop()

    def _answers(self) -> bool:
        try:
            with contextlib.closing(Client(self.port, _ANSWER_SECONDS)) as client:
                client.server_version()
        except AdbConnectionError:
            return False
        except ADB_FAULTS:
            if self._process:
                return False  # Our own server, dying or hung: it can be replaced.
            raise DeviceError(
                f"Port {self.port} is used by a program that is not an adb server",
                "End that program, or choose another port for adb.",
            ) from None
        return True

    def _launch(self) -> None:
        command = [adb_binary(), "-L", f"tcp:{self.port}", "server", "nodaemon"]
        try:
            with tempfile.TemporaryFile() as log:
                self._process = subprocess.Popen(
                    [*_TETHER, *command] if self._isolated else command,
                    stdin=subprocess.PIPE if self._isolated else subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    env={**os.environ, **(_ISOLATION if self._isolated else {})},
                    start_new_session=True,
                )
                if self._comes_up(self._process):
                    return
                self._end_process()
                log.seek(0)
                said = log.read().decode(errors="replace").strip().rpartition("\n")[2]
        except OSError as error:
            said = str(error)
        raise DeviceError(
            f"The adb server did not start on port {self.port}: {said or 'it gave no reason'}",
            "Check that the port is free and that the home folder can be written.",
        )

    def _comes_up(self, process: subprocess.Popen[bytes]) -> bool:
        deadline = time.monotonic() + _START_SECONDS
        while process.poll() is None and time.monotonic() < deadline:
            if self._answers():
                return True
            time.sleep(0.02)
        return False

    def _end_process(self) -> None:
        process, self._process = self._process, None
        if process:
            with process:  # Closes the tether and reaps.
                process.kill()


def adb_binary() -> str:
    """The path of the adb program.

    The bundled adb comes before the one on PATH, which is years older on Debian.
    """
    bundled = str(importlib.resources.files("adbutils.binaries") / "adb")
    for candidate in (os.environ.get("ADBUTILS_ADB_PATH"), bundled, "adb"):
        if candidate and (path := shutil.which(candidate)):
            return path
    raise DeviceError(
        "There is no adb program: adbutils bundles none for this machine",
        "Install the adb package, or set ADBUTILS_ADB_PATH.",
    )
