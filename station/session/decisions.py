"""What a run does on each request: the records to store, or a refusal.

Nothing here changes the run, does I/O or reads a clock.
"""

import statistics
from collections.abc import Sequence
from itertools import takewhile
from typing import Literal, TypedDict

from devices.playback import Playback
from station.errors import RefusalError
from station.experiment.steps import Notice, Trial
from station.session import evidence
from station.session.attempt import TrialAttempt
from station.session.ballot import FOLLOW, Ballot, check_ballot, check_in_time, refuse_change
from station.session.requeue import later_place
from station.session.run import Run
from station.session.states import Phase, allows
from station.status import Redo
from station.store.records import (
    Event,
    Flag,
    PlaybackRecord,
    Presentation,
    Readings,
    RunEvent,
    RunRecord,
    RunStarted,
    Showing,
    ShownOn,
    Vote,
    all_flags,
)

_FAILURES_BEFORE_A_PAUSE = 2


class _Origin(TypedDict):
    experiment: str
    run: str


def check_press(run: Run, turn: str, now: float) -> None:
    """Refuses a press of Continue or Start that comes too early or too late."""
    if turn != run.turn or not awaits_presses(run):
        raise RefusalError("stale", "That step is over", FOLLOW)
    if run.seconds_left(now):
        raise RefusalError("early", "The break is not over", "Wait until it ends.")


def due(run: Run, now: float, shown_on: ShownOn | None, room: Readings) -> list[RunRecord]:
    """The records that are due with no request. `shown_on` is None while a device is unfit."""
    if run.phase is Phase.FINISHED and not run.ended:
        return [_event(run, "finished")]
    if run.paused or shown_on is None:
        return []
    if allows(run.phase, "voting closed") and run.seconds_left(now) == 0:
        assert run.presentation is not None
        silent = run.voters - run.attempt.voted
        shown = run.presentation.id
        missed = [_vote(run, run.attempt, seat, shown, None, room) for seat in sorted(silent)]
        return [*missed, _event(run, "voting closed")]
    if not awaits_presses(run):
        return []
    step = run.steps[0]
    if not run.voters or _is_idle_break(run):  # It was only for a viewer who has left.
        return [_event(run, "dropped")]
    if isinstance(step, Trial) and _needs_a_break(run, step):
        return [_event(run, "break due")]
    if run.voters - run.pressed:
        return []
    if isinstance(step, Notice):
        confirmed = tuple(sorted(run.confirmed)) if run.beginning else ()
        return [RunEvent(**_origin(run), event="continued", confirmed=confirmed)]
    return [
        Presentation(
            **_origin(run),
            trial=step,
            repeat=step in run.shown or (not step.training and step.shown_key in run.started.seen),
            shown_on=shown_on,
            choice=0 if run.method.free_choice else None,
            follows=run.flowing,
        )
    ]


def replay(run: Run, presentation: str, choice: int | None, shown_on: ShownOn) -> list[RunRecord]:
    """Plays the trial again. The last `presentation` is named, so a doubled request plays once."""
    last = _last(run, presentation)
    if not run.may_replay:
        raise RefusalError("not-offered", "Playing again is not offered here", "Vote.")
    if not allows(run.phase, "presentation") or run.attempt.voted:
        raise RefusalError("stale", "Nothing can be played again now", FOLLOW)
    if choice not in (range(len(last.trial.stimuli)) if run.method.free_choice else [None]):
        raise RefusalError("off-scale", "There is no such version", "Send an offered one.")
    shown = {"trial": last.trial, "repeat": last.repeat, "choice": choice, "shown_on": shown_on}
    return [Presentation.model_validate(_origin(run) | shown)]


def end_playback(
    run: Run,
    presentation: str,
    reported: Sequence[Playback],
    now: float,
    room_flags: tuple[str, ...] = (),
    *,
    at_once: bool = False,
) -> list[RunRecord]:
    """Records how a presentation ended, from the report on each clip that began.

    A trial that broke off comes back later in its session, or with `at_once` as the next.
    """
    shown = _last(run, presentation)
    if not allows(run.phase, "playback"):
        raise RefusalError("stale", "That clip has already ended", FOLLOW)
    stimuli, began = shown.trial.stimuli, run.attempt.began
    parts = run.method.parts(len(stimuli), shown.choice)
    showings = []
    for part, each in zip(parts, reported, strict=False):
        duration = stimuli[part[0]].duration
        each = evidence.cut_short(each, duration, each.duration_s)
        flags = evidence.flags(each, duration) + room_flags
        showings.append(
            Showing(presentation=presentation, stimuli=part, playback=each, flags=flags)
        )
    playback = evidence.together([each.playback for each in showings])
    if playback.outcome == "completed" and len(reported) != len(parts):
        playback = evidence.interrupted(playback, f"{len(reported)} of {len(parts)} clips played")
    planned = run.method.playing_seconds(stimuli, shown.choice)
    took = None if began is None else now - began
    playback = evidence.cut_short(playback, planned, took)
    if playback.outcome != "completed":
        showings = []
    # When a replay breaks off, the trial has been seen whole and keeps its vote.
    votable = showings or run.attempt.showings
    when: Literal["now", "later"] = "now" if at_once else "later"
    place = 0 if at_once else _later_place(run)
    records: list[RunRecord] = [
        PlaybackRecord(
            **_origin(run),
            id=presentation,
            playback=playback,
            showings=tuple(showings),
            flags=all_flags(showings),
            again=None if votable else when,
            place=None if votable else place,
            shown=not evidence.never_shown(reported[0], planned, took),
        )
    ]
    if playback.outcome == "failed" and run.failures + 1 >= _FAILURES_BEFORE_A_PAUSE:
        records.append(_event(run, "paused", "clips fail to play"))
    return records


