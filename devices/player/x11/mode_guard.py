"""A process that puts the screen's modes back once its parent has ended without doing so."""

import sys
import time
from contextlib import closing, suppress

from devices.errors import DeviceError
from devices.player.x11.connection import XConnection
from devices.player.x11.refresh import RefreshRate

_NOTICE_S = 0.5
"""For the X server to notice that the parent has gone."""

if __name__ == "__main__":
    sys.stdin.read()
    time.sleep(_NOTICE_S)
    with suppress(DeviceError), closing(XConnection(sys.argv[1])) as connection:
        RefreshRate(connection).restore()
