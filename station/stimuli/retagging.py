"""Gives a clip other colour tags, in its container and in its coded stream, with no re-encoding."""

import io
from collections.abc import Iterator
from pathlib import Path

import av
from av.bitstream import BitStreamFilterContext

from station.stimuli.container_tags import Piece, Tags, with_tags
from station.stimuli.facts import Facts

_BLOCK_HEAD_BYTES = 32
"""A packet's position in Matroska is that of its block, which has a few bytes before the data."""
_H264_SPS, _HEVC_SPS = 7, 33


def retagged(path: Path, facts: Facts, tags: Tags) -> list[Piece]:
    """The pieces of the retagged file. Raises ValueError, with the reason, if there can be none."""
    says_something = facts.matrix or facts.primaries or facts.transfer_number != 2
    # These decoders believe the stream before the container, if the stream says anything.
    if facts.codec not in ("h264", "hevc", "av1") or not (says_something or facts.range == "full"):
        return _joined(with_tags(path, tags))
    if facts.changes_format:
        raise ValueError("its size or its tags change from one frame to another")
    try:
        with av.open(f"file:{path}") as container:
            video = container.streams.video[0]
            old, new = _sequence_headers(video, facts.codec, tags)
            repeats = list(_repeats(path, container.demux(video), old))
    except av.FFmpegError as error:
        raise ValueError("the tags in its stream cannot be rewritten") from error
    if facts.codec == "av1":
        if len(old) != len(new):  # The stream names no colours, so the container's hold.
            return _joined(with_tags(path, tags))
        header = old, new
    elif repeats and len(old) != len(new):
        raise ValueError("its stream repeats a header that has no room for tags")
    else:
        header = len(old).to_bytes(2) + old, len(new).to_bytes(2) + new
    pieces = _joined(with_tags(path, tags._replace(stream_header=header)))
    for at in repeats:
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


def _sequence_headers(video: av.VideoStream, codec: str, tags: Tags) -> tuple[bytes, bytes]:
    """The header that holds the stream's tags: as it is, and as FFmpeg rewrites it."""
    options = f"transfer_characteristics={tags.transfer}:matrix_coefficients={tags.matrix}"
    if codec == "av1":
        options += f":color_primaries={tags.primaries}:color_range={tags.full_range:d}"
    else:
        options += f":colour_primaries={tags.primaries}:video_full_range_flag={tags.full_range:d}"
    with av.open(io.BytesIO(), "w", "matroska") as output:
        rewritten = output.add_stream_from_template(video, opaque=True)
        BitStreamFilterContext(f"{codec}_metadata={options}", video, rewritten)
        old, new = (each.codec_context.extradata or b"" for each in (video, rewritten))
    if codec == "av1":
        olds, news = ([each[: 2 + each[1]]] if each[1:] else [] for each in (old[4:], new))
    else:
        units = [each.rstrip(b"\0") for each in new.split(b"\0\0\1")]
        olds, news = (
            [unit for unit in each if unit and _is_sequence_header(unit, codec)]
            for each in (_configured_units(old, codec), units)
        )
    if len(olds) != 1 or len(news) != 1:
        raise ValueError("its stream has no single header for tags")
    return olds[0], news[0]


def _is_sequence_header(unit: bytes, codec: str) -> bool:
    return unit[0] & 31 == _H264_SPS if codec == "h264" else unit[0] >> 1 == _HEVC_SPS


def _configured_units(configuration: bytes, codec: str) -> Iterator[bytes]:
    """The parameter sets in an avcC or hvcC record of ISO/IEC 14496-15. Of avcC, only the SPS."""
    record = io.BytesIO(configuration)
    record.seek(5 if codec == "h264" else 22)
    count = int.from_bytes(record.read(1))
    for _ in range(1 if codec == "h264" else count):
        for _ in range(count & 31 if codec == "h264" else int.from_bytes(record.read(3)[1:])):
            yield record.read(int.from_bytes(record.read(2)))


def _repeats(path: Path, packets: Iterator["av.Packet[av.VideoStream]"], header: bytes) -> Iterator[int]:
    """Where the file repeats the header among its frames. If it does, it does so from the first."""
    with path.open("rb") as file:
        for number, packet in enumerate(each for each in packets if each.is_keyframe):
            if header in bytes(packet) and packet.pos is not None:
                start = file.seek(packet.pos)
                yield start + file.read(packet.size + _BLOCK_HEAD_BYTES).index(header)
            elif not number:
                return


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