def vote(
    run: Run,
    seat: int,
    presentation: str,
    ballot: Ballot,
    room: Readings,
    *,
    simulated: bool = False,
) -> list[RunRecord]:
    """Turns a ballot into a vote or a skip. One that is stored already gives no record."""
    attempt, earlier = run.attempts.get(presentation), run.votes.get((presentation, seat))
    if attempt and earlier and earlier.missed:
        if (presentation, seat) in run.redone:
            raise RefusalError("stale", "That trial will be repeated", FOLLOW)
        check_in_time(run, ballot)
        check_ballot(run, attempt, ballot)
        then = Readings(earlier.light, earlier.noise)
        late = _vote(run, attempt, seat, presentation, ballot, then, simulated)
        return [late.model_copy(update={"id": f"{late.id}-late", "late": True})]
    if earlier:
        refuse_change(earlier, ballot)
        return []
    if attempt and attempt.skipped and ballot.skip:
        return []
    if run.ended or attempt is not run.attempt or seat not in attempt.voters:
        raise RefusalError("stale", "That is not this seat's current trial", FOLLOW)
    if not allows(run.phase, "vote"):
        raise RefusalError("early", "The clip has not ended", "Vote after it ends.")
    if seat in attempt.voted:
        raise RefusalError("voted", "This clip is already rated", "A vote cannot be changed.")
    check_ballot(run, attempt, ballot)
    trial = attempt.presentations[0].trial
    if ballot.skip and run.method.file.skip == "later" and run.alone and trial not in run.skipped:
        return [RunEvent(**_origin(run), event="skipped", place=_later_place(run))]
    return [_vote(run, attempt, seat, presentation, ballot, room, simulated)]


def redo(
    run: Run, which: Redo, presentation: str | None = None, seat: int | None = None
) -> list[RunRecord]:
    """Shows a trial again from its start, for one seat's viewer or else for all.

    `presentation` holds on to one trial as the run moves on. After the run's end, the vote falls
    and the trial is left for another visit.
    """
    attempt = run.attempts.get(presentation or run.to_redo(which, seat) or "")
    if attempt is None or (run.ended and which == "present"):
        cause = "No trial is running" if which == "present" else "No trial has just been rated"
        raise RefusalError("idle", cause, "Choose another trial or another seat.")
    first, present = attempt.presentations[0], attempt is run.attempt and not run.ended
    if first.trial in run.dropped:
        raise RefusalError("stale", "That clip is no longer in the test", "No action is needed.")
    chosen = {each for each in run.viewers if seat in (None, each)}
    chosen &= run.rated.get(first.trial, {}).keys() | (attempt.voters if present else set())
    if not (present or attempt.voted) or all((first.id, each) in run.redone for each in chosen):
        raise RefusalError("stale", "That trial will already be repeated", "No action is needed.")
    # While another viewer still needs this showing, it goes on.
    place = 0 if present and attempt.voters <= chosen else None
    return [RunEvent(**_origin(run), event="redone", presentation=first.id, seat=seat, place=place)]


def leave(run: Run, seat: int, reason: str) -> list[RunRecord]:
    """Lets a viewer drop out. The run ends only if they were the last."""
    if run.ended or seat not in run.viewers:
        return []
    if len(run.viewers) == 1:
        return abort(run, reason)
    complete = tuple(each for each in _complete(run) if each == seat)
    return [RunEvent(**_origin(run), event="left", reason=reason, seat=seat, complete=complete)]


def hand_over(
    run: Run, successor: RunStarted, reason: str = "a latecomer joined"
) -> list[RunRecord]:
    """Ends a run between two trials, and starts the one in which its group goes on."""
    if not awaits_presses(run):
        raise RefusalError("stale", "The group has finished", "Start the subject alone.")
    records = [_event(run, "aborted", reason), successor]
    if run.paused:
        origin = _Origin(experiment=successor.experiment, run=successor.run)
        records.append(RunEvent(**origin, event="paused", reason=run.paused))
    return records


