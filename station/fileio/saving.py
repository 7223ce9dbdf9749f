"""Putting a file in place whole or not at all, so that a full disk or a power cut spoils none."""

import errno
import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from station.errors import StorageError

_DRAFT = ".vq-station-draft-"
"""The prefix of a draft's folder. It is unusual, since old drafts are removed by their name."""
_NO_FLUSH_HERE = (errno.EINVAL, errno.ENOTSUP, errno.EACCES)
"""The errors of a folder that cannot be flushed, as on some network shares."""


def write_whole(path: Path, content: str | bytes | Iterable[str]) -> None:
    """Write a result atomically, to a place that the user chose with --out."""
    with drafted(path, "Give --out a place that you may write to, with free space.") as draft:
        if isinstance(content, str | bytes):
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
        else:
            with draft.open("wb") as file:
                file.writelines(map(str.encode, content))


def write_if_possible(path: Path, content: bytes) -> None:
    """Write a file that may be lost, such as a cache. It neither fails nor waits for the disk."""
    with suppress(StorageError), drafted(path, "", durable=False) as draft:
        draft.write_bytes(content)


@contextmanager
def drafted(
    path: Path, remedy: str, *, folder_mode: int = 0o777, durable: bool = True
) -> Iterator[Path]:
    """Give a temporary path to write to, which replaces `path` if the block succeeds.

    One that is not `durable` does not wait for the disk, and may be lost to a power cut.
    """
    try:
        path.parent.mkdir(folder_mode, parents=True, exist_ok=True)
        # A folder, so that whatever SQLite puts beside the draft goes with it.
        with (
            tempfile.TemporaryDirectory(prefix=_DRAFT, dir=path.parent) as folder,
            _locked(Path(folder), fcntl.LOCK_SH),
        ):
            draft = Path(folder, path.name)
            yield draft
            if durable:
                _flush(draft)
            draft.replace(path)
        if durable:
            _flush(path.parent)
    except OSError as error:
        raise StorageError(f"Cannot write {path}: {error.strerror or error}", remedy) from error


def remove_drafts(folder: Path) -> None:
    """Remove the drafts that a killed process left. One that is being written is locked."""
    for each in folder.glob(f"{_DRAFT}*"):
        with _locked(each, fcntl.LOCK_EX) as abandoned:
            if abandoned:
                shutil.rmtree(each, ignore_errors=True)


@contextmanager
def _locked(folder: Path, how: int) -> Iterator[bool]:
    """Try to lock a folder, and give whether that worked. Some network shares cannot."""
    with ExitStack() as opened:
        locked = False
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            opened.callback(os.close, descriptor)
            fcntl.flock(descriptor, how | fcntl.LOCK_NB)
            locked = True
        yield locked


def _flush(path: Path) -> None:
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _NO_FLUSH_HERE:
            raise
