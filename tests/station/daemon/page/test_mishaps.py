"""The page, when a link falls silent, time runs out, or a subject reloads or says no."""

import re
from datetime import datetime

import httpx
import pytest
from playwright.sync_api import expect

from station.workflows.check.checking import check_files
from tests.station.daemon.page.voting_time import voting_time_stopped
from tests.support.experiments import small_experiment
from tests.support.silent_link import SilentLink

FURTHER = [{"id": "sure", "prompt": "Are you sure?", "scale": "yes-no"}]
OUTBOX = "localStorage['outbox ' + location.hash.slice(1).split('.')[0]]"


def behind_a_link(bench, browser):
    link = bench.add(SilentLink(bench.page_url(1)))
    browser.open(link.url)
    bench.begin(1)
    browser.confirm_id()
    browser.go_on("instructions")
    return link


def vote_in_silence(browser, link):
    """Watch a clip, and vote once the link has carried all else and then fallen silent."""
    browser.start_clip()
    browser.sees("voting")
    browser.page.wait_for_function(f"{OUTBOX} === '[]'", polling=50)
    link.fall_silent()
    browser.vote("Good")


@pytest.mark.lasts(12)
@pytest.mark.parametrize("setup", ["mobile", "tv"])
def test_a_vote_confirmed_on_a_silent_link_counts(make_bench, make_browser, tmp_path, setup):
    bench, browser = make_bench(setup), make_browser()
    bench.serve(small_experiment(tmp_path, 1, 1, seconds=0.3, voting_seconds=6))
    link = behind_a_link(bench, browser)
    with voting_time_stopped(bench, browser):
        link.fall_silent()  # So only the daemon's time runs on, and the page's stands still.
    browser.vote("Good")
    assert bench.until_recorded("vote")["timed_out"]
    bench.until_alert("Seat 1: the voting time ran out with no vote")
    link.restore()
    bench.until_alert("arrived late. It counts")
    browser.sees("finished")
    assert [(vote["score"], vote["timed_out"]) for vote in bench.exported_votes()] == [("4", "0")]
    assert bench.client.status().subjects[0].valid


@pytest.mark.lasts(15)
def test_a_refused_vote_is_told_and_a_phone_that_has_lost_its_seat_hands_in_its_vote(
    bench, make_browser, tmp_path
):
    bench.serve(small_experiment(tmp_path, 1, 2))
    link = behind_a_link(bench, browser := make_browser())
    vote_in_silence(browser, link)
    bench.client.act(1, "redo", which="present")
    link.restore()
    browser.sees("refused")
    bench.until_alert("Seat 1: a vote was refused")
    browser.page.reload()
    browser.go_on("refused")
    browser.start_clip()
    browser.vote("Fair")

    vote_in_silence(browser, link)
    (unsent,) = browser.page.evaluate(f"JSON.parse({OUTBOX})")
    bench.client.rotate("seat-1")
    for forged in (unsent["ticket"][:-1] + "x", "2" + unsent["ticket"][1:]):
        address = f"{bench.data.address.read_text().strip()}/api/v1/votes"
        headers = {"Authorization": f"Bearer {forged}"}
        assert httpx.post(address, json=unsent, headers=headers, trust_env=False).status_code == 401
    link.restore()
    bench.until_recorded("vote", 2)
    browser.sees("unknown")
    assert [vote["score"] for vote in bench.exported_votes()] == ["3", "4"]


@pytest.mark.lasts(12)
def test_a_time_out_on_a_further_question_keeps_the_score(bench, make_browser, tmp_path):
    bench.serve(small_experiment(tmp_path, 1, 1, voting_seconds=6, questions=FURTHER))
    browser = bench.browser_at(make_browser())
    with voting_time_stopped(bench, browser):
        browser.tap("Poor", "radio")
        browser.tap("Continue")
    browser.sees("finished")
    # A page that was busy at the deadline hands the score in late.
    bench.wait_for(lambda: any(each["answers"] for each in bench.records("vote")), "the score")
    (vote,) = bench.exported_votes()
    assert (vote["score"], vote["timed_out"]) == ("2", "1")
    assert bench.records("vote")[-1]["answers"] == {"quality": 2}


