"""The clips in a phone's shared storage. A file gets its final name only once its hash is right."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from devices.phones import transfer
from devices.phones.parsing import StoredFile, parse_files
from devices.phones.phone import Phone
from devices.phones.shell import ANSWER_SECONDS
from devices.playback import Clip

# Players may not read /data/local/tmp, and some phones refuse a push under Android/data.
FOLDER = "/sdcard/Download/vq-station"

RESUMABLE_BYTES = 32 * 2**20
"""A smaller file crosses USB in a second or so, and is simply pushed again."""
_SPARE_BYTES = 200 * 10**6
_SLOWEST_HASHING = 5 * 10**6  # Bytes a second.
# Files are checked some at a time: for a small one, asking takes longer than hashing.
_BATCH_BYTES = 16 * 2**20
_BATCH_FILES = 16  # Keeps the command within 4 KiB, which any adb takes.
_STAT = "stat -c '%s %Y %n'"


def path_on_phone(clip: Clip) -> str:
    """Where a clip is stored on the phone. It has no extension, which could reveal a reference."""
    return f"{FOLDER}/{clip.sha256[:32]}"


@dataclass(frozen=True)
class _Job:
    clip: Clip
    size: int
    arrived: int
    path: str
    """Where the bytes are, or will be, before they are checked."""

    @property
    def final(self) -> str:
        return path_on_phone(self.clip)


class ClipFolder:
    def __init__(self, phone: Phone) -> None:
        self._phone = phone
        self._shell = phone.shell
        self._checked: dict[str, StoredFile] = {}
        """By final path, each file as it was when its hash was found right."""

    def load(self, clips: Sequence[Clip], on_progress: Callable[[int, int], None]) -> int:
        distinct = list({clip.sha256: clip for clip in clips}.values())
        sent = 0
        for _ in range(2):  # What fails its hash is deleted, and gets one more try.
            jobs = self._plan(distinct)
            damaged = self._carry_out(jobs, on_progress)
            sent += sum(job.size - job.arrived for job in jobs)
            if not damaged:
                return sent
        raise self._shell.error(
            f"has a damaged copy of {damaged[0].path} after two tries",
            "Check that the file has not changed since it was hashed, and try another cable.",
        )

    def holds(self, clip: Clip) -> bool:
        """Whether the phone has this clip, unchanged since its hash was checked."""
        path = path_on_phone(clip)
        (reply,) = self._shell.run("looking for a clip", [f"{_STAT} {path}"])
        found = parse_files(reply.text).get(path)
        return found is not None and found == self._checked.get(path, found)

    def remove(self) -> None:
        self._checked.clear()
        self._shell.require("removing the clips", f"rm -rf {FOLDER}", seconds=120)

    def _plan(self, clips: Sequence[Clip]) -> list[_Job]:
        # .nomedia keeps the clips out of the gallery, where a subject could see them.
        self._shell.require("making a folder", f"mkdir -p {FOLDER} && touch {FOLDER}/.nomedia")
        (listing,) = self._shell.run("listing its clips", [f"{_STAT} {FOLDER}/*"])
        files = parse_files(listing.text)
        self._checked = dict(self._checked.items() & files.items())
        sizes = {path: file.size for path, file in files.items()}
        jobs = [self._plan_clip(clip, sizes) for clip in clips]
        needed = sum(job.size - job.arrived for job in jobs)
        if needed and (free := self._phone.free_bytes()) < needed + _SPARE_BYTES:
            raise self._shell.error(
                f"has {free / 1e6:.0f} MB free, and the clips need {needed / 1e6:.0f} MB "
                f"with {_SPARE_BYTES / 1e6:.0f} MB to spare",
                "Remove the clips of earlier tests, or other files, from the phone.",
            )
        return jobs

    def _plan_clip(self, clip: Clip, sizes: dict[str, int]) -> _Job:
        try:
            size = clip.path.stat().st_size
        except OSError as error:
            raise transfer.unreadable(clip.path, error) from None
        final = path_on_phone(clip)
        if sizes.get(final) == size:
            return _Job(clip, size, size, final)
        partial = f"{final}.part"
        # One that is too long counts as complete, fails its hash and is sent afresh.
        arrived = min(sizes.get(partial, 0), size)
        return _Job(clip, size, arrived, partial)

    def _carry_out(self, jobs: list[_Job], on_progress: Callable[[int, int], None]) -> list[Clip]:
        """Transfer and verify the clips as planned. Returns those that failed their hash."""
        total, done = sum(job.size for job in jobs), sum(job.arrived for job in jobs)

        def advance(count: int) -> None:
            nonlocal done
            done += count
            on_progress(done, total)

        advance(0)
        # The phone hashes some files while the next are on their way.
        checker = ThreadPoolExecutor(max_workers=1)
        checks: list[Future[list[Clip]]] = []
        batch: list[_Job] = []

        def check_soon(job: _Job) -> None:
            batch.append(job)
            if len(batch) >= _BATCH_FILES or sum(job.size for job in batch) >= _BATCH_BYTES:
                for check in filter(Future.done, checks):
                    check.result()  # If one has raised, there is no point in sending more.
                checks.append(checker.submit(self._check, batch.copy()))
                batch.clear()

        try:
            self._send([job for job in jobs if job.path not in self._checked], advance, check_soon)
            checks.append(checker.submit(self._check, batch))
            return [clip for check in checks for clip in check.result()]
        finally:
            # On a hung phone, each check still queued would sit out a deadline of its own.
            checker.shutdown(cancel_futures=True)

    def _send(
        self, jobs: list[_Job], on_sent: Callable[[int], None], on_stored: Callable[[_Job], None]
    ) -> None:
        def blocks(job: _Job) -> Iterator[bytes]:
            return transfer.read_blocks(job.clip.path, job.arrived, on_sent)

        small: dict[str, _Job] = {}
        # What is there already comes first and the smallest last, to leave little to hash after.
        for job in sorted(jobs, key=lambda job: (job.arrived < job.size, -job.size)):
            if job.arrived == job.size:
                on_stored(job)
            elif job.arrived or job.size >= RESUMABLE_BYTES:
                transfer.append(self._shell, blocks(job), job.path)
                on_stored(job)
            else:
                small[job.path] = job
        files = {path: blocks(job) for path, job in small.items()}
        transfer.push(self._shell, files, lambda path: on_stored(small[path]))

    def _check(self, jobs: list[_Job]) -> list[Clip]:
        """Name the files whose hash is right. Delete the others, and return their clips."""
        if not jobs:
            return []
        seconds = ANSWER_SECONDS + sum(job.size for job in jobs) / _SLOWEST_HASHING
        paths = " ".join(job.path for job in jobs)
        digests = self._shell.require("hashing clips", f"sha256sum {paths}", seconds).splitlines()
        good = [job for job in jobs if f"{job.clip.sha256}  {job.path}" in digests]
        damaged = [job for job in jobs if job not in good]
        steps = [f"rm -f {job.path}" for job in damaged]
        steps += [f"mv {job.path} {job.final}" for job in good if job.path != job.final]
        if good:
            steps.append(" ".join([_STAT, *(job.final for job in good)]))
        self._checked |= parse_files(self._shell.require("naming clips", " && ".join(steps)))
        return [job.clip for job in damaged]
