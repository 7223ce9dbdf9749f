"""The refusals of a screen, a seat or a latecomer, when a subject is to start."""

from collections.abc import Sequence

from station.daemon.positions.position import ViewingPosition
from station.daemon.runtime.equipment import Equipment
from station.daemon.runtime.latecomers import Latecomer
from station.daemon.runtime.subject_service import today
from station.daemon.seat import Seat
from station.daemon.supervisors.calibrations import Calibrations
from station.errors import RefusalError
from station.experiment.file import ExperimentFile
from station.experiment.steps import Trial
from station.rules.screen_rules import screen_rulings
from station.session.roster import BaseRoster
from station.session.run import Run
from station.store.records import Subject


def refuse_screen(
    position: ViewingPosition, calibrations: Calibrations, file: ExperimentFile
) -> None:
    """Raise if the screen's current calibration breaks a rule that it must keep."""
    record = position.screen.record
    latest = calibrations.latest(record) if record else None
    if record is None or latest is None or calibrations.stale(latest, record):
        return
    for each in screen_rulings(file, {record.device: latest.survey}, handheld=position.handheld):
        if each.blocks:
            raise RefusalError("rule", str(each).rstrip("."), each.way_out)


def refuse_simulated(subject: Subject, seat: Seat, equipment: Equipment) -> None:
    simulated = equipment.simulated or (seat.terminal and seat.terminal.simulated)
    if simulated and not subject.simulated:
        raise RefusalError(
            "simulated",
            f"Subject {subject.subject} is real, and seat {seat.number} has simulated parts",
            "Remove them, or enrol a simulated subject to rehearse with.",
        )


def refuse_latecomers(roster: BaseRoster, run: Run, waiting: Sequence[Latecomer]) -> None:
    names = [each.subject for each in waiting]
    roster.ready_together(names, today())
    roster.refuse_other_tests([*(each.subject for each in run.viewers.values()), *names])
    owed = (step for seat in run.viewers for step in run.owed_by(seat))
    coming = {step.key for step in owed if isinstance(step, Trial) and not step.training}
    for name in names:
        if coming <= roster.rated(name):
            cause = f"Subject {name} has already rated the group's remaining trials"
            raise RefusalError("busy", cause, "Start them when the group has finished.")
