"""How much anyone may send. docs/limits.md states these figures."""

import time
from collections.abc import Callable

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from station.daemon.api.problems import problem

LARGEST_BODY = 2**12
LARGEST_CONTROL_BODY = 2**23
"""The room's photo takes up to half of it."""
MOST_VALUES = 10_000
"""In a body. Checking each takes time in which no seat is served."""
LARGEST_MESSAGE = 2**20
A_SECOND = 500
AT_ONCE = 5000
"""64 phones that load the page together all come from one address."""

LOCAL_CONNECTIONS = 768
NETWORK_CONNECTIONS = 128
"""Together they leave room for the devices and the store among a process's 1024 files."""
CONNECTIONS_OF_AN_ADDRESS = 64
SILENCE_S = 10

_MOST_CALLERS = 4096


class Rates:
    """A rate limit for each caller, so that a flood from one starves no other."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._left: dict[str, tuple[float, float]] = {}

    def allows(self, caller: str) -> bool:
        now = self._clock()
        left, then = self._left.pop(caller, (AT_ONCE, now))
        left = min(AT_ONCE, left + (now - then) * A_SECOND)
        self._left[caller] = (left - 1 if left >= 1 else left), now
        if len(self._left) > _MOST_CALLERS:
            del self._left[next(iter(self._left))]
        return left >= 1


class Limited:
    """Middleware that limits rates and sizes. FastAPI would read a whole body before the token."""

    def __init__(self, app: ASGIApp, rates: Rates, holder: Callable[[str], str | None]) -> None:
        self._app = app
        self._rates = rates
        self._holder = holder

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        headers = Headers(scope=scope)
        holder = self._holder(headers.get("authorization", "").partition(" ")[2])
        largest = LARGEST_CONTROL_BODY if holder == "control" else LARGEST_BODY
        answer = self._app
        if not self._rates.allows(holder or address_of(scope)):
            cause = f"There were more than {A_SECOND} requests a second"
            answer = problem(429, "too-fast", cause, "Send fewer requests.", {"Retry-After": "1"})
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close"})
        elif scope["type"] == "http":
            receive = _at_most(largest, receive)
            if int(headers.get("content-length", 0)) > largest:
                answer = too_large()
        return await answer(scope, receive, send)


def address_of(scope: Scope) -> str:
    return str((scope.get("client") or ["unknown"])[0])


def too_large() -> Response:
    cause = (
        f"A body may have {LARGEST_CONTROL_BODY} bytes with the control token, "
        f"and {LARGEST_BODY} without. It may have {MOST_VALUES} commas and opening brackets"
    )
    return problem(413, "too-large", cause, "Check the token, or send less.")


def _at_most(largest: int, receive: Receive) -> Receive:
    """Limit a body's values before they are parsed, and its size if it does not say its length."""
    size = values = 0

    async def counted() -> Message:
        nonlocal size, values
        message = await receive()
        body = message.get("body", b"")
        size += len(body)
        values += sum(map(body.count, (b",", b"[", b"{")))
        # Closing with bytes unread would reset the connection, and the answer would be lost.
        if size > largest or (values > MOST_VALUES and not message.get("more_body")):
            raise HTTPException(413)
        return message

    return counted
