"""The clips in a phone's shared storage. A file gets its final name only once its hash is right."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from devices.phones import transfer
from devices.phones.parsing import parse_sizes
from devices.phones.phone import Phone
from devices.phones.shell import ANSWER_SECONDS
from devices.playback import Clip

# Players may not read /data/local/tmp, and some phones refuse a push under Android/data.
FOLDER = "/sdcard/Download/vq-station"

RESUMABLE_BYTES = 32 * 2**20
"""A smaller file crosses USB in a second or so, and is simply pushed again."""
_SPARE_BYTES = 200 * 10**6
_SLOWEST_HASHING = 5 * 10**6  # Bytes a second.


def path_on_phone(clip: Clip) -> str:
    """Without even an extension, which could give a reference away."""
    return f"{FOLDER}/{clip.sha256[:32]}"


@dataclass(frozen=True)
class _Job:
    clip: Clip
    size: int
    arrived: int
    path: str
    """Where the bytes are, or will be, before they are checked."""


class ClipFolder:
    def __init__(self, phone: Phone) -> None:
        self._phone = phone
        self._shell = phone.shell
        self._checked: set[str] = set()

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
            f"holds the wrong bytes for {damaged[0].path} after two tries",
            "Check that the file has not changed since it was hashed, and try another cable.",
        )

    def holds(self, clip: Clip) -> bool:
        (reply,) = self._shell.run("looking for a clip", [f"stat -c %s {path_on_phone(clip)}"])
        return not reply.failed

    def remove(self) -> None:
        self._checked.clear()
        self._shell.require("removing the clips", f"rm -rf {FOLDER}", seconds=120)

    def _plan(self, clips: Sequence[Clip]) -> list[_Job]:
        # .nomedia keeps the clips out of the gallery, where a subject could see them.
        self._shell.require("making a folder", f"mkdir -p {FOLDER} && touch {FOLDER}/.nomedia")
        (listing,) = self._shell.run("listing its clips", [f"stat -c '%s %n' {FOLDER}/*"])
        sizes = parse_sizes(listing.text)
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
        self._checked.discard(clip.sha256)
        partial = f"{final}.part"
        # One that is too long counts as complete, fails its hash and is sent afresh.
        arrived = min(sizes.get(partial, 0), size)
        return _Job(clip, size, arrived, partial)

    def _carry_out(self, jobs: list[_Job], on_progress: Callable[[int, int], None]) -> list[Clip]:
        """Returns the clips that failed their hash."""
        total, done = sum(job.size for job in jobs), sum(job.arrived for job in jobs)

        def advance(count: int) -> None:
            nonlocal done
            done += count
            on_progress(done, total)

        advance(0)
        checks = []
        # The phone hashes one file while the next is on its way.
        with ThreadPoolExecutor(max_workers=1) as checker:
            for job in jobs:
                if job.arrived < job.size:
                    resumable = job.arrived or job.size >= RESUMABLE_BYTES
                    send = transfer.append if resumable else transfer.push
                    blocks = transfer.read_blocks(job.clip.path, job.arrived, advance)
                    send(self._shell, blocks, job.path)
                if job.clip.sha256 not in self._checked:
                    checks.append((job.clip, checker.submit(self._check, job)))
            try:
                return [clip for clip, check in checks if not check.result()]
            finally:
                checker.shutdown(cancel_futures=True)

    def _check(self, job: _Job) -> bool:
        seconds = ANSWER_SECONDS + job.size / _SLOWEST_HASHING
        digest = self._shell.require("hashing a clip", f"sha256sum {job.path}", seconds)
        if not digest.startswith(f"{job.clip.sha256} "):
            self._shell.require("removing a damaged clip", f"rm -f {job.path}")
            return False
        if job.path != (final := path_on_phone(job.clip)):
            self._shell.require("naming a clip", f"mv {job.path} {final}")
        self._checked.add(job.clip.sha256)
        return True
