"""Reading the luma of Y4M and raw files in place.

FFmpeg would copy each whole frame on one thread. Here each thread reads only the rows that it
measures, which are then still in its core's cache.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import av
import numpy as np

from station.errors import InputError
from station.fileio.media.luma import Luma, luma_of
from station.fileio.media.reading import Media

_FRAME_MARKERS = {"yuv4mpegpipe": b"FRAME\n", "rawvideo": b""}
_PLANAR = re.compile(r"(yuva?4\d\dp|gray)(9le|1\dle)?")


@dataclass(frozen=True)
class StoredLuma:
    """A frame's luma in a file. Slicing it reads those rows."""

    path: Path
    offset: int
    like: Luma

    def __getitem__(self, rows: slice) -> Luma:
        luma = np.empty(self.like[rows].shape, self.like.dtype)
        with self.path.open("rb") as file:
            file.seek(self.offset + rows.start * luma[0].nbytes)
            if file.readinto(luma.data) < luma.nbytes:
                raise InputError(f"{self.path} changed while it was read", "Measure it again.")
        return luma


def later_lumas(
    media: Media, first: av.VideoFrame, decoded: Iterator[av.VideoFrame]
) -> Iterator[Luma | StoredLuma]:
    """The luma of each frame after `first`: from the file if it can be, or else from `decoded`."""
    marker, taken = _FRAME_MARKERS.get(media.container.format.name), 0
    if marker is not None and _PLANAR.fullmatch(first.format.name) and media.path.is_file():
        like, size = luma_of(first), media.path.stat().st_size
        step = len(marker) + like.itemsize * sum(each.width * each.height for each in first.planes)
        with media.path.open("rb") as file:
            start = len(file.readline()) if marker else 0
            for end in range(start + step, size + 1, step):
                file.seek(end - step)
                if file.read(len(marker)) != marker:
                    break
                if end > start + step:
                    yield StoredLuma(media.path, file.tell(), like)
                    taken += 1
                if end == size:
                    return
    # FFmpeg also reads a frame's optional parameters, and finds what is wrong with a damaged file.
    yield from map(luma_of, islice(decoded, taken, None))
