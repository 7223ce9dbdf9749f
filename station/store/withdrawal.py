"""Deciding what a subject's withdrawal erases.

It goes by the stored text alone, so no missing file and no damaged or newer record stops it.
"""

import json
import re
from contextlib import suppress
from typing import Any

from station.errors import RefusalError
from station.store.records import KINDS, RunRecord, RunStarted, Subject, Vote, Withdrawal
from station.store.store import StoreReader

_SHARED = {
    kind
    for kind, model in KINDS.items()
    if issubclass(model, RunRecord | Withdrawal) and model is not Vote
}
"""The kinds that others' results rest on, even where they name the subject."""
_OWNER = re.compile(r'"(run|subject)":"([^"]*)"')


def withdrawal_of(store: StoreReader, experiment: str, subject: str) -> Withdrawal:
    """The record of a subject's withdrawal, which names all that is to be erased.

    Only the ID stays, so that nobody else gets it. A visit shared with others stays too. A run need
    not have ended, so the caller sees to it that nothing more is stored for them.
    """
    if subject in subjects_in(store, experiment, Withdrawal):
        cause = f"Subject {subject} of experiment {experiment} has withdrawn already"
        raise RefusalError("withdrawn", cause, "There is nothing more to erase.")
    if subject not in subjects_in(store, experiment, Subject):
        cause = f"Experiment {experiment} has no subject {subject}"
        raise RefusalError("unknown", cause, "Give the ID that they got at enrolment.")
    erased = _records_of(store, experiment, subject)
    return Withdrawal(experiment=experiment, subject=subject, erased=erased)


def subjects_in(store: StoreReader, experiment: str, kind: type[Subject | Withdrawal]) -> set[str]:
    """The IDs of the subjects who were enrolled, or of those who have withdrawn."""
    rows = store.rows_of(experiment, kind.kind)
    return {subject for *_, body in rows for subject in _owners(body)[1]}


def _records_of(store: StoreReader, experiment: str, subject: str) -> tuple[tuple[str, str], ...]:
    """The kind and id of a subject's records, except the enrolment and shared visits."""
    gone, name = {subject, *subjects_in(store, experiment, Withdrawal)}, f'"{subject}"'
    starts = (body for *_, body in store.rows_of(experiment, RunStarted.kind) if name in body)
    own = {run for run, who in map(_owners, starts) if run and subject in who and who <= gone}
    # Only a record whose text has one of these can be theirs, and parsing all would take long.
    signs = [name, *own]
    erased = []
    for _, kind, record_id, _, body in store.rows_of(experiment):
        if kind != Subject.kind and any(map(body.__contains__, signs)):
            run, subjects = _owners(body)
            if run in own or (kind not in _SHARED and subjects == {subject}):
                erased.append((kind, record_id))
    return tuple(erased)


def _owners(body: str) -> tuple[str, set[str]]:
    """The run that a record belongs to, and the subjects that it is about."""
    with suppress(ValueError, TypeError, AttributeError):
        record: dict[str, Any] = json.loads(body)
        people = [record, *record.get("viewers", ())]
        return str(record.get("run") or ""), {
            each["subject"] for each in people if each.get("subject")
        }
    found = _OWNER.findall(body)
    return dict(found).get("run", ""), {value for key, value in found if key == "subject"}
