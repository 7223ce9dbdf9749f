"""The plot of the room's light, for the main screen and as a dialog."""

import math
from collections.abc import Iterator, Sequence

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.widget import Widget
from textual.widgets import Static

from station.text import counted, span
from station.tui.dialogs import Dialog

_HEADROOM = 1.25


class LightPlot(Horizontal):
    """The latest readings of the light, on an axis that begins at 0 lx.

    Textual's Sparkline spans only the readings, so a steady light would seem to flicker.
    """

    def __init__(self) -> None:
        super().__init__()
        self._highest = Static(id="highest")
        self._bars = Static(id="bars")
        self._caption = Static(id="caption")
        self._levels: Sequence[float] = ()

    def compose(self) -> ComposeResult:
        yield Vertical(self._highest, Static("0 lx"), id="axis")
        yield self._bars
        yield self._caption

    def show(self, levels: Sequence[float]) -> None:
        self._levels = levels
        self.visible = bool(levels)
        self._draw()

    def on_resize(self) -> None:
        self.call_after_refresh(self._draw)

    def _draw(self) -> None:
        width, height = self._bars.size
        if not (width and (levels := self._levels[-width:])):
            return
        top = max(1, math.ceil(max(levels) * _HEADROOM))
        # Each line of text has two steps of the axis.
        steps = [divmod(int(2 * height * level / top), 2) for level in levels]
        lines = (
            "".join("▄▀"[half] if at == line else " " for at, half in steps).rjust(width)
            for line in reversed(range(height))
        )
        self._highest.update(f"{top} lx")
        self._bars.update(Text("\n".join(lines)))
        readings = f"{counted(len(levels), 'reading')}, {span(levels, '.1f')} lx"
        self._caption.update(f"{readings}. The newest is on the right.")


class LightPlotDialog(Dialog[None]):
    def __init__(self, levels: Sequence[float]) -> None:
        super().__init__(f"Light: {levels[-1]:.1f} lx", {"cancel": "Close"})
        self._levels = levels

    def fields(self) -> Iterator[Widget]:
        plot = LightPlot()
        plot.show(self._levels)
        yield plot
