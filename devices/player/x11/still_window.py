"""The window for still pictures, inside the grey one. The X server paints it from a pixmap."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray
from xcffib import xproto
from xcffib.xproto import CW

from devices.errors import DeviceError
from devices.player.x11.connection import GEOMETRY_AND_STACKING, XConnection

_REQUEST_BYTES = 2**17
_LEAST_DEPTH = 24


class StillWindow:
    def __init__(self, display: str, sibling: int) -> None:
        """`sibling` is any window inside the grey one."""
        self._x = x = XConnection(display)
        try:
            with x.exchange():
                parent = x.core.QueryTree(sibling).reply().parent
                self._id, kind = x.new_id(), xproto.WindowClass.InputOutput
                x.core.CreateWindowChecked(
                    0, self._id, parent, 0, 0, 1, 1, 0, kind, 0, 0, []
                ).check()
        except DeviceError:
            x.close()
            raise

    def upload(self, pixels: NDArray[np.uint8]) -> int:
        """Hand rows of red, green and blue to the server. Returns their pixmap."""
        x, depth, (height, width, _) = self._x, self._x.screen.root_depth, pixels.shape
        if depth < _LEAST_DEPTH:
            raise DeviceError(
                "The screen has too few bits to show a picture exactly",
                "Start the X server with a depth of 24 or 30.",
            )
        words, rows = self._words(pixels), max(1, _REQUEST_BYTES // (4 * width))
        with x.exchange():
            pixmap, pen = x.new_id(), x.new_id()
            x.core.CreatePixmapChecked(depth, pixmap, self._id, width, height).check()
            x.core.CreateGC(pen, pixmap, 0, [])
            for top in range(0, height, rows):
                strip = words[top : top + rows]
                place, data = (width, len(strip), 0, top), strip.tobytes()
                x.core.PutImage(
                    xproto.ImageFormat.ZPixmap, pixmap, pen, *place, 0, depth, len(data), data
                )
            x.core.FreeGC(pen)
            x.catch_up()
        return pixmap

    def show(self, pixmap: int, width: int, height: int) -> None:
        """Put a pixmap up in one step, and wait for that."""
        core = self._x.core
        with self._x.exchange():
            core.ChangeWindowAttributes(self._id, CW.BackPixmap, [pixmap])
            values = [0, 0, width, height, xproto.StackMode.Above]
            core.ConfigureWindow(self._id, GEOMETRY_AND_STACKING, values)
            core.ClearArea(False, self._id, 0, 0, 0, 0)
            core.MapWindowChecked(self._id).check()

    def hide(self) -> None:
        """Return to grey. A display that has failed shows no picture anyway."""
        with suppress(DeviceError), self._x.exchange():
            self._x.core.UnmapWindowChecked(self._id).check()

    def free(self, pixmaps: Sequence[int]) -> None:
        with suppress(DeviceError), self._x.exchange():
            for pixmap in pixmaps:
                self._x.core.FreePixmap(pixmap)

    def close(self) -> None:
        self._x.close()

    def _words(self, pixels: NDArray[np.uint8]) -> NDArray[np.uint32]:
        screen, words = self._x.screen, np.zeros(pixels.shape[:2], np.uint32)
        visuals = (visual for depth in screen.allowed_depths for visual in depth.visuals)
        visual = next(each for each in visuals if each.visual_id == screen.root_visual)
        for colour, mask in enumerate((visual.red_mask, visual.green_mask, visual.blue_mask)):
            step = mask & -mask
            codes = np.rint(np.arange(256) * (mask // step) / 255).astype(np.uint32) * step
            words |= codes[pixels[..., colour]]
        return words
