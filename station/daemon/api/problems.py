"""The one shape of every error, as it is sent and as the OpenAPI page describes it."""

from collections.abc import Mapping, Sequence
from typing import Any

from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field

_MOST_FAULTS, _LONGEST_FAULT, _LONGEST_CAUSE = 5, 300, 10_000
_MEANINGS = {
    400: "The body cannot be read",
    401: "The token is missing, or is the wrong one",
    403: "The join code is wrong, used or too old",
    404: "The seat, subject or other item does not exist",
    409: "This is not possible at the moment",
    413: "The body is too large",
    422: "The request is not valid",
    429: "There were too many requests",
    503: "The store or a device failed",
}
_EXAMPLES = {
    400: ("malformed", "There was an error parsing the body", "See /docs."),
    401: ("unauthorised", "This needs the control token", "Send it as “Authorization: Bearer”."),
    403: ("bad-code", "This code is wrong, used or too old", "Ask for a new code."),
    404: ("unknown", "There is no seat 9", "Choose a seat from 1 to 4."),
    409: ("busy", "The daemon is stopping", "Wait until it has started again."),
    413: ("too-large", "The body is too large", "Check the token, or send less."),
    422: ("malformed", "reason: Field required", "Correct it, and send it again."),
    429: ("too-fast", "There were more than 500 requests a second", "Send fewer requests."),
    503: ("unavailable", "The disk is full", "Delete or move other files."),
}


class Problem(BaseModel):
    code: str = Field(description="A fixed word that programs can test.")
    cause: str
    remedy: str


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: _described(status) for status in statuses}


def _described(status: int) -> dict[str, Any]:
    example = dict(zip(Problem.model_fields, _EXAMPLES[status], strict=True))
    # By reference: given a model, FastAPI builds a validator for each status of each route.
    schema = {"$ref": "#/components/schemas/Problem"}
    content = {"application/json": {"schema": schema, "example": example}}
    return {"description": _MEANINGS[status], "content": content}


def first_faults(faults: Sequence[tuple[object, str]]) -> str:
    """A few of a request's faults, each from its place and message. A key may be of any length."""
    named = [
        f"{_cut(str(at), _LONGEST_FAULT)}: {_cut(message, _LONGEST_FAULT)}"
        for at, message in faults[:_MOST_FAULTS]
    ]
    more = len(faults) - len(named)
    return "; ".join([*named, f"and {more:,} more"] if more else named)


def _cut(text: str, longest: int) -> str:
    """The start of a text, without the halves of characters that JSON allows and UTF-8 does not."""
    start = text[:longest].encode(errors="replace").decode()
    return f"{start}…" if len(text) > longest else start


def problem(
    status: int, code: str, cause: str, remedy: str, headers: Mapping[str, str] | None = None
) -> JSONResponse:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else headers
    body = Problem(code=code, cause=_cut(cause, _LONGEST_CAUSE), remedy=remedy)
    return JSONResponse(body.model_dump(), status, headers)
