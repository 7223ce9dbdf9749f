"""Playback copies for phones, as AVHD allows: every frame kept, and the difference recorded."""

import csv
import math
import shutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Literal, NamedTuple

from pydantic import BaseModel, TypeAdapter

from devices.playback import Clip
from station.errors import ErrorCollector, InputError, StorageError
from station.experiment.experiment import Experiment
from station.experiment.steps import Stimulus
from station.fileio.media.reading import RawFormat, decoder_threads, raw_format_of
from station.stimuli.cache import hash_file
from station.stimuli.facts import Facts
from station.stimuli.job import Job, Reached
from station.stimuli.library import Library
from station.stimuli.loading import Progress
from station.stimuli.players import obstacles
from station.stimuli.probe import probe
from station.stimuli.recoding import difference, pixel_aspect, recode, repack

_JOURNAL = ".copies.json"
_LOW_PSNR_DB = 40
_REPACKED = {"mov": ("mp4", ".mp4"), "matroska": ("matroska", ".mkv")}
"""By the original's container: the copy's, and its suffix."""

Treatment = Literal["unchanged", "repacked", "recoded"]


class Copy(BaseModel, frozen=True, ser_json_inf_nan="constants"):
    file: str
    """Its name in the folder."""
    sha256: str
    original_sha256: str
    raw: RawFormat | None
    treatment: Treatment
    psnr_db: float | None
    """Of the luma. Infinite where nothing differs, and None without a picture."""
    worst_frame_psnr_db: float | None
    obstacles: list[str]
    """What may still keep a phone from playing it."""


class Copies(NamedTuple):
    stimulus_list: Path
    by_original: dict[str, Copy]
    """By the original's name in its list."""

    @property
    def warnings(self) -> list[str]:
        found = []
        for copy in self.by_original.values():
            if copy.obstacles:
                found.append(f"The copy {copy.file} still has {'; '.join(copy.obstacles)}.")
            if (psnr := copy.worst_frame_psnr_db) is not None and psnr < _LOW_PSNR_DB:
                found.append(
                    f"A frame of the copy {copy.file} is only {psnr:.1f} dB from its original. "
                    "Look for added artefacts, which AVHD forbids."
                )
        return found


_MADE = TypeAdapter(dict[str, Copy], config={"ser_json_inf_nan": "constants"})


def make_copies(
    experiment: Experiment, library: Library, folder: Path, progress: Progress = iter
) -> Copies:
    """Fills `folder` with the copies and their stimuli.csv. Those made earlier are kept."""
    if experiment.stills:
        cause = "Still pictures need no playback copies, as the station decodes them itself"
        raise InputError(cause, "Leave --copies out.")
    errors = ErrorCollector()
    copies: dict[str, Copy] = {}
    try:
        made = _claim(folder, library.clips.values())
        stems = _stems(experiment.stimuli)
        jobs = [Job() for _ in experiment.stimuli]
        for job, stimulus in zip(progress(jobs), experiment.stimuli, strict=True):
            clip, stem = library.clips[stimulus.sha256], stems[stimulus.file]
            with errors.collecting():
                if not _still_good(made.get(stem), clip, folder):
                    made[stem] = _copy(clip, library.facts(clip.sha256), folder, stem, job)
                    (folder / _JOURNAL).write_bytes(_MADE.dump_json(made))
                copies[stimulus.file] = made[stem]
        errors.raise_any()
        _write_list(folder / "stimuli.csv", experiment, copies)
    except OSError as error:
        raise StorageError(
            f"Cannot write copies to {folder}: {error.strerror}",
            "Give a folder that you may write to, with free space.",
        ) from error
    return Copies(folder / "stimuli.csv", copies)


