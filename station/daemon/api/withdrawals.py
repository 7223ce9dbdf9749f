"""The control route that withdraws a subject of any experiment in the store."""

import asyncio

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field

from station.daemon.api.dependencies import TheExperiment, TheRuns, TheStore, TheSubjects
from station.daemon.runtime.run_service import RunService
from station.session.roster import BaseRoster
from station.store.withdrawal import withdrawal_of

router = APIRouter(prefix="/api/v1/control", tags=["control"])


class Withdrawing(BaseModel, extra="forbid"):
    experiment: str = Field(max_length=200, description="The ID of any experiment in the store.")
    subject: str = Field(max_length=200)


@router.post("/withdrawals", status_code=204, summary="Erase a subject of any experiment")
async def withdraw_from_any_experiment(
    runs: TheRuns,
    subjects: TheSubjects,
    store: TheStore,
    served: TheExperiment,
    who: Withdrawing,
    request: Request,
) -> None:
    """Erase a subject's votes and personal details permanently. They leave their seat first."""
    # One at a time, since the last of a visit's viewers to withdraw erases the visit.
    async with request.app.state.withdrawing:
        if who.experiment == served.id:
            await _unseat(runs, subjects.roster, who.subject)
            await runs.withdraw(who.subject)
        else:
            decided = await asyncio.to_thread(withdrawal_of, store, who.experiment, who.subject)
            await store.withdraw(decided)


async def _unseat(runs: RunService, roster: BaseRoster, subject: str) -> None:
    """Take a subject out of their run. Those who watch with them at a TV go on."""
    for run in roster.runs_of(subject):
        for seat, viewer in list(run.viewers.items()):
            if viewer.subject == subject and not run.ended:
                await runs.drop_out(seat, "the subject withdrew")
