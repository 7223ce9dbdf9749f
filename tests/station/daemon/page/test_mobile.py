"""The page in Chromium, on a phone that shows the clips. All its traffic passes through adb."""

import hashlib

import pytest
from playwright.sync_api import expect

from tests.support.browser import DENSE_PHONE, LANDSCAPE, PORTRAIT, resize
from tests.support.experiments import small_experiment

LABELS = ["Excellent", "Good", "Fair", "Poor", "Bad"]
LEAVE_FULL_SCREEN = """() => new Promise((resolve) => {
  document.addEventListener("fullscreenchange", () => resolve());
  document.exitFullscreen();
})"""
# Chromium under automation never hides a page, so the test says what it would.
HIDE = """Object.defineProperty(document, "hidden", { value: true });
document.dispatchEvent(new Event("visibilitychange"));"""


def check_the_scale(page):
    """Either way up: whole, large, in order, and with nothing chosen."""
    for viewport, axis, direction in ((PORTRAIT, "y", 1), (LANDSCAPE, "x", -1)):
        resize(page, viewport)
        targets = [page.get_by_role("radio", name=label, checked=False) for label in LABELS]
        confirm = page.get_by_role("button", name="Confirm", disabled=True)
        boxes = [target.bounding_box() for target in (*targets, confirm)]
        for box in boxes:
            assert min(box["width"], box["height"]) >= 48
            assert 0 <= box["x"] <= viewport["width"] - box["width"]
            assert 0 <= box["y"] <= viewport["height"] - box["height"]
        places = [direction * box[axis] for box in boxes[:-1]]
        assert places == sorted(places)
    expect(page.locator("body")).to_have_css("background-color", "rgb(130, 130, 130)")
    expect(page.locator("html")).to_have_css("overscroll-behavior-y", "none")
    page.touchscreen.tap(20, 20)
    page.touchscreen.tap(20, 20)
    assert page.evaluate("visualViewport.scale") == 1


def test_a_whole_visit(bench, make_browser, tmp_path):
    timing = {"seconds": 0.5, "session_minutes": 0.1, "break_seconds": 1}
    bench.serve(small_experiment(tmp_path, 1, 2, training=1, **timing))
    browser, requested = make_browser(on_disk=True, **DENSE_PHONE), []
    browser.context.on("request", lambda request: requested.append(request.url))
    bench.browser_at(browser)
    browser.go_on("training")
    requested.clear()
    browser.start_clip()
    browser.sees("voting")
    check_the_scale(browser.page)
    browser.vote("Fair")
    browser.go_on("test")
    browser.start_clip()
    browser.vote("Excellent")
    browser.go_on("break")
    browser.start_clip()
    browser.sees("voting")
    browser.tap("Good", "radio")
    browser.vote("Poor")
    browser.sees("finished")

    assert [url for url in requested if "/clips" in url] == []
    votes = bench.exported_votes()
    assert [(vote["session"], vote["score"]) for vote in votes] == [("1", "5"), ("2", "2")]
    for vote in votes:
        assert vote["sha256"] == hashlib.sha256((tmp_path / vote["file"]).read_bytes()).hexdigest()
        assert (vote["frames_expected"], vote["full_screen"], vote["visible"]) == ("15", "1", "1")
        # It is unknown if Chromium was too busy to report any frame.
        assert vote["frames_dropped"] in ["", *map(str, range(15))]
        assert vote["picture_width"] == "1920"
        assert float(vote["vote_seconds"]) > 0
        assert vote["player"].startswith("Chrome/")

    assert len(browser.stored_files()) == 3
    bench.client.act(1, "release", erase=True)
    assert browser.stored_files() == []
    browser.sees("unknown")
    bench.wait_for(lambda: bench.phones[0].auto_brightness, "the old settings")


@pytest.mark.lasts(25)
def test_a_vote_outlasts_a_pulled_cable_a_killed_daemon_and_a_reload(bench, make_browser, tmp_path):
    experiment = small_experiment(tmp_path, 1, 3, seconds=0.6)
    bench.serve(experiment)
    browser, phone = bench.browser_at(make_browser(on_disk=True)), bench.phones[0]

    with browser.in_mid_clip():
        phone.unplug()
    browser.vote("Good")
    browser.sees("reconnecting")
    bench.until_held("offline")
    phone.plug_in()

    browser.start_clip()
    browser.sees("voting")
    bench.until_recorded("playback", 2)
    bench.kill()
    browser.vote("Bad")
    browser.page.goto("about:blank")
    bench.serve(experiment)
    bench.until_page_answers()
    browser.open(bench.page_url(1))

    with browser.in_mid_clip():
        browser.page.reload()
    assert bench.until_recorded("playback", 3)["playback"]["outcome"] == "interrupted"
    browser.start_clip()
    browser.vote("Fair")
    browser.sees("finished")
    votes = [(vote["score"], vote["repeat"]) for vote in bench.exported_votes()]
    assert votes == [("4", "0"), ("1", "0"), ("3", "1")]


def test_leaving_full_screen_flags_a_clip_and_hiding_it_interrupts(bench, make_browser, tmp_path):
    bench.serve(small_experiment(tmp_path, 1, 2, seconds=1))
    browser = bench.browser_at(make_browser())
    with browser.in_mid_clip():
        browser.page.evaluate(LEAVE_FULL_SCREEN)
    browser.vote("Good")
    assert "not full screen" in bench.until_recorded("vote")["flags"]

    with browser.in_mid_clip():
        browser.page.evaluate(HIDE)
    playback = bench.until_recorded("playback", 2)["playback"]
    assert (playback["outcome"], playback["visible"]) == ("interrupted", False)
    bench.until_held("not in the foreground")
