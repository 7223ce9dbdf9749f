"""The library of an experiment's clips, each known by its hash."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from devices.playback import Clip
from devices.still import PAIR_MARK, Still
from station.errors import InputError
from station.experiment.settings import RawVideo
from station.fileio.media.reading import RawFormat, cores, decoder_threads, explaining
from station.fileio.names import is_raw_video
from station.stimuli.cache import CHUNK_BYTES, Cache, Hashed, file_stamp, hash_file
from station.stimuli.facts import Facts
from station.stimuli.job import Job

_MOST_AT_ONCE = 4  # More would only make a disk seek.


@dataclass(frozen=True)
class _Entry:
    clip: Clip
    file: Hashed
    coding: str
    facts: Facts | None


@dataclass(frozen=True)
class Span:
    path: Path
    start: int
    size: int

    def read(self, skip: int, most: int) -> bytes:
        """Reads bytes of the span. Any that the file has lost are zeros, which fail the hash."""
        size, data = min(most, self.size - skip), b""
        with suppress(OSError), self.path.open("rb") as file:
            file.seek(self.start + skip)
            data = file.read(size)
        return data.ljust(size, b"\0")


class Library:
    def __init__(self, cache: Path | None = None) -> None:
        self._cache = Cache(cache)
        self._in_use: dict[str, _Entry] = {}
        self._hashes: dict[Path, Hashed] = {}
        """Of every file that was added, also of those that were only joined into others."""
        self._differing: dict[Path, str] = {}
        """The stamp with which a file was last found to differ, so that it is hashed once."""
        self.faults: Mapping[Path, str] = {}
        """What `look_again` last found wrong with each file."""
        self.one_to_one = False
        """Whether a page gives each stored pixel one of the screen's."""
        self.still_seconds = 5.0
        """The duration of the still pictures that are added from here on."""
        self.pictures: dict[str, dict[str, object]] = {}
        """How a page is to show each clip, by the clip's hash."""

    @property
    def clips(self) -> Mapping[str, Clip]:
        return {sha256: entry.clip for sha256, entry in self._in_use.items()}

    def facts(self, sha256: str) -> Facts:
        entry = self._in_use[sha256]
        return entry.facts or self._cache.facts(entry.clip.path, entry.file, None, 1, Job())

    def add(self, path: Path, raw_video: RawVideo | None) -> Clip:
        return self._use(self._measure(path, raw_video, decoder_threads(), Job()))

    def add_all(
        self,
        paths: Sequence[Path],
        raw_video: RawVideo | None,
        progress: Callable[[Sequence[Job]], Iterable[Job]] = iter,
    ) -> dict[Path, Clip | InputError]:
        """Each path's clip, or its fault. Reads several at once, and saves the cache."""
        workers, jobs = min(cores(), _MOST_AT_ONCE), {path: Job() for path in paths}
        # A file to a core costs less than all cores to a file, if there are enough files.
        threads = cores() // workers if len(paths) >= 2 * workers else decoder_threads()
        outcomes: dict[Path, Clip | InputError] = {}
        pool = ThreadPoolExecutor(workers)
        try:
            pending = {
                path: pool.submit(self._measure, path, raw_video, threads, job)
                for path, job in jobs.items()
            }
            for _, path in zip(progress(list(jobs.values())), jobs, strict=True):
                try:
                    outcomes[path] = self._use(pending[path].result())
                except InputError as error:
                    outcomes[path] = error
        finally:  # After Ctrl-C, too, what is done is kept.
            for job in jobs.values():
                job.cancelled = True
            pool.shutdown(cancel_futures=True)
            self.save()
        return outcomes

    def add_own(self, clip: Clip) -> None:
        """Adds a clip that the station has just made, and need not decode."""
        coding = f"{clip.width}×{clip.height}"
        self._use(_Entry(clip, hash_file(clip.path), coding, None))

    def keep_only(self, hashes: Iterable[str]) -> None:
        """Forgets all other clips, so that no phone is sent them."""
        self._in_use = {sha256: self._in_use[sha256] for sha256 in hashes}

    def save(self) -> None:
        self._cache.save()

    def unchanged(self, sha256: str) -> bool:
        """Whether the file, or both of a pair of stills, is still the one that was hashed."""
        if PAIR_MARK in sha256:
            return all(map(self.unchanged, sha256.split(PAIR_MARK)))
        path = self._in_use[sha256].clip.path
        try:
            return self._hashes[path].stamp == file_stamp(path)
        except OSError:
            return False

    def look_again(self, job: Job) -> None:
        """Checks the files for changes, into `faults`. Old bytes put back are no change. Blocks."""
        found = {path: self._fault(path, job) for path in list(self._hashes)}
        self.faults = {path: fault for path, fault in found.items() if fault}

    def manifest(self) -> list[dict[str, object]]:
        """The clips that a terminal loads, in the order of their hashes, which reveals nothing."""
        entries = sorted(self._in_use.items())
        # Opening a decoder takes longer than a small clip's transfer: one of each coding is tried.
        tried = {entry.coding: sha256 for sha256, entry in entries}
        return [
            {
                "id": sha256,
                "size": entry.file.size,
                "chunk_size": CHUNK_BYTES,
                "chunks": entry.file.chunks,
                "duration": entry.clip.duration,
                "frames": entry.clip.frames,
                "audio": entry.clip.has_audio,
                "try_it": tried[entry.coding] == sha256 and not isinstance(entry.clip, Still),
            }
            | ({"one_to_one": True} if self.one_to_one else {})
            | ({"picture": self.pictures[sha256]} if sha256 in self.pictures else {})
            for sha256, entry in entries
        ]

    def spans(self, sha256: str, index: int, count: int) -> list[Span]:
        """Up to `count` chunks, from this one on in the manifest. A changed file ends them."""
        if sha256 not in self._in_use or not 0 <= index < len(self._in_use[sha256].file.chunks):
            return []
        spans = []
        for each in sorted(each for each in self._in_use if each >= sha256):
            if count <= 0 or not self.unchanged(each):
                break
            entry = self._in_use[each]
            start, end = index * CHUNK_BYTES, min((index + count) * CHUNK_BYTES, entry.file.size)
            spans.append(Span(entry.clip.path, start, end - start))
            index, count = 0, count - (len(entry.file.chunks) - index)
        return spans

    def _fault(self, path: Path, job: Job) -> str | None:
        known = self._hashes[path]
        try:
            if (stamp := file_stamp(path)) == known.stamp:
                return None
            if stamp != self._differing.get(path) and path.stat().st_size == known.size:
                now = hash_file(path, job.stage(1))
                if now.sha256 == known.sha256:
                    self._hashes[path] = now
                    return None
                self._differing[path] = stamp
        except FileNotFoundError:
            return "is missing"
        except OSError as error:
            return f"cannot be read: {error.strerror}"
        return "has changed"

    def _use(self, entry: _Entry) -> Clip:
        self._hashes[entry.clip.path] = entry.file
        self._in_use[entry.clip.sha256] = entry
        return entry.clip

    def _measure(self, path: Path, raw_video: RawVideo | None, threads: int, job: Job) -> _Entry:
        path = path.absolute()
        raw = _raw_format(path, raw_video)
        with explaining(path):
            file = self._cache.hashed(path, job)
            facts = self._cache.facts(path, file, raw, threads, job)
        clip = (Still if facts.still else Clip)(
            path=path,
            sha256=facts.sha256,
            duration=self.still_seconds if facts.still else facts.duration,
            frames=facts.frames,
            width=facts.width,
            height=facts.height,
            frame_rate=facts.frame_rate,
            has_audio=facts.has_audio,
            raw_pixel_format=raw.pixel_format if raw else None,
        )
        return _Entry(clip, file, facts.coding, facts)


def _raw_format(path: Path, given: RawVideo | None) -> RawFormat | None:
    if not is_raw_video(path):
        return None
    if given is None:
        raise InputError(
            f"{path} is raw video, which does not state its format",
            "Add [raw_video] with width, height and frame_rate to the experiment file.",
        )
    return RawFormat(**given.model_dump())
