"""A seat's answer to a trial, and the checks that it must pass."""

from typing import Annotated

from pydantic import BaseModel, Field

from devices.playback import Amount, StillViewing
from station.errors import RefusalError
from station.experiment.methods.continuous import sample_count
from station.experiment.scales import answers_fit
from station.session.attempt import TrialAttempt
from station.session.run import Run
from station.store.records import (
    Vote,
)

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]

FOLLOW = "Follow the latest view."


class Ballot(BaseModel):
    """A seat's answer to a trial: `answers`, a continuous method's `samples`, or `skip`."""

    answers: dict[str, Number] = {}
    samples: tuple[Number | None, ...] | None = None
    skip: bool = False
    seconds: Amount | None = None
    replay_seconds: Amount | None = None
    """The time of replays since the scale appeared, which `seconds` leaves out."""
    timed_out: bool = False
    """The voting time ran out on a further question, so those answers may be missing."""
    in_time: bool = False
    """The terminal's own countdown had not ended. Otherwise `seconds` has to show that."""
    viewing: StillViewing | None = None
    """Of a still that stayed until the vote, from the page that showed it."""


def check_in_time(run: Run, ballot: Ballot) -> None:
    limit = run.started.voting_seconds or 0
    if not (ballot.in_time or (ballot.seconds is not None and ballot.seconds <= limit)):
        raise RefusalError("stale", "The voting time ran out", FOLLOW)


def check_ballot(run: Run, attempt: TrialAttempt, ballot: Ballot) -> None:
    trial = attempt.presentations[0].trial
    questions = run.method.questions(len(trial.rated))
    if ballot.timed_out:
        main = {each.id for each in questions if not each.further}
        fits = (
            run.started.voting_seconds is not None
            and not (ballot.skip or ballot.samples is not None)
            and main <= ballot.answers.keys()
            and answers_fit(questions, ballot.answers, all_needed=False)
        )
    elif ballot.skip:
        if not run.method.file.skip:
            raise RefusalError("not-offered", "Skipping is not offered here", "Vote.")
        fits = not ballot.answers and ballot.samples is None
    elif run.method.continuous:
        fits = (
            ballot.samples is not None
            and answers_fit(questions[1:], ballot.answers)
            and len(ballot.samples) <= sample_count(trial.stimuli[0].duration)
            and all(each is None or questions[0].allows(each) for each in ballot.samples)
        )
    else:
        fits = ballot.samples is None and answers_fit(questions, ballot.answers)
    if not fits:
        raise RefusalError("off-scale", "That is not on the scale", "Send an offered value.")
    if not attempt.watched >= set(trial.rated):
        raise RefusalError("early", "A version has not been played", "Play each to its end.")


def refuse_change(earlier: Vote, ballot: Ballot) -> None:
    if (earlier.answers or {}, earlier.samples) != (ballot.answers, ballot.samples):
        raise RefusalError("voted", "This clip is already rated", "A vote cannot be changed.")
