"""The daemon's roster: the runs under way in full, and a summary of each run that has ended."""

import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from station.errors import StorageError
from station.experiment.experiment import Experiment
from station.session.roster import BaseRoster
from station.session.run import Run
from station.session.summary import AnyRun, RunSummary, SharedTrials, summarise
from station.store.records import Presentation, RunStarted
from station.store.store import Store
from station.store.summaries import Owners

_Fact = TypeVar("_Fact")
_DECIDING_CODE = ("session/*.py", "store/records/*.py", "experiment/steps.py")


class LiveRoster(BaseRoster):
    """A summary is always made from the stored records, never from a run in memory."""

    def __init__(self, store: Store, experiment: Experiment) -> None:
        """It replays the runs that have no valid summary, and stores those of the ended ones."""
        super().__init__(store, experiment)
        self._store = store
        self._trials = SharedTrials()
        self._facts: dict[str, tuple[list[int], dict[object, Any]]] = {}
        self._whole: WeakValueDictionary[str, Run] = WeakValueDictionary()
        """Each run that anything still holds in full. No run may ever have two such objects."""
        bodies = filter(None, map(_if_sound, store.run_summaries(experiment.id)))
        parsed = (RunSummary.parse(each, self._trials) for each in bodies)
        found: dict[str, AnyRun] = {each.started.id: each for each in parsed}
        starts = store.start_ids(experiment.id)
        for run, through in self._replay([each for each in starts if each not in found]):
            found[run.started.id] = self._summary_of(run, through) if run.ended else run
        for each in starts:
            self._enter(found[each])

    def run(self, run_id: str) -> AnyRun | None:
        """A run by its ID. None if it has been erased."""
        return next((each for each in reversed(self.runs) if each.started.run == run_id), None)

    def run_that_showed(self, presentation: str) -> AnyRun | None:
        shown = self._store.find(Presentation, presentation)
        return self.run(shown.run) if shown else None

    def in_full(self, run_id: str) -> Run | None:
        """A run's whole state, if that is in memory."""
        return self._whole.get(run_id)

    def read_run(self, started: RunStarted) -> Run | None:
        """Replay one run from the store. None if it has been erased. It blocks."""
        return next(iter([run for run, _ in self._replay([started.id])]), None)

    def read_summary(self, started: RunStarted) -> RunSummary | None:
        """Replay an ended run, and store its summary. None if it has been erased. It blocks."""
        replayed = [each for each in self._replay([started.id]) if each[0].ended]
        return self._summary_of(*replayed[0]) if replayed else None

    def replace(self, run: AnyRun) -> None:
        """Put a summary in the place of its run, or the run in the place of its summary."""

        def renewed(runs: Sequence[AnyRun]) -> list[AnyRun]:
            return [run if each.started.run == run.started.run else each for each in runs]

        self.runs = renewed(self.runs)
        for name in self._runs_of.keys() & {each.subject for each in run.started.viewers}:
            self._runs_of[name] = renewed(self._runs_of[name])
        self._note(run)

    def forget(self, subject: str) -> None:
        for run in self._whole.values():
            run.forget(subject)
        self._facts.pop(subject, None)
        super().forget(subject)

    def fact(self, subject: str, find: Callable[[BaseRoster, str], _Fact]) -> _Fact:
        applied = [run.applied for run in self.runs_of(subject)]
        when, known = self._facts.get(subject, (None, {}))
        if when != applied:
            _, known = self._facts[subject] = applied, {}
        if find not in known:
            known[find] = find(self, subject)
        found: _Fact = known[find]
        return found

    def _enter(self, run: AnyRun) -> None:
        super()._enter(run)
        self._note(run)

    def _note(self, run: AnyRun) -> None:
        if isinstance(run, Run):
            self._whole[run.started.run] = run
        for viewer in run.started.viewers:
            self._facts.pop(viewer.subject, None)

    def _replay(self, starts: Collection[str]) -> Iterator[tuple[Run, int]]:
        """Each of these runs, with the number of the last record that the store had then."""
        for history in self._store.histories(self.experiment.id, starts):
            run = Run(history.started, self.experiment.method, history.withdrawn)
            for record in history.later:
                run.apply(record, None)
            yield run, history.through

    def _summary_of(self, run: Run, through: int) -> RunSummary:
        body, subjects = summarise(run), [e.subject for e in (run.viewers | run.left).values()]
        with suppress(StorageError):  # The next start makes it again.
            whose = Owners(self.experiment.id, run.started.run, subjects)
            self._store.keep_summary(whose, f"[{_checksum(body.encode())},{body}]", through)
        return RunSummary.parse(body, self._trials)


def _if_sound(stored: bytes) -> bytes | None:
    """A stored summary without its checksum. None if it is damaged, or other code wrote it."""
    body = stored.partition(b",")[2][:-1]
    return body if stored.startswith(b"[%d," % _checksum(body)) else None


def _checksum(body: bytes) -> int:
    return zlib.crc32(body, _CODE_CHECKSUM)


def _code_checksum() -> int:
    """Of the code that turns records into a summary, so that an upgrade trusts no old one."""
    package = Path(__file__).parents[2]
    files = sorted(file for pattern in _DECIDING_CODE for file in package.glob(pattern))
    return zlib.crc32(b"".join(file.read_bytes() for file in files))


_CODE_CHECKSUM = _code_checksum()
