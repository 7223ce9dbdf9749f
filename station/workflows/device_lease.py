"""Taking the devices for a command's use. An idle daemon releases them, and returns later."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from station.client import Client, UnreachableError
from station.fileio.data_folder import DataFolder, FolderBusyError

_RESTORING_S = 120


@contextmanager
def leasing_devices(folder: DataFolder) -> Iterator[None]:
    """Hold the data folder's lock, and so the devices. A running daemon is asked to let go."""
    with folder.lease(), ExitStack() as held:
        try:
            held.enter_context(folder.locked())
        except FolderBusyError as busy:
            try:
                with closing(Client(folder)) as client:
                    client.post("devices/lend")
            except UnreachableError:
                raise busy from None
            print(
                "The daemon releases the devices until this command has finished.", file=sys.stderr
            )
            _take_over(folder, held)
        yield


def _take_over(folder: DataFolder, held: ExitStack) -> None:
    """Wait until the daemon has restored the devices and released the lock, and take it."""
    deadline = time.monotonic() + _RESTORING_S
    while True:
        try:
            return held.enter_context(folder.locked())
        except FolderBusyError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)
