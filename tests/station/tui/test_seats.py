"""People keep their seats unless the technician moves them, and a seat's row tells the truth."""

import asyncio

from rich.text import Text
from textual.app import App

from station.tui.panels import LiveTable
from tests.support.experiments import small_experiment
from tests.support.tui import at_the_screen, sees, shown


def tv_with_three_seats(make_bench, experiment):
    bench = make_bench("tv", [], screen=(320, 180))
    bench.station["seats"] = 3
    bench.serve(experiment)
    return bench, [bench.terminal(bench.url(seat)) for seat in (1, 2, 3)]


def seated(bench):
    return {seat.number: seat.subject for seat in bench.client.status().seats if seat.busy}


async def start_as_proposed(pilot, bench, *words):
    await pilot.press("s")
    await sees(pilot, "Who sits where?", *words)
    runs = len(bench.records("run"))
    await pilot.press("enter")
    run = await asyncio.to_thread(bench.until_recorded, "run", runs + 1)
    return {each["seat"]: each["subject"] for each in run["viewers"]}


def test_at_a_tv_the_others_keep_their_seats_when_one_leaves(make_bench, tmp_path):
    bench, terminals = tv_with_three_seats(make_bench, experiment := small_experiment(tmp_path))
    bench.until_ready(1, 2, 3)
    a, b, c, _ = (bench.client.enrol() for _ in range(4))

    async def one_leaves(pilot):
        assert await start_as_proposed(pilot, bench) == {1: a, 2: b, 3: c}
        terminals[0].close()
        await pilot.resize_terminal(160, 48)
        await sees(pilot, "WAITING FOR SEAT 1", "ON HOLD: 1, 2, 3", "The viewer at seat 1")
        assert "Seat 1's page" not in shown(pilot)
        await pilot.resize_terminal(80, 24)
        bench.client.act(1, "abort")
        bench.until_held("Seat 1")
        going_on = await start_as_proposed(
            pilot, bench, f"{a} sat at seat 1, and does not continue"
        )
        assert going_on == {2: b, 3: c}

    at_the_screen(bench, one_leaves)
    bench.client.act(2, "abort")
    bench.kill()
    bench.serve(experiment)
    for seat in (1, 2, 3):
        bench.terminal(bench.url(seat))
    bench.until_ready(1, 2, 3)
    assert [each.last_seat for each in bench.client.status().subjects] == [1, 2, 3, None]

    async def after_a_restart(pilot):
        assert await start_as_proposed(pilot, bench) == {2: b, 3: c}
        bench.client.act(2, "abort")
        await pilot.press("s")
        await sees(pilot, "Who sits where?")
        assert "MOVE" not in shown(pilot)
        await pilot.click("Select")
        await pilot.press("end", "enter")
        await sees(pilot, f"MOVE: subject {c} goes from seat 3 to seat 1.")
        await pilot.click("#go")
        await sees(pilot, f"Subject {c} is at seats 1 and 3")
        await pilot.press("enter", "home", "enter")
        await pilot.pause()
        await pilot.click("#go")
        await sees(pilot, f"subject {c} is taking the test")

    at_the_screen(bench, after_a_restart)
    assert seated(bench) == {1: c, 2: b}


def test_on_phones_each_goes_on_at_their_own_seat_after_a_restart(make_bench, tmp_path):
    bench = make_bench(profiles=["android14"] * 2)
    bench.serve(experiment := small_experiment(tmp_path))
    for seat in (1, 2):
        bench.subject_at(seat).rate(3)
        bench.client.act(seat, "abort")
    bench.client.enrol()

    async def work(pilot):
        await sees(pilot, "continue with subject sim1")
        await pilot.press("down")
        await sees(pilot, "continue with subject sim2")
        bench.kill()
        await sees(pilot, "NO CONNECTION")
        bench.serve(experiment)
        for seat in (1, 2):
            bench.terminal(bench.url(seat)).loaded()
        bench.until_ready(1, 2)
        await sees(pilot, "Seat 2: ready")
        assert await start_as_proposed(pilot, bench, "1/4 done") == {2: "sim2"}
        await pilot.press("up")
        assert await start_as_proposed(pilot, bench) == {1: "sim1"}

    at_the_screen(bench, work)


def test_someone_from_another_seat_is_not_proposed(make_bench, tmp_path):
    bench = make_bench(profiles=["android14"] * 2)
    bench.serve(small_experiment(tmp_path))
    bench.subject_at(2)
    bench.client.act(2, "abort")

    async def work(pilot):
        await pilot.press("s")
        await sees(pilot, "Who sits where?", "nobody")
        await pilot.press("enter")
        await sees(pilot, "No subject is chosen")
        await pilot.press("enter", "down", "enter")
        await sees(pilot, "MOVE: subject sim1 goes from seat 2 to seat 1.")

    at_the_screen(bench, work)
    assert seated(bench) == {}


