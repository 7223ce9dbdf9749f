"""What the doctor's checks share: their verdicts, and the promise to put settings back."""

import asyncio
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from threading import Event

from devices.errors import ExplainedError
from station.daemon.supervisors.originals import Originals

Original = Mapping[str, str | None]


@dataclass(frozen=True)
class CheckResult:
    verdict: str
    """ok, note or FIX."""
    text: str

    def __str__(self) -> str:
        return f"{self.verdict:6}{self.text}"


ok, note, mend = (partial(CheckResult, verdict) for verdict in ("ok", "note", "FIX"))


def marked(simulated: bool) -> str:
    return " (simulated)" if simulated else ""


def attempt(check: Iterator[CheckResult]) -> list[CheckResult]:
    """Run a check and give its lines. An error becomes the last line."""
    lines: list[CheckResult] = []
    try:
        lines += check
    except ExplainedError as error:
        lines.append(mend(str(error)))
    return lines


@dataclass(frozen=True)
class Examination:
    originals: Originals
    """Shared with the daemon, which puts back what a doctor that was killed could not."""
    interrupted: Event

    def save(self, device: str, found: Original) -> None:
        """Store a device's original settings. Call it before a change."""
        asyncio.run(self.originals.save(device, found))

    def try_out(
        self,
        device: str,
        checks: Iterable[Iterator[CheckResult]],
        restore: Callable[[Original], None],
    ) -> list[CheckResult]:
        """Run the checks, up to an interrupt. Whatever happens, put back what they saved."""
        lines = []
        try:
            for check in checks:
                if not self.interrupted.is_set():
                    lines += attempt(check)
        finally:
            lines += attempt(self._put_back(device, restore))
        return lines

    def _put_back(self, device: str, restore: Callable[[Original], None]) -> Iterator[CheckResult]:
        if not (original := self.originals.by_device.get(device)):
            return
        try:
            restore(original)
        except ExplainedError as error:
            yield mend(
                f"Some of its settings were not restored. {error} Then run `station doctor` again."
            )
        else:
            asyncio.run(self.originals.restored(device))
            yield ok("  Its settings were restored.")
