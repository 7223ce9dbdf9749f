"""Gives an MP4 or Matroska file other colour tags, as pieces of its own bytes and a few new ones.

No coded picture is touched or moved within the file's data, so nothing is decoded or copied.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

Piece = bytes | tuple[int, int]
"""New bytes, or the start and the end of a span of the file."""

_TO_SAMPLE_ENTRY = (b"trak", b"mdia", b"minf", b"stbl", b"stsd")
_VIDEO_ENTRIES = (b"avc1", b"avc3", b"hvc1", b"hev1", b"vp08", b"vp09", b"av01")
_BEFORE_CHILDREN = {b"stsd": 8} | dict.fromkeys(_VIDEO_ENTRIES, 78)
_LEFT_OUT = (b"colr", b"udta", b"btrt", b"free")
"""The old tags, and boxes that playback does not need, which makes room for the new."""
_SEGMENT, _TRACKS, _TRACK, _VIDEO, _COLOUR = 0x18538067, 0x1654AE6B, 0xAE, 0xE0, 0x55B0
_SEEK_HEAD, _CLUSTER, _CHECKSUM, _CODEC_PRIVATE = 0x114D9B74, 0x1F43B675, 0xBF, 0x63A2
_MATRIX, _RANGE, _TRANSFER, _PRIMARIES = 0x55B1, 0x55B9, 0x55BA, 0x55BB
_UNKNOWN_SIZE = b"\xff"


class Tags(NamedTuple):
    """In H.273's numbers."""

    primaries: int
    transfer: int
    matrix: int
    full_range: bool
    stream_header: tuple[bytes, bytes] = (b"", b"")
    """Bytes of the decoder's configuration, and what takes their place."""


class _Part(NamedTuple):
    """An MP4 box or a Matroska element."""

    kind: bytes | int
    start: int
    body: int
    end: int


def with_tags(path: Path, tags: Tags) -> list[Piece]:
    """The file with these tags in its container. Raises ValueError if it has no place for them."""
    with path.open("rb") as file:
        matroska = file.read(4) == b"\x1a\x45\xdf\xa3"
        try:
            return (_matroska if matroska else _mp4)(file, path.stat().st_size, tags)
        except (struct.error, IndexError) as error:
            raise ValueError("the file's header is incomplete") from error


def _mp4(file: BinaryIO, size: int, tags: Tags) -> list[Piece]:
    top: list[_Part] = []
    try:
        for box in _boxes(file, 0, size):
            top.append(box)
    except ValueError:  # Some cameras append bytes that are no box.
        if not any(box.kind == b"mdat" for box in top):
            raise
    movie = next((box for box in top if box.kind == b"moov"), None)
    if movie is None:
        raise ValueError("it is neither MP4 nor Matroska")
    pieces = _tagged_box(file, movie, tags)
    if not any(isinstance(piece, bytes) and piece[4:8] == b"colr" for piece in pieces):
        raise ValueError("it has no video track")
    if any(box.kind == b"moof" for box in top):
        spare = movie.end - movie.start - _length(pieces)  # Fragments must follow the header.
        if spare < 8:
            raise ValueError("it is a fragmented MP4 file with no room for tags")
        padding = struct.pack(">I4s", spare, b"free").ljust(spare, b"\0")
        return [(0, movie.start), *pieces, padding, (movie.end, size)]
    # The data must keep its offsets, so the old header stays as padding, and the new comes last.
    head: list[Piece] = [(0, movie.start + 4), b"free"]
    last = top[-1]
    if last is not movie and _read(file, last.start, 4) == bytes(4):
        raise ValueError("its last box does not give its size")
    return [*head, (movie.start + 8, last.end), *pieces]


