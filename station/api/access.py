"""Who may call what. Phones arrive from loopback too, so an address proves nothing."""

import secrets
from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import Depends
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.requests import HTTPConnection

from station.errors import RefusalError
from station.session.lab import Lab
from station.session.seat import Seat

_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


async def _lab(connection: HTTPConnection) -> Lab:
    lab: Lab = connection.app.state.lab
    return lab


TheLab = Annotated[Lab, Depends(_lab)]


def needs_token(name: str, token: str) -> Callable[..., Awaitable[None]]:
    async def check(given: _Bearer) -> None:
        if given is None or not secrets.compare_digest(given.credentials.encode(), token.encode()):
            raise RefusalError(
                "unauthorised",
                f"This needs the {name} token",
                f"Send “Authorization: Bearer” with the text of tokens/{name} in the data folder.",
            )

    return check


async def _seat(lab: TheLab, given: _Bearer) -> Seat:
    if given is None or (seat := lab.seat_with(given.credentials)) is None:
        raise RefusalError("unauthorised", "This needs a seat's token", "Join the seat again.")
    return seat


TheSeat = Annotated[Seat, Depends(_seat)]
