"""The feed that the analysis side pulls. It only reads."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from station.api.access import TheLab

router = APIRouter(prefix="/api/v1/sync", tags=["sync"])


class Entry(BaseModel):
    seq: int
    kind: str
    record: dict[str, Any]


class Page(BaseModel):
    station: str = Field(description="Made with the store, and never changed.")
    name: str
    records: list[Entry]
    cursor: int = Field(description="Pass it as `after` to go on.")
    more: bool


@router.get("/records")
def records(
    lab: TheLab,
    after: Annotated[int, Query(ge=0, lt=2**63)] = 0,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
) -> Page:
    """Every record, oldest first. A record never changes once it is here."""
    store = lab.context.store
    rows = store.feed(after, limit + 1)
    page = [Entry(seq=seq, kind=kind, record=json.loads(body)) for seq, kind, body in rows[:limit]]
    return Page(
        station=store.station_id,
        name=lab.context.config.name,
        records=page,
        cursor=page[-1].seq if page else after,
        more=len(rows) > limit,
    )
