"""The feed that the analysis side pulls. It only reads."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from station.daemon.api.dependencies import TheConfig, TheExperiment, TheStore
from station.daemon.api.examples import VOTES_CSV
from station.daemon.api.problems import problems
from station.daemon.background import run_job
from station.errors import RefusalError
from station.store.batch import CONSUMER_NAME, MOST_ROWS, Batch

router = APIRouter(prefix="/api/v1/sync", tags=["sync"])


class Entry(BaseModel):
    seq: int
    kind: str
    record: dict[str, Any]


class Page(BaseModel):
    station: str = Field(description="The store's ID. It never changes.")
    name: str
    records: list[Entry]
    cursor: int = Field(description="Send it as `after` to get the next records.")
    more: bool


async def _after(
    store: TheStore,
    after: Annotated[int, Query(ge=0, lt=2**63, description="The last `seq` that you have.")] = 0,
    consumer: Annotated[
        str | None,
        Query(
            pattern=CONSUMER_NAME,
            description="A name, such as analysis-pc. The technician sees how far it has synced.",
        ),
    ] = None,
) -> int:
    # One that is ahead of the store knew it before a restore, and has some unknown part of it.
    if consumer and after <= store.last_seq:
        await store.consumers.heard(consumer, after)
    return after


_After = Annotated[int, Depends(_after)]
_Limit = Annotated[int, Query(ge=1, le=MOST_ROWS)]


@router.get("/records", response_model=Page, summary="Get the records")
def records(config: TheConfig, store: TheStore, after: _After, limit: _Limit = 1000) -> Response:
    """Every record, oldest first. A record never changes once it is here."""
    rows, more = store.feed(after, limit)
    # One at a time: a whole page in one call would keep the interpreter from the seats.
    entries = ",".join(
        Entry(seq=seq, kind=kind, record=json.loads(body)).model_dump_json()
        for seq, kind, *_, body in rows
    )
    cursor = rows[-1][0] if rows else after
    page = Page(station=store.station_id, name=config.name, records=[], cursor=cursor, more=more)
    text = page.model_dump_json().replace('"records":[]', f'"records":[{entries}]')
    return Response(text, media_type="application/json")


@router.get("/batch", response_model=Batch, summary="Get the records, for a verified copy")
def batch(store: TheStore, after: _After, limit: _Limit = MOST_ROWS) -> Response:
    """The records exactly as stored, with a count and a digest to verify your copy."""
    # A batch of one is how a sync asks for the station's ID, wherever its cursor is.
    found = store.batch(after, limit, checked=limit > 1)
    return Response(found.model_dump_json(), media_type="application/json")


@router.get(
    "/votes.csv",
    response_class=Response,
    responses={
        200: {"content": {"text/csv": {"schema": {"type": "string"}, "example": VOTES_CSV}}},
        **problems(404),
    },
    summary="Get the votes as CSV",
)
async def votes(
    store: TheStore,
    served: TheExperiment,
    experiment: Annotated[
        str | None, Query(description="The experiment's ID. Default: the one in use.")
    ] = None,
) -> Response:
    """One vote per row with its evidence, as `station export` writes it."""
    name = experiment or served.id
    if name not in (names := store.experiments()):
        cause = f"There is no experiment {name}"
        raise RefusalError("unknown", cause, f"The station has: {', '.join(names)}.")
    return StreamingResponse(await run_job(store, "votes", name), media_type="text/csv")
