"""The data folder: its files, its tokens, and the lock that allows one daemon."""

import fcntl
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from station.errors import StorageError
from station.fileio.saving import drafted, remove_drafts

_TOKEN_NAME = re.compile(r"control|sync|seat-[0-9]+")
_MARK = "station-id"
_SIGNS_OF_A_STORE = (
    _MARK,
    "station.sqlite-wal",
    "station.sqlite-shm",
    "tokens/control",
    "tokens/sync",
    "address",
    "alerts.json",
    "chosen",
    "backups/schema-*.sqlite",
    "backups/replaced-*.sqlite",
)
"""Files that are only ever written once there is a store. Not every folder has the mark."""
_REMEDY = "Set `data` in the station file to a folder that this user can write to, with free space."


class FolderBusyError(StorageError):
    """Another process has the lock."""


class DataFolder:
    """The paths in a station's data folder, and the small files that it keeps there."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.database = path / "station.sqlite"
        self.clip_cache = path / "clips.json"
        self.alerts = path / "alerts.json"
        self.side_by_side = path / "side-by-side"
        self.stills = path / "stills"
        self.address = path / "address"
        """Holds the daemon's URL, for the TUI."""

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the lock that gives one process the store and the devices.

        The kernel drops the lock when its holder dies, so there is never a stale one.
        """
        with self._writing():
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = (self.path / "lock").open("a+b", buffering=0)
        with lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                lock.seek(0)
                raise FolderBusyError(
                    f"Another daemon (process {lock.read().decode()}) is using {self.path}",
                    "Use `station tui` to work with it, or stop it, or set `data` to another "
                    "folder.",
                ) from None
            with self._writing():
                lock.truncate(0)
                lock.write(str(os.getpid()).encode())
            remove_drafts(self.path)
            yield

    @contextmanager
    def lease(self) -> Iterator[None]:
        """Keep a daemon that has released the devices from taking them back, during the block."""
        with self._lease_file() as file:
            fcntl.flock(file, fcntl.LOCK_SH)
            yield

    def reclaim(self) -> BinaryIO | None:
        """Try to end the leases: None while one is held, or else an open file.

        The next lease waits until that file is closed.
        """
        file = self._lease_file()
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            return None
        return file

    @property
    def chosen(self) -> Path | None:
        """The experiment file that the technician last chose, if it is still there."""
        with suppress(OSError, ValueError):
            path = Path((self.path / "chosen").read_text().removesuffix("\n"))
            return path if path.is_file() else None
        return None

    def choose(self, experiment: Path | None) -> None:
        """Remember the technician's choice of experiment file. None forgets it."""
        if experiment != self.chosen:
            self._write(self.path / "chosen", str(experiment or ""))

    def _lease_file(self) -> BinaryIO:
        with self._writing():
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            # For reading, so that it does not matter who made it.
            return os.fdopen(os.open(self.path / "loan", os.O_RDONLY | os.O_CREAT, 0o644), "rb")

    def has_store(self) -> bool:
        """Whether the folder has a store. If it had one that has gone, that is an error."""
        self.refuse_if_store_is_lost()
        with self._reading():
            return self.database.is_file()

    def refuse_if_store_is_lost(self) -> None:
        with self._reading():
            if self.database.is_file():
                return
            signs = (file for each in _SIGNS_OF_A_STORE for file in self.path.glob(each))
            if sign := next(filter(Path.is_file, signs), None):
                raise StorageError(
                    f"{self.database} is missing, but {sign.relative_to(self.path)} shows that "
                    "this folder had a store",
                    "Put the file back, or restore a backup with `station restore`. To start "
                    "with no votes, use another data folder.",
                )

    def mark_store(self, station_id: str) -> None:
        """Note that this folder has a store, so that its loss is noticed.

        A failure is ignored, as a full disk must not stop a daemon for this.
        """
        with suppress(StorageError):
            if not (self.path / _MARK).exists():
                self._write(self.path / _MARK, station_id)

    def announce(self, url: str) -> None:
        """Write the daemon's URL where clients look for it."""
        with self._writing():  # A daemon must be able to come back on a full disk.
            if not self.address.exists() or self.address.read_bytes().strip() != url.encode():
                self._write(self.address, url)

    def token_file(self, name: str) -> Path:
        return self.path / "tokens" / name

    def token_names(self) -> list[str]:
        """The names of the tokens that exist, with the seats' in their order."""
        with self._reading():
            folder = self.path / "tokens"
            names = [each.name for each in folder.iterdir()] if folder.is_dir() else []
        return sorted(filter(_TOKEN_NAME.fullmatch, names), key=_token_order)

    def token(self, name: str) -> str:
        """Read a token. It is made on first use, and anew if its file is damaged."""
        with self._writing():
            file = self.token_file(name)
            if not (token := self._valid_token(name)):
                return self.renew_token(name)
            # A copy of the folder may have lost its modes.
            for path, mode in ((file.parent, 0o700), (file, 0o600)):
                if path.stat().st_mode & 0o077:
                    path.chmod(mode)
            return token

    def renew_token(self, name: str) -> str:
        """Replace a token, and return the new one.

        A seat's token keeps its part before the dot, under which its page stores unsent votes. That
        part differs between stations, since all have the same address on a phone.
        """
        with self._writing():
            kept = self._valid_token(name).partition(".")[0] if name.startswith("seat-") else ""
        token = f"{kept or f'{name}-{secrets.token_hex(4)}'}.{secrets.token_urlsafe(16)}"
        self._write(self.token_file(name), token)
        return token

    def _valid_token(self, name: str) -> str:
        file = self.token_file(name)
        token = file.read_text("ascii", "replace").strip() if file.exists() else ""
        return token if re.fullmatch(r"[\w.-]{22,}", token, re.ASCII) else ""

    def _write(self, path: Path, text: str) -> None:
        """Write a line to a file that only the folder's owner may read."""
        with (
            drafted(path, _REMEDY, folder_mode=0o700) as draft,
            open(draft, "x", opener=partial(os.open, mode=0o600)) as file,
        ):
            if os.geteuid() == 0:  # Under sudo, the daemon's user must still read it.
                folder = path.parent.stat()
                os.fchown(file.fileno(), folder.st_uid, folder.st_gid)
            file.write(text + "\n")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = f"{self.path}: {error.strerror}"
            raise StorageError(cause, "Run this as the daemon's user.") from error

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StorageError(f"Cannot write to {self.path}: {error.strerror}", _REMEDY) from error


def _token_order(name: str) -> tuple[int, str]:
    """Sort key that puts control and sync first, and seat-2 before seat-10."""
    return len(name) if name.startswith("seat-") else 0, name
