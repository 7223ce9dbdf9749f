"""What only `export --personal` may say."""

import asyncio

import pytest

from station.daemon.runtime.subject_service import today
from station.session import decisions
from station.store.personal import PersonalDetails
from station.store.records import Exclusion
from tests.support.reports import report
from tests.support.visits import Visit


def test_the_technicians_words_on_a_subject_are_personal(serve, tmp_path):
    desk = serve()
    for _ in range(3):
        desk.visit()
    asyncio.run(desk.subject_service.exclude("1", "unwell", "secret migraine"))
    asyncio.run(desk.store.append(Exclusion(experiment="XYZ", subject="2", reason="secret flu")))
    asyncio.run(desk.subject_service.note("secret cough", "3"))
    asyncio.run(desk.subject_service.note("The lamp was changed", None))
    desk.visit(trials=1)  # It is aborted as "tired".
    files = desk.exported(tmp_path)
    for text in (*files.values(), report()):
        assert "secret" not in text
        assert "tired" not in text
    assert "could not do the test properly on the day" in files["notes.txt"]
    assert "The lamp was changed" in files["notes.txt"]

    files = desk.exported(tmp_path, personal=True)
    assert "leaving the subject out: secret migraine\n" in files["sub1.txt"]
    assert "leaving the subject out: secret flu\n" in files["sub2.txt"]
    assert "on subject 3: secret cough\n" in files["notes.txt"]
    assert "migraine" not in files["notes.txt"]


@pytest.mark.parametrize(("stored", "said"), [(True, "yes"), (False, "no"), (None, "unknown")])
def test_consent_is_given_as_it_was_stored(serve, tmp_path, stored, said):
    desk = serve()
    asyncio.run(desk.store.amend("XYZ", desk.enrol(), PersonalDetails(consent=stored)))
    assert f"Consent: {said}\n" in desk.exported(tmp_path, personal=True)["sub1.txt"]


@pytest.mark.parametrize(("viewers", "said"), [(1, "no"), (2, "unknown")])
def test_a_refusal_that_only_ended_the_run_is_no_consent(serve, tmp_path, viewers, said):
    desk = serve("tv", consent=["May we?"])
    names = [desk.enrol(consent=True) for _ in range(viewers)]
    seating = dict(enumerate(desk.roster.ready_together(names, today()), 1))
    started = asyncio.run(desk.subject_service.plan_visit(seating))
    visit = Visit(desk.roster.add_run(started))
    visit.store(decisions.abort(visit.run, "consent was not given"))
    asyncio.run(desk.store.append(started, *visit.stored))
    assert f"Consent: {said}\n" in desk.exported(tmp_path, personal=True)["sub1.txt"]
    desk.visit(*names)
    assert "Consent: yes\n" in desk.exported(tmp_path, personal=True)["sub1.txt"]
