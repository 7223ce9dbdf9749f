"""Clips by their hash. What is known of a file is cached until the file changes."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from pydantic import TypeAdapter

from devices.playback import Clip
from station.errors import InputError
from station.experiment.file import RawVideo
from station.stimuli.probe import probe

CHUNK_BYTES = 4 * 2**20


@dataclass(frozen=True)
class _Entry:
    clip: Clip
    size: int
    chunks: list[str]
    """A browser cannot hash a stream, so it checks a file chunk by chunk."""
    stamp: str
    raw: RawVideo | None
    coding: str


_ENTRIES = TypeAdapter(dict[str, _Entry])


class Library:
    def __init__(self, cache: Path | None = None) -> None:
        self._cache = cache
        self._in_use: dict[str, _Entry] = {}
        self._known: dict[str, _Entry] = {}
        if cache:
            with suppress(OSError, ValueError):  # A lost cache only costs time.
                self._known = _ENTRIES.validate_json(cache.read_bytes())

    @property
    def clips(self) -> Mapping[str, Clip]:
        return {sha256: entry.clip for sha256, entry in self._in_use.items()}

    def add(self, path: Path, raw_video: RawVideo | None) -> Clip:
        path = path.absolute()
        raw = raw_video if path.suffix.lower() == ".yuv" else None
        if raw is None and path.suffix.lower() == ".yuv":
            raise InputError(
                f"{path} is raw video, which does not say its format",
                "Add [raw_video] with width, height and frame_rate to the experiment file.",
            )
        try:
            entry = self._known.get(str(path))
            if entry is None or (entry.stamp, entry.raw) != (_stamp(path), raw):
                entry = self._known[str(path)] = _measure(path, raw)
        except FileNotFoundError as error:
            raise InputError(f"{path} does not exist", "Copy it there, or correct it.") from error
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}", "Give a file you may read.") from error
        self._in_use[entry.clip.sha256] = entry
        return entry.clip

    def add_own(self, clip: Clip) -> None:
        """A clip that the station has just made, and need not decode."""
        stamp, _, size, chunks = _hash(clip.path)
        self._in_use[clip.sha256] = _Entry(
            clip, size, chunks, stamp, None, f"{clip.width}×{clip.height}"
        )

    def save(self) -> None:
        if self._cache:
            with suppress(OSError):
                self._cache.write_bytes(_ENTRIES.dump_json(self._known))

    def unchanged(self, sha256: str) -> bool:
        """Whether the file is still the one that was hashed."""
        entry = self._in_use[sha256]
        try:
            return entry.stamp == _stamp(entry.clip.path)
        except OSError:
            return False

    def manifest(self) -> list[dict[str, object]]:
        """What a terminal loads. In the order of the hashes, which gives nothing away."""
        entries = sorted(self._in_use.items())
        # Opening a decoder takes longer than a small clip's transfer: one of each coding is tried.
        tried = {entry.coding: sha256 for sha256, entry in entries}
        return [
            {
                "id": sha256,
                "size": entry.size,
                "chunk_size": CHUNK_BYTES,
                "chunks": entry.chunks,
                "duration": entry.clip.duration,
                "frames": entry.clip.frames,
                "audio": entry.clip.has_audio,
                "try_it": tried[entry.coding] == sha256,
            }
            for sha256, entry in entries
        ]

    def chunk(self, sha256: str, index: int) -> bytes | None:
        entry = self._in_use.get(sha256)
        if entry is None or not 0 <= index < len(entry.chunks) or not self.unchanged(sha256):
            return None
        with entry.clip.path.open("rb") as file:
            file.seek(index * CHUNK_BYTES)
            return file.read(CHUNK_BYTES)


def _stamp(path: Path) -> str:
    status = path.stat()
    return json.dumps([status.st_size, status.st_mtime_ns, status.st_ctime_ns])


def _hash(path: Path) -> tuple[str, str, int, list[str]]:
    """The file's stamp, hash and size, and the hashes of its chunks."""
    stamp = _stamp(path)
    whole, chunks = hashlib.sha256(), []
    with path.open("rb") as file:
        while chunk := file.read(CHUNK_BYTES):
            whole.update(chunk)
            chunks.append(hashlib.sha256(chunk).hexdigest())
        return stamp, whole.hexdigest(), file.tell(), chunks


def _measure(path: Path, raw: RawVideo | None) -> _Entry:
    stamp, sha256, size, chunks = _hash(path)
    content = asdict(probe(path, raw))
    coding = content.pop("coding")
    clip = Clip(
        path=path,
        sha256=sha256,
        raw_pixel_format=raw.pixel_format if raw else None,
        **content,
    )
    return _Entry(clip, size, chunks, stamp, raw, coding)
