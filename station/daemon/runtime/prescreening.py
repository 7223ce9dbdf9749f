"""Pre-screening: gathers what is known of a person, and has the rules judge it."""

import hmac
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta

from station.errors import RefusalError
from station.experiment.file import ExperimentFile
from station.rules.evidence import Candidate
from station.rules.registry import RULES, applies, judge_candidate
from station.rules.standards import MONTHS_BETWEEN_TESTS
from station.store.personal import Correction, Intake, PersonalDetails
from station.store.reader import StationReader
from station.store.records import ExperimentRecord, Subject, day

_BETWEEN_TESTS = timedelta(days=MONTHS_BETWEEN_TESTS * 365.25 / 12)
_EYE_TESTS = (("acuity_errors", "acuity_passed"), ("colour_plates_missed", "colour_vision_passed"))
"""Each test's count, and the verdict that follows from it."""


def person_key(secret: str, name: str) -> str:
    """A keyed hash of a name. Case, accents, punctuation and the order of words do not matter."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    plain = "".join(c if c.isalnum() else " " for c in letters if not "\u0300" <= c <= "\u036f")
    return hmac.new(secret.encode(), " ".join(sorted(plain.split())).encode(), "sha256").hexdigest()


def admit(
    store: StationReader, file: ExperimentFile, intake: Intake, person: str | None
) -> tuple[PersonalDetails, tuple[str, ...]]:
    """The details to keep, and the rules that were checked. Raises for someone who is not fit."""
    details, checked, failed = _screen(store, file, intake, person)
    if failed:
        remedy = "Nothing was stored."
        if all(RULES[key].waivable for key in failed):
            keys = " and ".join(f"`{key}`" for key in failed)
            remedy += f" To accept this person anyway, waive {keys} in the experiment file."
        cause = f"This person cannot take part: {'; '.join(failed.values())}"
        raise RefusalError("unfit", cause, remedy)
    return details, checked


def corrected(
    store: StationReader,
    file: ExperimentFile,
    before: PersonalDetails,
    changes: Mapping[str, object],
    person: str | None,
    reason: str,
) -> tuple[PersonalDetails, tuple[str, ...]]:
    """The details with these changes and their history, and the rules that were checked and met."""
    old = before.model_dump(include=set(Intake.model_fields))
    new = dict(old)
    for pair in _EYE_TESTS:
        if any(name in changes for name in pair):
            new |= dict.fromkeys(pair)
    new |= changes
    # Who said no on the phone is asked there again, and has failed nothing.
    asked_again = {"consent": None} if old["consent"] is False and "consent" not in changes else {}
    if before.corrections and before.corrections[-1].unfit:
        asked_again = {}
    intake, known_as = Intake.model_validate(new | asked_again), person or before.person
    renamed = known_as != before.person
    found, checked, failed = _screen(store, file, intake, known_as, enrolled=not renamed)
    new = found.model_dump(include=set(old)) | {"consent": new["consent"]}
    changed = {name: value for name, value in old.items() if new[name] != value}
    if not (changed or renamed):
        raise RefusalError(
            "unchanged", "The enrolment already has these values", "Fill in what should change."
        )
    unfit = "; ".join(failed.values()) or None
    entry = Correction(
        at=datetime.now(UTC), reason=reason, before=changed, renamed=renamed, unfit=unfit
    )
    history = {"person": known_as, "corrections": (*before.corrections, entry)}
    return before.model_copy(update=new | history), checked


def _screen(
    store: StationReader,
    file: ExperimentFile,
    intake: Intake,
    person: str | None,
    *,
    enrolled: bool = False,
) -> tuple[PersonalDetails, tuple[str, ...], dict[str, str]]:
    """The details, the rules that were checked and met, and the finding of each that was not."""
    partners = _partners(store, file)
    enrolments = list(_enrolments(store, person)) if person else []
    # Their yes may mean the test that this one shares its subjects with.
    explained = intake.recent_test and any(name in partners for name, _ in enrolments)
    candidate = Candidate(
        consent=intake.consent,
        acuity_passed=intake.acuity_passed,
        acuity_errors=intake.acuity_errors,
        colour_vision_passed=intake.colour_vision_passed,
        colour_plates_missed=intake.colour_plates_missed,
        knows_language=intake.knows_language,
        expert=intake.expert,
        recent_test=None if explained else intake.recent_test,
        recent_test_here=_recent_test(store, file.id, enrolments, partners, enrolled),
    )
    observed = judge_candidate(candidate)
    failed = {
        key: f"{each.found} ({RULES[key].terms[file.standard].clause})"
        for key, each in observed.items()
        if each.met is False and applies(file, key)
    }
    found = {
        "acuity_passed": observed["acuity"].met,
        "colour_vision_passed": observed["colour-vision"].met,
        "person": person,
    }
    # A waived rule counts as unchecked, or the record would tell who failed it.
    checked = (key for key, each in observed.items() if each.met and key not in file.waivers)
    return PersonalDetails.model_validate(intake.model_dump() | found), tuple(checked), failed


def _partners(store: StationReader, file: ExperimentFile) -> set[str]:
    """The experiments that are meant to have the same subjects, by their file or by this one."""
    stored = (store.read(name, ExperimentRecord)[-1] for name in store.experiments())
    naming = (each for each in stored if file.id in each.settings.get("same_subjects_as", ()))
    return {*file.same_subjects_as, *(each.experiment for each in naming)}


def _recent_test(
    store: StationReader,
    experiment: str,
    enrolments: Sequence[tuple[str, str]],
    partners: Collection[str],
    enrolled: bool,
) -> str | None:
    """Their latest test in the six months before now or, if they are `enrolled`, before that."""
    when = datetime.now(UTC)
    own = [subject for name, subject in enrolments if name == experiment]
    if not enrolled and len(own) >= (2 if experiment in partners else 1):
        cause = f"This person is already enrolled, as subject {own[0]}"
        raise RefusalError(
            "enrolled",
            cause,
            "Start that subject. If this is another person, add a middle name or a number.",
        )
    if enrolled and own:
        when = next(each.at for each in store.read(experiment, Subject) if each.subject in own)
    for name, subject in (each for each in enrolments if each[0] not in partners):
        for run in reversed(store.run_starts(name)):
            took_part = any(each.subject == subject for each in run.viewers)
            if took_part and when - run.at < _BETWEEN_TESTS and not (enrolled and run.at > when):
                return f"test {name} on {day(run)},"
    return None


def _enrolments(store: StationReader, person: str) -> Iterator[tuple[str, str]]:
    for experiment in store.experiments():
        for subject, details in store.personal_details(experiment).items():
            if details.person == person:
                yield experiment, subject
