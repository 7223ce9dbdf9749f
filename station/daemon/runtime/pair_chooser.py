"""Chooses each run's next pair in a test of adaptive pairs, while the trial before it goes on."""

import asyncio
from contextlib import ExitStack
from functools import partial

from station.daemon.alerts import Alerts
from station.daemon.clock import Clock
from station.daemon.runtime.runner import RETRY_S, Runner
from station.daemon.runtime.subject_service import SubjectService
from station.errors import StorageError
from station.experiment.adaptive_design import AdaptiveDesign
from station.session import choosing
from station.session.run import Run
from station.session.setups import Setup
from station.session.summary import AnyRun
from station.session.wins import WinTally
from station.store.records import RunEvent, RunRecord, Vote

_NOT_CHOSEN = "A pair could not be chosen. The test continues with a planned pair."

_Panel = tuple[bool, Setup]
"""Whether its subjects are simulated, and its set-up. Only a panel's own votes steer it."""


class PairChooser:
    """Keeps each panel's tally of wins, and stores each choice in its run."""

    def __init__(
        self, design: AdaptiveDesign, subjects: SubjectService, alerts: Alerts, clock: Clock
    ) -> None:
        self._design = design
        self._subjects = subjects
        self._alerts = alerts
        self._clock = clock
        self._tallies: dict[_Panel, WinTally] = {}
        self._under_way: list[Run] = []
        # One choice at a time, so that each allows for the pairs that the others have handed out.
        self._choosing = asyncio.Lock()
        for name in subjects.roster.subjects:
            self.recount(name)

    def take_in(self, run: Run, record: RunRecord) -> None:
        """Keep the tally up to date with a record that has been applied to a run."""
        if isinstance(record, Vote):
            self._tally(_panel_of(run)).add(record)
        elif isinstance(record, RunEvent) and record.event == "redone":
            for viewer in run.started.viewers:
                self.recount(viewer.subject)

    def recount(self, subject: str) -> None:
        """Take one subject's votes afresh. One who has withdrawn has none."""
        roster = self._subjects.roster
        panels = {run.started.run: _panel_of(run) for run in roster.runs_of(subject)}
        votes = roster.votes(subject)
        for panel in {*self._tallies, *panels.values()}:
            self._tally(panel).replace(subject, (e for e in votes if panels[e.run] == panel))

    def steering(self, run: Run) -> WinTally:
        """The tally of a run's panel, over those who are at a seat or have finished and count."""
        (simulated, setup), roster = _panel_of(run), self._subjects.roster
        tally = self._tally((simulated, setup))
        rejected = self._subjects.panel(simulated=simulated, setup=setup).rejected
        present = (n for n in tally.subjects if roster.state(n) in ("running", "finished"))
        tally.count_only({name for name in present if name not in rejected})
        return tally

    async def follow(self, runner: Runner) -> None:
        """Stay one comparison ahead of a run, until it ends."""
        run, changed = runner.run, asyncio.Event()
        with ExitStack() as following:
            for seat in runner.seats:
                following.enter_context(seat.changes.listening(changed))
            self._under_way.append(run)
            following.callback(self._under_way.remove, run)
            while not run.ended:
                if choosing.next_to_choose(run) is None:
                    await self._clock.until_changed(changed, None)
                    continue
                try:
                    await self._choose(runner)
                except StorageError:
                    await self._clock.sleep(RETRY_S)
                except (ArithmeticError, ValueError) as error:  # A fit must not stop the test.
                    self._alerts.add(_NOT_CHOSEN, str(error))
                    await self._clock.until_changed(changed, None)

    async def _choose(self, runner: Runner) -> None:
        run, design = runner.run, self._design
        async with self._choosing:
            if (trial := choosing.next_to_choose(run)) is None:
                return
            alike = (e for e in self._under_way if _panel_of(e) == _panel_of(run) and not e.ended)
            basis = choosing.basis_of(run, trial, design, self.steering(run), alike)
            pair = await asyncio.to_thread(choosing.best_pair, basis)
            await runner.commit(partial(choosing.chosen, run, trial, design, basis, pair))

    def _tally(self, panel: _Panel) -> WinTally:
        if panel not in self._tallies:
            self._tallies[panel] = WinTally(self._design)
        return self._tallies[panel]


def _panel_of(run: AnyRun) -> _Panel:
    return run.simulated, run.started.setup
