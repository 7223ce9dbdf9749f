"""The control routes around the runs: experiments, the pre-flight list, alerts, notes, scores."""

import asyncio
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Body
from pydantic import BeforeValidator, Field

from station.daemon.api.dependencies import TheAlerts, ThePreflight, TheRuntime, TheSubjects
from station.daemon.api.exact import whole
from station.daemon.runtime.runtime import Runtime
from station.errors import RefusalError
from station.experiment.nearby import experiments_near
from station.status import Check, DetailedAlert, Files, Score

router = APIRouter(prefix="/api/v1/control", tags=["control"])

OneLine = Annotated[str, Field(max_length=500, pattern=r"^ *[^\s\x00-\x1f][^\x00-\x1f]*$")]
_AlertId = Annotated[int, Body(embed=True, ge=0, strict=True), BeforeValidator(whole)]


@router.get("/preflight", summary="Get the pre-flight list")
async def check_before_a_test(preflight: ThePreflight) -> list[Check]:
    return await preflight.checks()


@router.get("/files", summary="List the experiment files")
def files(runtime: TheRuntime) -> Files:
    """The files that the daemon uses, and the experiment files near the station file."""
    station, serving = _started_with(runtime)
    found = experiments_near(station.parent, serving, runtime.folder.path)
    return Files(
        station=str(station),
        experiment=str(serving),
        data=str(runtime.folder.path),
        experiments={str(path): title for path, title in found.items()},
    )


@router.post("/experiment", status_code=204, summary="Use another experiment")
async def choose_experiment(runtime: TheRuntime, file: Annotated[str, Body(embed=True)]) -> None:
    """The daemon restarts with it. If that fails, it keeps the old one, and raises an alert."""
    if file not in (await asyncio.to_thread(files, runtime)).experiments:
        raise RefusalError(
            "unknown", "That experiment file is not known", "Choose one from /files."
        )
    await runtime.restart_with(Path(file))


@router.post("/devices/lend", status_code=204, summary="Lend the devices to a command")
async def lend_devices(runtime: TheRuntime) -> None:
    """For `calibrate`, `doctor` and `selftest`. The daemon takes the devices back afterwards."""
    await runtime.restart_with(_started_with(runtime)[1])


@router.get("/alerts", summary="List the alerts")
async def alerts(alerts: TheAlerts) -> list[DetailedAlert]:
    """Oldest first. Their `details` are not in the status, because subjects may see the screen."""
    return list(alerts.recent)


@router.post("/alerts/acknowledge", status_code=204, summary="Mark alerts as seen")
async def acknowledge(alerts: TheAlerts, through: _AlertId) -> None:
    """Mark the alerts up to this `id` as seen. Later ones stay new."""
    alerts.acknowledge(through)


@router.post("/notes", status_code=204, summary="Add a note")
async def note(
    subjects: TheSubjects,
    text: Annotated[OneLine, Body()],
    subject: Annotated[str | None, Body(max_length=200)] = None,
) -> None:
    await subjects.note(text, subject)


@router.get("/subjects/{subject}/scores", summary="Get a subject's scores")
async def scores(subjects: TheSubjects, subject: str) -> list[Score]:
    """Oldest first. They are not in the status, because subjects may see the screen."""
    return [
        Score(file=stimulus.file, hrc=stimulus.hrc, score=score)
        for vote in subjects.roster.votes(subjects.roster.subject(subject).subject)
        for stimulus, score in zip(vote.trial.judged, vote.scores or [None], strict=False)
    ]


def _started_with(runtime: Runtime) -> tuple[Path, Path]:
    if runtime.files is None:
        raise RefusalError("busy", "A calibration or self-test is running", "Wait until it ends.")
    return runtime.files
