"""Keeps a still picture on the TV while its vote is open. A page that plays does so itself."""

import asyncio

from devices.playback import StillViewing
from devices.still import Still
from station.daemon.positions.position import ViewingPosition
from station.errors import RefusalError
from station.experiment.experiment import Experiment
from station.session.ballot import FOLLOW, Ballot
from station.session.run import Run
from station.session.states import Phase


class KeptStill:
    def __init__(self, run: Run, position: ViewingPosition, experiment: Experiment) -> None:
        self._run = run
        self._position = position
        self._experiment = experiment
        self._until_vote = experiment.stills and experiment.file.still_seconds is None
        self._chosen: tuple[str, int] | None = None
        self._turn = asyncio.Lock()

    @property
    def up(self) -> int | None:
        """Which picture of a toggled pair the TV shows. The first showing ends on the second."""
        if not (self._experiment.file.toggle and (voting := self._voting_on)):
            return None
        return self._chosen[1] if self._chosen and self._chosen[0] == voting else 1

    async def follow(self) -> StillViewing | None:
        """Put the picture up or take it down, as the run stands. Returns what has been up."""
        if not self._until_vote or self._position.screen.plays_in_page:
            return None
        async with self._turn:
            if self._run.phase is Phase.PLAYING:
                return None
            return await self._position.keep_still(self._still(), self.up or 0)

    async def toggle(self, seat: int, presentation: str, picture: int) -> None:
        if not self._experiment.file.toggle or self._position.screen.plays_in_page:
            raise RefusalError("not-offered", "The station toggles no pictures here", "Vote.")
        if presentation != self._voting_on or seat not in self._run.awaited:
            raise RefusalError("stale", "This seat has no pair to toggle now", FOLLOW)
        self._chosen = presentation, picture
        await self.follow()
        for each in self._position.seats.values():
            each.changes.notify()

    async def with_evidence(self, presentation: str, ballot: Ballot) -> Ballot:
        """The ballot with the account of whoever showed the picture, and of nobody else."""
        if self._until_vote and self._position.screen.plays_in_page:
            return ballot
        viewing = await self.follow() if presentation == self._voting_on else None
        return ballot.model_copy(update={"viewing": viewing})

    @property
    def _voting_on(self) -> str | None:
        shown = self._run.presentation
        return shown.id if shown and self._run.phase is Phase.VOTING else None

    def _still(self) -> Still | None:
        if not (self._voting_on and (shown := self._run.presentation)):
            return None
        (still,) = self._experiment.clips_for(shown.trial)
        assert isinstance(still, Still)
        return still
