"""The station as the technician sees it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args

from station.daemon.alerts import Alerts
from station.daemon.runtime.equipment import Equipment
from station.daemon.runtime.run_service import RunService
from station.daemon.runtime.subject_service import SubjectService, today
from station.daemon.runtime.waits import Waits, wait_advice
from station.daemon.runtime.warnings import Warnings
from station.daemon.supervisors.calibrations import Calibrations
from station.daemon.supervisors.meter_log import MeterLog
from station.daemon.supervisors.room import Room
from station.daemon.supervisors.supervisor import Supervisor
from station.experiment.steps import Notice
from station.session.panel import SubjectPanel
from station.session.roster import BaseRoster
from station.session.run import Run
from station.session.setups import Setup
from station.session.states import Phase
from station.session.summary import AnyRun
from station.status import (
    DeviceStatus,
    LightStatus,
    NoiseStatus,
    PanelStatus,
    Redo,
    SeatStatus,
    Status,
    SubjectStatus,
)
from station.store.records import day
from station.store.store import Store


@dataclass(frozen=True)
class Overview:
    station_name: str
    equipment: Equipment
    subjects: SubjectService
    runs: RunService
    warnings: Warnings
    room: Room
    calibrations: Calibrations
    store: Store
    alerts: Alerts
    waits: Waits
    _of_runs: dict[int, tuple[object, dict[str, Any]]] = field(default_factory=dict, init=False)

    def status(self) -> Status:
        equipment, subjects, noise = self.equipment, self.subjects, self.room.noise
        roster, setup = subjects.roster, subjects.setup
        due = roster.due(today())
        declined = _declined(roster, self.store, due)
        may_go_on = set(due) - declined
        kept = {
            seat: name
            for seat, name in _interrupted(roster, equipment).items()
            if name in may_go_on
        }
        panels: dict[str, PanelStatus] = {
            each: _panel(subjects.panel(simulated=roster.rehearsal, setup=each), due)
            for each in subjects.setups
        }
        verdicts = subjects.panel(simulated=roster.rehearsal)
        valid = set(verdicts.valid)
        seats = {each: self._seat(each, kept.get(each)) for each in equipment.seats}
        for number, seconds in self.waits.look().items():
            seats[number].awaited_seconds = round(seconds, 1)
            seats[number].wait_advice = wait_advice(equipment.seats[number])
        return Status(
            station=self.station_name,
            setup=setup,
            shared_screen=all(each.shared for each in equipment.positions),
            experiment=roster.experiment.id,
            method=roster.experiment.file.method,
            standard=roster.experiment.file.standard,
            trials=roster.experiment.test_count,
            simulated=equipment.simulated,
            seats=list(seats.values()),
            subjects=[
                SubjectStatus(
                    subject=name,
                    state=roster.state(name),
                    **roster.fact(name, _progress),
                    simulated=each.simulated,
                    order=roster.order(name),
                    days_done=roster.fact(name, BaseRoster.days_done),
                    valid=name in valid,
                    rejected=verdicts.rejected.get(name),
                    excluded=bool(roster.excluded.get(name)),
                    last_seat=_last_seat(roster, subjects.setups, name),
                    declined=name in declined,
                )
                for name, each in roster.subjects.items()
            ],
            panel=panels[setup],
            panels=panels,
            days=roster.experiment.file.days,
            one_viewer=roster.experiment.method.free_choice,
            devices=list(_devices(equipment, self.room, self.calibrations)),
            spare_phones=[each.serial for each in equipment.pool.spares] if equipment.pool else [],
            light=_light(self.room),
            noise=NoiseStatus(state=_state(noise), db=_value(noise), metered=bool(noise.meter)),
            warnings=self.warnings.all(),
            alerts=self.alerts.without_details(),
            consumers=self.store.consumers.statuses(self.store.last_seq),
        )

    def _seat(self, number: int, kept_for: str | None) -> SeatStatus:
        position = self.equipment.position(number)
        supervisor = position.phones.get(number)
        return SeatStatus(
            number=number,
            phone=supervisor.handset.serial if supervisor and supervisor.handset else None,
            connected=position.seats[number].terminal is not None,
            hold=self.runs.hold(number),
            setup=position.setup,
            shared_screen=position.shared,
            checklist=[item for each in position.devices_of(number) for item in each.checklist],
            kept_for=kept_for,
            joining=self.runs.joining(number),
            **self._of_run(number),
        )

    def _of_run(self, number: int) -> dict[str, Any]:
        """The fields of a seat's status that come from its latest run."""
        if not (run := self.runs.run_at(number)) or number not in run.viewers:
            return {}
        roster, runner = self.subjects.roster, self.runs.active_runner(number)
        # A vote may be waiting for the status to end, so nothing is worked out twice.
        now = run.started.run, run.applied
        if run.ended or number not in self._of_runs or self._of_runs[number][0] != now:
            self._of_runs[number] = now, _run_at_seat(roster, run, number)
        visit = {"visit_minutes": round(runner.visit_minutes, 1)} if runner else {}
        progress = roster.fact(run.viewers[number].subject, _progress)
        return self._of_runs[number][1] | progress | visit


def _run_at_seat(roster: BaseRoster, run: AnyRun, seat: int) -> dict[str, Any]:
    subject = run.viewers[seat].subject
    offered: tuple[Redo, ...] = ("last",) if run.ended else get_args(Redo)
    to_redo = {each: (run, shown) for each in offered if (shown := run.to_redo(each, seat))}
    if before := roster.rated_before_joining(run, seat):
        to_redo["last"] = before
    fields = {
        "subject": subject,
        "state": str(run.phase_of(subject)),
        "flagged": len(run.flagged),
        "frames_dropped": run.frames_dropped,
        "to_redo": {which: shown for which, (_, shown) in to_redo.items()},
        "redo_names": {which: _trial_name(*each, seat) for which, each in to_redo.items()},
    }
    if not isinstance(run, Run) or run.ended:
        return fields
    return fields | {
        "state": _activity(run),
        "busy": True,
        "paused": run.paused,
        "minutes_left": round(roster.experiment.design.remaining(run.steps) / 60, 1),
        "session_minutes": round(run.session_seconds[-1] / 60, 1),
    }


