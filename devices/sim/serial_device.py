"""The far end of a serial cable, on a pseudo-terminal."""

import os
import select
import threading
import tty
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self


class SimulatedSerialDevice(ABC):
    terminator: bytes
    period: float | None = None
    """Seconds between calls of `speak`; None for a device that only answers."""

    def __init__(self, port: Path) -> None:
        """`port` becomes a link to the terminal, as a /dev/serial/by-id name is."""
        self.port = port
        self.requests: list[bytes] = []
        self.garble: Callable[[bytes], list[bytes]] = lambda reply: [reply]
        """Turns each reply into the pieces that are really sent."""
        self._plugged: tuple[threading.Thread, int] | None = None

    @abstractmethod
    def answer(self, request: bytes) -> bytes:
        """The reply to one request without its terminator; empty for silence."""

    def speak(self) -> bytes:
        return b""

    def split(self, pending: bytes) -> tuple[list[bytes], bytes]:
        """Whole requests from the start of `pending`, and the rest. Override to frame by length."""
        *requests, rest = pending.split(self.terminator)
        return requests, rest

    def __enter__(self) -> Self:
        self.plug_in()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()

    def plug_in(self) -> None:
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        self.port.symlink_to(os.ttyname(theirs))
        stopped, stop = os.pipe()
        thread = threading.Thread(target=self._serve, args=(ours, theirs, stopped), daemon=True)
        self._plugged = thread, stop
        thread.start()

    def unplug(self) -> None:
        if self._plugged is not None:
            thread, stop = self._plugged
            self._plugged = None
            self.port.unlink()
            os.close(stop)
            thread.join()

    def _serve(self, ours: int, theirs: int, stopped: int) -> None:
        # Holding the driver's end open too keeps the terminal alive between its users.
        def emit(data: bytes) -> None:
            for piece in self.garble(data):
                with suppress(BlockingIOError):  # A wire does not wait for a listener.
                    os.write(ours, piece)
                select.select([stopped], [], [], 0.002)

        pending = b""
        try:
            while stopped not in (ready := select.select([ours, stopped], [], [], self.period)[0]):
                if not ready:
                    emit(self.speak())
                    continue
                requests, pending = self.split(pending + os.read(ours, 4096))
                while requests:
                    for request in requests:
                        self.requests.append(request)
                        emit(self.answer(request))
                    requests, pending = self.split(pending)
        finally:
            for descriptor in (ours, theirs, stopped):
                os.close(descriptor)