def test_the_time_taken_to_vote_outlasts_a_reload_and_leaves_out_a_pause(
    bench, make_browser, tmp_path
):
    bench.serve(small_experiment(tmp_path, 1, 1, voting_seconds=600))
    browser = bench.browser_at(make_browser())
    corner = browser.page.locator(".corner")
    browser.start_clip()
    expect(corner).to_have_text(re.compile(r"^(59[0-6]|5[0-8]\d) s"))
    browser.page.reload()
    expect(corner).to_have_text(re.compile(r"^\d+ s"))
    assert int(corner.inner_text().split()[0]) <= 597
    bench.client.act(1, "pause")
    expect(corner).to_be_empty()
    browser.page.evaluate(
        "const now = performance.now.bind(performance); performance.now = () => now() + 1e6"
    )
    bench.client.act(1, "resume")
    expect(corner).to_contain_text(" s")
    browser.vote("Good")
    assert 3.5 < bench.until_recorded("vote")["vote_seconds"] < 1000


def test_the_time_taken_to_vote_leaves_out_a_replay(bench, make_browser, tmp_path):
    bench.serve(small_experiment(tmp_path, 1, 1, seconds=1.5, watch_again=True))
    browser = bench.browser_at(make_browser())
    browser.start_clip()
    browser.sees("voting")
    browser.tap("Play again")
    bench.until_recorded("playback", 2)
    browser.vote("Good")
    vote = bench.until_recorded("vote")
    began = bench.records("presentation")[0]["at"]
    whole = (datetime.fromisoformat(vote["at"]) - datetime.fromisoformat(began)).total_seconds()
    assert vote["replay_seconds"] >= 1.4
    assert vote["vote_seconds"] <= whole - 2 * 1.4


def test_a_subject_confirms_their_id_or_stops_the_run_and_gives_no_number_out_of_bounds(
    bench, make_browser, tmp_path
):
    before = [{"id": "hours", "prompt": "Hours a day?", "scale": "number", "max": 24}]
    bench.serve(small_experiment(tmp_path, 1, 1, before=before))
    browser = make_browser().open(bench.page_url(1))
    (wrong,) = bench.begin(1)
    browser.sees("identity")
    expect(browser.page.locator("h1")).to_have_text(f"You are subject {wrong}")
    browser.tap("No")
    bench.until_alert(f"they are not subject {wrong}")
    browser.sees("aborted")
    (right,) = bench.begin(1)
    expect(browser.page.locator("h1")).to_have_text(f"You are subject {right}")
    browser.confirm_id()

    browser.sees("before")
    field, go_on = map(browser.page.get_by_role, ("spinbutton", "button"))
    for typed in ("-400", "25", "1e"):
        field.clear()
        field.press_sequentially(typed)
        expect(go_on).to_be_disabled()
        expect(browser.page.get_by_role("alert")).to_have_text(
            "Please enter a number from 0 to 24."
        )
    field.fill("24")
    browser.go_on("before")
    browser.sees("instructions")
    events = [(each["event"], each["confirmed"]) for each in bench.records("run_event")]
    assert events == [("aborted", []), ("continued", [1])]


def test_a_phone_that_joins_in_mid_run_asks_for_the_id_and_a_no_pauses(
    bench, make_browser, tmp_path
):
    bench.serve(small_experiment(tmp_path, 1, 1))
    bench.subject_at().watch()
    browser = make_browser().open(bench.page_url(1))
    browser.sees("identity")
    browser.tap("No")
    bench.until_alert("The test is paused")
    assert bench.seat().paused == "a phone has the wrong subject"
    browser.confirm_id()
    browser.page.reload()
    browser.sees("voting")
    bench.client.act(1, "resume")
    browser.vote("Good")
    assert bench.until_recorded("vote")["score"] == 4


def test_a_reload_with_the_cable_out_waits_and_a_scale_too_large_is_reported(
    bench, make_browser, tmp_path
):
    wordy = [{"id": "wordy", "prompt": "And now?", "labels": ["Far too many words. " * 30] * 5}]
    file = small_experiment(tmp_path, 1, 1, after=wordy, texts={"reconnecting_title": "Hold on"})
    bench.serve(file)
    browser = bench.browser_at(make_browser())
    (failed,) = bench.wait_for(
        lambda: [each.text for each in bench.client.preflight() if each.item == "Scale"],
        "the page's report on its scales",
    )
    assert failed.startswith("Seat 1: the scale of “And now?” does not fit its 640×360 screen.")
    rulings = check_files(file, None, iter).rulings
    assert ["“And now?”" in each.found for each in rulings if each.rule == "scale-fit"] == [True]

    browser.start_clip()
    browser.sees("voting")
    browser.tap("Good", "radio")
    browser.page.wait_for_function("navigator.serviceWorker.controller", polling=50)
    bench.phones[0].unplug()
    browser.tap("Confirm")
    browser.page.reload()
    browser.sees("offline")
    expect(browser.page.locator("h1")).to_have_text("Hold on")
    assert browser.page.evaluate("caches.keys()") == []
    bench.phones[0].plug_in()
    assert bench.until_recorded("vote")["score"] == 4
