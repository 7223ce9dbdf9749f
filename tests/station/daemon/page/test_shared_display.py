"""libVLC on the TV, and phones that only vote."""

from itertools import pairwise

from playwright.sync_api import expect

from tests.station.daemon.page.voting_time import voting_time_stopped
from tests.support.experiments import small_experiment
from tests.support.screen_recorder import ScreenRecorder

# Notes each number that the countdown shows. A test that looked for one could come too late.
# After the first, the page's clock jumps ahead, so that a slow page too ends before the daemon.
COUNTDOWN = """() => {
  const corner = document.querySelector(".corner");
  window.counted = [];
  const now = performance.now.bind(performance);
  const note = () => {
    if (!corner.textContent) return;
    if (counted.push(corner.textContent) === 1) performance.now = () => now() + 3000;
  };
  new MutationObserver(note).observe(corner, { childList: true });
}"""


def test_viewers_by_adb_and_by_qr_code_watch_together(make_bench, make_browser, tmp_path):
    bench = make_bench("tv", screen=(320, 180))
    bench.station["seats"] = 2
    port = bench.station["server"]["port"]
    bench.station["server"]["public_url"] = f"http://station.test:{port}"
    as_found = dict(bench.tv.state)
    bench.serve(small_experiment(tmp_path, 1, 2, seconds=0.5, size=(320, 180)))
    wired = make_browser().open(bench.page_url(1))
    scanned = make_browser(flags=["--host-resolver-rules=MAP station.test 127.0.0.1"])
    replaced, url = bench.client.join_url(2), bench.client.join_url(2)
    scanned.open(replaced).sees("code_expired")
    expect(scanned.page.locator("main")).to_contain_text("expiredPlease ask the test leader")
    scanned.open(url).sees("waiting")
    assert scanned.page.evaluate("isSecureContext") is False
    bench.begin(1, 2)
    set_up = {"ka": 1, "xb": 0x90, "dx": 5, "kc": 9, "jq": 0, "mg": 60, "kk": 0}
    assert bench.tv.state == as_found | set_up

    for browser in (wired, scanned):
        browser.confirm_id()
        browser.go_on("instructions")
    with ScreenRecorder(bench.screen) as recording:
        for number, (first, second) in enumerate([(wired, scanned), (scanned, wired)]):
            first.start_clip()
            first.sees("done")
            assert len(bench.records("presentation")) == number
            second.start_clip()
            first.vote("Excellent")
            first.sees("done")
            second.vote("Bad")
        wired.sees("finished")
    assert "Your own test has not begun yet" in wired.page.inner_text("main")
    assert recording.numbers()
    assert recording.strays() == []
    votes = bench.exported_votes()
    assert [(vote["seat"], vote["score"]) for vote in votes] == [
        *(("1", "5"), ("1", "1"), ("2", "1"), ("2", "5"))
    ]
    assert {(vote["player"][:6], vote["frames_expected"]) for vote in votes} == {("libVLC", "15")}
    wired.page.add_init_script("const now = Date.now; Date.now = () => now() + 61_000")
    wired.page.reload()
    wired.sees("waiting")  # The next group must not read that the test is complete.
    bench.stop()
    assert bench.tv.state == as_found
    scanned.sees("reconnecting")
    with scanned.page.expect_event("dialog") as asked:
        scanned.page.evaluate("setTimeout(() => location.reload())")
    assert asked.value.type == "beforeunload"


def test_a_fixed_voting_time_counts_down_and_keeps_a_choice(make_bench, make_browser, tmp_path):
    bench = make_bench("tv")
    bench.serve(small_experiment(tmp_path, 1, 2, seconds=0.3, voting_seconds=5))
    browser = bench.browser_at(make_browser())
    with voting_time_stopped(bench, browser):
        browser.tap("Good", "radio")
        browser.page.evaluate(COUNTDOWN)
    browser.sees("finished")
    counted = browser.page.evaluate("counted")
    assert set(counted) <= {"5 s", "4 s", "3 s", "2 s", "1 s"}
    assert any(later < earlier for earlier, later in pairwise(counted))
    assert [vote["score"] for vote in bench.exported_votes()] == ["4", ""]
