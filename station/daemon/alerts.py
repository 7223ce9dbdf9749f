"""What the technician is told as it happens. An alert stays until it is acknowledged.

Subjects may see an alert's text, so it ties no clip to a trial and says nothing of anyone's votes.
"""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from pydantic import TypeAdapter

from station.daemon.logs import log
from station.fileio.escaping import printable
from station.fileio.saving import write_if_possible
from station.session.evidence import ALTERED
from station.status import Alert, DetailedAlert

_ALERTS = TypeAdapter(list[DetailedAlert])
_MOST_ACKNOWLEDGED, _MOST = 30, 300


class Alerts:
    def __init__(self, file: Path | None = None, experiment: str | None = None) -> None:
        """`file` keeps them across restarts. The store cannot: its own failure is an alert."""
        self._file = file
        self._experiment = experiment
        self._altering: set[str] = set()
        self.recent: list[DetailedAlert] = []
        """Oldest first. The newest is never dropped, so no id is given out twice."""
        if file:
            with suppress(OSError, ValueError):
                self.recent = _ALERTS.validate_json(file.read_bytes())

    def without_details(self) -> list[Alert]:
        return [Alert.model_validate(dict(each)) for each in self.recent]

    def add(self, text: str, details: str | None = None) -> None:
        """Raise an alert. Its `details` are shown only to a technician who asks."""
        whole = f"{text} {details}" if details else text
        log.warning("%s", " ".join(printable(whole).splitlines()))  # A phone wrote some of it.
        waiting = (
            each
            for each in self.recent
            if each.experiment == self._experiment and not each.acknowledged
        )
        same = [each for each in waiting if (each.text, each.details) == (text, details)]
        new = DetailedAlert(
            at=datetime.now(UTC),
            text=text,
            details=details,
            experiment=self._experiment,
            id=self.recent[-1].id + 1 if self.recent else 1,
            count=1 + sum(each.count for each in same),
        )
        self._keep([*(each for each in self.recent if each not in same), new])

    def add_flags(self, seats: str, flags: Sequence[str], files: str) -> None:
        """An altered picture has a lasting cause, and is told once, or it would bury the rest."""
        if others := [each for each in flags if each != ALTERED]:
            self.add(f"{seats}: a clip is flagged: {', '.join(others)}.", files)
        if ALTERED in flags and seats not in self._altering:
            self._altering.add(seats)
            once = "Further such clips there are flagged with no alert."
            self.add(f"{seats}: a clip is flagged: {ALTERED}. {once}", files)

    def add_refused_vote(self, seat: int, why: str | None) -> None:
        self.add(f"Seat {seat}: a vote was refused, and does not count. Press h for details.", why)

    def acknowledge(self, through: int) -> None:
        for each in self.recent:
            each.acknowledged |= each.id <= through
        self._keep(self.recent)

    def _keep(self, alerts: list[DetailedAlert]) -> None:
        old = sum(each.acknowledged for each in alerts) - _MOST_ACKNOWLEDGED
        self.recent = alerts[max(0, old, len(alerts) - _MOST) :]
        if self._file:
            # Not durable, or the votes would wait for the disk too.
            write_if_possible(self._file, _ALERTS.dump_json(self.recent))
