"""What a seat's page is told. Nothing here names a file, a source or an HRC."""

import time
from typing import Literal

from pydantic import BaseModel

from station.experiment.methods.method import Question
from station.experiment.steps import Notice, Trial
from station.session.lab import Lab
from station.session.run import Phase, Run
from station.session.seat import Seat
from station.session.texts import TEXTS


class Welcome(BaseModel):
    type: Literal["welcome"] = "welcome"
    seat: int
    plays: bool
    """Whether this page stores and plays the clips."""
    shelf: str
    """The folder of the page's storage that holds them."""
    instructions: tuple[str, ...]
    questions: tuple[Question, ...]
    texts: dict[str, str]


class View(BaseModel):
    type: Literal["view"] = "view"
    phase: Phase | Literal["waiting", "pattern"] = "waiting"
    turn: str | None = None
    notice: str | None = None
    held: bool = False
    done: bool = False
    """This seat has pressed or voted, and waits for the others or for the clock."""
    seconds_left: float | None = None
    training: bool = False
    number: int | None = None
    total: int | None = None
    clip: str | None = None
    presentation: str | None = None
    erase: bool = False


def welcome(lab: Lab, seat: Seat) -> Welcome:
    method = lab.context.experiment.method
    return Welcome(
        seat=seat.number,
        plays=lab.screen(seat.number).plays_in_page,
        shelf=lab.context.shelf,
        instructions=method.instructions,
        questions=method.questions,
        texts=TEXTS | {"watch": TEXTS["watch_tv"] if lab.tv else ""},
    )


def view(lab: Lab, seat: Seat) -> View:
    if seat.pattern:
        return View(phase="pattern", turn=seat.pattern[0], clip=seat.pattern[1])
    runner = lab.runners.get(seat.number)
    if runner is None or runner.run.phase in (Phase.FINISHED, Phase.ABORTED):
        return View(phase=runner.run.phase if runner else "waiting", erase=seat.erase_clips)
    run, step = runner.run, runner.run.steps[0]
    shown = View(
        phase=run.phase,
        turn=run.turn,
        held=bool(run.paused or runner.hold),
        done=seat.number in run.pressed or run.has_voted(seat.number),
        seconds_left=run.seconds_left(time.monotonic()),
        presentation=run.presentation.id if run.presentation else None,
    )
    if isinstance(step, Notice):
        shown.notice = step.kind
    else:
        shown.training = step.training
        shown.number, shown.total = _place(run, step)
        shown.clip = step.stimuli[0].sha256 if runner.screen.plays_in_page else None
    return shown


def _place(run: Run, trial: Trial) -> tuple[int, int]:
    """Among the training trials, or among the test's."""
    total, left = (
        sum(isinstance(step, Trial) and step.training == trial.training for step in steps)
        for steps in (run.started.steps, run.steps)
    )
    return total - left + 1, total
