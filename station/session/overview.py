"""The station as the technician sees it."""

from collections.abc import Iterator

from station.experiment.steps import Notice
from station.session.keepers.keeper import Keeper
from station.session.lab import Lab
from station.session.run import Run
from station.status import DeviceStatus, LightStatus, SeatStatus, Status, SubjectStatus

_ALIKE = ("model", "android", "width", "height", "refresh_rate", "headphones")


def overview(lab: Lab) -> Status:
    context, roster = lab.context, lab.roster
    rated = {name: len(roster.votes(name)) for name in roster.subjects}
    return Status(
        station=context.config.name,
        setup=context.config.setup,
        experiment=context.experiment.id,
        method=context.experiment.file.method,
        standard=context.experiment.file.standard,
        trials=context.experiment.test_count,
        simulated=lab.simulated,
        seats=[_seat(lab, number, rated) for number in lab.seats],
        subjects=[
            SubjectStatus(
                subject=name, state=roster.state(name), rated=rated[name], simulated=each.simulated
            )
            for name, each in roster.subjects.items()
        ],
        devices=list(_devices(lab)),
        spare_phones=[each.serial for each in lab.pool.spares] if lab.pool else [],
        light=_light(lab),
        warnings=[*lab.design_warnings, *(lab.tv.warnings() if lab.tv else _unlike_phones(lab))],
        alerts=list(context.alerts.recent),
    )


def _seat(lab: Lab, number: int, rated: dict[str, int]) -> SeatStatus:
    keeper = lab.phones.get(number)
    status = SeatStatus(
        number=number,
        phone=keeper.handset.serial if keeper and keeper.handset else None,
        connected=lab.seats[number].terminal is not None,
        hold=lab.hold(number),
        checklist=keeper.checklist if keeper else [],
    )
    if runner := lab.runners.get(number):
        run = runner.run
        status.subject = run.viewers[number].subject
        status.state = _activity(run)
        status.busy = not run.ended
        status.paused = run.paused if status.busy else None
        status.rated = rated[status.subject]
        status.flagged = len(run.flagged)
    return status


def _activity(run: Run) -> str:
    step = run.steps[0] if run.steps and not run.ended else None
    if isinstance(step, Notice):
        return "break" if step.kind == "break" else "instructions"
    return f"training: {run.phase}" if step and step.training else str(run.phase)


def _devices(lab: Lab) -> Iterator[DeviceStatus]:
    if lab.tv:
        yield _kept(lab.tv, lab.tv.record.device if lab.tv.record else "TV", lab.tv.hold)
    seated = {keeper.handset: keeper for keeper in lab.phones.values()}
    problems = dict(lab.pool.problems) if lab.pool else {}
    for handset in lab.pool.handsets.values() if lab.pool else ():
        problems.pop(handset.name, None)
        if keeper := seated.get(handset):
            problem = keeper.hold if lab.tv is None else handset.problem or keeper.fault
            yield _kept(keeper, handset.name, problem, keeper.seat.number)
        elif handset.present:
            state = "not ready" if handset.problem else "spare"
            yield DeviceStatus(name=handset.name, state=state, problem=handset.problem)
    for name, problem in problems.items():
        yield DeviceStatus(name=name, state="not ready", problem=problem)
    light = lab.context.light
    if light.meter and light.config:
        yield DeviceStatus(
            name=light.meter.name,
            state="ready" if light.current and not light.problem else "not ready",
            problem=light.problem,
            simulated=light.config.simulated,
        )


def _kept(keeper: Keeper, name: str, problem: str | None, seat: int | None = None) -> DeviceStatus:
    record = keeper.record
    state = "not ready" if problem or record is None else "ready"
    status = DeviceStatus(name=name, seat=seat, state=state, problem=problem)
    if record:
        status.model, status.simulated = record.model, record.simulated
        status.settings = list(record.settings)
        status.battery_percent = record.facts.get("battery_percent")
        status.temperature_c = record.facts.get("temperature_c")
    return status


def _light(lab: Lab) -> LightStatus:
    light = lab.context.light
    now = light.current
    return LightStatus(
        state=now.state if now else "unknown" if light.meter else "no meter",
        lux=now.lux if now else None,
        recent=[reading.lux for reading in light.recent if reading.lux is not None],
    )


def _unlike_phones(lab: Lab) -> list[str]:
    """Also those that earlier subjects used: a spare of another kind changes the test too."""
    runs = (run for run in lab.roster.runs if run.started.setup == "mobile")
    used = (lab.device_record(record) for run in runs for record in run.devices.values())
    records = [*used, *(keeper.record for keeper in lab.phones.values())]
    simulated = lab.simulated  # A rehearsal's phones are no part of the real test.
    alike = [record for record in records if record and record.simulated <= simulated]
    differences = []
    for fact in _ALIKE:
        values = sorted({str(record.facts.get(fact)) for record in alike} - {"None"})
        if len(values) > 1:
            differences.append(f"{fact.replace('_', ' ')} ({', '.join(values)})")
    if not differences:
        return []
    return [f"The phones differ in {'; '.join(differences)}. AVHD requires identical phones."]
