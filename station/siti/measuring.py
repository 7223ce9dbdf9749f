"""From a file to its SI and TI. The decoder runs ahead while each core takes a band of rows."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from itertools import chain, pairwise
from pathlib import Path
from typing import get_args

import av
import numpy as np

from station.errors import InputError
from station.fileio.media import picture
from station.fileio.media.luma import Luma, luma_of
from station.fileio.media.picture import Range, Transfer
from station.fileio.media.reading import RECODE, Media, RawFormat, cores, open_media
from station.fileio.names import is_raw_video
from station.siti import kernels
from station.siti.cuts import scene_cuts
from station.siti.levels import ONE, Definition, Eotf, SitiSettings, level_table, settings_for
from station.siti.result import Siti
from station.siti.uncompressed import StoredLuma, later_lumas

_FRAMES_AHEAD = 8
_MOST_THREADS = 8
# More than the cores: each waits for the frames it refers to, and a core would stand idle.
_DECODER_THREADS = 8
_LEAST_BAND_PIXELS = 2**17  # A smaller band is done before another thread has woken.


def measure_siti(
    path: str | os.PathLike[str],
    *,
    range: Range | None = None,
    transfer: Transfer | None = None,
    definition: Definition = "siti-tools",
    eotf: Eotf = "bt1886",
    white: float | None = None,
    black: float | None = None,
    raw: RawFormat | None = None,
    cut_threshold: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Siti:
    """Each frame's SI and TI. Range and transfer are the file's unless they are given.

    With `cut_threshold`, scene cuts are left out of TI's aggregates. `progress` is told the share
    that is done. Raises `InputError` for a file that cannot be measured.
    """
    path = Path(path)
    _refuse_unknown(range, Range, None)
    _refuse_unknown(transfer, Transfer, None)
    _refuse_unknown(definition, Definition)
    _refuse_unknown(eotf, Eotf)
    if raw is None and is_raw_video(path):
        raise InputError(
            f"{path} is raw video, which does not state its format",
            "Give it, as in --size 1920x1080 --frame-rate 25 --pixel-format yuv420p.",
        )
    with ExitStack() as stack:
        with ThreadPoolExecutor(1) as meanwhile:  # The first frame keeps only one core busy.
            meanwhile.submit(kernels.compiled_kernel, 1)
            media = stack.enter_context(open_media(path, raw))
            frames = _pictures(media)
            first = next(frames)
        settings = settings_for(
            definition,
            picture.bit_depth(first),
            range or picture.signal_range(first),
            transfer or picture.transfer(first),
            eotf,
            white,
            black,
        )
        rate = float(media.frame_rate)
        expected = max(1.0, media.declared_seconds * rate)
        values = bytearray()
        later = later_lumas(media, first, frames)
        for done, each in enumerate(_sums(luma_of(first), later, settings), 1):
            values += each.tobytes()
            if progress:
                progress(min(1.0, done / expected))
    sums = np.frombuffer(values).reshape(-1, 5).T
    pixels, inner = first.width * first.height, (first.width - 2) * (first.height - 2)
    si = _deviation(sums[kernels.GRADIENT], sums[kernels.GRADIENT_SQUARED], inner)
    ti = _deviation(sums[kernels.CHANGE], sums[kernels.CHANGE_SQUARED], pixels)[1:]
    return Siti(
        file=str(path),
        width=first.width,
        height=first.height,
        frame_rate=rate,
        settings=settings,
        si=tuple((si * settings.scale).tolist()),
        ti=tuple((ti * settings.scale).tolist()),
        scene_cuts=None if cut_threshold is None else scene_cuts(ti * 255, cut_threshold),
        clipped_share=float(sums[kernels.CLIPPED].mean() / pixels),
        interlaced=bool(first.interlaced_frame),
    )


def _refuse_unknown(value: str | None, choices: object, *others: None) -> None:
    if value not in (*get_args(choices), *others):
        raise InputError(f"Unknown setting {value!r}", f"Use {' or '.join(get_args(choices))}.")


def _pictures(media: Media) -> Iterator[av.VideoFrame]:
    """The clip's frames. Raises unless there is one at least, and all have one size and format."""
    if media.video is None:
        raise InputError(f"{media.path} has sound but no picture", "SI and TI need a video file.")
    first = None
    decoded = media.frames(sound=False, threads=_DECODER_THREADS)
    for number, frame in enumerate(decoded, 1):
        assert isinstance(frame, av.VideoFrame)
        layout = f"{frame.width}×{frame.height} {frame.format.name}"
        if layout != (first := first or layout):
            raise InputError(
                f"{media.path} changes from {first} to {layout} at frame {number}",
                "SI and TI need a constant resolution: measure each part separately.",
            )
        if min(frame.width, frame.height) < 3:
            raise InputError(f"{media.path} is only {layout}", "SI needs 3×3 pixels or more.")
        yield frame
    if first is None:
        raise InputError(f"{media.path} contains no frames", RECODE)


def _sums(
    first: Luma, later: Iterator[Luma | StoredLuma], settings: SitiSettings
) -> Iterator[kernels.Sums]:
    height, width = first.shape
    count = max(1, min(cores(), _MOST_THREADS, first.size // _LEAST_BAND_PIXELS, height))
    kernel, table = kernels.quickest_band(first), level_table(settings)
    with ExitStack() as stack:
        bands = []
        for top, bottom in pairwise(height * index // count for index in range(count + 1)):
            rows = slice(top, min(bottom + 2, height))
            band = kernel((rows.stop - top, width), bottom - top, table, settings.legal_codes)
            # A band remembers the last frame, so it has a thread of its own that keeps the order.
            bands.append((stack.enter_context(ThreadPoolExecutor(1)), band, rows))
        pending: deque[list[Future[kernels.Sums]]] = deque()
        for luma in chain([first], later):
            pending.append(
                [thread.submit(_measure, band, luma, rows) for thread, band, rows in bands]
            )
            if len(pending) > _FRAMES_AHEAD:
                yield _total(pending.popleft())
        yield from map(_total, pending)


def _measure(band: kernels.NumpyBand, luma: Luma | StoredLuma, rows: slice) -> kernels.Sums:
    return band.measure(luma[rows])


def _total(parts: Iterable[Future[kernels.Sums]]) -> kernels.Sums:
    return sum((part.result() for part in parts), np.zeros(5))


def _deviation(total: kernels.Sums, squares: kernels.Sums, count: int) -> kernels.Sums:
    mean_square = squares / count
    variance = mean_square - (total / count) ** 2
    # What remains when all values are equal is only the rounding of the sums.
    return np.sqrt(np.where(variance > 1e-12 * mean_square, variance, 0)) / ONE
