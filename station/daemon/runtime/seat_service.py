"""Carries out what a subject asks for on a seat's page, where it takes more than the run."""

from collections.abc import Mapping

from station.daemon.alerts import Alerts
from station.daemon.runtime.run_service import RunService
from station.daemon.runtime.subject_service import SubjectService
from station.errors import RefusalError
from station.experiment.scales import Answer
from station.experiment.steps import Notice


class SeatService:
    def __init__(self, runs: RunService, subjects: SubjectService, alerts: Alerts) -> None:
        self._runs = runs
        self._subjects = subjects
        self._alerts = alerts

    async def press(
        self, number: int, turn: str, answers: Mapping[str, Answer], subject: str | None = None
    ) -> None:
        """Continue or Start. `subject` is the ID that was confirmed. A form is stored first."""
        runner = self._runs.runner(number)
        runner.check_press(turn)
        step, seated = runner.run.steps[0], runner.run.viewers[number].subject
        if subject not in (None, seated):
            raise RefusalError("not-yours", "Another subject has this seat", "Follow the view.")
        asked = number in runner.run.voters
        if asked and isinstance(step, Notice) and (answers or step.kind == "consent"):
            await self._subjects.keep_answers(seated, step, answers)
        runner.press(number, turn, confirmed=subject is not None)

    async def decline(self, number: int, turn: str) -> None:
        """The subject withholds consent. At a TV, the other viewers go on."""
        runner = self._runs.runner(number)
        run = runner.run
        if turn != run.turn or run.steps[0].kind != "consent" or number not in run.voters:
            raise RefusalError("stale", "No consent is being asked", "Follow the latest view.")
        subject = runner.run.viewers[number].subject
        await self._subjects.keep_refusal(subject)
        await self._runs.drop_out(number, "consent was not given")
        remedy = "Press u to withdraw them, or s to ask again."
        self._alerts.add(f"Subject {subject} did not consent. {remedy}")

    async def deny_identity(self, number: int, turn: str) -> None:
        """The ID on the phone is not the subject's. A neighbour's may be wrong too, so all stop."""
        runner = self._runs.runner(number)
        if not turn.startswith(runner.run.started.run):
            raise RefusalError("stale", "That run is over", "Follow the latest view.")
        subject = runner.run.viewers[number].subject
        if runner.run.beginning:
            await runner.abort("a seat had the wrong subject")
            remedy = "The test did not start. Check who sits where, and start again."
        else:
            await runner.pause("a phone has the wrong subject")
            remedy = "The test is paused. Give each person their own seat's code, and press r."
        self._alerts.add(
            f"Seat {number}: the person there says that they are not subject {subject}. {remedy}"
        )
