"""Who may call what. Phones arrive from loopback too, so an address proves nothing."""

import hmac
import re
import secrets
from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import Depends
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.requests import HTTPConnection

from station.daemon.api.dependencies import TheEquipment
from station.daemon.runtime.equipment import Equipment
from station.daemon.seat import Seat
from station.errors import RefusalError
from station.fileio.data_folder import DataFolder

_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


class Tokens:
    """The tokens in force, by the names of their files."""

    def __init__(self, folder: DataFolder, equipment: Equipment) -> None:
        self._folder = folder
        self._equipment = equipment
        self._tokens = {name: self._folder.token(name) for name in ("control", "sync")}

    def holder(self, given: str) -> str | None:
        for name, token in self._tokens.items():
            if secrets.compare_digest(token.encode(), given.encode(errors="replace")):
                return name
        seat = self._equipment.seat_with(given)
        return seat.token_name if seat else None

    def ticket(self, seat: int, presentation: str) -> str:
        """A token for one seat's vote on one presentation. It ends with the control token."""
        what = f"{seat}.{presentation}"
        proof = hmac.new(self._tokens["control"].encode(), what.encode(), "sha256")
        return f"{what}.{proof.hexdigest()}"

    def rotate(self, name: str) -> str:
        """Replace a token, and give the new one. A page that has the old one is shut out."""
        seats = {seat.token_name: seat for seat in self._equipment.seats.values()}
        if name not in (*self._tokens, *seats, *self._folder.token_names()):
            raise RefusalError(
                "unknown", "There is no such token", "Give the name of a file in tokens/."
            )
        token = self._folder.renew_token(name)
        if name in self._tokens:
            self._tokens[name] = token
        elif seat := seats.get(name):
            seat.evict(token)
            # Its supervisor opens the page again, with the new token.
            self._equipment.wake_phone(seat.number)
        return token


async def _tokens(connection: HTTPConnection) -> Tokens:
    tokens: Tokens = connection.app.state.tokens
    return tokens


TheTokens = Annotated[Tokens, Depends(_tokens)]


def needs_token(name: str) -> Callable[..., Awaitable[None]]:
    async def check(tokens: TheTokens, given: _Bearer) -> None:
        if given is None or tokens.holder(given.credentials) != name:
            raise RefusalError(
                "unauthorised",
                f"This needs the {name} token",
                f"Send “Authorization: Bearer” with the text of tokens/{name} in the data folder.",
            )

    return check


async def _seat(equipment: TheEquipment, given: _Bearer) -> Seat:
    if given is None or (seat := equipment.seat_with(given.credentials)) is None:
        raise RefusalError("unauthorised", "This needs a seat's token", "Join the seat again.")
    return seat


TheSeat = Annotated[Seat, Depends(_seat)]


async def seat_of_ticket(tokens: TheTokens, given: _Bearer) -> tuple[int, str]:
    """The seat and the presentation that a ticket is for."""
    if given and (parts := re.fullmatch(r"([0-9]{1,4})\.(\w+)\.\w+", given.credentials, re.ASCII)):
        seat, presentation = int(parts[1]), parts[2]
        if secrets.compare_digest(tokens.ticket(seat, presentation), given.credentials):
            return seat, presentation
    raise RefusalError("unauthorised", "This needs a view's ticket", "Send this vote's ticket.")
