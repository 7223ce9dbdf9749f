"""A request to stop, which one thread makes and another waits for along with its sockets."""

import os
import weakref
from contextlib import suppress


class StoppedError(Exception):
    pass


class StopSignal:
    def __init__(self) -> None:
        self._event = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        weakref.finalize(self, os.close, self._event)

    def fileno(self) -> int:
        return self._event

    def set(self) -> None:
        os.eventfd_write(self._event, 1)

    def clear(self) -> None:
        with suppress(StoppedError):
            self.check()

    def check(self) -> None:
        """Raise StoppedError, once, if a stop was asked for."""
        with suppress(BlockingIOError):
            os.eventfd_read(self._event)
            raise StoppedError
