"""The control routes that amend an experiment."""

import asyncio
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Body
from pydantic import BaseModel

from station.daemon.admission import amended_record
from station.daemon.api.day import OneLine, files
from station.daemon.api.dependencies import TheRuntime
from station.errors import InputError, RefusalError, SeveralErrors
from station.experiment.amendments import Amendment

router = APIRouter(prefix="/api/v1/control", tags=["control"])


class Amended(BaseModel):
    amendment: Amendment
    served: bool
    """Whether it is of the experiment that is being served, so that the daemon starts anew."""


@router.get("/amendments", summary="List the amendments")
async def amendments(runtime: TheRuntime) -> list[Amendment]:
    """The amendments of the experiment that is in use, oldest first."""
    return list(runtime.experiment.amendments)


@router.post("/amendments", summary="Amend the experiment")
async def amend(
    runtime: TheRuntime,
    reason: Annotated[OneLine, Body()],
    file: Annotated[str | None, Body(max_length=4096)] = None,
    changes: Annotated[list[str] | None, Body()] = None,
) -> Amended:
    """Record how the experiment in use, or another one from /files, has changed.

    Running tests continue. If you give `changes` (the `what` of each change), the request is
    refused if the files have any other changes.
    """
    known = await asyncio.to_thread(files, runtime)
    path = await asyncio.to_thread(
        _among, file or known.experiment, [known.experiment, *known.experiments]
    )
    async with runtime.subjects.lock:
        if runtime.runs.closing.is_set():
            raise RefusalError("busy", "The daemon is stopping", "Wait until it has started again.")
        try:
            record = await asyncio.to_thread(
                amended_record, runtime.config, runtime.store, path, reason.strip(), changes
            )
        except (InputError, SeveralErrors) as error:
            first = error.errors[0] if isinstance(error, SeveralErrors) else error
            raise RefusalError("rule", first.cause, first.remedy) from error
        if record is None:
            raise RefusalError("stale", "There is nothing to amend", "Change the files first.")
        await runtime.store.append(record)
        if served := record.experiment == runtime.experiment.id:
            runtime.successor = path
            runtime.runs.closing.set()
    return Amended(amendment=record.amendments[-1], served=served)


def _among(file: str, known: list[str]) -> Path:
    for each in map(Path, known):
        if "\0" not in file and each.resolve() == Path(file).resolve():
            return each
    raise RefusalError(
        "unknown",
        "The daemon does not know that experiment file",
        "Put it beside the station file, or stop the daemon first.",
    )
