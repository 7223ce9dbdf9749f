"""What the technician's screen calls."""

from typing import Annotated, Literal

from fastapi import APIRouter, Body, Path
from pydantic import BaseModel, ConfigDict, Field, StrictBool

from devices.meters.typed import ReadingError
from devices.settings import Setting
from station.daemon.api.access import TheTokens
from station.daemon.api.day import OneLine
from station.daemon.api.dependencies import (
    TheConfig,
    TheEquipment,
    TheOverview,
    ThePorts,
    TheRoom,
    TheRuns,
    TheSubjects,
)
from station.daemon.api.exact import exactly
from station.daemon.api.joining import TheCodes
from station.errors import RefusalError
from station.session.setups import Setup
from station.status import EXCLUSION_REASONS, ExclusionCategory, Redo, Status
from station.store.personal import Intake
from station.store.records import RoomDescription

router = APIRouter(prefix="/api/v1/control", tags=["control"])

_Name = Annotated[str, Field(max_length=200)]


class Enrolment(BaseModel, extra="forbid", strict=True):
    details: Annotated[Intake, exactly(Intake)] = Intake()
    name: str | None = Field(
        default=None, max_length=200, description="To find earlier tests. Only a hash is kept."
    )
    simulated: bool = False


class Enrolled(BaseModel):
    subject: str


class Seating(BaseModel, extra="forbid"):
    seats: dict[Annotated[str, Field(pattern=r"^[1-9][0-9]{0,8}$")], _Name] = Field(
        min_length=1,
        description="Each seat's subject.",
        examples=[{"1": "7"}],
        json_schema_extra={"additionalProperties": False},
    )
    training: StrictBool | None = Field(
        default=None,
        description="Whether those who have had the instructions and the training get them again. "
        "Default: only on another day.",
    )
    join: StrictBool = Field(
        default=False,
        description="If a group is watching that TV, join it after its current trial.",
    )


class Corrections(BaseModel, extra="forbid", strict=True):
    details: Annotated[Intake, exactly(Intake)] = Field(
        default=Intake(), description="Only the fields that change. Null means not checked."
    )
    name: _Name | None = None
    reason: OneLine = Field(description="Kept with the personal details.")


class Leaving(BaseModel, extra="forbid"):
    reason: OneLine = Field(description="Kept with the personal details, and never synced.")
    for_good: StrictBool = Field(default=False, description="The subject will not come back.")


class Grounds(BaseModel):
    """Why a subject is left out. It needs a category, a reason, or both."""

    model_config = ConfigDict(
        json_schema_extra={
            "anyOf": [
                {"required": [key], "properties": {key: {"type": "string"}}}
                for key in ("category", "reason")
            ]
        }
    )

    category: ExclusionCategory | None = Field(
        default=None, description="The results show it. It is `other` if only a reason is given."
    )
    reason: OneLine | None = Field(default=None, description="Kept with the personal details.")


class TypedReading(BaseModel, extra="forbid"):
    quantity: Literal["lux", "db"]
    text: str = Field(
        max_length=100,
        examples=["18.5", "over range"],
        description="It may have a unit, as in “1.7 fc” or “42 dBA”.",
    )


class Described(BaseModel, extra="forbid"):
    experiment: _Name
    items: Annotated[RoomDescription, exactly(RoomDescription)]
    setup: Setup | None = Field(default=None, description="Default: all of the station's set-ups.")


class Join(BaseModel):
    url: str


@router.get("/status", summary="Get the station's status")
async def status(overview: TheOverview) -> Status:
    return overview.status()


@router.post("/subjects", summary="Enrol a subject")
async def enrol(subjects: TheSubjects, equipment: TheEquipment, enrolment: Enrolment) -> Enrolled:
    subject = await subjects.enrol(
        enrolment.details, enrolment.name, simulated=enrolment.simulated or equipment.simulated
    )
    return Enrolled(subject=subject.subject)


@router.post("/subjects/{subject}/correct", status_code=204, summary="Correct an enrolment")
async def correct(subjects: TheSubjects, subject: str, corrections: Corrections) -> None:
    """Correct an enrolment. The old values are kept, and a subject who fails is left out."""
    changes = corrections.details.model_dump(exclude_unset=True)
    await subjects.correct(subject, changes, corrections.name, corrections.reason)


@router.post("/subjects/{subject}/exclude", status_code=204, summary="Leave a subject out")
async def exclude(subjects: TheSubjects, subject: str, why: Grounds) -> None:
    """Leave a subject out of the results. Their votes are kept."""
    if why.category is None and why.reason is None:
        remedy = f"Give a `reason`, or a `category`: {', '.join(EXCLUSION_REASONS)}."
        raise RefusalError("malformed", "The request does not say why", remedy)
    await subjects.exclude(subject, why.category or "other", why.reason)


@router.post("/subjects/{subject}/include", status_code=204, summary="Include a subject again")
async def include(subjects: TheSubjects, subject: str) -> None:
    await subjects.exclude(subject, None, None)


@router.post("/subjects/{subject}/withdraw", status_code=204, summary="Erase a subject")
async def withdraw(runs: TheRuns, subject: str) -> None:
    """Erase a subject's votes and personal details permanently."""
    await runs.withdraw(subject)


