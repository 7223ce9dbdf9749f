"""Exchanges each ended run for its summary, and gets it back for a late vote or a redo."""

import asyncio
from collections.abc import Callable, Coroutine

from station.daemon.logs import log
from station.daemon.runtime.subject_service import SubjectService
from station.errors import StorageError
from station.session.run import Run
from station.session.summary import AnyRun
from station.store.records import RunStarted

Spawn = Callable[[Coroutine[None, None, None]], None]


class EndedRuns:
    """The replays run on a thread, one at a time."""

    def __init__(
        self, subjects: SubjectService, spawn: Spawn, on_summary: Callable[[str], None]
    ) -> None:
        """`on_summary` hears the ID of each run that has been exchanged."""
        self._roster = subjects.roster
        self._roster_lock = subjects.lock
        self._spawn = spawn
        self._on_summary = on_summary
        self._due: set[str] = set()
        """The runs that have changed since their last replay began."""
        self._summarising, self._opening = asyncio.Lock(), asyncio.Lock()

    def changed(self, run: AnyRun) -> None:
        """Call it whenever an ended run has changed. It stands in the roster until its summary."""
        self._roster.replace(run)
        if run.started.run not in self._due:
            self._due.add(run.started.run)
            self._spawn(self._summarise(run.started))

    async def in_full(self, run: AnyRun) -> Run | None:
        """A run's whole state. None if it has been erased."""
        roster, name = self._roster, run.started.run
        async with self._opening:
            while not (whole := roster.in_full(name)) and roster.run(name):
                withdrawn = len(roster.withdrawn)
                if not (whole := await asyncio.to_thread(roster.read_run, run.started)):
                    break
                if len(roster.withdrawn) == withdrawn:
                    self.changed(whole)
            return whole

    async def _summarise(self, started: RunStarted) -> None:
        async with self._summarising:
            self._due.discard(started.run)
            try:
                summary = await asyncio.to_thread(self._roster.read_summary, started)
            except StorageError as error:  # The run then stays as it is.
                log.warning("A run could not be read back from the store. %s", error)
                return
            async with self._roster_lock:  # A withdrawal may be stored, and not in the roster yet.
                if summary and started.run not in self._due:
                    self._roster.replace(summary)
                    self._on_summary(started.run)
