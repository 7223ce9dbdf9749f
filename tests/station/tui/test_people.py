"""Leaving, joining, correcting and a last redo, from the technician's screen."""

import asyncio

from tests.station.tui.test_seats import tv_with_three_seats
from tests.support.experiments import small_experiment
from tests.support.tui import at_the_screen, sees


def test_one_leaves_one_joins_and_a_last_tap_and_an_enrolment_are_put_right(make_bench, tmp_path):
    bench, (first, second, _) = tv_with_three_seats(make_bench, small_experiment(tmp_path, 1, 1))
    a, b = bench.begin(1, 2)

    def finish():
        for terminal in (first, second):
            terminal.until(phase="notice", notice="instructions", identify=True)
            terminal.press("notice")
        for terminal in (first, second):
            terminal.press("ready")
        for terminal in (first, second):
            assert terminal.vote(terminal.until(phase="voting")["presentation"], 1)["ok"]

    async def work(pilot):
        await sees(pilot, f"subject {a} is taking the test")
        await pilot.press("down", "z")
        await sees(pilot, f"Subject {b} leaves", "the others continue")
        await pilot.press("enter")
        await sees(pilot, "Give the reason")
        await pilot.press(*"ill", "enter")
        await sees(pilot, f"subject {b} has left")
        second.until(phase="aborted")

        await pilot.press("s")
        await sees(pilot, "Who joins the group?", f"{b} (sat at seat 2)", "Repeat the training")
        await pilot.press("enter")
        run = await asyncio.to_thread(bench.until_recorded, "run", 2)
        first.until(run=run["run"])
        await asyncio.to_thread(finish)
        await sees(pilot, "finished")
        await pilot.press("d")
        await sees(pilot, "Trial 1, last rated")
        await pilot.click("#last")
        await sees(pilot, f"subject {b} is taking the test")

        await pilot.press("u")
        await sees(pilot, "Close", "Withdraw", "Correct")
        await pilot.click("#correct")
        await sees(pilot, f"Correct subject {a}'s enrolment")
        await pilot.press(*["enter"] * 3, "2")
        await pilot.click("#enrol")
        await sees(pilot, "Give the reason")
        await pilot.press(*"typo", "enter", "enter")
        await sees(pilot, "checked again", "left out")

    at_the_screen(bench, work)
    assert [(each.state, each.excluded) for each in bench.client.status().subjects] == [
        *(("finished", True), ("running", False))
    ]
