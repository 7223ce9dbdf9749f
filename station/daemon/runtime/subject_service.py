"""Enrols subjects, plans their visits, stores their answers, and excludes or withdraws them."""

import asyncio
from collections.abc import Mapping
from datetime import UTC, datetime

from station.daemon.alerts import Alerts
from station.daemon.runtime.live_roster import LiveRoster
from station.daemon.runtime.prescreening import admit, corrected, person_key
from station.errors import RefusalError
from station.experiment.adaptive_design import AdaptiveDesign
from station.experiment.scales import Answer, answers_fit
from station.experiment.steps import Notice
from station.fileio.photo import is_photo
from station.rules.registry import applies
from station.rules.standards import AVHD_SESSION_MINUTES
from station.session.panel import SubjectPanel, free_order, panel
from station.session.planned_pairs import without_repeats
from station.session.setups import SETUPS, Setup
from station.session.setups_used import room_records, setup_of
from station.session.visit_plan import Needs, plan_together, seen_by_any
from station.status import EXCLUSION_REASONS, ExclusionCategory
from station.store.personal import Departure, Intake
from station.store.records import (
    EnrolmentCorrection,
    Exclusion,
    Note,
    RoomDescription,
    RunStarted,
    Subject,
    Viewer,
    new_id,
)
from station.store.store import Store
from station.store.withdrawal import withdrawal_of


def today() -> str:
    return str(datetime.now(UTC).astimezone().date())


