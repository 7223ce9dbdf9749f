"""Sets a monitor's refresh rate to suit the clips, and puts it back."""

import struct
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from xcffib import randr
from xcffib.xproto import Atom, PropMode

from devices.errors import DeviceError
from devices.player.screen_info import judder_warning
from devices.player.x11.connection import XConnection
from devices.player.x11.monitors import Monitor, refresh_rate

_NOW = 0


def best_mode(modes: Sequence[Any], present: Any, frame_rates: Sequence[float]) -> Any:
    """The progressive mode of the present size in which the fewest rates judder.

    Of equally good ones it is the present one, or else the fastest.
    """

    def rank(mode: Any) -> tuple[int, bool, float]:
        rate = refresh_rate(mode)
        juddering = sum(bool(judder_warning(each, rate)) for each in frame_rates)
        return juddering, mode.id != present.id, -(rate or 0)

    alike = [
        mode
        for mode in modes
        if (mode.width, mode.height) == (present.width, present.height)
        and refresh_rate(mode)
        and not mode.mode_flags & randr.ModeFlag.Interlace
    ]
    return min(alike, key=rank, default=present)


class RefreshRate:
    """A CRTC's first mode is noted in the X server, where it outlasts a station that is killed.

    The station that will put it back owns a selection of the note's name, which ends with it.
    """

    def __init__(self, x: XConnection) -> None:
        self._x = x
        self._own: set[int] = set()
        self._guard: subprocess.Popen[bytes] | None = None

    def suit(self, monitor: Monitor, frame_rates: Sequence[float]) -> None:
        with self._x.exchange():
            resources = self._resources()
            modes, stamp = {mode.id: mode for mode in resources.modes}, resources.config_timestamp
            for output_id in monitor.output_ids:
                output = self._x.randr.GetOutputInfo(output_id, stamp).reply()
                if not output.crtc:
                    continue
                present = modes[self._x.randr.GetCrtcInfo(output.crtc, stamp).reply().mode]
                best = best_mode([modes[each] for each in output.modes], present, frame_rates)
                noted = self._noted(output.crtc)
                if best.id != present.id or noted:
                    # A mode that somebody has set since is the one to go back to.
                    first = noted[0] if noted and noted[1] == present.id else present.id
                    self._note(output.crtc, first, best.id)
                if best.id != present.id:
                    self._set(output.crtc, best.id)

    def restore(self) -> None:
        """Put back the modes that this station changed, and those that a killed one left."""
        if guard := self._guard:
            guard.kill()
            guard.communicate()
            self._guard = None
        with self._x.exchange():
            resources, core = self._resources(), self._x.core
            for crtc in resources.crtcs:
                name, noted = self._name(crtc), self._noted(crtc)
                if noted and (crtc in self._own or not core.GetSelectionOwner(name).reply().owner):
                    core.DeleteProperty(self._x.screen.root, name)
                    now = self._x.randr.GetCrtcInfo(crtc, resources.config_timestamp).reply()
                    if now.mode == noted[1]:
                        self._set(crtc, noted[0])
            self._x.catch_up()

    def _name(self, crtc: int) -> int:
        return self._x.atom(f"_VQ_STATION_MODES_{crtc}")

    def _noted(self, crtc: int) -> tuple[int, ...]:
        """The first mode and the one that a station has set. Empty if none has."""
        asked = self._x.core.GetProperty(
            False, self._x.screen.root, self._name(crtc), Atom.CARDINAL, 0, 2
        )
        value = asked.reply().value.buf()
        return struct.unpack("=2I", value) if len(value) == 8 else ()

    def _note(self, crtc: int, first: int, chosen: int) -> None:
        root, name, modes = self._x.screen.root, self._name(crtc), struct.pack("=2I", first, chosen)
        self._x.core.SetSelectionOwner(root, name, _NOW)
        self._x.core.ChangeProperty(PropMode.Replace, root, name, Atom.CARDINAL, 32, 2, modes)
        self._own.add(crtc)
        if self._guard is None:
            command = [sys.executable, "-m", "devices.player.x11.mode_guard", self._x.display]
            with suppress(OSError):  # Without it, the next station puts the mode back.
                self._guard = subprocess.Popen(
                    command,
                    cwd=Path(__file__).parents[3],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                )

    def _resources(self) -> Any:
        return self._x.randr.GetScreenResourcesCurrent(self._x.screen.root).reply()

    def _set(self, crtc: int, mode: int) -> None:
        stamp = self._resources().config_timestamp
        now = self._x.randr.GetCrtcInfo(crtc, stamp).reply()
        outputs = list(now.outputs)
        request = self._x.randr.SetCrtcConfig(
            crtc, _NOW, stamp, now.x, now.y, mode, now.rotation, len(outputs), outputs
        )
        if request.reply().status != randr.SetConfig.Success:
            raise DeviceError(
                "The screen refused another refresh rate",
                'Set it with xrandr, and refresh_rate = "keep" under [player].',
            )
