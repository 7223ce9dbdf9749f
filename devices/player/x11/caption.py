"""A clip's name, on the grey before it."""

import struct
from dataclasses import astuple

from xcffib import xproto

from devices.player.layout import Rectangle
from devices.player.lettering import strokes
from devices.player.x11.connection import GEOMETRY, XConnection

INK = 12


class Caption:
    """A window whose background is the lettering, so that the server repaints it by itself."""

    def __init__(self, x: XConnection, window: int, grey: int) -> None:
        self._x = x
        self._window = window
        self._grey = grey
        self._showing = False

    def show(self, text: str, width: int, height: int) -> None:
        x, core, level = self._x, self._x.core, INK * 0x101
        self.hide()
        with x.exchange():
            ink = core.AllocColor(x.screen.default_colormap, level, level, level).reply().pixel
            sheet, pen = x.new_id(), x.new_id()
            core.CreatePixmap(x.screen.root_depth, sheet, self._window, width, height)
            core.CreateGC(pen, sheet, 0, [])
            whole = Rectangle(0, 0, width, height)
            for colour, areas in (self._grey, [whole]), (ink, strokes(text, width, height)):
                core.ChangeGC(pen, xproto.GC.Foreground, [colour])
                packed = [struct.pack("hhHH", *astuple(each)) for each in areas]
                core.PolyFillRectangle(sheet, pen, len(packed), packed)
            core.ChangeWindowAttributes(self._window, xproto.CW.BackPixmap, [sheet])
            core.FreeGC(pen)
            core.FreePixmap(sheet)
            core.ConfigureWindow(self._window, GEOMETRY, list(astuple(whole)))
            core.MapWindow(self._window)
            self._showing = True
            x.catch_up()

    def hide(self) -> None:
        if self._showing:
            self._showing = False
            with self._x.exchange():
                self._x.core.UnmapWindow(self._window)
                self._x.catch_up()
