"""The lasting grey window, and the picture windows inside it that libVLC draws into.

The server paints the grey by itself, so the window needs no attention between clips. A picture
window is exactly as large as the picture, which leaves libVLC no room for its black bars.
"""

import struct
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple

from xcffib import composite, damage, randr, xproto
from xcffib.xproto import CW, Atom, ConfigWindow, EventMask

from devices.errors import DeviceError
from devices.player.layout import Rectangle
from devices.player.x11.caption import Caption
from devices.player.x11.connection import GEOMETRY, GEOMETRY_AND_STACKING, XConnection
from devices.player.x11.held_frame import HeldFrame
from devices.player.x11.monitors import find_monitor
from devices.player.x11.refresh import RefreshRate

GREY = 130  # Y=U=V=128 in video range, as 8-bit RGB
TITLE = b"vq-station"
MORE_RECTANGLES_FOLLOW = 0x80
MAP_LIMIT_S = 5


class GreyWindow:
    """The grey window. It covers a monitor or, given a size, is an ordinary window on it."""

    def __init__(
        self, display: str | None, screen: str | None, size: tuple[int, int] | None
    ) -> None:
        self._x = x = XConnection(display)
        self.display = x.display
        self._screen = screen
        self._size = size
        self._rate = RefreshRate(x)
        self.depth: int = min(x.screen.root_depth, 30) // 3
        """Bits for each of red, green and blue."""
        self._off_screen: int | None = None
        self._unobscured = False
        self._stayed_visible = self._stayed_in_place = False
        self.composited = False
        """Under a compositor every window counts as unobscured, whatever lies on top."""
        try:
            self.monitor = find_monitor(x, screen)
            with x.exchange():
                self.has_opengl = x.has_extension("GLX")
                self._id, self._held_id = x.new_id(), x.new_id()
                # One for each libVLC process. Only one is mapped, and so drawn on, at a time.
                self.picture_ids = x.new_id(), x.new_id()
                self._create_windows()
                self.held_frame = HeldFrame(x, self._held_id)
                for picture in self.picture_ids:
                    x.damage.Create(x.new_id(), picture, damage.ReportLevel.RawRectangles)
                x.randr.SelectInput(x.screen.root, randr.NotifyMask.ScreenChange)
                # This holds off power saving too, and ends with the connection.
                x.screensaver.Suspend(True)
                x.core.MapWindow(self._id)
                self._await_window_manager()
            self.refresh()
        except DeviceError:
            x.close()
            raise

    def fileno(self) -> int:
        return self._x.fileno()

    def close(self) -> None:
        self.held_frame.clear()
        with suppress(DeviceError):  # A display that has failed has no mode to put back.
            self._rate.restore()
        self._x.close()

    def suit(self, frame_rates: Sequence[float]) -> None:
        self._rate.suit(self.monitor, frame_rates)
        self.refresh()

    def refresh(self) -> None:
        """Follow the monitor if it has changed, and come to the front."""
        self.monitor = find_monitor(self._x, self._screen)
        with self._x.exchange():
            if self._size is None:
                values = [*astuple(self.monitor.area), xproto.StackMode.Above]
                self._x.core.ConfigureWindow(self._id, GEOMETRY_AND_STACKING, values)
                self._x.core.MapWindow(self._id)
            self._x.core.ForceScreenSaver(xproto.ScreenSaver.Reset)
            self._x.catch_up()
        self.new_draws()

    def area(self) -> Rectangle:
        with self._x.exchange():
            geometry = self._x.core.GetGeometry(self._id).reply()
        return Rectangle(geometry.x, geometry.y, geometry.width, geometry.height)

    def place_picture(self, picture: int, place: Rectangle) -> None:
        with self._x.exchange():
            self._x.core.ConfigureWindow(picture, GEOMETRY, list(astuple(place)))
            self._x.catch_up()

    def begin_showing(self, picture: int | None) -> None:
        """Uncover the picture window, which is still grey, and start keeping watch.

        While a frame is held, the picture is drawn off screen until `replace_held_frame`.
        """
        self.caption.hide()
        with self._x.exchange():
            if picture is None:
                self.held_frame.clear()
            else:
                if self.held_frame.showing:
                    self._x.composite.RedirectWindow(picture, composite.Redirect.Manual)
                    self._off_screen = picture
                    above = [xproto.StackMode.Above]
                    self._x.core.ConfigureWindow(picture, ConfigWindow.StackMode, above)
                self._clear_backgrounds(picture)
                self._x.core.MapWindow(picture)
            compositor = self._x.atom(f"_NET_WM_CM_S{self._x.screen_number}")
            self.composited = bool(self._x.core.GetSelectionOwner(compositor).reply().owner)
        self.new_draws()
        self._stayed_visible = self._unobscured
        self._stayed_in_place = True

    @property
    def draws_off_screen(self) -> bool:
        return self._off_screen is not None

    def replace_held_frame(self) -> float:
        """Show what was drawn off screen, and grey around it, in one step. Returns when."""
        with self._x.exchange():
            self._x.core.GrabServer()
            try:
                self._end_redirection()
                self.held_frame.clear()
                self._x.catch_up()
                shown_at = time.monotonic()
                self.new_draws()  # The server's own copying, since libVLC is locked out.
            finally:
                self._x.core.UngrabServer()
        return shown_at

    def hide_picture(self, picture: int) -> None:
        with self._x.exchange():
            self._x.core.UnmapWindow(picture)
            if self._off_screen == picture:
                self._end_redirection()
            self._x.catch_up()

    def new_draws(self) -> list[float]:
        """Take in the server's events, and return when a picture was drawn since the last call."""
        draws = []
        for event in self._x.events():
            match event:
                # A large image may arrive in strips, and a partly covered one in pieces.
                case damage.NotifyEvent():
                    if event.area.y == 0 and not event.level & MORE_RECTANGLES_FOLLOW:
                        draws.append(_monotonic(event.timestamp))
                case xproto.VisibilityNotifyEvent():
                    self._unobscured = event.state == xproto.Visibility.Unobscured
                case xproto.UnmapNotifyEvent():
                    self._unobscured = False
                case xproto.ConfigureNotifyEvent():
                    area = Rectangle(event.x, event.y, event.width, event.height)
                    self._stayed_in_place &= area == self.monitor.area
                case randr.ScreenChangeNotifyEvent():
                    self._stayed_in_place = False
            self._stayed_visible &= self._unobscured
        return draws

    @property
    def stayed_full_screen(self) -> bool:
        return self._size is None and self._stayed_in_place

    @property
    def was_covered(self) -> bool:
        return not self._stayed_visible

    def _end_redirection(self) -> None:
        picture, self._off_screen = self._off_screen, None
        self._x.composite.UnredirectWindow(picture, composite.Redirect.Manual)

    def _create_windows(self) -> None:
        x, area = self._x, self.monitor.area
        level = GREY * 0x101
        grey = x.core.AllocColor(x.screen.default_colormap, level, level, level).reply().pixel
        width, height = self._size or (area.width, area.height)
        # Override-redirect keeps a window manager from framing, moving or focusing the window.
        attributes = {
            CW.BackPixel: grey,
            CW.OverrideRedirect: self._size is None,
            CW.EventMask: EventMask.VisibilityChange | EventMask.StructureNotify,
            CW.Cursor: self._blank_cursor() if self._size is None else 0,
        }
        self._create(self._id, x.screen.root, Rectangle(area.x, area.y, width, height), attributes)
        unplaced = Rectangle(0, 0, 1, 1)
        self._create(caption := x.new_id(), self._id, unplaced, {CW.BackPixel: grey})
        self.caption = Caption(x, caption, grey)
        for picture in self.picture_ids:
            self._create(picture, self._id, unplaced, {CW.BackPixel: grey})
        self._create(self._held_id, self._id, unplaced, {CW.BackPixmap: xproto.BackPixmap._None})

        replace = xproto.PropMode.Replace
        x.core.ChangeProperty(replace, self._id, Atom.WM_NAME, Atom.STRING, 8, len(TITLE), TITLE)
        bypass = x.atom("_NET_WM_BYPASS_COMPOSITOR")
        x.core.ChangeProperty(replace, self._id, bypass, Atom.CARDINAL, 32, 1, struct.pack("I", 1))

    def _create(self, id_: int, parent: int, area: Rectangle, attributes: dict[int, int]) -> None:
        as_parent, border = 0, 0
        self._x.core.CreateWindowChecked(
            as_parent,
            id_,
            parent,
            *astuple(area),
            border,
            xproto.WindowClass.InputOutput,
            as_parent,
            sum(attributes),
            [attributes[bit] for bit in sorted(attributes)],
        ).check()

    def _blank_cursor(self) -> int:
        core = self._x.core
        cursor, mask, pen = self._x.new_id(), self._x.new_id(), self._x.new_id()
        core.CreatePixmap(1, mask, self._x.screen.root, 1, 1)
        core.CreateGC(pen, mask, xproto.GC.Foreground, [0])
        core.PolyPoint(xproto.CoordMode.Origin, mask, pen, 1, [struct.pack("hh", 0, 0)])
        core.CreateCursor(cursor, mask, mask, 0, 0, 0, 0, 0, 0, 0, 0)
        return cursor

    def _await_window_manager(self) -> None:
        deadline = time.monotonic() + MAP_LIMIT_S
        while time.monotonic() < deadline:
            state = self._x.core.GetWindowAttributes(self._id).reply().map_state
            if state == xproto.MapState.Viewable:
                return
            time.sleep(0.01)

    def _clear_backgrounds(self, window: int) -> None:
        """Remove the backgrounds of libVLC's windows.

        They are black, which would flash before the first frame.
        """
        for child in self._x.core.QueryTree(window).reply().children:
            self._x.core.ChangeWindowAttributes(child, CW.BackPixmap, [xproto.BackPixmap._None])
            self._clear_backgrounds(child)


def _monotonic(server_ms: int) -> float:
    """Convert an X event's time to `time.monotonic`.

    A local server stamps events by our own clock, so reading them late does not shift them.
    """
    now = time.monotonic()
    age = (int(now * 1000) - server_ms) % 2**32 / 1000
    return now - age if age < 60 else now
