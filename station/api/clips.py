"""The clips, for pages that store and play them. They go by hash alone."""

from fastapi import APIRouter, Depends, Response

from station.api.access import TheLab, needs_seat
from station.errors import RefusalError


async def _only_if_pages_play(lab: TheLab) -> None:
    if not lab.screen(1).plays_in_page:
        raise RefusalError("unknown", "Pages play no clips in this set-up", "Only vote.")


router = APIRouter(
    prefix="/api/v1/clips",
    tags=["terminal"],
    dependencies=[Depends(needs_seat), Depends(_only_if_pages_play)],
)


@router.get("")
async def manifest(lab: TheLab) -> list[dict[str, object]]:
    return lab.context.library.manifest()


@router.get("/{clip}/{index}", response_class=Response)
def chunk(lab: TheLab, clip: str, index: int) -> Response:
    data = lab.context.library.chunk(clip, index)
    if data is None:
        cause = "The clip is unknown, or its file has changed"
        raise RefusalError("unknown", cause, "Put it back, and restart the daemon.")
    return Response(data, media_type="application/octet-stream")