def _claim(folder: Path, originals: Iterable[Clip]) -> dict[str, Copy]:
    """The copies made earlier in the folder. Refuses a folder that holds anything else."""
    journal = folder / _JOURNAL
    places = {place for clip in originals for place in clip.path.resolve().parents}
    foreign = (
        folder.exists() and not journal.exists() and (folder.is_file() or any(folder.iterdir()))
    )
    if foreign or folder.resolve() in places:
        raise InputError(
            f"{folder} contains the originals, or other files that are not playback copies",
            "Name a new folder for the copies.",
        )
    folder.mkdir(parents=True, exist_ok=True)
    journal.touch()
    with suppress(ValueError):
        return _MADE.validate_json(journal.read_bytes())
    return {}


def _stems(stimuli: Sequence[Stimulus]) -> dict[str, str]:
    """A name for each file's copy. They differ even on a disk that ignores case."""
    stems: dict[str, str] = {}
    taken = set()
    for file in sorted({each.file for each in stimuli}):
        stem = wanted = PurePosixPath(file).stem
        number = 1
        while stem.casefold() in taken:
            stem = f"{wanted}_{(number := number + 1)}"
        taken.add(stem.casefold())
        stems[file] = stem
    return stems


def _still_good(copy: Copy | None, clip: Clip, folder: Path) -> bool:
    if copy is None or (copy.original_sha256, copy.raw) != (clip.sha256, raw_format_of(clip)):
        return False
    return (folder / copy.file).is_file() and hash_file(folder / copy.file).sha256 == copy.sha256


def _copy(clip: Clip, original: Facts, folder: Path, stem: str, job: Job) -> Copy:
    draft = folder / ".draft"
    try:
        treatment, suffix = _write(clip, original, draft, job.stage(0.6))
        content, file = probe(draft, None, decoder_threads(), job.stage(0.7)), hash_file(draft)
        if content.frames != original.frames:
            raise InputError(
                f"A copy of {clip.path} has {content.frames} of its {original.frames} frames",
                "Encode the clip again from its source, or play it on the TV.",
            )
        psnr: tuple[float | None, float | None] = (None, None)
        if original.frames and file.sha256 == original.sha256:
            psnr = math.inf, math.inf
        elif original.frames:
            psnr = difference(clip.path, raw_format_of(clip), original, draft, job.stage(1))
        draft.replace(folder / f"{stem}{suffix}")
    finally:
        draft.unlink(missing_ok=True)
    facts = Facts(sha256=file.sha256, size_bytes=file.size, **dict(content))
    return Copy(
        file=f"{stem}{suffix}",
        sha256=file.sha256,
        original_sha256=original.sha256,
        raw=raw_format_of(clip),
        treatment=treatment,
        psnr_db=psnr[0],
        worst_frame_psnr_db=psnr[1],
        obstacles=obstacles(facts, "browser"),
    )


def _write(clip: Clip, original: Facts, draft: Path, reached: Reached) -> tuple[Treatment, str]:
    """Writes a copy with the least change. Returns what it did, and the copy's suffix."""
    playable = not obstacles(original, "browser")
    if playable and not original.title:
        shutil.copyfile(clip.path, draft)
        return "unchanged", clip.path.suffix
    container = original.container.partition(",")[0]
    if playable and container in _REPACKED:
        kind, suffix = _REPACKED[container]
        repack(clip.path, draft, kind)
        if pixel_aspect(draft) == pixel_aspect(clip.path):  # Lost if only the container had it.
            return "repacked", suffix
    recode(clip.path, raw_format_of(clip), original, draft, reached)
    return "recoded", ".mp4"


def _write_list(path: Path, experiment: Experiment, copies: dict[str, Copy]) -> None:
    rows = []
    for each in experiment.stimuli:
        copy = copies[each.file]
        psnr, worst = (
            "" if value is None else f"{value:.2f}"
            for value in (copy.psnr_db, copy.worst_frame_psnr_db)
        )
        rows.append(
            {"file": copy.file, "src": each.src, "hrc": each.hrc, "role": each.role}
            | experiment.details.get(each.file, {})
            | {
                "original_file": each.file,
                "original_sha256": copy.original_sha256,
                "copy": copy.treatment,
                "copy_psnr_db": psnr,
                "copy_worst_frame_psnr_db": worst,
            }
        )
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)))
        table.writeheader()
        table.writerows(rows)
