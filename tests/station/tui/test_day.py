"""The rest of a technician's day, without another window."""

import asyncio
from datetime import datetime

import pytest

from station.daemon.alerts import Alerts
from station.workflows.demo.bench import write_toml
from tests.support.experiments import USUAL, small_experiment
from tests.support.tui import at_the_screen, sees, shown


@pytest.mark.lasts(25)
def test_pre_flight_redo_scores_notes_alerts_and_the_report(bench, tmp_path):
    del bench.station["meter"]  # One that answers late would add an alert to those counted here.
    bench.serve(small_experiment(tmp_path, 1, 3))
    bench.until_held("page is not connected")  # The pre-flight list is read once, when it opens.

    async def work(pilot):
        await sees(pilot, "ACR, P.913, mobile", "not ready", "87% ")
        await pilot.press("f")
        await sees(pilot, "FAILED  Phones", "Seat 1's page is not connected", "Training trials: 0")
        await pilot.press("escape")
        terminal = await asyncio.to_thread(bench.subject_at)
        first = terminal.rate(1, frames_dropped=7)
        await sees(pilot, "1/3", "1 NEW", "NEW", "dropped frames")
        await sees(
            pilot, "frames: 7.", f"NEW     {datetime.now().astimezone().date()} ", "[XYZ] Seat 1"
        )

        await pilot.press("m")
        await sees(pilot, "Repeat a trial")
        await pilot.click("OptionList", offset=(5, 13))
        await sees(pilot, "Which trial should be shown again?")
        await pilot.click("#last")
        await sees(pilot, "0/3", "trial 1 will be repeated")
        assert terminal.vote(first, 1)["ok"]
        terminal.rate(5)
        await pilot.press("v")
        await sees(pilot, "no subject can see")
        await pilot.click("#show")
        await sees(pilot, "Subject sim1", "5  secret_0_")
        await pilot.press("escape", "n")
        await sees(pilot, "About subject sim1")
        await pilot.press(*"Sneezed", "enter")
        await sees(pilot, "The note is stored")
        await pilot.press("t")
        await sees(pilot, "A test is running at seat 1", "Close")
        await pilot.press("escape", "k")
        await sees(pilot, "─Messages─")
        assert "NEW" not in shown(pilot)

        for value in (4, 2):
            terminal.rate(value)
        await sees(pilot, "1 of 24 valid, 23 more needed")
        await pilot.press("o")
        await sees(pilot, "Export and report")
        await pilot.click("#without")
        await sees(pilot, "report.html", "Finished.")

    at_the_screen(bench, work)
    assert [vote["score"] for vote in bench.records("vote")] == [1, 5, 4, 2]
    votes = [(vote["score"], vote["repeat"]) for vote in bench.exported_votes()]
    assert votes == [("5", "1"), ("4", "0"), ("2", "0")]
    notes = (tmp_path / "results" / "XYZ" / "XYZ_notes.txt").read_text()
    assert "Trials repeated on request: 1" in notes
    assert notes.endswith(", on subject sim1: `station export --personal` adds it\n")
    assert [note["text"] for note in bench.records("note")] == ["Sneezed"]
    assert (tmp_path / "results" / "XYZ" / "analysis" / "report.html").exists()


@pytest.mark.lasts(30)
def test_the_daemon_lends_its_devices_and_changes_its_experiment(bench, tmp_path):
    (other := tmp_path / "tests" / "two").mkdir(parents=True)
    small_experiment(other, id="TWO")
    write_toml(broken := tmp_path / "zz.toml", USUAL | {"id": "ZZ", "stimuli": "gone.csv"})
    bench.serve(small_experiment(tmp_path))

    async def work(pilot):
        await sees(pilot, "XYZ")
        await pilot.press("t")
        await sees(pilot, "were restored", "Nothing to fix", "Finished")
        await pilot.press("escape")
        await sees(pilot, "XYZ  ACR")
        await pilot.press("i")
        await sees(pilot, "[Enter: skip]")
        await pilot.press("enter", *"public", "enter")
        await sees(pilot, "] public")
        await pilot.click("Button")
        await sees(pilot, "Close")
        await pilot.press("escape", "y")
        await sees(pilot, "XYZ: acr, in experiment.toml (in use)", "ZZ")
        await pilot.press("down", "enter")
        await sees(pilot, "Finished.")
        await pilot.press("escape")
        await sees(pilot, "All checks passed.")
        await pilot.click("#serve")
        await sees(pilot, "TWO  ACR")
        bench.client.post("experiment", file=str(broken))
        await sees(pilot, "TWO  ACR", "cannot be served")

    at_the_screen(bench, work)
    bench.kill()
    bench.serve(None)
    status = bench.client.status()
    assert status.experiment == "TWO"
    assert any("gone.csv" in each.text and not each.acknowledged for each in status.alerts)


