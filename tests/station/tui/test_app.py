"""The technician's screen at 80×24, on a real daemon."""

import asyncio

from rich.text import Text
from textual.app import App

from station.tui.app import StationApp
from station.tui.dialogs import ButtonDialog
from station.tui.forms import EnrolmentForm
from station.tui.panels import LiveTable
from tests.support.experiments import small_experiment
from tests.support.tui import Dialogs, sees, shown


def test_enrol_start_pause_resume_abort_and_a_restart(bench, tmp_path):
    experiment = small_experiment(tmp_path)
    bench.serve(experiment)
    terminal = bench.terminal(bench.page_url(1)).loaded()

    async def work():
        async with StationApp(bench.client).run_test(size=(80, 24), notifications=True) as pilot:
            await sees(pilot, "Seat 1: ready", " lx", "SIMULATED", "87%", "T-10A")
            await pilot.press("s")
            await sees(pilot, "No subject is waiting")
            await pilot.press("e")
            await sees(pilot, "Enrol a subject")
            await pilot.press("3", "4", "tab", *"[b]x", "tab", *"Ann", "tab", "1")
            await sees(pilot, "eye chart line 1")
            await pilot.click("#enrol")
            await sees(pilot, "Enrol anyway?")
            await pilot.click("#anyway")
            await sees(pilot, "cannot take part", "34", "[b]x", "Ann", "in the last 6 months?")
            await pilot.press("tab", "tab", "tab", "0")
            await sees(pilot, "eye chart line 0")
            await pilot.click("#enrol")
            await sees(pilot, "Enrol anyway?")
            await pilot.click("#anyway")
            await sees(pilot, "Enrolled as subject sim1")
            await pilot.press("s")
            await sees(pilot, "Who sits where?")
            await pilot.press("enter")
            await sees(pilot, "is taking the test")
            terminal.press("notice")
            terminal.rate(3, frames_dropped=2)
            await sees(pilot, "1/4", "is flagged: dropped frames")

            await pilot.press("p")
            await sees(pilot, "PAUSED")
            terminal.until(held=True)
            await pilot.press("r")
            await sees(pilot, "is taking the test")

            bench.kill()
            await sees(pilot, "NO CONNECTION")
            assert "1/4" not in shown(pilot)
            bench.serve(experiment)
            await sees(pilot, "1/4", "ON HOLD")

            await pilot.press("a")
            await sees(pilot, "Stop the test for subject sim1?")
            await pilot.press("enter")
            assert bench.seat().busy
            await pilot.press("a")
            await sees(pilot, "Stop the test")
            await pilot.click("#abort")
            await sees(pilot, "Seat 1: aborted")
            assert bench.seat().state == "aborted"
            bench.command("export", "--personal")
            sheet = (tmp_path / "export" / "XYZ_subsim1.txt").read_text()
            assert "Age: 34\nGender: [b]x\nVisual acuity: passed\nColour vision: unknown" in sheet

            await pilot.press("u")
            await sees(pilot, "0 of 24 valid, 24 more needed", "aborted, 1/4 trials", "Withdraw")
            await pilot.click("#exclude")
            await sees(pilot, "Leave subject sim1 out")
            await pilot.press("enter", "down", "down", "down", "enter")
            await sees(pilot, "could not do the test properly")
            await pilot.press(*"[i]ll", "enter")
            await sees(pilot, "Left out by the technician: 1")
            await pilot.press("u")
            await sees(pilot, "order 1, left out by the technician")
            assert "[i]ll" not in shown(pilot)
            await pilot.click("#reasons")
            await sees(pilot, "no subject can see")
            await pilot.click("#show")
            await sees(pilot, "Subject sim1: left out by the technician: could not do the test")
            assert "[i]ll" not in shown(pilot)
            await pilot.press("escape", "u")
            await sees(pilot, "order 1, left out by the technician")
            await pilot.click("#withdraw")
            await sees(pilot, "cannot be undone")
            await pilot.click("#erase")
            await sees(pilot, "Subject sim1 is erased")

    asyncio.run(work())
    assert bench.records("vote") == []


