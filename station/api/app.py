"""The routes put together, with the page and one shape for every error."""

from pathlib import Path
from typing import Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles

from devices.errors import ExplainedError
from station.api import clips, control, sync, terminal
from station.api.access import needs_token
from station.errors import RefusalError
from station.session.lab import Lab

_PAGE = Path(__file__).parent.parent / "terminal"
_STATUS = {"unauthorised": 401, "unknown": 404, "malformed": 422}


def create_app(lab: Lab) -> FastAPI:
    # FastAPI's own documentation pages load from the internet, which a lab may not have.
    app = FastAPI(title="vq-station", version="1", docs_url=None, redoc_url=None)
    app.state.lab = lab
    for name, router in (("control", control.router), ("sync", sync.router)):
        check = needs_token(name, lab.context.folder.token(name))
        app.include_router(router, dependencies=[Depends(check)])
    app.include_router(clips.router)
    app.include_router(terminal.router)
    app.mount("/", _Page(directory=_PAGE, html=True))

    @app.exception_handler(ExplainedError)
    async def explain(_: Request, error: ExplainedError) -> Response:
        if isinstance(error, RefusalError):
            return _error(_STATUS.get(error.code, 409), error.code, error.cause, error.remedy)
        return _error(503, "unavailable", error.cause, error.remedy)

    @app.exception_handler(RequestValidationError)
    async def malformed(_: Request, error: RequestValidationError) -> Response:
        cause = "; ".join(f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors())
        return _error(422, "malformed", cause, "Correct it, and send it again.")

    return app


def _error(status: int, code: str, cause: str, remedy: str) -> Response:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return JSONResponse({"code": code, "cause": cause, "remedy": remedy}, status, headers)


class _Page(StaticFiles):
    def file_response(self, *args: Any, **kwargs: Any) -> Response:
        response = super().file_response(*args, **kwargs)
        # So that no phone runs an old page against a new daemon.
        response.headers["Cache-Control"] = "no-cache"
        return response