def test_a_flood_of_one_alert_does_not_push_another_out(tmp_path):
    alerts = Alerts(tmp_path / "alerts.json")
    for text in ["old", "rare", *["common"] * 400]:
        alerts.add(text)
    alerts.acknowledge(through=1)
    kept = [
        (each.text, each.count, each.acknowledged)
        for each in Alerts(tmp_path / "alerts.json").recent
    ]
    assert kept == [("old", 1, True), ("rare", 1, False), ("common", 400, False)]


def test_an_alert_keeps_its_experiment_and_joins_none_of_another(tmp_path):
    (file := tmp_path / "alerts.json").write_text('[{"at": "2026-01-05T10:00:00Z", "text": "dim"}]')
    for experiment in ("ONE", "TWO", "TWO"):
        Alerts(file, experiment).add("dim")
    kept = [(each.experiment, each.count) for each in Alerts(file).without_details()]
    assert kept == [(None, 1), ("ONE", 1), ("TWO", 2)]


def test_with_24_seats_a_small_screen_still_shows_the_alerts_and_who_is_stuck(make_bench, tmp_path):
    bench = make_bench()
    bench.station["seats"] = 24
    bench.serve(small_experiment(tmp_path))
    bench.subject_at().rate(3, stalls=1)
    bench.client.act(1, "pause")

    async def work(pilot):
        await sees(pilot, "PAUSED")
        await pilot.press("ctrl+end")
        await sees(pilot, "Seat 24", "PAUSED: 1", "is flagged: stalled", "Devices")
        assert shown(pilot).count("PAUSED") == 1  # The seat's row is out of sight.
        await pilot.resize_terminal(160, 48)
        await sees(pilot, "PAUSED", " 24    - ", "Dropped frames", "Press r to resume", "Seat 24")
        await sees(
            pilot, "─Room─", "0 lx", "24 more needed", "sim1  running, 1/4 trials", "stalled"
        )
        await pilot.resize_terminal(80, 24)
        await sees(pilot, "Time left  Flagged", "Seat 24")
        assert "─Room─" not in shown(pilot)

    at_the_screen(bench, work)


def test_a_vote_that_is_cast_while_the_redo_dialog_is_open_stands(bench, tmp_path):
    bench.serve(small_experiment(tmp_path, 1, 3))
    terminal = bench.subject_at()
    terminal.rate(1)

    async def work(pilot):
        await pilot.press("d")
        await sees(pilot, "Trial 1, last rated")
        assert ", current" not in shown(pilot)
        terminal.rate(5)
        await pilot.click("#last")
        await sees(pilot, "trial 1 will be repeated")

    at_the_screen(bench, work)
    assert [vote["score"] for vote in bench.exported_votes()] == ["5"]
    bench.client.act(1, "redo", which="last")
    assert bench.seat().rated == 0


def test_the_screen_names_the_clip_of_a_trial_only_when_asked(bench, tmp_path):
    bench.serve(small_experiment(tmp_path))
    terminal = bench.subject_at()
    terminal.rate(3, stalls=1)
    for _ in range(2):
        terminal.finish(terminal.start_clip(), outcome="failed", detail="cannot read secret_x")
    assert "secret_" not in bench.client.status().model_dump_json()
    flagged = bench.records("vote")[0]["trial"]["stimuli"][0]["file"]

    async def work(pilot):
        await sees(pilot, "is flagged: stalled", "a clip failed", "paused (clips fail to play)")
        await pilot.press("h")
        await sees(pilot, "no subject can see")
        assert "secret_" not in shown(pilot)
        await pilot.click("#show")
        await sees(pilot, flagged, ".mp4: cannot read secret_x")

    at_the_screen(bench, work)


def test_the_checklist_that_was_shown_is_confirmed(bench, tmp_path):
    bench.serve(small_experiment(tmp_path))

    async def work(pilot):
        await sees(pilot, "Press c to check")
        await pilot.press("c")
        await sees(pilot, "Confirm all")
        await pilot.click("#done")
        await sees(pilot, "Seat 1: confirmed")

    at_the_screen(bench, work)
    assert bench.seat().checklist == []