def test_the_tv_s_join_code_and_details_fit_the_screen(make_bench, tmp_path):
    bench = make_bench("tv", [])
    bench.serve(small_experiment(tmp_path))

    async def work():
        async with StationApp(bench.client).run_test(size=(80, 24)) as pilot:
            await sees(pilot, "7 ok", "scan its QR")
            await pilot.press("j")
            await sees(pilot, "Scan this to vote at seat 1")
            code = pilot.app.screen.query_one("#code").region
            assert pilot.app.screen.region.contains_region(code)
            await pilot.press("escape", "tab", "enter")
            await sees(pilot, "backlight = 60: confirmed")

    asyncio.run(work())


def test_typed_in_light_is_judged_and_its_hold_can_be_lifted(bench, tmp_path):
    del bench.station["meter"]
    bench.station["room"] = {"highest_lux": 30, "hold": True}
    bench.serve(small_experiment(tmp_path))
    bench.terminal(bench.page_url(1)).loaded()

    async def work():
        async with StationApp(bench.client).run_test(size=(80, 24), notifications=True) as pilot:
            await sees(pilot, "Light: no meter", "Seat 1: ready", "m Menu", "q Quit")
            for typed, answer in (("1,234", "two ways"), ("5 fc", "WRONG 53.8 lx")):
                await pilot.press("l")
                await sees(pilot, "Enter a light or noise reading")
                await pilot.press(*typed, "enter")
                await sees(pilot, answer)
            await sees(pilot, "not ready")
            await pilot.press("l")
            await sees(pilot, "Continue")
            await pilot.click("#accept")
            await sees(pilot, "Seat 1: ready", "WRONG")

    asyncio.run(work())


def test_a_cell_that_grows_is_whole_from_its_first_drawing():
    async def work():
        async with App().run_test() as pilot:
            await pilot.app.mount(table := LiveTable("Seats", ["State"], id="seats"))
            table.show([[Text("ready")]])
            await sees(pilot, "ready")
            table.show([[Text("training: playing")]])
            assert "training: playing" in table.render_line(1).text

    asyncio.run(work())


def test_y_and_n_answer_the_pre_screening_and_move_on():
    enrolled = []

    async def work():
        async with Dialogs().run_test(size=(80, 24)) as pilot:
            await pilot.app.push_screen(EnrolmentForm(), enrolled.append)
            await pilot.press(*["enter"] * 3, "0", "enter", "1", "enter")
            await pilot.press("y", "tab", "n", "n", "enter")

    asyncio.run(work())
    counts = {"acuity_errors": 0, "colour_plates_missed": 1}
    answers = {"consent": True, "knows_language": None, "expert": False, "recent_test": False}
    assert enrolled[0].details == {"gender": None, **counts, **answers}


def test_an_enrolment_without_consent_or_eye_tests_must_be_confirmed():
    enrolled = []

    async def work():
        async with Dialogs().run_test(size=(80, 24)) as pilot:
            await pilot.app.push_screen(EnrolmentForm(), enrolled.append)
            await pilot.press("3", "4", *["enter"] * 3, "0")
            await pilot.click("#enrol")
            await sees(pilot, "Not checked: consent, colour vision.")
            await pilot.press("enter")
            await sees(pilot, "Enrol a subject", "34")
            assert enrolled == []
            await pilot.press("enter")
            await sees(pilot, "Enrol anyway?")
            await pilot.press("right", "enter")
            await pilot.pause()

    asyncio.run(work())
    assert [each.details["age"] for each in enrolled] == [34]


def test_the_page_keys_turn_a_long_dialog():
    async def work():
        async with Dialogs().run_test(size=(80, 24)) as pilot:
            await pilot.app.push_screen(
                ButtonDialog("Long", "\n".join(f"<{n}>" for n in range(50)))
            )
            await sees(pilot, "<0>")
            await pilot.press("pagedown", "pagedown")
            await sees(pilot, "<49>")
            await pilot.press("pageup", "pageup")
            await sees(pilot, "<0>")

    asyncio.run(work())
