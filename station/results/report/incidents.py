"""What people did that the plan did not foresee, in words."""

from collections.abc import Iterator, Sequence

from station.session.roster import Roster
from station.session.run import Run
from station.text import counted, some

_MOST_NAMED = 50


def incident_facts(roster: Roster, runs: Sequence[Run]) -> Iterator[tuple[str, str]]:
    """A label and its subjects, for each kind of incident that these runs had."""
    known = {viewer.subject for run in runs for viewer in (run.viewers | run.left).values()}
    by_id = {run.started.run: run for run in roster.runs}
    joined = []
    for run in runs:
        if run.started.continues:
            earlier = by_id.get(run.started.continues.run)
            stayed = {each.subject for each in earlier.viewers.values()} if earlier else set()
            joined += [each.subject for each in run.started.viewers if each.subject not in stayed]
    incidents = {
        "Left during a visit": [name for run in runs for name in run.departed],
        "Joined a group late": joined,
        "Subject details corrected": sorted(roster.corrected),
    }
    for label, names in incidents.items():
        if named := [name for name in names if name in known]:
            yield label, f"Subject {some(named, _MOST_NAMED)}"


def training_given(trials: int, runs: Sequence[Run]) -> str:
    """How much training there was, and on how many visits a subject went without."""
    without = sum(
        all(
            step.kind != "instructions" or place in viewer.excused
            for place, step in enumerate(run.started.steps)
        )
        for run in runs
        if not run.started.continues
        for viewer in (run.viewers | run.left).values()
    )
    told = f"{counted(trials, 'trial')} on each visit"
    return f"{told}, except {counted(without, 'resumed visit')}" if without else told