def flag(run: Run, presentation: str, text: str) -> list[RunRecord]:
    """Flags a presentation after its end, unless all its viewers have withdrawn by then."""
    return [Flag(**_origin(run), presentation=presentation, flag=text)] if run.viewers else []


def pause(run: Run, reason: str = "by the technician") -> list[RunRecord]:
    """Pauses the run. A clip that is playing still ends and takes its vote."""
    return [] if run.paused else [_event(run, "paused", reason)]


def resume(run: Run) -> list[RunRecord]:
    return [_event(run, "resumed")] if run.paused else []


def abort(run: Run, reason: str) -> list[RunRecord]:
    """Stops the run. With only the last questionnaire left, it counts as finished."""
    if not allows(run.phase, "aborted"):
        return []
    if all(step.kind == "after" for step in run.steps):
        return [_event(run, "finished", reason)]
    return [RunEvent(**_origin(run), event="aborted", reason=reason, complete=_complete(run))]


def awaits_presses(run: Run) -> bool:
    return run.phase in (Phase.NOTICE, Phase.READY)


def _complete(run: Run) -> tuple[int, ...]:
    """The seats that are asked for no further trial."""
    owed = ((seat, step) for seat in run.viewers for step in run.owed_by(seat))
    owing = {seat for seat, step in owed if isinstance(step, Trial) and not step.stabilising}
    return tuple(sorted(run.viewers.keys() - owing))


def _is_idle_break(run: Run) -> bool:
    """Whether the present step is a break before a session that nobody is left to rate."""
    if run.steps[0].kind != "break":
        return False
    session = takewhile(lambda step: isinstance(step, Trial), run.steps[1:])
    return not any(run.asks(seat, step) for step in session for seat in run.viewers)


def _needs_a_break(run: Run, trial: Trial) -> bool:
    """Whether this trial would take the session past its limit, as slow voting can."""
    limit, spent = run.started.longest_session_s, run.session_seconds[-1]
    return bool(limit and spent and spent + run.method.playing_seconds(trial.stimuli) > limit)


def _later_place(run: Run) -> int:
    first = run.attempt.presentations[0]
    return later_place(first.trial, run.steps[1:], first.id)


def _vote(
    run: Run,
    attempt: TrialAttempt,
    seat: int,
    presentation: str,
    ballot: Ballot | None,
    room: Readings,
    simulated: bool = False,
) -> Vote:
    """A vote with its evidence. With no ballot, it marks a time-out."""
    viewer = run.viewers.get(seat) or run.left[seat]
    shown, ballot = attempt.presentations[0], ballot or Ballot(timed_out=True)
    answered = ballot.answers and not run.method.continuous
    scores = run.method.scores(shown.trial, ballot.answers) if answered else ()
    if touched := [each for each in ballot.samples or () if each is not None]:
        scores = (statistics.fmean(touched),)
    disturbed = ("picture disturbed",) if ballot.viewing and ballot.viewing.disturbed else ()
    return Vote(
        **_origin(run),
        id=f"{presentation}-{seat}",
        subject=viewer.subject,
        seat=seat,
        presentation=presentation,
        trial=shown.trial,
        repeat=attempt.again
        or (shown.repeat and shown.trial.shown_key in run.seen_earlier(viewer)),
        answers=ballot.answers or None,
        samples=ballot.samples,
        score=scores[0] if len(scores) == 1 else None,
        scores=scores,
        skipped=ballot.skip or shown.trial in run.skipped,
        timed_out=ballot.timed_out,
        follows=shown.follows,
        replays=attempt.replays,
        vote_seconds=ballot.seconds,
        replay_seconds=ballot.replay_seconds,
        shown_on=shown.shown_on,
        playback=evidence.together([each.playback for each in attempt.showings]),
        showings=tuple(attempt.showings),
        flags=all_flags(attempt.showings) + disturbed,
        viewing=ballot.viewing,
        light=room.light,
        noise=room.noise,
        revision=run.revision,
        simulated=simulated or viewer.simulated or shown.shown_on.simulated,
    )


def _last(run: Run, presentation: str) -> Presentation:
    if run.ended or run.presentation is None or run.presentation.id != presentation:
        raise RefusalError("stale", "That is not this seat's current trial", FOLLOW)
    return run.presentation


def _event(run: Run, event: Event, reason: str | None = None) -> RunEvent:
    return RunEvent(**_origin(run), event=event, reason=reason)


def _origin(run: Run) -> _Origin:
    return _Origin(experiment=run.started.experiment, run=run.started.run)
