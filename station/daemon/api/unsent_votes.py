"""The route for a vote that a phone still holds after it has lost its seat."""

from typing import Annotated

from fastapi import APIRouter, Depends

from station.daemon.api.access import seat_of_ticket
from station.daemon.api.dependencies import TheAlerts, TheRuns
from station.errors import RefusalError
from station.session.ballot import Ballot

router = APIRouter(prefix="/api/v1", tags=["terminal"])


class UnsentVote(Ballot):
    simulated: bool = False


@router.post("/votes", status_code=204, summary="Send a vote without a seat")
async def hand_in(
    runs: TheRuns,
    alerts: TheAlerts,
    ticket: Annotated[tuple[int, str], Depends(seat_of_ticket)],
    vote: UnsentVote,
) -> None:
    """The token is the `ticket` of the view that asked for the vote. It is valid only for it."""
    seat, presentation = ticket
    try:
        await runs.vote(seat, presentation, vote, vote.simulated)
    except RefusalError as error:
        alerts.add_refused_vote(seat, str(error))
        raise
