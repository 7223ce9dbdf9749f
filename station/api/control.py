"""What the technician's screen calls."""

import socket
from typing import Annotated

from fastapi import APIRouter, Body
from pydantic import BaseModel, Field

from station.api.access import TheLab
from station.errors import RefusalError
from station.session.overview import overview
from station.status import Status
from station.store.records import PersonalDetails

router = APIRouter(prefix="/api/v1/control", tags=["control"])


class Enrolment(BaseModel, extra="forbid"):
    details: PersonalDetails = PersonalDetails()
    simulated: bool = False


class Enrolled(BaseModel):
    subject: str


class Seating(BaseModel, extra="forbid"):
    seats: dict[int, str] = Field(min_length=1, description="Each seat's subject.")


class Join(BaseModel):
    url: str


@router.get("/status")
async def status(lab: TheLab) -> Status:
    return overview(lab)


@router.post("/subjects")
async def enrol(lab: TheLab, enrolment: Enrolment) -> Enrolled:
    subject = await lab.enrol(enrolment.details, simulated=enrolment.simulated)
    return Enrolled(subject=subject.subject)


@router.post("/runs", status_code=204)
async def start(lab: TheLab, seating: Seating) -> None:
    await lab.start(seating.seats)


@router.post("/seats/{seat}/pause", status_code=204)
async def pause(lab: TheLab, seat: int) -> None:
    await lab.runner(seat).pause()


@router.post("/seats/{seat}/resume", status_code=204)
async def resume(lab: TheLab, seat: int) -> None:
    await lab.runner(seat).resume()


@router.post("/seats/{seat}/abort", status_code=204)
async def abort(
    lab: TheLab,
    seat: int,
    reason: Annotated[str, Body(embed=True, max_length=500)] = "by the technician",
) -> None:
    await lab.runner(seat).abort(reason)


@router.get("/seats/{seat}/join")
async def join(lab: TheLab, seat: int) -> Join:
    """The address for a voting phone's QR code."""
    token, server = lab.seat(seat).token, lab.context.config.server
    if lab.tv is None:
        cause = "A phone that shows clips joins over ADB, so that its screen can be checked"
        raise RefusalError("adb-only", cause, "Plug it in.")
    host = socket.gethostname() if server.host in ("0.0.0.0", "::") else server.host
    return Join(url=f"{server.public_url or server.url(host, lab.context.port)}/#{token}")


@router.post("/seats/{seat}/phone", status_code=204)
async def give_spare(lab: TheLab, seat: int, serial: Annotated[str, Body(embed=True)]) -> None:
    await lab.phone_pool(seat).seat(seat, serial)


@router.post("/seats/{seat}/release", status_code=204)
async def release(lab: TheLab, seat: int, erase: Annotated[bool, Body(embed=True)] = False) -> None:
    """Restore the phone's settings and free its seat. `erase` removes its clips first."""
    if lab.active_runner(seat):
        raise RefusalError("busy", f"Seat {seat} is in use", "Give it a spare, or abort its run.")
    await lab.phone_pool(seat).release(seat, erase=erase and lab.tv is None)


@router.post("/seats/{seat}/checklist", status_code=204)
async def confirm_checklist(lab: TheLab, seat: int) -> None:
    await lab.phone_pool(seat).keepers[seat].confirm_checklist()
