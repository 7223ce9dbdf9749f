"""The folder that `make` fills, and its record of what is made."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from station.errors import InputError, StorageError
from station.fileio.saving import drafted, remove_drafts
from station.stimuli.making.clip_plan import ClipPlan
from station.stimuli.making.footage import file_sha256

NO_ROOM = (
    "Free some disk space, or give --out a place that you may write to. The finished clips are "
    "kept."
)
RECORDS = ".made"
LIST = "stimuli.csv"


class _Stamp(BaseModel, frozen=True):
    size: int
    modified_ns: int
    sha256: str

    @classmethod
    def of(cls, path: Path) -> "_Stamp":
        stat = path.stat()
        return cls(size=stat.st_size, modified_ns=stat.st_mtime_ns, sha256=file_sha256(path))

    def fits(self, path: Path) -> bool:
        """Whether the file is unchanged. A copied folder's files have new times."""
        stat = path.stat()
        same_time = stat.st_mtime_ns == self.modified_ns
        return stat.st_size == self.size and (same_time or file_sha256(path) == self.sha256)


class MadeClip(BaseModel, frozen=True):
    """The record of a finished clip."""

    key: str
    """The hash of all that decides the clip."""
    stamps: dict[str, _Stamp]
    cells: dict[str, Any]
    misses: list[str]
    """The bit rates that could not be met, as messages."""
    metrics: dict[str, float | None] | None = None


@dataclass(frozen=True)
class OutputFolder:
    path: Path

    @property
    def records(self) -> Path:
        return self.path / RECORDS

    @property
    def stimulus_list(self) -> Path:
        return self.path / LIST

    @property
    def contact_sheet(self) -> Path:
        return self.path / "contact-sheet.html"

    def clip(self, plan: ClipPlan) -> Path:
        return self.path / plan.file

    def encodes(self, plan: ClipPlan) -> list[Path]:
        """Each part's file. Without a playback file, the only part is the clip."""
        if not plan.playback:
            return [self.clip(plan) for _ in plan.parts]
        endings = [f".segment-{number}" for number, _ in enumerate(plan.parts, 1)]
        endings = [""] if len(endings) == 1 else endings
        return [self.path / "encodes" / f"{plan.name}{each}.mp4" for each in endings]

    def frame_scores(self, plan: ClipPlan) -> Path:
        return self.path / "metrics" / f"{plan.name}.csv"

    def previews(self, plan: ClipPlan) -> list[Path]:
        return [self.records / f"{plan.name}.{each}.jpg" for each in ("whole", "centre")]

    def refuse_foreign(self, plans: Sequence[ClipPlan]) -> None:
        """Refuse a folder in which something of the user's would be overwritten."""
        if os.path.lexists(self.path) and not self.path.is_dir():
            raise InputError(f"{self.path} is not a folder", "Give --out a folder.")
        if self.path.resolve() in {each.footage.video.path.parent.resolve() for each in plans}:
            raise InputError(f"{self.path} contains the sources", "Give --out another folder.")
        wanted = [self.stimulus_list, *(file for each in plans for file in self._files(each))]
        if not self.records.is_dir() and (taken := next(filter(os.path.lexists, wanted), None)):
            cause = f"{taken} exists already, and `station make` did not write it"
            raise InputError(cause, "Give --out a new folder.")

    def prepare(self) -> None:
        """Make the folder, and remove what a killed run left."""
        try:
            self.records.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise StorageError(f"Cannot write {self.path}: {error.strerror}", NO_ROOM) from error
        for folder in (self.path, self.records, self.path / "encodes", self.path / "metrics"):
            remove_drafts(folder)

    def made(self, plan: ClipPlan) -> MadeClip | None:
        """The clip's record, if its files are there and are what the plan would make."""
        try:
            made = MadeClip.model_validate_json(self._record(plan).read_bytes())
            stamps = ((made.stamps[self._key_of(each)], each) for each in self._files(plan))
            current = made.key == _key(plan) and all(stamp.fits(file) for stamp, file in stamps)
        except (OSError, KeyError, ValidationError):
            return None
        return made if current else None

    def has_metrics(self, plan: ClipPlan, made: MadeClip) -> bool:
        return made.metrics is not None and self.frame_scores(plan).exists()

    def forget(self, plan: ClipPlan) -> None:
        """Remove what describes a clip that is about to be replaced."""
        self.remove(self._record(plan), self.frame_scores(plan))

    def remove(self, *files: Path) -> None:
        for file in files:
            try:
                file.unlink(missing_ok=True)
            except OSError as error:
                raise StorageError(f"Cannot replace {file}: {error.strerror}", NO_ROOM) from error

    def record(self, plan: ClipPlan, cells: dict[str, Any], misses: list[str]) -> MadeClip:
        stamps = {self._key_of(each): _Stamp.of(each) for each in self._files(plan)}
        return self._save(plan, MadeClip(key=_key(plan), stamps=stamps, cells=cells, misses=misses))

    def record_metrics(
        self, plan: ClipPlan, made: MadeClip, metrics: dict[str, float | None]
    ) -> MadeClip:
        return self._save(plan, made.model_copy(update={"metrics": metrics}))

    def _save(self, plan: ClipPlan, made: MadeClip) -> MadeClip:
        with drafted(self._record(plan), NO_ROOM, durable=False) as draft:
            draft.write_text(made.model_dump_json(), "utf-8")
        return made

    def _record(self, plan: ClipPlan) -> Path:
        return self.records / f"{plan.name}.json"

    def _files(self, plan: ClipPlan) -> list[Path]:
        return list(dict.fromkeys([self.clip(plan), *self.encodes(plan)]))

    def _key_of(self, file: Path) -> str:
        return file.relative_to(self.path).as_posix()


def _key(plan: ClipPlan) -> str:
    """PyAV's version is left out: an upgrade must not replace clips that people have rated."""
    return hashlib.sha256(repr(plan).encode()).hexdigest()
