"""No field drops or changes what was typed, and no form closes on a fault."""

import asyncio

import pytest
from textual.events import Key, Paste

from station.errors import RefusalError
from station.results.export.writing import opened
from station.tui.forms import EnrolmentForm, ExclusionForm, TextForm
from station.tui.key_order import OrderedKeysApp
from tests.support.experiments import small_experiment
from tests.support.tui import Dialogs, sees
from tests.support.waiting import LIMIT_S


class OrderedDialogs(OrderedKeysApp):
    CSS_PATH = Dialogs.CSS_PATH


def answers_of(make_dialog, work, app=Dialogs):
    answers = []

    async def run():
        async with app().run_test(size=(80, 24)) as pilot:
            await pilot.app.push_screen(make_dialog(), answers.append)
            await work(pilot)
            await pilot.pause()

    asyncio.run(run())
    return answers


async def paste(pilot, text):
    pilot.app.post_message(Paste(text))
    await pilot.pause()


@pytest.mark.parametrize(
    ("field", "typed", "words"),
    [
        ("age", "250", "“Age” cannot be 250. Type a whole number from 1 to 120"),
        ("age", "0", "“Age” cannot be 0."),
        ("age", "2.5", "“Age” cannot be 2.5."),
        ("acuity_errors", "-1", "cannot be -1. Type a whole number from 0 to 20"),
        ("colour_plates_missed", "13", "cannot be 13. Type a whole number from 0 to 12"),
    ],
)
def test_a_number_that_is_not_allowed_keeps_the_enrolment_open(field, typed, words):
    async def work(pilot):
        await pilot.click(f"#{field}")
        await pilot.press(*typed)
        await pilot.click("#enrol")
        await sees(pilot, words)
        assert (pilot.app.focused.id, pilot.app.focused.value) == (field, typed)

    assert answers_of(EnrolmentForm, work) == []


@pytest.mark.parametrize(("field", "longest"), [("gender", 40), ("name", 200)])
def test_a_text_that_is_too_long_is_not_cut(field, longest):
    async def work(pilot):
        await pilot.click(f"#{field}")
        await paste(pilot, "x" * longest)
        await pilot.press("y", "enter")
        await sees(pilot, f"has {longest + 1} characters. Shorten it to {longest}")

    assert answers_of(EnrolmentForm, work) == []


def test_keys_that_come_in_a_burst_reach_their_own_fields(monkeypatch):
    monkeypatch.setattr("station.tui.key_order._LONGEST_WAIT_S", 10)

    async def work(pilot):
        keys = [*"319", "backspace", "tab", "f", "enter", *"Ann", "tab", "0", "enter", "1", "tab"]
        for key in [*keys, *"yynn", "enter"]:
            pilot.app.post_message(Key(key, key if len(key) == 1 else None))
        while isinstance(pilot.app.screen, EnrolmentForm):
            await pilot.pause()

    (enrolled,) = answers_of(
        EnrolmentForm, lambda pilot: asyncio.wait_for(work(pilot), LIMIT_S), OrderedDialogs
    )
    assert enrolled.name == "Ann"
    assert enrolled.details == {
        "age": 31,
        "gender": "f",
        "acuity_errors": 0,
        "colour_plates_missed": 1,
        "consent": True,
        "knows_language": True,
        "expert": False,
        "recent_test": False,
    }


def test_a_corrected_enrolment_has_all_that_was_typed():
    async def work(pilot):
        await pilot.press(*"250", "enter", "f", "enter", "enter", *"15", "enter", "0", "enter", "y")
        await pilot.click("#enrol")
        await sees(pilot, "cannot be 250")
        await pilot.press(*"52")
        await pilot.pause()
        await pilot.click("#enrol")

    (enrolled,) = answers_of(EnrolmentForm, work)
    typed = {"age": 52, "gender": "f", "acuity_errors": 15, "colour_plates_missed": 0}
    assert typed.items() <= enrolled.details.items()


def test_a_note_is_neither_empty_nor_cut_and_has_every_pasted_line():
    async def work(pilot):
        await pilot.press("space", "enter")
        await sees(pilot, "Nothing is typed. Fill in “About the test”")
        await paste(pilot, "x" * 501)
        await pilot.press("enter")
        await sees(pilot, "has 501 characters")
        await pilot.press("ctrl+u")
        await paste(pilot, "A door\nslammed\ttwice")
        await pilot.press("enter")

    notes = answers_of(lambda: TextForm("Note", "", {"test": "About the test"}), work)
    assert notes == [{"test": "A door slammed twice"}]


def test_leaving_out_needs_a_category_and_no_words():
    async def work(pilot):
        await sees(pilot, "personal details")
        await pilot.press("tab", "enter")
        await sees(pilot, "No category is chosen")
        await pilot.press("enter", "down", "down", "enter")
        await sees(pilot, "did not pay attention")
        await pilot.press("enter")

    assert answers_of(lambda: ExclusionForm("7"), work) == [
        {"category": "attention", "reason": None}
    ]


def test_the_route_takes_a_category_a_reason_or_both(bench, tmp_path):
    bench.serve(small_experiment(tmp_path))
    bodies = [
        {"category": "fault"},
        {"reason": "Ann left"},
        {"category": "unwell", "reason": "flu"},
    ]
    names = [bench.client.enrol() for _ in bodies]
    for body in ({}, {"reason": " "}, {"category": "bored"}):
        with pytest.raises(RefusalError) as refusal:
            bench.client.subject(names[0], "exclude", **body)
        assert refusal.value.code == "malformed"
    for name, body in zip(names, bodies, strict=True):
        bench.client.subject(name, "exclude", **body)
    assert [each["category"] for each in bench.records("exclusion")] == ["fault", "other", "unwell"]
    assert "Ann left" not in f"{list(bench.client.feed())} {bench.client.status()}"
    with opened(bench.data, None) as (store, (experiment,)):
        details = store.personal_details(experiment)
    assert [details[name].exclusion_note for name in names] == [None, "Ann left", "flu"]
