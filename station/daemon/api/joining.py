"""A phone trades the code that it has scanned for a seat's token."""

import secrets
import time
from collections import Counter, deque
from collections.abc import Callable
from typing import Annotated, Literal

from fastapi import APIRouter, Body, Depends, Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel

from station.daemon.api.access import TheTokens
from station.daemon.api.dependencies import TheConfig, TheViews
from station.daemon.api.limits import address_of
from station.daemon.api.problems import Problem
from station.daemon.certificate import authority_file
from station.daemon.seat import seat_token_name
from station.errors import RefusalError, StorageError
from station.status import JOIN_SECONDS

MOST_WRONG_CODES = 10
_LETTERS = "23456789abcdefghjkmnpqrstuvwxyz"  # None that passes for another, if it is typed.
_LENGTH = 14
_ASK = "Ask the test leader for a new code."
_MOST_REMEMBERED = 500
_CAUSES = {
    "used": "This code was already used",
    "expired": "This code has expired",
    "wrong": "This code is not valid",
}

router = APIRouter(prefix="/api/v1", tags=["terminal"])


class JoinCodes:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._open: dict[str, tuple[str, float]] = {}
        """Each code and its end, by the name of its seat's token."""
        self._wrong: Counter[str] = Counter()
        self._issued: deque[str] = deque(maxlen=_MOST_REMEMBERED)
        self._used: deque[str] = deque(maxlen=_MOST_REMEMBERED)

    def issue(self, seat: int) -> str:
        """Make a code for a seat, in place of its last one."""
        code = "".join(secrets.choice(_LETTERS) for _ in range(_LENGTH))
        self._open[seat_token_name(seat)] = code, self._clock() + JOIN_SECONDS
        self._issued.append(code)
        self._wrong.clear()
        return code

    def cancel(self, token_name: str) -> None:
        self._open.pop(token_name, None)

    def use_up(self, token_name: str) -> None:
        self._used.append(self._open.pop(token_name)[0])

    def fault_of(self, given: str) -> Literal["used", "expired", "wrong"]:
        """Why a code opens nothing. One that was replaced or cancelled counts as expired."""
        if given in self._used:
            return "used"
        return "expired" if given in self._issued else "wrong"

    def opens(self, given: str, address: str) -> str:
        """The name of the token that a code opens. Wrong guesses are counted by address."""
        if self._wrong[address] >= MOST_WRONG_CODES:
            raise RefusalError("too-fast", "There were too many wrong codes", _ASK)
        live = {name: code for name, (code, end) in self._open.items() if self._clock() < end}
        for name, code in live.items():
            if secrets.compare_digest(code.encode(), given.encode(errors="replace")):
                return name
        if live:
            self._wrong[address] += 1
        raise RefusalError("bad-code", _CAUSES[self.fault_of(given)], _ASK)


async def _codes(request: Request) -> JoinCodes:
    codes: JoinCodes = request.app.state.codes
    return codes


TheCodes = Annotated[JoinCodes, Depends(_codes)]


class Joined(BaseModel):
    token: str


@router.post("/join", response_model=Joined)
async def trade_code(
    request: Request,
    codes: TheCodes,
    tokens: TheTokens,
    code: Annotated[str, Body(embed=True, max_length=100)],
) -> Joined | Response:
    """The token is new, so whichever phone had the seat before loses it.

    A refusal with the code `bad-code` also has a `reason`: `used`, `expired` or `wrong`.
    """
    try:
        name = codes.opens(code, address_of(request.scope))
    except RefusalError as error:
        if error.code != "bad-code":
            raise
        refusal = Problem(code=error.code, cause=error.cause, remedy=error.remedy)
        return JSONResponse(refusal.model_dump() | {"reason": codes.fault_of(code)}, 403)
    try:
        token = tokens.rotate(name)
    except StorageError as error:  # Its text names a path, which is no terminal's business.
        raise StorageError("The station cannot write to its disk", _ASK) from error
    codes.use_up(name)
    return Joined(token=token)


@router.get("/texts", include_in_schema=False)
async def texts_without_a_seat(views: TheViews) -> dict[str, object]:
    """What a page says when it is turned away. No other text is public."""
    method = views.experiment.method
    public = ("unknown", "code_", "new_code")
    texts = {name: text for name, text in method.texts.items() if name.startswith(public)}
    return {"language": method.file.language, "texts": texts}


@router.get("/certificate", include_in_schema=False)
def certificate(config: TheConfig) -> Response:
    """The authority of the station's own certificate, for a device to install. It is no secret."""
    tls = config.server.tls
    if not (tls and tls.automatic and authority_file(tls).is_file()):
        remedy = "Set `automatic = true` under [server.tls], and restart the daemon."
        raise RefusalError("unknown", "The station has made no certificate", remedy)
    name = {"Content-Disposition": 'inline; filename="vq-station.crt"'}
    content = authority_file(tls).read_bytes()
    return Response(content, headers=name, media_type="application/x-x509-ca-cert")