class SubjectService:
    """Each of the station's set-ups has a panel. A subject joins that of their first seat."""

    def __init__(
        self, roster: LiveRoster, store: Store, alerts: Alerts, setup: Setup, *others: Setup
    ) -> None:
        self.roster = roster
        self.setup = setup
        self.setups = (setup, *others)
        self.lock = asyncio.Lock()
        """Held while the roster changes, and so also while a run starts."""
        self.withdrawing: str | None = None
        """The subject whose records are being erased. A late vote of theirs would escape that."""
        self._store = store
        self._alerts = alerts
        self._experiment = roster.experiment
        self._panels: dict[tuple[bool, Setup | None], tuple[object, SubjectPanel]] = {}

    def panel(self, *, simulated: bool, setup: Setup | None = None) -> SubjectPanel:
        """The screened panel. It is cached until a subject's state changes."""
        roster = self.roster
        late = sum(run.late_votes + (len(run.redone) if run.ended else 0) for run in roster.runs)
        states = [(roster.state(name), roster.excluded.get(name)) for name in roster.subjects]
        # Who comes back for added clips has finished all the while.
        returned = bool(self._experiment.amendments) and list(
            map(roster.is_seated, roster.subjects)
        )
        state = late, states, returned, returned and len(roster.runs)
        key = simulated, setup
        if key not in self._panels or self._panels[key][0] != state:
            self._panels[key] = state, panel(self._store, roster, simulated=simulated, setup=setup)
        return self._panels[key][1]

    def announce(self, *, simulated: bool) -> None:
        """Alert the technician to the panel's state. One subject can change another's verdict."""
        for setup in self.setups:
            now = self.panel(simulated=simulated, setup=setup)
            where = f"Subjects {SETUPS[setup].where}: " if len(self.setups) > 1 else "Subjects: "
            left_out = sum(bool(self.roster.excluded.get(name)) for name in now.rejected)
            counts = {
                "Left out by the technician": left_out,
                "Rejected": len(now.rejected) - left_out,
            }
            lost = "".join(f" {words}: {count}." for words, count in counts.items() if count)
            advice = " Press u to see who." if lost else ""
            self._alerts.add(f"{where}{now}.{lost}{advice}")

    async def enrol(self, intake: Intake, name: str | None, *, simulated: bool) -> Subject:
        async with self.lock:
            experiment, roster = self._experiment, self.roster
            person = await self._person(name, simulated=simulated)
            details, checked = await asyncio.to_thread(
                admit, self._store, experiment.file, intake, person
            )
            subject = Subject(
                experiment=experiment.id,
                subject=roster.next_name(simulated=simulated),
                order=free_order(roster, self._holders(self.setup, simulated=simulated)),
                simulated=simulated,
                checked=checked,
            )
            await self._store.enrol(subject, details)
            roster.subjects[subject.subject] = subject
            return subject

    async def correct(
        self, name: str, changes: Mapping[str, object], full_name: str | None, reason: str
    ) -> None:
        """Corrects an enrolment, and screens it again. Whoever fails is left out."""
        async with self.lock:
            subject, experiment = self._not_withdrawn(name), self._experiment
            before = self._store.personal_details(experiment.id)[name]
            person = await self._person(full_name, simulated=subject.simulated)
            details, checked = await asyncio.to_thread(
                corrected, self._store, experiment.file, before, changes, person, reason
            )
            unfit, left_out = details.corrections[-1].unfit, self.roster.excluded.get(name)
            if unfit:
                self._not_seated(name)
            was_unfit = before.corrections and before.corrections[-1].unfit
            news = [EnrolmentCorrection(experiment=experiment.id, subject=name, checked=checked)]
            exclusions = []
            if unfit and not left_out:
                exclusions.append(self._exclusion(name, "eligibility"))
            elif was_unfit and not unfit and left_out == EXCLUSION_REASONS["eligibility"]:
                exclusions.append(self._exclusion(name, None))
            # The records first: after a crash in between, the same correction can be given again.
            await self._store.append(*news, *exclusions)
            self.roster.correct(news[0])
            self.roster.excluded |= {each.subject: each.reason for each in exclusions}
            await self._store.amend(experiment.id, name, details)
            if exclusions:
                self.announce(simulated=subject.simulated)

    async def plan_visit(
        self,
        seating: Mapping[int, Subject],
        setup: Setup | None = None,
        *,
        training: bool | None = None,
    ) -> RunStarted:
        """The record that would start these subjects' run. It is not stored here.

        `training` is for those who have had it. None gives it again on another day.
        """
        setup = setup or self.setup
        experiment, roster = self._experiment, self.roster
        names = [subject.subject for subject in seating.values()]
        order, day = self._order(names, setup), roster.next_day(names[0])
        group = [self.needs(seat, each.subject, setup, training) for seat, each in seating.items()]
        rated_by_all = set.intersection(*(set(each.rated) for each in group))
        playlist = await asyncio.to_thread(experiment.playlist, order, rated_by_all, day)
        steps, viewers = plan_together(playlist, group)
        limited = applies(experiment.file, "session-length")
        started = RunStarted(
            experiment=experiment.id,
            run=new_id(),
            setup=setup,
            viewers=viewers,
            order=order,
            day=day,
            steps=steps,
            voting_seconds=experiment.file.voting_seconds,
            longest_session_s=AVHD_SESSION_MINUTES * 60 if limited else None,
            seen=seen_by_any(viewers),
            revision=experiment.revision,
        )
        return self.with_new_pairs(started)

    def with_new_pairs(self, started: RunStarted) -> RunStarted:
        """The run with no adaptive pair planned that its viewers have had on an earlier visit."""
        if not isinstance(design := self._experiment.design, AdaptiveDesign):
            return started
        names = (viewer.subject for viewer in started.viewers)
        rated = {name: [vote.trial for vote in self.roster.votes(name)] for name in names}
        return without_repeats(started, design, self._experiment.file.seed, rated)

    def needs(self, seat: int, name: str, setup: Setup, training: bool | None) -> Needs:
        """What a subject is to be asked on their next visit."""
        roster = self.roster
        details = self._store.personal_details(self._experiment.id)[name]
        began = any(run.has_shown_to(name) for run in roster.runs_of(name))
        trained = roster.trained_on(name, setup)
        simulated, seen = roster.subjects[name].simulated, tuple(sorted(roster.seen(name)))
        return Needs(
            Viewer(seat=seat, subject=name, simulated=simulated, seen=seen),
            roster.rated(name),
            forms=details.consent is False or not (began or trained),
            training=not trained or (today() not in trained if training is None else training),
            last_questions="after" not in details.answers,
        )

    async def keep_departure(self, name: str, reason: str, *, for_good: bool) -> None:
        """Store why a subject leaves, with their personal details."""
        earlier = self._store.personal_details(self._experiment.id)[name].departures
        departure = Departure(at=datetime.now(UTC), reason=reason, for_good=for_good)
        await self._amend_details(name, departures=(*earlier, departure))

    async def keep_answers(self, subject: str, notice: Notice, given: Mapping[str, Answer]) -> None:
        """Store a consent, or the answers to a questionnaire, with the personal details."""
        questions = {each.id: each for each in self._experiment.questionnaire(notice)}
        if not answers_fit(list(questions.values()), given, all_needed=False):
            raise RefusalError(
                "off-scale", "That answer is not on the form", "Send one of its values."
            )
        details = self._store.personal_details(self._experiment.id)[subject]
        answers = {name: questions[name].in_words(value) for name, value in given.items()}
        news: dict[str, object] = {"answers": details.answers | {notice.kind: answers}}
        update = {"consent": True} if notice.kind == "consent" else news
        await self._store.amend(self._experiment.id, subject, details.model_copy(update=update))

    async def keep_refusal(self, subject: str) -> None:
        """Store that consent was refused. The subject is asked again at their next start."""
        await self._amend_details(subject, consent=False)

    async def note(self, text: str, name: str | None) -> None:
        async with self.lock:
            if name is not None:
                self._not_withdrawn(name)
            await self._store.append(Note(experiment=self._experiment.id, subject=name, text=text))

    async def describe_room(
        self, experiment: str, description: RoomDescription, setup: Setup | None = None
    ) -> None:
        if experiment not in self._store.experiments():
            raise RefusalError(
                "unknown",
                f"There is no experiment {experiment}",
                "Run `station serve` with it first.",
            )
        if description.photo and not await asyncio.to_thread(is_photo, description.photo):
            raise RefusalError(
                "malformed", "The photo is not an image file", "Send a JPEG in Base64."
            )
        served = self.setups if experiment == self._experiment.id else ()
        for record in room_records(experiment, description, [setup] if setup else served):
            await self._store.append(record)
        self._panels.clear()  # A public room needs more subjects.

    async def exclude(
        self, name: str, category: ExclusionCategory | None, note: str | None
    ) -> None:
        """Leaves a subject out or, with no category, takes them back. The note is personal."""
        async with self.lock:
            subject, exclusion = self._not_seated(name), self._exclusion(name, category)
            await self._amend_details(name, exclusion_note=note)
            await self._store.append(exclusion)
            self.roster.excluded[name] = exclusion.reason
            self.announce(simulated=subject.simulated)

    async def withdraw(self, name: str) -> None:
        async with self.lock:
            subject, experiment = self._not_seated(name), self._experiment.id
            self.withdrawing = name
            try:
                decided = await asyncio.to_thread(withdrawal_of, self._store, experiment, name)
                await self._store.withdraw(decided)
            finally:
                self.withdrawing = None
            self.roster.excluded.pop(name, None)
            self.roster.forget(name)
            self.announce(simulated=subject.simulated)

    async def _amend_details(self, subject: str, **changes: object) -> None:
        details = self._store.personal_details(self._experiment.id)[subject]
        await self._store.amend(self._experiment.id, subject, details.model_copy(update=changes))

    def _exclusion(self, name: str, category: ExclusionCategory | None) -> Exclusion:
        reason, experiment = EXCLUSION_REASONS[category] if category else None, self._experiment.id
        return Exclusion(experiment=experiment, subject=name, reason=reason, category=category)

    async def _person(self, name: str | None, *, simulated: bool) -> str | None:
        # Keyed apart, so that a simulated subject with a real name bars nobody.
        secret = f"{await self._secret()} {simulated}"
        return person_key(secret, name) if name and name.strip() else None

    async def _secret(self) -> str:
        """The key for hashing names. It is in the store, so a restored backup has it too."""
        if "names" not in self._store.recall("secrets"):
            await self._store.remember("secrets", "names", new_id())
        return str(self._store.recall("secrets")["names"])

    def _not_withdrawn(self, name: str) -> Subject:
        if name in self.roster.withdrawn:
            raise RefusalError(
                "withdrawn", f"Subject {name} has withdrawn", "Choose another subject."
            )
        return self.roster.subject(name)

    def _not_seated(self, name: str) -> Subject:
        subject = self._not_withdrawn(name)
        if not all(run.is_over_for(name) for run in self.roster.runs_of(name)):
            raise RefusalError(
                "seated", f"Subject {name} is taking the test", "Press z to let them leave first."
            )
        return subject

    def _holders(self, setup: Setup, *, simulated: bool) -> list[str]:
        """The subjects whose orders count. Screening is too unsure to free one in half a panel."""
        roster = self.roster
        now = self.panel(simulated=simulated, setup=setup)
        names = [
            name
            for name, each in roster.subjects.items()
            if each.simulated == simulated
            and setup_of(roster, name) in (setup, None)
            and not (name in roster.withdrawn or roster.excluded.get(name))
        ]
        return names if len(names) < now.wanted else [n for n in names if n not in now.rejected]

    def _order(self, names: list[str], setup: Setup) -> int:
        """The number of the run's order. A new group at a shared screen gets one as it starts.

        So does a new subject where there are several set-ups, as each panel has its own orders.
        """
        roster = self.roster
        lead = max(names, key=lambda name: len(roster.votes(name)))
        if not (SETUPS[setup].shared or len(self.setups) > 1) or roster.runs_of(lead):
            return roster.order(lead)
        holders = self._holders(setup, simulated=roster.subjects[lead].simulated)
        return free_order(roster, filter(roster.runs_of, holders))
