"""What a seat's page is told. Nothing here names a file, a source or an HRC."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel

from station.daemon.runtime.equipment import Equipment
from station.daemon.runtime.run_service import RunService
from station.daemon.runtime.runner import Runner
from station.daemon.seat import Seat
from station.experiment.experiment import Experiment
from station.experiment.scale_pages import ScalePage, scale_pages
from station.experiment.scales import Question
from station.experiment.steps import Notice, Trial
from station.experiment.stills import StillSettings, still_settings
from station.session.states import Phase


class Welcome(BaseModel):
    type: Literal["welcome"] = "welcome"
    seat: int
    plays: bool
    """Whether this page stores and plays the clips."""
    shelf: str
    """The folder of the page's storage that holds them."""
    language: str
    instructions: tuple[str, ...]
    consent: tuple[str, ...]
    questions: tuple[Question, ...]
    """As on a trial that judges one stimulus. A view has its own trial's."""
    continuous: bool
    free_choice: bool
    may_skip: bool
    grey_seconds: float
    texts: dict[str, str]
    scale_pages: tuple[ScalePage, ...] = ()
    """For the page to try on its screen."""
    stills: StillSettings | None = None


class View(BaseModel):
    type: Literal["view"] = "view"
    phase: Phase | Literal["waiting", "pattern"] = "waiting"
    turn: str | None = None
    run: str | None = None
    subject: str | None = None
    identify: bool = False
    """The run is at its first step, so the subject is to confirm that ID before they press."""
    notice: str | None = None
    held: bool = False
    done: bool = False
    """This seat has pressed or voted, and waits for the others or for the clock."""
    for_others: bool = False
    """The step is for another viewer, and takes no press or vote from this seat."""
    awaited: tuple[int, ...] = ()
    """The other seats that have yet to press or vote, once this one has."""
    unfinished: bool = False
    """The group has finished, and this viewer still lacks trials. Their phase is aborted."""
    interrupted: bool = False
    """The last clip broke off, and will come again."""
    seconds_left: float | None = None
    training: bool = False
    number: int | None = None
    total: int | None = None
    questions: tuple[Question, ...] = ()
    clip: str | None = None
    clips: tuple[str, ...] = ()
    """All that the page plays, with grey between. The first is `clip`."""
    captions: tuple[str, ...] = ()
    """The name to show on the grey before each of `clips`, if they have names."""
    lead_in_seconds: float = 0
    """How long to show the first name."""
    caption: str | None = None
    """The name to show at this moment, where another app on this phone plays the clips."""
    presentation: str | None = None
    ticket: str | None = None
    """With it, this presentation's vote can be handed in after the page has lost the seat."""
    may_replay: bool = False
    choice: int | None = None
    watched: tuple[int, ...] = ()
    """Where the viewer chooses: what has played to its end, from 0 for the explicit reference."""
    follows: bool = False
    """This clip follows the last without a tap."""
    next_clip: str | None = None
    """The one that will."""
    duration: float | None = None
    clip_seconds: float | None = None
    """How far the TV is into the clip. These last four are for continuous methods."""
    erase: bool = False
    picture: int | None = None
    """Which of a toggled pair the TV shows, from 0."""

    @property
    def comparable(self) -> object:
        """What must differ for a view to be sent. The page runs both clocks by itself."""
        return vars(self) | {"seconds_left": None, "clip_seconds": self.clip_seconds is None}


@dataclass(frozen=True)
class Views:
    """Makes the messages for each seat's page."""

    experiment: Experiment
    equipment: Equipment
    runs: RunService
    clip_folder: str
    """The folder of a page's storage that holds the clips."""

    def welcome(self, seat: Seat) -> Welcome:
        experiment = self.experiment
        method, file = experiment.method, experiment.file
        position = self.equipment.position(seat.number)
        watch = method.texts["watch_tv"] if position.shared else ""
        return Welcome(
            seat=seat.number,
            plays=position.screen.plays_in_page,
            shelf=self.clip_folder,
            language=file.language,
            instructions=experiment.instructions,
            consent=tuple(file.consent),
            questions=method.questions(),
            continuous=method.continuous,
            free_choice=method.free_choice,
            may_skip=bool(file.skip),
            grey_seconds=file.grey_seconds,
            scale_pages=tuple(scale_pages(experiment)),
            stills=still_settings(method) if experiment.stills else None,
            texts=method.texts
            | {"watch": watch if experiment.picture_sizes else method.texts["listen"]},
        )

    def view(self, seat: Seat) -> View:
        if seat.pattern:
            return View(phase="pattern", turn=seat.pattern[0], clip=seat.pattern[1])
        latest = self.runs.run_at(seat.number)
        # For a moment after a viewer drops out, their seat still has its run.
        if latest and (gone := latest.left.get(seat.number)):
            return View(phase=latest.phase_of(gone.subject))
        if self.runs.joining(seat.number):
            return View()
        if left_as := self.runs.left_as(seat.number):
            return View(phase=left_as)
        if latest is None or seat.number not in latest.viewers:
            return View(erase=seat.erase_clips)
        if latest.phase in (Phase.FINISHED, Phase.ABORTED):
            own = latest.phase_of(latest.viewers[seat.number].subject)
            unfinished = latest.phase is Phase.FINISHED and own is Phase.ABORTED
            return View(phase=own, unfinished=unfinished, erase=seat.erase_clips)
        runner = self.runs.runners[seat.number]
        run, step, experiment = runner.run, runner.run.steps[0], self.experiment
        for_others = seat.number not in run.voters
        shown = View(
            phase=run.phase,
            turn=run.turn,
            run=run.started.run,
            subject=run.viewers[seat.number].subject,
            identify=run.beginning,
            held=bool(run.paused or runner.hold),
            done=for_others or seat.number in run.pressed | run.attempt.voted,
            for_others=for_others,
            seconds_left=runner.seconds_left,
        )
        if shown.done and not run.paced:
            shown.awaited = tuple(sorted(run.awaited))
        shown.interrupted = run.interrupted
        if isinstance(step, Notice):
            shown.notice, shown.questions = step.kind, experiment.questionnaire(step)
        else:
            _add_trial(shown, runner, seat.number, step, experiment)
        return shown


def _add_trial(
    shown: View, runner: Runner, seat: int, trial: Trial, experiment: Experiment
) -> None:
    run, method, in_page = runner.run, experiment.method, runner.screen.plays_in_page
    shown.training = trial.practice
    shown.number, shown.total = run.number_of(trial, seat)
    shown.questions = method.questions(len(trial.rated))
    shown.may_replay, shown.follows = run.may_replay, run.flowing
    if presentation := run.presentation:
        shown.presentation, shown.follows = presentation.id, presentation.follows
        shown.choice = presentation.choice
    if in_page:
        shown.clips = tuple(clip.sha256 for clip in experiment.clips_for(trial, shown.choice))
        shown.clip = shown.clips[0]
        shown.captions = method.captions(len(trial.stimuli), shown.choice)
        shown.lead_in_seconds = method.lead_in_seconds(len(trial.stimuli))
    elif not runner.position.shared:
        shown.caption = runner.caption
    if method.file.toggle and not in_page:
        shown.picture = runner.still.up
    if method.free_choice:
        shown.watched = tuple(sorted(run.attempt.watched))
    if method.continuous:
        shown.duration, shown.clip_seconds = trial.stimuli[0].duration, runner.clip_seconds
        shown.next_clip = following.sha256 if in_page and (following := runner.following) else None
