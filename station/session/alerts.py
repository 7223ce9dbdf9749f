"""What the technician is told as it happens. An alert stays until it is acknowledged."""

import logging
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from pydantic import TypeAdapter

from station.errors import StorageError
from station.status import Alert
from station.userfiles.inert import printable
from station.userfiles.saving import drafted

_log = logging.getLogger("station")
_ALERTS = TypeAdapter(list[Alert])
_MOST_ACKNOWLEDGED, _MOST = 30, 300


class Alerts:
    def __init__(self, file: Path | None = None) -> None:
        """They outlast a restart in a `file`, and not in the store, whose failure is one."""
        self._file = file
        self.recent: list[Alert] = []
        if file:
            with suppress(OSError, ValueError):
                self.recent = _ALERTS.validate_json(file.read_bytes())

    def add(self, text: str) -> None:
        _log.warning("%s", " ".join(printable(text).splitlines()))  # A phone wrote some of it.
        number = self.recent[-1].id + 1 if self.recent else 1
        same = [each for each in self.recent if each.text == text and not each.acknowledged]
        count = 1 + sum(each.count for each in same)
        new = Alert(at=datetime.now(UTC), text=text, id=number, count=count)
        self._keep([*(each for each in self.recent if each not in same), new])

    def acknowledge(self, through: int) -> None:
        for each in self.recent:
            each.acknowledged |= each.id <= through
        self._keep(self.recent)

    def forget(self, words: str) -> None:
        self._keep([each for each in self.recent if words not in each.text])

    def _keep(self, alerts: list[Alert]) -> None:
        old = sum(each.acknowledged for each in alerts) - _MOST_ACKNOWLEDGED
        self.recent = alerts[max(0, old, len(alerts) - _MOST) :]
        if self._file:
            # The votes would wait for the disk too.
            with suppress(StorageError), drafted(self._file, "", durable=False) as draft:
                draft.write_bytes(_ALERTS.dump_json(self.recent))
