"""Watches a virtual screen from outside, to check what a player says about itself."""

import threading
import time
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import av
import numpy as np
import xcffib
from xcffib import damage, xproto

from calibration.numbered_clip import BARS
from tests.support.waiting import wait_for

GREY = 130  # Y=128 in video range, as RGB
GREY_TOLERANCE = 2


@dataclass(frozen=True)
class Capture:
    time: float
    """By `time.monotonic`, just after it was taken."""
    number: int | None
    """The frame of a numbered clip that it shows."""
    all_grey: bool
    grey_around: bool
    """Whether everything outside the picture is grey."""
    draws: int
    """How often anything was drawn on the screen since the capture before."""


class ScreenRecorder:
    """Records a `VirtualScreen` during a `with` block.

    `picture` is (x, y, width, height) of the numbered clip, by default the whole screen. It may
    be changed while the screen is grey. Keep the screen small: each change copies all of it.
    """

    def __init__(self, screen, *, picture=None, rate=150):
        self.picture = picture or (0, 0, screen.width, screen.height)
        self.captures = []
        self._screen = screen
        self._interval = 1 / rate
        self._finished = threading.Event()
        self._thread = threading.Thread(target=self._record, daemon=True)

    def __enter__(self):
        self._thread.start()
        self.wait_for_capture()
        return self

    def __exit__(self, *exception):
        try:
            self.wait_for_capture()
        finally:
            self._finished.set()
            self._thread.join()

    def wait_for_capture(self):
        """Return a capture that was begun after this call."""
        under_way = len(self.captures)
        return wait_for(lambda: self.captures[under_way + 1 :], "a capture of the screen")[0]

    def wait_for_frame(self, number, unless=lambda: False):
        """Wait until this frame or a later one has been seen, or `unless()` is true."""
        wait_for(lambda: max(self.numbers(), default=-1) >= number or unless(), f"frame {number}")

    def numbers(self):
        """The frames seen, each once, in order of appearance."""
        return list(dict.fromkeys(c.number for c in self.captures if c.number is not None))

    def strays(self):
        """Captures that are neither grey nor a frame on grey."""
        return [
            capture
            for capture in self.captures
            if not (capture.all_grey or (capture.grey_around and capture.number is not None))
        ]

    def dropped(self, frames):
        """The least and the most frames that one showing of a clip can have dropped.

        The two are equal unless the recorder was starved: where the screen was drawn on several
        times between two captures, frames may have come and gone unseen.
        """
        most = frames - len(self.numbers())
        overlooked, previous, unseen_draws = 0, -1, 0
        for capture in self.captures:
            unseen_draws += max(capture.draws - 1, 0)
            if capture.number is not None:
                overlooked += min(max(capture.number - previous - 1, 0), unseen_draws)
                previous, unseen_draws = capture.number, 0
        overlooked += min(frames - 1 - previous, unseen_draws)
        return most - overlooked, most

    def captures_per_second(self):
        return 1 / np.median([b.time - a.time for a, b in pairwise(self.captures)])

    def _record(self):
        with connected(self._screen) as connection:
            watcher = connection(damage.key)
            watcher.QueryVersion(1, 1).reply()
            root = _root(connection)
            watcher.Create(connection.generate_id(), root, damage.ReportLevel.RawRectangles)
            draws, judged_for = Counter(), None
            due = time.monotonic()
            while not self._finished.wait(max(due - time.monotonic(), 0)):
                due = max(due + self._interval, time.monotonic())
                connection.core.GetInputFocus().reply()  # All earlier draws are reported by then.
                draws.update(event.sequence for event in iter(connection.poll_for_event, None))
                if not draws and judged_for == self.picture:
                    self.captures.append(replace(self.captures[-1], time=time.monotonic(), draws=0))
                    continue
                pixels, sequence = grab(connection, _whole(self._screen))
                taken, judged_for = time.monotonic(), self.picture
                draws.update(event.sequence for event in iter(connection.poll_for_event, None))
                # An event bears the 16-bit number of the last request served before it.
                later = draws.pop(sequence % 2**16, 0)
                self.captures.append(self._judge(pixels, taken, draws.total()))
                draws = +Counter({sequence % 2**16: later})

    def _judge(self, pixels, taken, draws):
        x, y, width, height = self.picture
        inside = pixels[y : y + height, x : x + width]
        rows = pixels[y : y + height]
        around = pixels[:y], pixels[y + height :], rows[:, :x], rows[:, x + width :]
        grey_around = all(is_grey(strip) for strip in around)
        number = read_number(inside)
        all_grey = grey_around and number is None and is_grey(inside)
        return Capture(taken, number, all_grey, grey_around, draws)


@contextmanager
def connected(screen):
    """An X connection of the test's own."""
    connection = xcffib.connect(screen.display)
    try:
        yield connection
    finally:
        connection.disconnect()


def read_number(picture):
    """The number in the bars of an image (rows, columns, channels), or None if it has none."""
    height, width = picture.shape[:2]
    middles = (2 * np.arange(BARS) + 1) * width // (2 * BARS)
    upper, lower = (picture[row, middles, 1].astype(int) for row in (height // 4, height * 3 // 4))
    if np.any(abs(upper - lower) < 150):
        return None
    return int("".join("1" if bit else "0" for bit in upper > lower), 2)


def is_grey(pixels):
    return all(
        channel.size == 0
        or GREY - GREY_TOLERANCE <= channel.min() <= channel.max() <= GREY + GREY_TOLERANCE
        for channel in np.moveaxis(pixels, 2, 0)
    )


def screenshot(screen):
    """The whole screen, as rows of RGB pixels."""
    with connected(screen) as connection:
        return grab(connection, _whole(screen))[0]


def save_screenshot(screen, path):
    encoder = av.CodecContext.create("png", "w")
    encoder.width, encoder.height, encoder.pix_fmt = screen.width, screen.height, "rgb24"
    frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(screenshot(screen)), format="rgb24")
    path.write_bytes(b"".join(bytes(packet) for packet in encoder.encode(frame) + encoder.encode()))


def _whole(screen):
    return 0, 0, screen.width, screen.height


@lru_cache(maxsize=4)
def _root(connection):
    """xcffib parses the whole set-up each time, which takes longer than a capture."""
    return connection.get_setup().roots[0].root


def grab(connection, area):
    """The pixels in (x, y, width, height), and the sequence number of the request for them."""
    width, height = area[2:]
    root = _root(connection)
    request = connection.core.GetImage(xproto.ImageFormat.ZPixmap, root, *area, 0xFFFFFF)
    # xcffib's own reply would make a Python integer of every byte, which is far too slow.
    reply = connection.wait_for_reply(request.sequence)
    header, size = 32, width * height * 4
    data = xcffib.ffi.buffer(reply.cdata, header + size)[header:]
    bgrx = np.frombuffer(data, np.uint8).reshape(height, width, 4)
    return bgrx[:, :, 2::-1], request.sequence