@router.post("/runs", status_code=204, summary="Start subjects at their seats")
async def start(runs: TheRuns, seating: Seating) -> None:
    seats = {int(seat): subject for seat, subject in seating.seats.items()}
    await runs.start(seats, training=seating.training, join=seating.join)


@router.post("/seats/{seat}/leave", status_code=204, summary="Let a subject leave")
async def leave(runs: TheRuns, seat: int, leaving: Leaving) -> None:
    """This seat's viewer leaves, and keeps their votes. At a TV, the others continue."""
    await runs.leave(seat, leaving.reason, for_good=leaving.for_good)


@router.post("/seats/{seat}/pause", status_code=204, summary="Pause the test")
async def pause(runs: TheRuns, seat: int) -> None:
    await runs.runner(seat).pause()


@router.post("/seats/{seat}/resume", status_code=204, summary="Resume the test")
async def resume(runs: TheRuns, seat: int) -> None:
    await runs.runner(seat).resume()


@router.post("/seats/{seat}/abort", status_code=204, summary="Stop the test")
async def abort(
    runs: TheRuns,
    seat: int,
    reason: Annotated[str, Body(embed=True, max_length=500)] = "by the technician",
) -> None:
    await runs.runner(seat).abort(reason)


@router.post("/seats/{seat}/redo", status_code=204, summary="Repeat a trial")
async def redo(
    runs: TheRuns,
    seat: int,
    which: Annotated[Redo, Body()],
    presentation: Annotated[
        str | None, Body(max_length=200, description="From the seat's `to_redo` in the status.")
    ] = None,
    everyone: Annotated[StrictBool, Body(description="At a TV: for all its viewers.")] = False,
) -> None:
    """Show a trial again from its start. This seat's vote on it is kept, but does not count.

    At a TV the other viewers watch it again, and keep their votes, unless it is for `everyone`.
    With a `presentation`, it is that trial, even if the run has moved on since. A subject who
    has finished is started again, for that trial alone.
    """
    await runs.redo(seat, which, presentation, everyone=everyone)


@router.get("/seats/{seat}/join", summary="Get a join address")
async def join(
    equipment: TheEquipment, config: TheConfig, ports: ThePorts, codes: TheCodes, seat: int
) -> Join:
    """The address for a voting phone or a browser. The previous join code stops working."""
    number, server = equipment.seat(seat).number, config.server
    if equipment.position(seat).phones_show_clips:
        cause = "A phone that shows clips joins over ADB, so that its screen can be checked"
        raise RefusalError("adb-only", cause, "Plug it in.")
    return Join(url=f"{server.address(ports.public)}/#join={codes.issue(number)}")


@router.post("/tokens/{name}/rotate", status_code=204, summary="Replace a token")
async def rotate(
    tokens: TheTokens, codes: TheCodes, name: Annotated[str, Path(examples=["sync", "seat-1"])]
) -> None:
    """Replace a token. The new one goes only to its file, so a stolen token cannot renew itself."""
    tokens.rotate(name)
    codes.cancel(name)


@router.post("/seats/{seat}/phone", status_code=204, summary="Use a spare phone")
async def give_spare(
    equipment: TheEquipment, seat: int, serial: Annotated[str, Body(embed=True, max_length=200)]
) -> None:
    await equipment.phone_pool(seat).seat(seat, serial)


@router.post("/seats/{seat}/release", status_code=204, summary="Remove the phone")
async def release(
    runs: TheRuns,
    equipment: TheEquipment,
    seat: int,
    erase: Annotated[StrictBool, Body(embed=True)] = False,
) -> None:
    """Restore the phone's settings and free its seat. `erase` removes its clips first."""
    if runs.active_runner(seat):
        raise RefusalError(
            "busy", f"Seat {seat} is in use", "Press w to replace its phone, or a to stop its test."
        )
    pool = equipment.phone_pool(seat)
    if erase and pool.supervisors[seat].handset is None:
        raise RefusalError("no-phone", f"Seat {seat} has no phone to erase", "Plug it in.")
    await pool.release(seat, erase=erase and equipment.position(seat).phones_show_clips)


@router.post("/seats/{seat}/checklist", status_code=204, summary="Confirm the settings")
async def confirm_checklist(
    equipment: TheEquipment,
    seat: int,
    seen: Annotated[list[Setting] | None, Body(embed=True)] = None,
) -> None:
    """Send the seat's `checklist` as `seen`, and only those items are confirmed."""
    for supervisor in equipment.position(seat).devices_of(seat):
        await supervisor.confirm_checklist(seen)


@router.post("/room/readings", status_code=204, summary="Enter a light or noise reading")
async def type_in(room: TheRoom, typed: TypedReading) -> None:
    """Enter a reading from a meter that is not connected. Text that is not a reading gets 422."""
    try:
        await (room.light if typed.quantity == "lux" else room.noise).type_in(typed.text)
    except ReadingError as error:
        raise RefusalError("malformed", error.cause, error.remedy) from error


@router.post("/room/accept", status_code=204, summary="Accept the light")
async def accept_light(room: TheRoom) -> None:
    """Continue although the light is wrong. The trials are flagged."""
    room.accept()


@router.post("/room/description", status_code=204, summary="Describe the room")
async def describe_room(subjects: TheSubjects, described: Described) -> None:
    await subjects.describe_room(described.experiment, described.items, described.setup)
