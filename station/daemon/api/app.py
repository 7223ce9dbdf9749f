"""The routes put together, with the page and one shape for every error."""

import asyncio
import weakref
from pathlib import Path
from typing import Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.types import Receive, Scope, Send

from devices.errors import ExplainedError
from station.daemon.api import (
    amendments,
    clips,
    control,
    day,
    description,
    joining,
    limits,
    sync,
    terminal,
    unsent_votes,
    withdrawals,
)
from station.daemon.api.access import Tokens, needs_token
from station.daemon.api.problems import first_faults, problem, problems
from station.daemon.runtime.runtime import Runtime
from station.errors import RefusalError

_PAGE = Path(__file__).parent.parent / "page"
_STATUS = {"unauthorised": 401, "bad-code": 403, "unknown": 404, "malformed": 422, "too-fast": 429}
_ONLY_OUR_SCRIPTS = (
    "script-src-elem 'self'; script-src-attr 'none'; object-src 'none'; base-uri 'none'; "
    "frame-ancestors 'none'"
)


def create_app(runtime: Runtime) -> FastAPI:
    """Make the app. It holds the runtime's parts weakly, since FastAPI never frees an app."""
    # FastAPI's own documentation pages load from the internet, which a lab may not have.
    app = FastAPIOffline(
        title="vq-station",
        version="1",
        description=description.INTRODUCTION,
        openapi_tags=description.TAGS,
        redoc_url=None,
        redirect_slashes=False,
        swagger_ui_parameters={"validatorUrl": None},
        responses=problems(413, 422, 429, 503),
    )
    description.name_language(app)
    tokens, rates = Tokens(runtime.folder, weakref.proxy(runtime.equipment)), limits.Rates()
    app.state.runtime, app.state.tokens, app.state.rates = runtime, tokens, rates
    app.state.codes = joining.JoinCodes()
    app.state.withdrawing = asyncio.Lock()
    app.add_middleware(limits.Limited, rates=rates, holder=tokens.holder)
    for name, router, refusals in (
        ("sync", sync.router, (401,)),
        ("control", control.router, (400, 401, 404, 409)),
        ("control", day.router, (400, 401, 404, 409)),
        ("control", amendments.router, (400, 401, 404, 409)),
        ("control", withdrawals.router, (400, 401, 404, 409)),
    ):
        check = needs_token(name)
        app.include_router(router, dependencies=[Depends(check)], responses=problems(*refusals))
    app.include_router(clips.router, responses=problems(401, 404, 409))
    app.include_router(joining.router, responses=problems(400, 403))
    app.include_router(unsent_votes.router, responses=problems(400, 401, 404, 409))
    app.include_router(terminal.router)
    of_routes = app.openapi
    app.openapi = lambda: description.complete(of_routes())  # type: ignore[method-assign]
    # Not mounted, or it would also answer for a route that is called with the wrong method.
    app.router.default = _Page(directory=_PAGE, html=True)

    @app.exception_handler(ExplainedError)
    async def explain(_: Request, error: ExplainedError) -> Response:
        if isinstance(error, RefusalError):
            return problem(_STATUS.get(error.code, 409), error.code, error.cause, error.remedy)
        return problem(503, "unavailable", error.cause, error.remedy)

    @app.exception_handler(RequestValidationError)
    async def malformed(_: Request, error: RequestValidationError) -> Response:
        cause = first_faults([(fault["loc"][-1], fault["msg"]) for fault in error.errors()])
        return problem(422, "malformed", cause, "Correct it, and send it again.")

    @app.exception_handler(HTTPException)
    async def unrouted(_: Request, error: HTTPException) -> Response:
        if error.status_code == 413:
            return limits.too_large()
        code = "unknown" if error.status_code in (404, 405) else "malformed"
        return problem(error.status_code, code, error.detail, "See /docs.", error.headers)

    return app


class _Page(StaticFiles):
    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await super().__call__(scope, receive, send)

    def file_response(self, *args: Any, **kwargs: Any) -> Response:
        response = super().file_response(*args, **kwargs)
        # So that no phone runs an old page against a new daemon.
        response.headers["Cache-Control"] = "no-cache"
        response.headers["Content-Security-Policy"] = _ONLY_OUR_SCRIPTS
        return response
