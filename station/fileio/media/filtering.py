"""Passing frames through FFmpeg's filters."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Generic, TypeVar, cast

import av

Frame = TypeVar("Frame", av.VideoFrame, av.AudioFrame)


class FilterChain(Generic[Frame]):
    """Filters in a row, for frames like `first`. Each is written as for FFmpeg: `crop=16:16`."""

    def __init__(self, first: Frame, filters: Iterable[str], threads: int = 1) -> None:
        """With `threads` at 0, FFmpeg chooses their number."""
        graph = av.filter.Graph()
        graph.threads = threads
        self._source = add_input(graph, first)
        self._sink = graph.add("abuffersink" if isinstance(first, av.AudioFrame) else "buffersink")
        between = (graph.add(*each.split("=", 1)) for each in filters)
        graph.link_nodes(self._source, *between, self._sink).configure()
        # A graph and its filters refer to each other, so its buffers would stay until the cycle
        # collector runs: about 20 MB for each 1080p clip. Its lists of filters are not needed here.
        for each in gc.get_referents(graph):
            if isinstance(each, dict | list):
                each.clear()

    def filter(self, frame: Frame | None) -> Iterator[Frame]:
        """The frames that are ready after this one. None ends the input."""
        self._source.push(frame)
        with suppress(av.BlockingIOError, av.EOFError):
            while True:
                yield cast(Frame, self._sink.pull())


def add_input(
    graph: av.filter.Graph, like: av.VideoFrame | av.AudioFrame
) -> av.filter.context.FilterContext:
    """Add a source for frames like this one. A stream's header may name another format."""
    if isinstance(like, av.AudioFrame):
        return graph.add_abuffer(
            sample_rate=like.sample_rate,
            format=like.format.name,
            layout=like.layout.name,
            time_base=like.time_base,
        )
    return graph.add(
        "buffer",
        video_size=f"{like.width}x{like.height}",
        pix_fmt=like.format.name,
        time_base=str(like.time_base or "1/25"),
        colorspace=str(like.colorspace),
        range=str(like.color_range),
    )
