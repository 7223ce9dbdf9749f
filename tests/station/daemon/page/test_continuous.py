"""The continuous methods in Chromium: a slider that is sampled while clip follows clip."""

import csv
from contextlib import contextmanager
from itertools import groupby

import pytest

from devices.player.x11 import held_frame
from station.session import run
from tests.station.daemon.page.test_methods import EYES, SHADES, export, exported, serve
from tests.station.daemon.page.test_views import PAGE
from tests.support.experiments import small_experiment
from tests.support.screen_recorder import ScreenRecorder

# Slows the first two clips, and after the second sample to a crawl, as slow as Chrome allows.
CRAWL = """() => {
  const { play } = HTMLMediaElement.prototype;
  HTMLMediaElement.prototype.play = function () {
    if (seen.length < 2) this.playbackRate = 1 / 4;
    return play.call(this);
  };
  document.addEventListener("timeupdate", ({ target }) => {
    if (target.currentTime < 0.55 || target.playbackRate !== 1 / 4) return;
    window.crawling = Object.assign(target, { playbackRate: 1 / 16 });
  }, true);
}"""
# A page that is starved for the whole of a short clip takes no sample. Timers keep their order.
PLAY_ONCE_SAMPLED = """{
  const { play } = HTMLMediaElement.prototype;
  HTMLMediaElement.prototype.play = async function () {
    await new Promise((resolve) => setTimeout(resolve, 510));
    return play.call(this);
  };
}"""
# As the TV's second clip begins, the link falls silent, and the page's clock waits for the test.
DROP_OUT = """window.WebSocket = class extends WebSocket {
  constructor(address) {
    super(address);
    this.addEventListener("message", (event) => {
      if (this === window.silent) return event.stopImmediatePropagation();
      const { follows, clip_seconds: seconds } = JSON.parse(event.data);
      if (window.silent || !follows || seconds === null) return;
      const now = performance.now();
      [window.silent, performance.now] = [this, () => now];
    });
  }
};"""


def wait_however_long():
    run._STILL_WATCHING_S = held_frame.HOLD_LIMIT_S = 600


def patient(bench, browser):
    """Seat the browser, and lift the few seconds within which one clip must follow another."""
    bench.daemon.order(wait_however_long)
    player = (PAGE / "player.js").read_text().replace("LINGER_MS = 3000", "LINGER_MS = 600_000")
    assert "600_000" in player
    served = {"body": player, "content_type": "text/javascript"}
    browser.page.route("**/player.js", lambda route: route.fulfill(**served))
    browser.page.add_init_script(EYES)
    browser.page.add_init_script(PLAY_ONCE_SAMPLED)
    return bench.browser_at(browser)


def traces(bench):
    """Each clip's samples, in the order shown, and the table's rows."""
    export(bench)
    with (bench.folder / "export" / "XYZ_traces.csv").open() as table:
        rows = list(csv.DictReader(table))
    hrcs = dict.fromkeys(row["hrc"] for row in rows)
    return [[row["score"] for row in rows if row["hrc"] == hrc] for hrc in hrcs], rows


@contextmanager
def in_mid_clip(browser):
    """Keep the next clip from ending while a slow test acts. Samples go by the clip's clock."""
    browser.page.wait_for_function("window.crawling", polling=50)
    yield
    browser.page.evaluate("crawling.playbackRate = 1; crawling = null")


@pytest.mark.lasts(20)
def test_sscqe_runs_on_without_a_tap_and_keeps_its_samples_with_the_cable_out(bench, make_browser):
    serve(bench, "sscqe", frames=90)
    browser = patient(bench, make_browser())
    browser.page.evaluate(CRAWL)
    browser.start_clip()
    with in_mid_clip(browser):
        browser.slide("Quality", 80)
    with in_mid_clip(browser):
        bench.phones[0].unplug()
        browser.slide("Quality", 30)
    browser.sees("reconnecting")
    bench.phones[0].plug_in()
    browser.start_clip()
    browser.sees("finished")

    (first, second, third), rows = traces(bench)
    assert (first[:2], first[-1], set(first)) == (["", ""], "80", {"", "80"})
    assert (second[:2], second[-1], set(second)) == (["80", "80"], "30", {"80", "30"})
    assert third == ["30"] * 6
    assert [row["clip_time"] for row in rows[:6]] == ["0", "0.5", "1", "1.5", "2", "2.5"]
    assert [row["session_time"] for row in rows[::6]] == ["0", "3", "0"]


def test_an_overall_score_follows_each_trace_and_a_reload_keeps_the_samples(bench, make_browser):
    overall = [{"id": "overall", "prompt": "How was the clip as a whole?"}]
    serve(bench, "sscqe", frames=20, conditions=["good", "poor"], questions=overall)
    browser = patient(bench, make_browser())
    browser.sees("ready")
    browser.slide("Quality", 80)
    browser.start_clip()
    browser.vote("Good")
    browser.start_clip()
    browser.sees("voting")
    browser.page.reload()
    browser.vote("Bad")
    assert exported(browser, bench, "score", "answer_overall") == [("80", "1"), ("80", "4")]


@pytest.mark.lasts(12)
def test_sdsce_shows_each_clip_beside_its_reference_and_the_reference_beside_itself(
    bench, make_browser
):
    serve(bench, "sdsce", frames=20, reference_side="right")
    browser = patient(bench, make_browser())
    browser.sees("ready")
    browser.slide("Likeness", 100)
    browser.start_clip()
    browser.sees("finished")
    shown = browser.page.evaluate("seen")
    assert [round(clip["right"], -1) for clip in shown] == [220] * 3
    samples, rows = traces(bench)
    assert [round(clip["left"], -1) for clip in shown] == [SHADES[row["hrc"]] for row in rows[::2]]
    assert samples == [["100", "100"]] * 3


@pytest.mark.lasts(20)
def test_sscqe_on_the_tv_has_no_gap_and_a_phone_that_drops_out_keeps_sampling(
    make_bench, make_browser, tmp_path
):
    bench = make_bench("tv", screen=(320, 180))
    bench.serve(small_experiment(tmp_path, 1, 2, seconds=3, size=(320, 180), method="sscqe"))
    browser = make_browser()
    browser.page.add_init_script(DROP_OUT)
    patient(bench, browser).sees("ready")
    browser.slide("Quality", 60)
    with ScreenRecorder(bench.screen) as recording:
        browser.start_clip()
        second = bench.until_recorded("presentation", 2)["id"]
        sampled = f"Object.values(localStorage).join().includes('{second}')"
        browser.page.wait_for_function(sampled, polling=50)
        bench.phones[0].unplug()
        browser.slide("Quality", 10)
        browser.page.evaluate("delete performance.now")
        bench.until_recorded("playback", 2)
    bench.phones[0].plug_in()
    browser.sees("finished")
    (first, second), _ = traces(bench)
    assert (first, second[0], second[-1], len(second)) == (["60"] * 6, "60", "10", 6)
    assert [each["follows"] for each in bench.records("presentation")] == [False, True]
    assert recording.strays() == []
    greys = [grey for grey, _ in groupby(each.all_grey for each in recording.captures)]
    assert greys[:2] == [True, False]
    assert greys.count(False) == 1