def test_the_cursor_keeps_to_its_row_as_rows_come_and_go():
    async def work():
        async with App().run_test() as pilot:
            await pilot.app.mount(table := LiveTable("Devices", ["Device"], id="devices"))
            table.show([[Text(name)] for name in "abc"])
            table.move_cursor(row=1)
            for names in ("bc", "", "xyb", "xbz"):
                table.show([[Text(name)] for name in names])
                await pilot.pause()
                assert not names or names[table.cursor_row] == "b"

    asyncio.run(work())


def test_missed_and_skipped_trials_are_not_shown_as_rated(bench, tmp_path):
    bench.serve(small_experiment(tmp_path, 1, 3, voting_seconds=8, skip="missing"))
    terminal = bench.subject_at()
    terminal.rate(4)
    assert terminal.ask("vote", presentation=terminal.watch(), skip=True, seconds=1)["ok"]

    async def work(pilot):
        await sees(pilot, "████░░ 1/3", "1 rated, 1 skipped")
        terminal.watch()
        await sees(pilot, "finished", "1/3 1 missed", "1 rated, 1 missed, 1 skipped")
        await pilot.press("u")
        await sees(pilot, "finished, 1/3 trials, 1 missed, 1 skipped")

    at_the_screen(bench, work)
    status = bench.client.status()
    for each in (status.seats[0], status.subjects[0]):
        assert (each.rated, each.missed, each.skipped) == (1, 1, 1)


def test_someone_who_declined_is_not_proposed_and_shifts_nobody(make_bench, tmp_path):
    experiment = small_experiment(tmp_path, consent="May we keep your votes?")
    bench, terminals = tv_with_three_seats(make_bench, experiment)
    a, b, c = bench.begin(1, 2, 3)
    bench.client.enrol()
    assert terminals[0].ask("decline", turn=terminals[0].until(notice="consent")["turn"])["ok"]
    assert seated(bench) == {2: b, 3: c}
    bench.client.act(2, "abort")

    async def work(pilot):
        await pilot.press("u")
        await sees(pilot, f"{a}  did not consent")
        await pilot.press("escape")
        assert await start_as_proposed(pilot, bench, "nobody") == {2: b, 3: c}

    at_the_screen(bench, work)


def test_a_phone_whose_subject_declined_goes_to_the_next(bench, tmp_path):
    bench.serve(small_experiment(tmp_path, consent="May we keep your votes?"))
    terminal = bench.terminal(bench.page_url(1)).loaded()
    bench.begin(1)
    assert terminal.ask("decline", turn=terminal.until(notice="consent")["turn"])["ok"]

    async def work(pilot):
        await pilot.press("s")
        await sees(pilot, "Who sits where?", "nobody")
        await pilot.press("escape")
        newcomer = bench.client.enrol()
        assert await start_as_proposed(pilot, bench) == {1: newcomer}

    at_the_screen(bench, work)


def test_a_redo_at_a_tv_is_for_one_viewer_unless_it_is_for_everyone(make_bench, tmp_path):
    experiment = small_experiment(tmp_path, 1, 3, seconds=0.3)
    bench, terminals = tv_with_three_seats(make_bench, experiment)
    bench.begin(1, 2, 3)
    for phase in ("notice", "ready"):
        for terminal in terminals:
            terminal.press(phase)
    for terminal in terminals[:2]:
        assert terminal.vote(terminal.until(phase="voting")["presentation"], 4)["ok"]

    def rated():
        return [seat.rated for seat in bench.client.status().seats]

    async def work(pilot):
        await sees(pilot, "WAITING FOR SEAT 3", "sim3     AWAITED", "sim1     waits for 3")
        await sees(pilot, "for subject sim3 at seat 3")
        assert terminals[2].vote(terminals[2].until(phase="voting")["presentation"], 4)["ok"]
        await pilot.press("down", "down", "d")
        await sees(pilot, "Subject sim3's vote on this trial is replaced", "(sim1, sim2)")
        await pilot.click("#last")
        await sees(pilot, "Seat 3: trial 1 will be repeated", "watch")
        assert rated() == [1, 1, 0]
        await pilot.press("up", "d")
        await sees(pilot, "only subject sim2, at seat 2")
        await pilot.click("Select")
        await pilot.press("down", "enter")
        await sees(pilot, "Every viewer's vote on this trial is replaced")
        await pilot.click("#last")
        await sees(pilot, "Seat 2: trial 1 will be repeated")
        assert rated() == [0, 0, 0]

    at_the_screen(bench, work)


def test_with_two_setups_each_seat_says_what_it_is(make_bench, tmp_path):
    bench = make_bench("monitor", [], tv_seats=1, screen=(320, 180))
    bench.serve(small_experiment(tmp_path))
    for seat in (1, 2):
        bench.terminal(bench.url(seat))
    bench.client.enrol()

    async def look(pilot):
        await sees(pilot, "monitor 0/24, tv 0/24 valid", "browser", "2 TV", "QR code")
        assert "1 TV" not in shown(pilot)
        await pilot.press("down", "s")
        await sees(pilot, "Who sits where?", "Seat 2 TV")

    at_the_screen(bench, look)
    seats = [each.seat for each in bench.client.status().devices if "Browser" in each.name]
    assert seats == [1]