def _panel(panel: SubjectPanel, due: list[str]) -> PanelStatus:
    return PanelStatus(
        valid=len(panel.valid),
        wanted=panel.wanted,
        needed=panel.needed,
        pilot=panel.pilot,
        summary=str(panel),
        due=due,
    )


def _trial_name(run: AnyRun, presentation: str, seat: int) -> str:
    """A trial as the seat's page numbered it."""
    trial = run.trial_of(presentation)
    return f"{'Practice' if trial.practice else 'Trial'} {run.number_of(trial, seat)[0]}"


def _progress(roster: BaseRoster, subject: str) -> dict[str, Any]:
    design = roster.experiment.design
    # An adaptive comparison is done, even if its clip has been dropped since.
    votes = [v for v in roster.votes(subject) if v.trial.comparison or design.current(v.trial)]
    unscored = [vote for vote in votes if not vote.scores]
    rated, missed = len(votes) - len(unscored), sum(vote.timed_out for vote in unscored)
    return {"rated": rated, "missed": missed, "skipped": len(unscored) - missed}


def _last_seat(roster: BaseRoster, setups: Sequence[Setup], subject: str) -> int | None:
    for run in reversed(roster.runs_of(subject)):
        if run.started.setup in setups:
            return next(each.seat for each in run.started.viewers if each.subject == subject)
    return None


def _declined(roster: BaseRoster, store: Store, due: Sequence[str]) -> set[str]:
    """The subjects who could start, but did not consent. It reads the store only if it must."""
    if not (unsure := [name for name in due if roster.runs_of(name) and not roster.votes(name)]):
        return set()
    details = store.personal_details(roster.experiment.id)
    return {name for name in unsure if name in details and details[name].consent is False}


def _interrupted(roster: BaseRoster, equipment: Equipment) -> dict[int, str]:
    """By seat, the viewers of each position's latest run, where that was aborted."""
    latest = {}
    for run in roster.runs:
        position = equipment.position_at.get(run.started.viewers[0].seat)
        if position and position.setup == run.started.setup:
            latest[position] = run
    return {
        seat: viewer.subject
        for run in latest.values()
        if run.ended is Phase.ABORTED
        for seat, viewer in run.viewers.items()
        if roster.runs_of(viewer.subject)[-1] is run
    }


def _activity(run: Run) -> str:
    step = run.steps[0] if run.steps and not run.ended else None
    if isinstance(step, Notice):
        return "break" if step.kind == "break" else "instructions"
    return f"training: {run.phase}" if step and step.practice else str(run.phase)


def _devices(
    equipment: Equipment, room: Room, calibrations: Calibrations
) -> Iterator[DeviceStatus]:
    for position in equipment.positions:
        only_seat = None if position.shared else next(iter(position.seats))
        for device in position.own_devices:
            yield _supervised(device, calibrations, device.hold, only_seat)
    pool = equipment.pool
    seated = {supervisor.handset: supervisor for supervisor in equipment.phones.values()}
    problems = dict(pool.problems) if pool else {}
    for handset in pool.handsets.values() if pool else ():
        problems.pop(handset.name, None)
        if supervisor := seated.get(handset):
            seat = supervisor.seat.number
            is_screen = supervisor is equipment.position(seat).screen
            problem = supervisor.hold if is_screen else handset.problem or supervisor.fault
            yield _supervised(supervisor, calibrations, problem, seat)
        elif handset.present:
            state = "not ready" if handset.problem else "spare"
            yield DeviceStatus(name=handset.name, state=state, problem=handset.problem)
    for name, problem in problems.items():
        yield DeviceStatus(name=name, state="not ready", problem=problem)
    for log in (room.light, room.noise):
        if log.meter and log.config:
            yield DeviceStatus(
                name=log.meter.name,
                state="ready" if log.current and not log.problem else "not ready",
                problem=log.problem,
                calibration=f"Corrected on {day(log.correction)}." if log.correction else None,
                simulated=log.config.simulated,
            )


def _supervised(
    supervisor: Supervisor, calibrations: Calibrations, problem: str | None, seat: int | None = None
) -> DeviceStatus:
    record = supervisor.record
    state = "not ready" if problem or record is None else "ready"
    settings = list(record.settings) if record else []
    status = DeviceStatus(
        name=supervisor.name, seat=seat, state=state, problem=problem, settings=settings
    )
    if record:
        status.model, status.simulated = record.model, record.simulated
        status.battery_percent = record.facts.get("battery_percent")
        status.temperature_c = record.facts.get("temperature_c")
        if calibration := calibrations.latest(record):
            status.calibration = f"Calibrated on {day(calibration)} with {calibration.photometer}."
    return status


def _light(room: Room) -> LightStatus:
    light = room.light
    return LightStatus(
        state=_state(light),
        lux=_value(light),
        recent=[reading.lux for reading in light.recent if reading.lux is not None],
        faults=list(room.faults.values()),
        holding=bool(room.hold),
        metered=bool(light.meter),
    )


def _state(log: MeterLog) -> str:
    if log.current:
        return log.current.state
    return "unknown" if log.meter else "no meter"


def _value(log: MeterLog) -> float | None:
    return log.current.value if log.current else None
