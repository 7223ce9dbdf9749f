"""The cache of clips: a file's hash is kept until it changes, and a hash's facts for ever."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import Literal

from pydantic import BaseModel

from station.errors import InputError
from station.fileio.media.reading import RawFormat
from station.fileio.names import is_picture
from station.fileio.saving import write_if_possible
from station.stimuli.facts import Facts
from station.stimuli.job import Job, Reached, unwatched
from station.stimuli.probe import probe

CHUNK_BYTES = 2**20
_HASHING_SHARE = 0.2
"""Of the work on a new clip. It is more for raw video, and less for most codecs."""


class Hashed(BaseModel, frozen=True):
    stamp: str
    sha256: str
    size: int
    chunks: list[str]
    """A browser cannot hash a stream, so it checks a file chunk by chunk."""


class _Saved(BaseModel):
    version: Literal[5]
    """Raise it when `probe` finds more, or otherwise: what is saved under another is dropped."""
    files: dict[str, Hashed] = {}
    contents: dict[str, Facts] = {}


class Cache:
    """Hashes and facts, kept in a file. Several threads may look things up at once."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._saved = _Saved(version=5)
        self._decoding: dict[str, Lock] = {}
        if path:
            with suppress(OSError, ValueError):  # A lost cache only costs time.
                self._saved = _Saved.model_validate_json(path.read_bytes())

    def hashed(self, path: Path, job: Job) -> Hashed:
        key = path.as_uri()  # Unlike a file's name, it is always valid text.
        known = self._saved.files.get(key)
        if known is None or known.stamp != file_stamp(path):
            known = self._saved.files[key] = hash_file(path, job.stage(_HASHING_SHARE))
        return known

    def facts(
        self, path: Path, file: Hashed, raw: RawFormat | None, threads: int, job: Job
    ) -> Facts:
        key = " ".join(map(str, (file.sha256, *(raw or ()))))
        if is_picture(path):  # The cache may hold what FFmpeg found in it, as in a clip.
            key += " still"
        with self._decoding.setdefault(key, Lock()):
            if key not in self._saved.contents:
                content = probe(path, raw, threads, job.stage(1))
                if file_stamp(path) != file.stamp:  # The facts would be filed under a wrong hash.
                    raise InputError(
                        f"{path} changed while it was read",
                        "Wait until it is completely written, and try again.",
                    )
                facts = Facts(sha256=file.sha256, size_bytes=file.size, **dict(content))
                self._saved.contents[key] = facts
            return self._saved.contents[key]

    def save(self) -> None:
        if self._path:
            write_if_possible(self._path, self._saved.model_dump_json().encode())


def file_stamp(path: Path) -> str:
    status = path.stat()
    return json.dumps([status.st_size, status.st_mtime_ns, status.st_ctime_ns])


def hash_file(path: Path, reached: Reached = unwatched) -> Hashed:
    stamp = file_stamp(path)
    whole, chunks, size = hashlib.sha256(), [], max(path.stat().st_size, 1)
    with path.open("rb") as file:
        while chunk := file.read(CHUNK_BYTES):
            reached(file.tell() / size)
            whole.update(chunk)
            chunks.append(hashlib.sha256(chunk).hexdigest())
        return Hashed(stamp=stamp, sha256=whole.hexdigest(), size=file.tell(), chunks=chunks)
