"""Each method in Chromium. The scripted viewer goes only by what is on the screen."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import LANDSCAPE, PORTRAIT, resize
from tests.support.commands import in_process
from tests.support.experiments import write_experiment, write_plain_clip

SHADES = {"ref": 220, "good": 160, "poor": 40}
"""A clip is all one shade, and the viewer takes the brighter for the better."""
MARKS = {"ref": 90, "good": 70, "poor": 20}

# Notes the shades at the left and the right edge of each clip, as the page decodes it.
EYES = """window.seen = [];
document.addEventListener("ended", ({ target }) => {
  const canvas = new OffscreenCanvas(10, 1).getContext("2d");
  canvas.drawImage(target, 0, 0, 10, 1);
  const { data } = canvas.getImageData(0, 0, 10, 1);
  seen.push({ left: data[4], right: data[32], at: performance.now() });
}, true);
window.named = [];
new MutationObserver(() => {
  const caption = document.getElementById("caption");
  const name = caption?.checkVisibility() && caption.textContent;
  const now = document.querySelector("#stage.on") ? `clip${name || ""}` : name;
  if (now && now !== named.at(-1)) named.push(now);
}).observe(document, { subtree: true, childList: true, attributes: true });"""

NOTE_SCREENS = """() => {
  const main = document.querySelector("main");
  window.screens = [];
  new MutationObserver(() => screens.push(main.dataset.screen)).observe(main, { attributes: true });
}"""


def serve(bench, method, frames=6, conditions=SHADES, **options):
    rows = [
        (f"{hrc}.mp4", "scene", hrc, "reference" if hrc == "ref" else "test") for hrc in conditions
    ]
    for file, _, hrc, _ in rows:
        write_plain_clip(bench.folder / file, SHADES[hrc], frames, size=(160, 90))
    bench.serve(write_experiment(bench.folder, rows, method=method, **options))


@pytest.fixture
def seated(bench, make_browser):
    def seat(method, **options):
        serve(bench, method, **options)
        browser = make_browser()
        browser.page.add_init_script(EYES)
        return bench.browser_at(browser)

    return seat


def saw(browser, *, beside=False):
    """The HRCs shown since the last call, in order or from left to right."""
    browser.sees("voting")
    clips = browser.page.evaluate("seen.splice(0)")
    shades = [clip[side] for clip in clips for side in (["left", "right"] if beside else ["left"])]
    return [min(SHADES, key=lambda hrc: abs(SHADES[hrc] - shade)) for shade in shades]


def named(browser):
    """The names that were shown since the last call. Each came before a clip, and not with it."""
    shown = browser.page.evaluate("named.splice(0)")
    assert shown[1::2] == ["clip"] * len(shown[::2])
    return shown[::2]


def exported(browser, bench, *columns):
    browser.sees("finished")
    return sorted(tuple(vote[name] for name in columns) for vote in bench.exported_votes())


def export(bench, *options):
    files = "--station", bench.station_file, "--out", bench.folder / "export"
    in_process("export", *files, *options)


def fits(page):
    """Either way up, nothing is cut off, and nothing has to be scrolled to."""
    for viewport in (PORTRAIT, LANDSCAPE):
        resize(page, viewport)
        assert (
            page.evaluate(
                """[...document.querySelectorAll("main, .body, :not(.sparse) > button, .band")]
              .filter((each) => each.scrollHeight > each.clientHeight + 1
                  || each.scrollWidth > each.clientWidth + 1
              ).map((each) => each.textContent)"""
            )
            == []
        )


@pytest.mark.lasts(15)
def test_acr_with_consent_forms_eleven_levels_skipping_and_watching_again(bench, make_browser):
    before = [
        {"id": "hours", "prompt": "Hours of video a day?", "scale": "number"},
        {"id": "where", "prompt": "Where?", "scale": "choice", "labels": ["<b>TV", "Phone"]},
    ]
    after = [{"id": "remarks", "prompt": "Remarks?", "scale": "text"}]
    forms = {"consent": "May we?", "before": before, "after": after, "texts": {"agree": "Gladly"}}
    serve(
        bench,
        "acr",
        scale=11,
        skip="later",
        watch_again=True,
        waivers={"method": "A try."},
        **forms,
    )
    browser = make_browser()
    browser.page.add_init_script(EYES)
    browser.open(bench.page_url(1))
    (name,) = bench.begin(1)
    browser.confirm_id()
    browser.sees("consent")
    browser.tap("I do not agree")
    bench.until_alert("did not consent")
    bench.client.start({1: name})
    browser.confirm_id()
    browser.sees("consent")
    browser.tap("Gladly")
    browser.sees("before")
    browser.page.get_by_role("spinbutton").fill("2.5")
    browser.go_on("before")
    browser.sees("before")
    browser.tap("<b>TV", "radio")
    browser.go_on("before")
    browser.go_on("instructions")

    browser.start_clip()
    (skipped,) = saw(browser)
    fits(browser.page)
    browser.tap("Skip")
    browser.sees("skip")
    browser.tap("Skip")
    meant = []
    for number in range(3):
        browser.start_clip()
        (hrc,) = saw(browser)
        browser.tap({"ref": "10", "good": "Good", "poor": "0"}[hrc], "radio")
        if not number:
            browser.tap("Play again")
            browser.page.wait_for_function("seen.length")
            assert saw(browser) == [hrc]
        browser.tap("Confirm")
        score = {"ref": "10", "good": "7", "poor": "0"}[hrc]
        meant.append((hrc, score, str(int(hrc == skipped)), str(int(not number))))
    browser.sees("after")
    browser.page.get_by_role("textbox").fill("Tiresome\nand long")
    browser.go_on("after")

    assert exported(browser, bench, "hrc", "score", "skipped", "replays") == sorted(meant)
    export(bench, "--personal")
    sheet = (bench.folder / "export" / "XYZ_subsim1.txt").read_text()
    remarks = "After the test, remarks: Tiresome and long"
    for line in ("Consent: yes", "hours: 2.5", "where: <b>TV", remarks):
        assert f"{line}\n" in sheet
    assert "Tiresome" not in str(list(bench.client.feed())) + browser.page.evaluate(
        "JSON.stringify(localStorage)"
    )


@pytest.mark.lasts(12)
def test_acr_hr_on_a_continuous_scale_whose_slider_must_be_touched(seated, bench):
    browser = seated("acr-hr", scale="continuous", standard="p910")
    for _ in SHADES:
        browser.start_clip()
        (hrc,) = saw(browser)
        expect(browser.page.get_by_role("button", name="Confirm")).to_be_disabled()
        expect(browser.page.locator(".mark")).to_be_hidden()
        browser.slide("How was the quality?", MARKS[hrc])
        browser.tap("Confirm")
    assert exported(browser, bench, "hrc", "role", "score") == [
        *(("good", "test", "70"), ("poor", "test", "20"), ("ref", "reference", "90"))
    ]


@pytest.mark.lasts(12)
def test_dcr_in_german_with_grey_between_and_a_question_after_a_yes(seated, bench):
    further = [
        {"id": "dark", "prompt": "Dunkel?", "scale": "yes-no"},
        {"id": "how", "prompt": "Wie sehr?", "labels": [], "only_after": "dark"},
    ]
    options = {"questions": further, "weights": {"score": 1, "how": -0.5}, "grey_seconds": 0.5}
    texts = {"continue": "Continue", "start": "Start", "confirm": "Confirm"}
    browser = seated("dcr", scale=9, language="de", texts=texts, **options)
    for _ in range(2):
        browser.start_clip()
        browser.sees("voting")
        first, second = browser.page.evaluate("seen")
        assert second["at"] - first["at"] > 500 + 150
        reference, hrc = saw(browser)
        assert (reference, named(browser)) == ("ref", ["Original", "Testclip"])
        fits(browser.page)
        browser.tap("8" if hrc == "good" else "2", "radio")
        browser.go_on("voting")
        browser.sees("voting")
        browser.tap("Ja", "radio")
        browser.go_on("voting")
        browser.sees("voting")
        browser.tap("3", "radio")
        if hrc == "good":
            browser.tap("Zurück")
            browser.sees("voting")
            browser.tap("Nein", "radio")
        browser.tap("Confirm")
    columns = ("hrc", "score", "answer_dark", "answer_how", "weighted_score", "frames_expected")
    assert exported(browser, bench, *columns) == [
        *(("good", "8", "0", "", "8", "12"), ("poor", "2", "1", "3", "0.5", "12"))
    ]


@pytest.mark.lasts(12)
def test_ccr_s_sign_is_undone(seated, bench):
    browser = seated("ccr", grey_seconds=0.1, replications=2)
    labels = {-180: "Much worse", -60: "Slightly worse", 60: "Slightly better", 180: "Much better"}
    for _ in range(4):
        browser.start_clip()
        first, second = saw(browser)
        assert named(browser) == ["1", "2"]
        fits(browser.page)
        browser.vote(labels[SHADES[second] - SHADES[first]])
    assert exported(browser, bench, "hrc", "score", "first_hrc", "answer_comparison") == [
        *(("good", "-1", "good", "1"), ("good", "-1", "ref", "-1")),
        *(("poor", "-3", "poor", "3"), ("poor", "-3", "ref", "-3")),
    ]


@pytest.mark.lasts(12)
def test_pair_comparison_side_by_side_stores_the_sides(seated, bench):
    browser = seated("pc", conditions=["good", "poor"], side_by_side=True)
    for _ in range(2):
        browser.start_clip()
        left, _ = saw(browser, beside=True)
        places = [each.bounding_box()["x"] for each in browser.page.get_by_role("radio").all()]
        assert places == sorted(places)
        browser.vote("The left" if left == "good" else "The right")
    assert exported(browser, bench, "first_hrc", "second_hrc", "score", "side_by_side") == [
        *(("good", "poor", "1", "1"), ("poor", "good", "0", "1"))
    ]


@pytest.mark.lasts(12)
def test_dscqs_s_hidden_order_is_undone(seated, bench):
    browser = seated("dscqs", grey_seconds=0.1)
    for _ in range(2):
        browser.start_clip()
        a, b, *again = saw(browser)
        assert (again, named(browser)) == ([a, b], list("ABAB"))
        fits(browser.page)
        browser.slide("Quality of A", MARKS[a])
        expect(browser.page.get_by_role("button", name="Confirm")).to_be_disabled()
        browser.slide("Quality of B", MARKS[b])
        browser.tap("Confirm")
    votes = exported(browser, bench, "hrc", "score", "place")
    assert [vote[:2] for vote in votes] == [("good", "20"), ("poor", "70")]
    assert {vote[2] for vote in votes} == {"1", "2"}


@pytest.mark.lasts(15)
def test_samviq_in_any_order_with_a_second_look_and_a_reload(seated, bench):
    browser, found = seated("samviq"), {}
    browser.start_clip()
    assert saw(browser) == ["ref"]
    for version in "CAB":
        expect(browser.page.get_by_role("button", name="Confirm")).to_be_disabled()
        # Until the daemon has the last showing, a tab only turns the page.
        expect(browser.page.get_by_role("button", name="Play")).to_be_enabled()
        browser.tap(version, "tab")
        browser.page.wait_for_function("seen.length")
        (found[version],) = saw(browser)
        browser.slide(f"Quality of {version}", 50 if version == "C" else MARKS[found[version]])
    assert named(browser) == ["Original", "C", "A", "B"]
    fits(browser.page)
    browser.page.reload()
    browser.sees("voting")
    browser.tap("C", "tab")
    browser.tap("Play")
    browser.page.wait_for_function("seen.length")
    assert saw(browser) == [found["C"]]
    browser.slide("Quality of C", MARKS[found["C"]])
    browser.tap("Confirm")
    assert exported(browser, bench, "hrc", "score", "place", "replays") == sorted(
        (hrc, str(MARKS[hrc]), str("ABC".index(version) + 1), str(int(version == "C")))
        for version, hrc in found.items()
    )


@pytest.mark.lasts(15)
def test_a_pair_on_the_tv_has_grey_between_and_evidence_for_each_clip(make_bench, make_browser):
    bench = make_bench("tv", screen=(320, 180))
    serve(bench, "ccr", conditions=["ref", "poor"], grey_seconds=0.3, watch_again=True)
    browser = bench.browser_at(make_browser())
    browser.start_clip()
    browser.sees("voting")
    browser.page.evaluate(NOTE_SCREENS)
    browser.tap("Play again")
    browser.page.wait_for_function("screens.includes('grey')", polling=50)
    browser.vote("Better")
    browser.sees("finished")
    (vote,) = bench.records("vote")
    assert [each["stimuli"] for each in vote["showings"]] == [[0], [1]] * 2
    assert {each["playback"]["frames_expected"] for each in vote["showings"]} == {6}
    assert vote["score"] == (2 if vote["trial"]["stimuli"][0]["hrc"] == "ref" else -2)