def _tagged_box(file: BinaryIO, box: _Part, tags: Tags) -> list[Piece]:
    if box.kind == b"vpcC":  # VP9 keeps tags of its own here.
        depth = _read(file, box.body + 6, 1)[0] & 0xFE | tags.full_range
        return [(box.start, box.body + 6), bytes([depth, *tags[:3]]), (box.body + 10, box.end)]
    if box.kind in (b"avcC", b"hvcC", b"av1C"):
        body = _read(file, box.body, box.end - box.body).replace(*tags.stream_header)
        return [struct.pack(">I4s", 8 + len(body), box.kind) + body]
    if box.kind not in (b"moov", *_TO_SAMPLE_ENTRY, *_VIDEO_ENTRIES):
        return [] if box.kind in _LEFT_OUT else [(box.start, box.end)]
    assert isinstance(box.kind, bytes)
    first = box.body + _BEFORE_CHILDREN.get(box.kind, 0)
    inside: list[Piece] = [(box.body, first)]
    for child in _boxes(file, first, box.end):
        inside += _tagged_box(file, child, tags)
    if box.kind in _VIDEO_ENTRIES:
        inside.append(struct.pack(">I8s3HB", 19, b"colrnclx", *tags[:3], tags.full_range << 7))
    return [struct.pack(">I4s", 8 + _length(inside), box.kind), *inside]


def _boxes(file: BinaryIO, at: int, end: int) -> Iterator[_Part]:
    while at + 8 <= end:
        (size, kind), body = struct.unpack(">I4s", _read(file, at, 8)), at + 8
        if size == 1:
            (size,), body = struct.unpack(">Q", _read(file, body, 8)), body + 8
        size = size or end - at
        if not body - at <= size <= end - at:
            raise ValueError("its header is damaged")
        yield _Part(kind, at, body, at + size)
        at += size


def _matroska(file: BinaryIO, size: int, tags: Tags) -> list[Piece]:
    for segment in (each for each in _elements(file, 0, size) if each.kind == _SEGMENT):
        pieces: list[Piece] = [(0, segment.start + 4), _UNKNOWN_SIZE]
        for element in _elements(file, segment.body, segment.end):
            if element.kind == _TRACKS:
                return [*pieces, *_tagged_element(file, element, tags), (element.end, size)]
            if element.kind == _CLUSTER:
                break
            if element.kind != _SEEK_HEAD:  # Its offsets would be wrong, and a trial never seeks.
                pieces.append((element.start, element.end))
    raise ValueError("it has no tracks before its data")


def _tagged_element(file: BinaryIO, element: _Part, tags: Tags) -> list[Piece]:
    if element.kind in (_CHECKSUM, _COLOUR):
        return []
    if element.kind == _CODEC_PRIVATE:
        body = _read(file, element.body, element.end - element.body).replace(*tags.stream_header)
        return [_head(_CODEC_PRIVATE, len(body)) + body]
    if element.kind not in (_TRACKS, _TRACK, _VIDEO):
        return [(element.start, element.end)]
    assert isinstance(element.kind, int)
    children = list(_elements(file, element.body, element.end))
    inside = [piece for child in children for piece in _tagged_element(file, child, tags)]
    if element.kind == _VIDEO:
        kinds, values = (_PRIMARIES, _TRANSFER, _MATRIX, _RANGE), (*tags[:3], 1 + tags.full_range)
        colour = b"".join(_head(k, 1) + bytes([v]) for k, v in zip(kinds, values, strict=True))
        inside.append(_head(_COLOUR, len(colour)) + colour)
    return [_head(element.kind, _length(inside)), *inside]


def _elements(file: BinaryIO, at: int, end: int) -> Iterator[_Part]:
    while at < end:
        head = _read(file, at, 12)
        kind_bytes = 9 - head[0].bit_length()
        size_bytes = 9 - head[kind_bytes].bit_length()
        size = int.from_bytes(head[kind_bytes : kind_bytes + size_bytes]) % 128**size_bytes
        body = at + kind_bytes + size_bytes
        last = end if size == 128**size_bytes - 1 else min(body + size, end)
        yield _Part(int.from_bytes(head[:kind_bytes]), at, body, last)
        at = max(last, body)


def _head(kind: int, size: int) -> bytes:
    return kind.to_bytes((kind.bit_length() + 7) // 8) + (1 << 28 | size).to_bytes(4)


def _length(pieces: list[Piece]) -> int:
    return sum(len(each) if isinstance(each, bytes) else each[1] - each[0] for each in pieces)


def _read(file: BinaryIO, at: int, count: int) -> bytes:
    file.seek(at)
    return file.read(count)
