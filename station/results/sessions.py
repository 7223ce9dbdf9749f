"""Each visit, with what the meters read while it lasted."""

from dataclasses import dataclass
from datetime import datetime
from itertools import groupby

from calibration.room_light import LIGHT_FLAGS
from station.experiment.steps import Trial
from station.results.levels import Levels, levels_of
from station.results.model import Results
from station.session.run import Run
from station.store.reader import StationReader
from station.store.records import Gap, Presentation, Reading, RunEvent, RunRecord, ShownOn


@dataclass(frozen=True)
class Session:
    """One run, with the screens, meter readings and gaps that belong to it."""

    run: Run
    ended: datetime
    """When it ended, or was last heard of."""
    shown_on: list[ShownOn]
    stretches: list[list[Trial]]
    """The test trials as they were shown, from one break to the next."""
    readings: Levels
    gaps: list[Gap]

    @property
    def began(self) -> datetime:
        return self.run.started.at

    @property
    def subjects(self) -> str:
        return ", ".join(viewer.subject for viewer in self.run.started.viewers)

    @property
    def flagged_for_light(self) -> int:
        flagged = (vote for vote in self.run.votes.values() if LIGHT_FLAGS & {*vote.flags})
        return len({vote.presentation for vote in flagged if not vote.trial.training})

    @property
    def calibrations(self) -> list[tuple[str | None, str | None]]:
        """The ID of each calibration that was in force, and why it was stale."""
        return list(
            dict.fromkeys((each.calibration, each.calibration_stale) for each in self.shown_on)
        )


def read_sessions(store: StationReader, results: Results) -> list[Session]:
    """Read an experiment's runs. Rehearsals count only where there is nothing else."""
    runs = results.roster.runs
    rehearsal = all(run.simulated for run in runs)
    records, gaps = results.outlines, store.read(None, Gap)
    redone: dict[str, set[Trial]] = {}
    inherited: dict[str, set[Trial]] = {}
    for run in runs:
        name, continues = run.started.run, run.started.continues
        inherited[name] = redone.get(continues.run, set()) if continues else set()
        own = {run.attempts[shown].presentations[0].trial for shown, _ in run.redone}
        redone[name] = inherited[name] | own
    return [
        _session(store, run, records[run.started.run], gaps, inherited[run.started.run])
        for run in runs
        if run.simulated == rehearsal
    ]


def _session(
    store: StationReader, run: Run, records: list[RunRecord], gaps: list[Gap], redone: set[Trial]
) -> Session:
    first, last = records[0], records[-1]
    # A reading that was typed in beforehand reaches the session only through its votes.
    carried = [each for vote in run.votes.values() for each in (vote.light, vote.noise) if each]
    readings = {each.id: each for each in (*store.between(Reading, first, last), *carried)}
    shown_on = (each.shown_on for each in records if isinstance(each, Presentation))
    # By their place in the store too, as the clock may have jumped meanwhile.
    within = {gap.id for gap in store.between(Gap, first, last)}
    return Session(
        run=run,
        ended=last.at,
        shown_on=list(dict.fromkeys(shown_on)),
        stretches=_stretches(records, redone),
        readings=levels_of(sorted(readings.values(), key=lambda each: each.at)),
        gaps=[e for e in gaps if e.id in within or (e.since < last.at and e.at > first.at)],
    )


def _stretches(records: list[RunRecord], redone_before: set[Trial]) -> list[list[Trial]]:
    """The test trials between breaks. One that is redone, or plays again at once, counts once."""
    stretches: list[list[Trial]] = [[]]
    trials = {each.id: each.trial for each in records if isinstance(each, Presentation)}
    redone = set(redone_before)
    for record in records:
        if isinstance(record, RunEvent) and record.event == "continued":
            stretches.append([])
        elif isinstance(record, RunEvent) and record.event == "redone" and record.presentation:
            redone.add(trials[record.presentation])
        elif isinstance(record, Presentation) and not record.trial.training:
            if record.trial in redone:
                continue
            stretches[-1].append(record.trial)
    return [[trial for trial, _ in groupby(each)] for each in stretches if each]
