"""Comparing what the daemon knows from summaries with a replay of all the records."""

from station.daemon.runtime.live_roster import LiveRoster
from station.daemon.runtime.subject_service import today
from station.session.panel import panels
from station.session.roster import Roster
from station.session.setups_used import setups_voted_on
from station.session.summary import RunSummary


def check_summaries(store, live):
    """Both this roster and one that is opened afresh must say all that a full replay says."""
    expected = _all_about(store, Roster(store, live.experiment))
    for roster in (live, LiveRoster(store, live.experiment)):
        assert _all_about(store, roster) == expected
    assert all(isinstance(run, RunSummary) == bool(run.ended) for run in roster.runs)
    for summary in store.run_summaries(live.experiment.id):
        assert not any(f'"{name}"'.encode() in summary for name in live.withdrawn)


def _all_about(store, roster):
    return {
        "subjects": {name: _of_subject(roster, name) for name in roster.subjects},
        "runs": [_of_run(roster, run) for run in roster.runs],
        "panels": panels(store, roster, simulated=roster.rehearsal),
        "due": roster.due(today()),
        "light": roster.usual_light(simulated=roster.rehearsal),
    }


def _of_subject(roster, name):
    asked = roster.state, roster.order, roster.days_done, roster.lacks_added, roster.is_seated
    return (
        [each(name) for each in (*asked, roster.rated, roster.seen)],
        [roster.trained_on(name, setup) for setup in ("tv", "mobile")],
        setups_voted_on(roster, name),
        [(run.phase_of(name), run.has_shown_to(name)) for run in roster.runs_of(name)],
        [
            (v.run, v.seat, v.presentation, v.scores, v.score, v.timed_out, _of_trial(v.trial))
            for v in roster.votes(name)
        ],
    )


def _of_trial(trial):
    return trial.stimuli, trial.judged, trial.shown_key, trial.comparison, trial.training


def _of_run(roster, run):
    seats = {}
    for seat, viewer in run.viewers.items():
        shown, before = run.to_redo("last", seat), roster.rated_before_joining(run, seat)
        number = shown and run.number_of(run.trial_of(shown), seat)
        seats[seat] = viewer.subject, shown, number, before and (before[0].started.run, before[1])
    return (
        run.started.model_dump(exclude={"steps", "seen", "viewers"}),
        (run.ended, run.simulated, seats, {seat: e.subject for seat, e in run.left.items()}),
        (run.devices, run.flagged, run.frames_dropped, run.reading_kinds),
    )
