"""Naming an input so that a reader can tell whether they have the same one."""

import hashlib
from pathlib import Path

from station.analysis.votes import Votes
from station.text import counted


def file_and_hash(path: Path, sheet: str | None = None) -> str:
    """A file's name, sheet and SHA-256. For a folder, the hash is of its files, in order."""
    name, digest = path.resolve().name, hashlib.sha256()
    files = sorted(filter(Path.is_file, path.rglob("[!.]*"))) if path.is_dir() else [path]
    for file in files:
        with file.open("rb") as opened:
            while block := opened.read(1 << 20):
                digest.update(block)
    if path.is_dir():
        name += f", a folder of {counted(len(files), 'file')}"
    elif sheet is not None:
        name += f", sheet “{sheet}”"
    return f"{name}, SHA-256 {digest.hexdigest()}"


def records_and_hash(source: str, experiment: str, votes: Votes) -> str:
    """A store's name, and a hash of the votes taken from it, since the store goes on changing."""
    name = "a database" if "://" in source else Path(source).resolve().name  # A URL has a password.
    digest = hashlib.sha256(votes.table.to_csv(index=False, lineterminator="\n").encode())
    return f"{experiment}, read from {name}, SHA-256 of its votes {digest.hexdigest()}"
