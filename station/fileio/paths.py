"""Finding a file whose path was written on another machine."""

import os
import re
import unicodedata
from pathlib import Path

from station.errors import InputError
from station.fileio.file_names import LONGEST_NAME

_LONGEST_PATH = 4096
_ON_WINDOWS = re.compile(r"[A-Za-z]:/|//")


def written_path(folder: Path, written: str | Path) -> Path:
    """The path that a user wrote: from this folder, or from a home folder if it begins with ~."""
    name = str(written)
    if "\0" in name or _is_too_long(folder / name):
        raise InputError(f"{name[:60]!r} cannot be a file's name", "Check the path.")
    return folder / os.path.expanduser(name)  # noqa: PTH111  Path's raises for an unknown user.


def _is_too_long(path: Path) -> bool:
    longest = max((len(os.fsencode(part)) for part in path.parts), default=0)
    return longest > LONGEST_NAME or len(os.fsencode(path)) >= _LONGEST_PATH


class FileFinder:
    """Finds files from paths that are relative to one folder, however they were spelt."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._listings: dict[Path, dict[str, list[str]]] = {}

    def locate(self, written: str) -> tuple[str, Path]:
        """As `find`, but for a missing file it gives the place where that should be."""
        name = _with_slashes(written)
        return self.find(written) or (name, self._folder / name)

    def find(self, written: str) -> tuple[str, Path] | None:
        """A file's name, with / and in the disk's letter case, and its path. None if missing.

        Windows ignores case, a Mac spells accents its own way, and of a path from a drive or a
        share only the end can be here.
        """
        name = _with_slashes(written)
        parts = name.split("/")
        ends = [parts[start:] for start, part in enumerate(parts) if part]
        for attempt in ends if _ON_WINDOWS.match(name) else [parts]:
            if found := self._walk(attempt):
                return unicodedata.normalize("NFC", found), self._folder / found
        return None

    def _walk(self, parts: list[str]) -> str | None:
        folder = self._folder if parts[0] else Path("/")
        spelt = []
        for part in parts:
            names = [part] if part in ("", ".", "..") else self._listing(folder).get(folded(part))
            if not names or (part not in names and len(names) > 1):
                return None
            spelt.append(part if part in names else names[0])
            folder /= spelt[-1]
        return "/".join(spelt)

    def _listing(self, folder: Path) -> dict[str, list[str]]:
        if folder not in self._listings:
            listing = self._listings[folder] = {}
            try:
                for path in folder.iterdir():
                    listing.setdefault(folded(path.name), []).append(path.name)
            except (OSError, ValueError):
                pass  # Whoever opens the file will say what is wrong.
        return self._listings[folder]


def _with_slashes(written: str) -> str:
    """A path with / between folders, and without the quotes of Windows' “Copy as path”."""
    return written.strip('"').replace("\\", "/")


def folded(name: str) -> str:
    """A name in a form that ignores case and the spelling of accents, for comparing."""
    return unicodedata.normalize("NFKC", name).casefold()
