"""Gives a clip other colour tags, in its container and in its coded stream, with no re-encoding."""

import io
from collections.abc import Iterable, Iterator
from pathlib import Path

import av
from av.bitstream import BitStreamFilterContext

from station.stimuli.container_tags import Piece, Tags, with_tags
from station.stimuli.facts import Facts

_BLOCK_HEAD_BYTES = 32
"""A packet's position in Matroska is that of its block, which has a few bytes before the data."""
_SEQUENCE_HEADERS = {"h264": (0, 31, 7), "hevc": (1, 63, 33), "av1": (3, 15, 1)}
"""The shift and the mask that give a unit's type from its first byte, and the header's type."""


def retagged(path: Path, facts: Facts, tags: Tags) -> list[Piece]:
    """The pieces of the retagged file. Raises ValueError, with the reason, if there can be none."""
    says_something = facts.matrix or facts.primaries or facts.transfer_number != 2
    # These decoders believe the stream before the container, if the stream says anything.
    if facts.codec not in _SEQUENCE_HEADERS or not (says_something or facts.range == "full"):
        return _joined(with_tags(path, tags))
    if facts.changes_format:
        raise ValueError("its size or its tags change from one frame to another")
    try:
        header, edits = _stream_edits(path, facts.codec, tags)
    except av.FFmpegError as error:
        raise ValueError("the tags in its stream cannot be rewritten") from error
    pieces = _joined(with_tags(path, tags._replace(stream_header=header)))
    for at, new in edits:
        pieces = [part for piece in pieces for part in _overwritten(piece, at, new)]
    return pieces


def content(path: Path, pieces: list[Piece]) -> Iterator[bytes]:
    """The retagged file's bytes."""
    with path.open("rb") as file:
        for piece in pieces:
            if isinstance(piece, bytes):
                yield piece
                continue
            for at in range(file.seek(piece[0]), piece[1], 2**20):
                yield file.read(min(2**20, piece[1] - at))


def _stream_edits(
    path: Path, codec: str, tags: Tags
) -> tuple[tuple[bytes, bytes], list[tuple[int, bytes]]]:
    """The sequence header's change in the configuration, and each place and bytes of a repeat."""
    with (
        av.open(f"file:{path}") as container,
        av.open(io.BytesIO(), "w", "matroska") as output,
        path.open("rb") as file,
    ):
        video, edits = container.streams.video[0], []
        rewritten = output.add_stream_from_template(video, opaque=True)
        rewriter = BitStreamFilterContext(_rewriter(codec, tags), video, rewritten)
        before, after = (each.codec_context.extradata or b"" for each in (video, rewritten))
        old, new = (
            _header(_configured_units(before, codec), codec),
            _header(_units(after, codec), codec),
        )
        for packet in (each for each in container.demux(video) if each.is_keyframe):
            data, start = bytes(packet), file.seek(packet.pos or 0)
            repeat = _header(_units(b"".join(map(bytes, rewriter.filter(packet))), codec), codec)
            if not repeat:
                break  # A stream that repeats its header does so from the first frame.
            repeated = _header(_units(data, codec), codec) if codec == "av1" else old
            if codec == "av1" and len(repeated) != len(repeat):
                return (b"", b""), []  # The stream names no colours, so the container's hold.
            if len(repeated) != len(repeat) or repeated not in data:
                raise ValueError("its stream repeats a header that has no room for tags")
            at = start + file.read(len(data) + _BLOCK_HEAD_BYTES).index(repeated)
            edits.append((at, repeat))
    if codec != "av1":
        old, new = (len(each).to_bytes(2) + each if each else b"" for each in (old, new))
    return (old, new) if old and new else (b"", b""), edits


def _rewriter(codec: str, tags: Tags) -> str:
    """FFmpeg's filter that writes these tags into a stream."""
    primaries, whole = "colour_primaries", "video_full_range_flag"
    if codec == "av1":
        primaries, whole = "color_primaries", "color_range"
    return (
        f"{codec}_metadata={primaries}={tags.primaries}:{whole}={tags.full_range:d}:"
        f"transfer_characteristics={tags.transfer}:matrix_coefficients={tags.matrix}"
    )


def _header(units: Iterable[bytes], codec: str) -> bytes:
    """The sequence header among these units. Empty if there is none."""
    shift, mask, kind = _SEQUENCE_HEADERS[codec]
    found = [unit for unit in units if unit and unit[0] >> shift & mask == kind]
    if len(set(found)) > 1:
        raise ValueError("its stream has several headers with tags")
    return found[0] if found else b""


def _units(data: bytes, codec: str) -> Iterator[bytes]:
    """The units between start codes or, of AV1, the short ones that come before a frame."""
    if codec != "av1":
        yield from (each.rstrip(b"\0") for each in data.split(b"\0\0\1"))
        return
    while data[1:] and data[1] < 128:
        yield data[: 2 + data[1]]
        data = data[2 + data[1] :]


def _configured_units(configuration: bytes, codec: str) -> Iterator[bytes]:
    """The units in an av1C, avcC or hvcC record. Of avcC, only the sequence headers."""
    if codec == "av1":
        yield from _units(configuration[4:], codec)
        return
    record = io.BytesIO(configuration)
    record.seek(5 if codec == "h264" else 22)
    count = int.from_bytes(record.read(1))
    for _ in range(1 if codec == "h264" else count):
        for _ in range(count & 31 if codec == "h264" else int.from_bytes(record.read(3)[1:])):
            yield record.read(int.from_bytes(record.read(2)))


def _overwritten(piece: Piece, at: int, new: bytes) -> list[Piece]:
    if isinstance(piece, bytes) or not piece[0] <= at < piece[1]:
        return [piece]
    return [(piece[0], at), new, (at + len(new), piece[1])]


def _joined(pieces: list[Piece]) -> list[Piece]:
    """The same bytes in as few pieces as can be."""
    joined = pieces[:1]
    for piece in pieces[1:]:
        last = joined[-1]
        if isinstance(last, bytes) and isinstance(piece, bytes):
            joined[-1] = last + piece
        elif isinstance(last, tuple) and isinstance(piece, tuple) and last[1] == piece[0]:
            joined[-1] = last[0], piece[1]
        else:
            joined.append(piece)
    return joined
