"""Scoring pairs of frames with libvmaf."""

import csv
import gc
import statistics
import tempfile
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av

from station.errors import StorageError
from station.fileio.media.filtering import add_input
from station.stimuli.metrics.frames import UNSPECIFIED, PictureFormat

METRICS = ("vmaf", "vmaf_phone", "vmaf_4k", "psnr_y", "ssim", "ms_ssim")
MODELS = (
    "version=vmaf_v0.6.1:name=vmaf"
    "|version=vmaf_v0.6.1:name=vmaf_phone:enable_transform=true"
    "|version=vmaf_4k_v0.6.1:name=vmaf_4k"
)
FEATURES = ("name=psnr:enable_chroma=false", "name=float_ssim", "name=float_ms_ssim")
SMALLEST_SIDE = 32
SMALLEST_SIDE_FOR_MS_SSIM = 176

FrameScores = dict[str, list[float]]
"""Each metric's value for each frame. MS-SSIM is missing for a small picture."""

_LOGGED_AS = {"ssim": "float_ssim", "ms_ssim": "float_ms_ssim"}
_TICK = Fraction(1, 25)
_COLLECTIONS = 200


def scoring_format(reference: PictureFormat, clip_depth: int) -> PictureFormat:
    """The format to compare in: the reference's, with the depth of the deeper picture."""
    depth = max(reference.bit_depth, clip_depth)
    return replace(reference, bit_depth=next(each for each in (8, 10, 12, 16) if each >= depth))


def score(pairs: Iterable[tuple[av.VideoFrame, av.VideoFrame]], threads: int) -> FrameScores:
    """Score each clip's frame against its reference's, which follows it and has its format."""
    with tempfile.TemporaryDirectory(prefix="vq-metrics-") as folder:
        log = Path(folder, "scores.csv")
        count = _run_filter(pairs, log, threads)
        # The filter writes its log only when its graph is freed, and the graph refers to itself.
        for _ in range(_COLLECTIONS):
            gc.collect()
            text = log.read_text() if log.exists() else ""
            if text.count("\n") > count:
                rows = list(csv.DictReader(text.splitlines()))
                names = {name: _LOGGED_AS.get(name, name) for name in METRICS}
                return {
                    name: [float(row[column]) for row in rows]
                    for name, column in names.items()
                    if column in rows[0]
                }
            time.sleep(0.05)  # While another thread collects, this one's call does nothing.
    raise StorageError(
        f"libvmaf could not write its scores to {log}", "Free some disk space there."
    )


def _run_filter(
    pairs: Iterable[tuple[av.VideoFrame, av.VideoFrame]], log: Path, threads: int
) -> int:
    graph, count = av.filter.Graph(), 0
    graph.threads = 1
    sink = graph.add("buffersink")
    inputs: list[av.filter.context.FilterContext] = []
    for pair in pairs:
        tags = [(frame.colorspace, frame.color_range) for frame in pair]
        for frame in pair:
            frame.pts, frame.time_base = count, _TICK
            # Where their tags differ, FFmpeg would convert one of the two again.
            frame.colorspace, frame.color_range = UNSPECIFIED, 0
        if not inputs:
            small = min(pair[0].width, pair[0].height) < SMALLEST_SIDE_FOR_MS_SSIM
            vmaf = graph.add(
                "libvmaf",
                model=MODELS,
                feature="|".join(FEATURES[:-1] if small else FEATURES),
                log_path=str(log),
                log_fmt="csv",
                n_threads=str(threads if threads > 1 else 0),
            )
            inputs = [add_input(graph, frame) for frame in pair]
            for index, source in enumerate(inputs):
                source.link_to(vmaf, 0, index)
            vmaf.link_to(sink)
            graph.configure()
        for source, frame in zip(inputs, pair, strict=True):
            source.push(frame)
        for frame, own in zip(pair, tags, strict=True):
            frame.colorspace, frame.color_range = own
        _drain(sink)
        count += 1
    for source in inputs:
        source.push(None)
    _drain(sink)
    return count


def _drain(sink: av.filter.context.FilterContext) -> None:
    with suppress(BlockingIOError, EOFError):
        while True:
            sink.pull()


def means(scores: Mapping[str, Sequence[float]]) -> dict[str, float | None]:
    """Each metric's mean over the frames, or None where it was not measured."""
    return {
        name: round(statistics.fmean(scores[name]), 6) if name in scores else None
        for name in METRICS
    }


def frame_rows(scores: FrameScores, numbers: Iterable[int]) -> list[dict[str, float | None]]:
    """A row for each frame. `numbers` are those of the reference's frames."""
    return [
        {"frame": number}
        | {name: scores[name][row] if name in scores else None for name in METRICS}
        for row, number in zip(range(len(scores["vmaf"])), numbers, strict=False)
    ]
