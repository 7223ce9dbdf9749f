"""The clips, for pages that store and play them. They go by hash alone."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from station.daemon.api.access import TheSeat
from station.daemon.api.dependencies import TheEquipment, TheLibrary
from station.errors import RefusalError
from station.stimuli.cache import CHUNK_BYTES
from station.stimuli.library import Span

_CHUNKS_AT_ONCE = 2**25 // CHUNK_BYTES
_BLOCK_BYTES = 2**21
_SLICE_BYTES = 2**18


async def _only_if_the_page_plays(equipment: TheEquipment, seat: TheSeat) -> None:
    if not equipment.position(seat.number).screen.plays_in_page:
        raise RefusalError(
            "unknown", "In this set-up the page does not play clips", "Use it only to vote."
        )


router = APIRouter(
    prefix="/api/v1/clips", tags=["terminal"], dependencies=[Depends(_only_if_the_page_plays)]
)


class Listed(BaseModel):
    id: str = Field(description="Its SHA-256.")
    size: int
    chunk_size: int
    chunks: list[str] = Field(description="The SHA-256 of each chunk.")
    duration: float
    frames: int
    audio: bool
    try_it: bool = Field(description="The page plays this clip to test its decoder.")
    one_to_one: bool = Field(False, description="Each stored pixel gets one of the screen's.")
    picture: dict[str, object] | None = Field(
        None, description="For the station's own page: the clip's colour tags and its scaler."
    )


class Manifest(BaseModel):
    clips: list[Listed]
    free_bytes: int | None = Field(description="The free space on the seat's phone.")
    chunks_at_once: int = Field(
        _CHUNKS_AT_ONCE, description="The most chunks that one request can ask for."
    )


@router.get("", response_model=Manifest, summary="List the clips")
async def manifest(
    equipment: TheEquipment, library: TheLibrary, seat: TheSeat
) -> dict[str, object]:
    phone = equipment.phones.get(seat.number)
    free = await phone.free_bytes() if phone else None
    return {"clips": library.manifest(), "free_bytes": free}


@router.get(
    "/{clip}/{index}",
    response_class=Response,
    responses={200: {"content": {"application/octet-stream": {}}}},
    summary="Get part of a clip",
)
def chunk(
    library: TheLibrary,
    clip: str,
    index: int,
    count: Annotated[
        int,
        Query(
            ge=1,
            le=_CHUNKS_AT_ONCE,
            description="How many chunks. They continue into the next clips.",
        ),
    ] = 1,
) -> Response:
    spans = library.spans(clip, index, count)
    if not spans:
        cause = "The clip is unknown, or its file has changed"
        raise RefusalError("unknown", cause, "Put the original file back.")
    length = {"Content-Length": str(sum(span.size for span in spans))}
    return StreamingResponse(_slices(spans), headers=length, media_type="application/octet-stream")


async def _slices(spans: list[Span]) -> AsyncIterator[memoryview]:
    """Read clips in small slices. A whole block would be copied often while the votes wait."""
    for span in spans:
        for start in range(0, span.size, _BLOCK_BYTES):
            block = memoryview(await asyncio.to_thread(span.read, start, _BLOCK_BYTES))
            for at in range(0, len(block), _SLICE_BYTES):
                yield block[at : at + _SLICE_BYTES]
                await asyncio.sleep(0)
