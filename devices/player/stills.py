"""Shows still pictures on the TV. They go straight to the X server, and not through libVLC."""

import select
import time
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from PIL import Image

from devices.errors import DeviceError
from devices.playback import Playback, Rendering, StillViewing
from devices.player.layout import PictureShape, Rectangle, place_picture
from devices.player.options import Scaling
from devices.player.stop_signal import StoppedError, StopSignal
from devices.player.x11.grey_window import GREY, GreyWindow
from devices.player.x11.still_window import StillWindow
from devices.still import STILL_PLAYER, Still

_GAP_SHARE = 0.02
"""Of the width, between two pictures that stand side by side."""


@dataclass
class _Loaded:
    still: Still
    area: Rectangle
    pixmaps: list[int]
    """Each fills the window. A toggled pair has two."""
    places: list[Rectangle]
    scaled: bool
    seconds: list[float] = field(default_factory=lambda: [0.0, 0.0])
    toggles: int = 0
    whole: bool = False
    """Whether it has been up since its first showing, so that its times are known."""


class StillPlayer:
    """Loads one still or pair at a time, and counts how long it is up. Calls must take turns."""

    def __init__(self, window: GreyWindow, scaling: Scaling, stop: StopSignal) -> None:
        self._grey = window
        self._window = StillWindow(window.display, window.picture_ids[0])
        self._scaling: Scaling = scaling
        self._stop = stop
        self._loaded: _Loaded | None = None
        self._up: int | None = None
        self._since = 0.0

    def load(self, still: Still) -> _Loaded:
        area = self._grey.area()
        if self._loaded and (self._loaded.still, self._loaded.area) == (still, area):
            return self._loaded
        self.hide()
        self._window.free(self._loaded.pixmaps if self._loaded else [])
        self._loaded = None
        screens, places, scaled = _compose(still, area, self._scaling)
        pixmaps = [self._window.upload(np.asarray(each)) for each in screens]
        self._loaded = _Loaded(still, area, pixmaps, places, scaled)
        return self._loaded

    def play(self, still: Still, asked_at: float) -> Playback:
        """Show it for its time. A pair that is toggled shows each picture for half of that."""
        self.hide()
        loaded = self.load(still)
        loaded.seconds, loaded.toggles, loaded.whole = [0.0, 0.0], 0, True
        self._grey.begin_showing(None)
        outcome: Literal["completed", "interrupted"] = "completed"
        began = None
        try:
            for index in range(len(loaded.pixmaps)):
                self._stop.check()
                self._put_up(loaded, index)
                began = began or self._since
                self._wait(self._since + still.duration / len(loaded.pixmaps))
        except StoppedError:
            outcome = "interrupted"
        if outcome == "interrupted" or not still.stays:
            self.hide()
        seconds = round(time.monotonic() - began, 3) if began else 0
        self._grey.new_draws()
        return Playback(
            player=STILL_PLAYER,
            outcome=outcome,
            detail=None if outcome == "completed" else "Stopped before the end.",
            frames_expected=1,
            frames_dropped=0 if began and not self._grey.was_covered else None,
            stalls=0,
            first_frame_ms=round((began - asked_at) * 1000, 1) if began else None,
            duration_s=seconds,
            picture_width=min(each.width for each in loaded.places),
            picture_height=min(each.height for each in loaded.places),
            full_screen=self._grey.stayed_full_screen,
            visible=False if self._grey.was_covered else None if self._grey.composited else True,
            rendering=self._rendering(loaded),
        )

    def keep(self, still: Still, index: int) -> StillViewing:
        """Have this picture of it up, and say what has been up so far."""
        loaded = self.load(still)
        if self._up is None:
            loaded.whole = False
            self._grey.begin_showing(None)
        if self._up != index:
            loaded.toggles += self._up is not None
            self._put_up(loaded, index)
        self._count()
        self._grey.new_draws()
        if not loaded.whole:
            return StillViewing(disturbed=True)
        times = loaded.seconds if still.toggled else loaded.seconds[:1] * len(loaded.places)
        return StillViewing(
            seconds=tuple(round(each, 3) for each in times),
            toggles=loaded.toggles if still.toggled else None,
            disturbed=self._grey.was_covered,
        )

    def hide(self) -> None:
        if self._up is not None:
            self._window.hide()
            self._up = None

    def close(self) -> None:
        self._window.close()

    def _put_up(self, loaded: _Loaded, index: int) -> None:
        self._window.show(loaded.pixmaps[index], loaded.area.width, loaded.area.height)
        self._count()
        self._up = index

    def _count(self) -> None:
        now = time.monotonic()
        if self._loaded and self._up is not None:
            self._loaded.seconds[self._up] += now - self._since
        self._since = now

    def _wait(self, until: float) -> None:
        while (left := until - time.monotonic()) > 0:
            poll = select.poll()
            poll.register(self._stop, select.POLLIN)
            poll.poll(left * 1000)
            self._stop.check()

    def _rendering(self, loaded: _Loaded) -> Rendering:
        area, place = self._grey.monitor.area, loaded.places[0]
        scaling = f"{loaded.still.scaler} to {place.width}×{place.height}"
        return Rendering(
            output="x11",
            screen_depth=self._grey.depth,
            screen_mode=f"{area.width}×{area.height}",
            scaling=scaling if loaded.scaled else "none",
            playback_sha256=loaded.still.sha256,
            exact=True,
        )


def _compose(
    still: Still, area: Rectangle, scaling: Scaling
) -> tuple[list[Image.Image], list[Rectangle], bool]:
    """The whole screens to show, each picture's place, and whether any is scaled."""
    pictures = [still, still.second] if still.second else [still]
    beside = bool(still.second) and not still.toggled
    gap = round(area.width * _GAP_SHARE)
    room = Rectangle(0, 0, (area.width - gap) // 2 if beside else area.width, area.height)
    screens: list[Image.Image] = []
    places, scaled = [], False
    for index, each in enumerate(pictures):
        place = place_picture(PictureShape(each.width, each.height), room, scaling)
        size, left = (max(1, place.width), max(1, place.height)), place.x
        if beside:  # Both touch the gap, so that the eye has a short way.
            left = room.width + gap if index else room.width - size[0]
        if not (beside and index):
            screens.append(Image.new("RGB", (area.width, area.height), (GREY,) * 3))
        try:
            with Image.open(each.path, formats=["PNG"]) as image:
                resampling = Image.Resampling[still.scaler.upper()]
                screens[-1].paste(image.convert("RGB").resize(size, resampling), (left, place.y))
                scaled |= size != image.size
        except (OSError, SyntaxError) as error:
            raise DeviceError(
                "The picture's decoded file is missing or damaged", "Restart the station."
            ) from error
        places.append(place)
    return screens, places, scaled
