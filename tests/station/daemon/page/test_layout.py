"""Every scale of every method and language is whole and readable on small phones."""

import itertools
import json
from pathlib import Path
from urllib.parse import urlparse

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from station.experiment.file import ExperimentFile
from station.experiment.methods import METHODS
from station.experiment.scale_pages import scale_pages
from station.rules.scale_fit import fits
from tests.station.daemon.page.test_views import PAGE
from tests.support.browser import DENSE_PHONE, resize
from tests.support.experiments import USUAL, paper_experiment

SIZES = [(320, 568), (568, 320), (360, 640), (412, 915)]
LANGUAGES = sorted(path.stem for path in (PAGE.parents[1] / "experiment/texts").glob("*.toml"))
BUTTONS = {"skip": "missing", "watch_again": True}
LONG_JAPANESE = ["劣化がまったく分からないほど非常に良い画質である"] * 5


def case(method, language, scale=None, buttons=False, **options):
    settings = USUAL | {"method": method, "language": language} | options
    made = ExperimentFile(**settings, **({"scale": scale} if scale else {})).make_method()
    return {
        "name": f"{method} {language} {scale} {buttons} {list(options)}",
        "language": language,
        "texts": made.texts,
        "questions": [each.model_dump() for each in made.questions(10 if made.free_choice else 1)],
        "buttons": buttons,
        "versions": made.free_choice,
    }


def every_case():
    for (name, method), language in itertools.product(METHODS.items(), LANGUAGES):
        scales = method.scales or [None]
        for scale, buttons in itertools.product(scales, {False, "skip" in method.options}):
            if not method.continuous:
                yield case(name, language, scale, buttons)
    for language in LANGUAGES:
        yield case("pc", language, buttons=True, ties=True)
    yield case("acr", "ja", 5, True, labels=LONG_JAPANESE)


def handed_to(page, value):
    """A value in the page. Playwright's own way of passing a large one is slow."""
    return page.evaluate_handle("(text) => JSON.parse(text)", json.dumps(value))


@pytest.fixture
def browser(make_browser):
    """The page's own screens and styles, with no daemon."""

    def serve(route):
        name = urlparse(route.request.url).path[1:] or "index.html"
        if name == "main.js":
            return route.fulfill(path=Path(__file__).with_name("layout.js"))
        return route.fulfill(path=PAGE / name)

    made = make_browser(**DENSE_PHONE)
    made.page.route("**/*", serve)
    made.open("http://127.0.0.1/")
    return made


def test_every_scale_is_whole_with_equal_steps_and_readable(browser):
    page, cases, faults = browser.page, list(every_case()), []
    assert len(cases) > 150
    measure = "(c) => new OffscreenCanvas(9, 9).getContext('2d').measureText(c).width"
    widths = {page.evaluate(measure, each) for each in ("国", "\U0010fffd")}
    assert len(widths) == 2, "no CJK font is installed"
    cases = handed_to(page, cases)
    for width, height in SIZES:
        resize(page, {"width": width, "height": height})
        faults += [f"{width}×{height} {each}" for each in cases.evaluate("(all) => faultsOf(all)")]
    assert not faults, "\n".join(faults)
    for method in ("acr", "dscqs", "samviq"):
        page.evaluate("(each) => draw(each)", case(method, "en"))
        found = Axe().run(page, options={"runOnly": ["wcag2a", "wcag2aa", "wcag21aa"]})
        assert found.violations_count == 0, found.generate_report()


def test_samviq_s_letters_keep_their_places_on_the_tab_of_the_original(browser):
    page = browser.page
    for width, height in SIZES:
        resize(page, {"width": width, "height": height})
        places = []
        for choice in (0, 1):
            page.evaluate("(each) => draw(each)", case("samviq", "pl") | {"choice": choice})
            assert page.locator(".slider").count() == choice
            places.append([each.bounding_box() for each in page.get_by_role("tab").all()])
        assert places[0] == places[1] != []


def growing_cases():
    """Pages whose words grow until no phone can show them."""
    words = {"en": "somewhat blurred ", "de": "Beeinträchtigung ", "ja": "劣化が気になる"}
    kinds = [("acr", 5), ("dcr", 11), ("acr", "continuous"), ("sscqe", "continuous")]
    for (language, word), (method, scale), count in itertools.product(
        words.items(), kinds, (1, 2, 4, 8, 16)
    ):
        text, options = (word * count).strip(), {"method": method, "scale": scale}
        labels = [text] * (11 if scale == 11 else 5)
        for grown in ({"labels": labels}, {"prompt": text * 4}):
            experiment = paper_experiment(1, 1, language=language, **options, **grown)
            yield scale_pages(experiment)[0]


def test_check_misses_no_scale_that_chromium_cuts_off(browser):
    grown = list(growing_cases())
    usual = [
        scale_pages(paper_experiment(1, 10, method=name, language=language, **options))[0]
        for (name, method), language in itertools.product(METHODS.items(), LANGUAGES)
        for scale in method.scales
        for options in [{"scale": scale} | (BUTTONS if "skip" in method.options else {})]
    ]
    measure = """async ([pages, width, height]) => {
      const { cutOff } = await import("./fit-check.js");
      const cut = await cutOff({ scale_pages: pages, plays: true }, () => "", width, height);
      return cut.map((each) => each.id);
    }"""
    sliders = handed_to(browser.page, [each.model_dump() for each in usual if each.upright])
    pages = handed_to(browser.page, [each.model_dump() | {"id": n} for n, each in enumerate(grown)])
    for size in SIZES:
        assert browser.page.evaluate(measure, [sliders, *size]) == []
    for size in SIZES[:2]:
        assert [each for each in usual if not fits(each, *size)] == []
        cut = set(browser.page.evaluate(measure, [pages, *size]))
        warned = {n for n, each in enumerate(grown) if not fits(each, *size)}
        assert [grown[n] for n in cut - warned] == []
        assert len(warned - cut) < len(grown) / 10 < len(cut)


def with_a_finger_down(page, target):
    """Tap it with a second finger."""
    box, touch = target.bounding_box(), page.context.new_cdp_session(page)
    resting = {"id": 0, "x": 5, "y": 5}
    tapping = {"id": 1, "x": box["x"] + 20, "y": box["y"] + 20}
    for kind, points in ("Start", [resting]), ("Start", [resting, tapping]), ("End", [tapping]):
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    expect(target).to_be_checked()
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_a_double_tap_does_not_skip_and_going_back_keeps_the_choice(browser):
    browser.page.evaluate("(each) => draw(each)", case("acr", "en", buttons=True))
    browser.sees("voting")
    with_a_finger_down(browser.page, browser.page.get_by_role("radio", name="Good"))
    tap_twice = """async () => {
      const real = performance.now, began = performance.now();
      const buttons = document.getElementsByTagName("button");
      const tap = () => [...buttons].find((each) => each.textContent === "Skip").click();
      performance.now = () => began;
      tap();
      performance.now = () => began + 500;
      tap();
      performance.now = real;
    }"""
    browser.page.evaluate(tap_twice)
    browser.sees("skip")
    browser.tap("Back")
    browser.sees("voting")
    browser.tap("Confirm")
    assert [each["answers"] for each in browser.page.evaluate("taps")] == [{"quality": 4}]


def test_consent_cannot_be_given_before_its_end_was_shown(browser):
    page = browser.page
    page.evaluate("(each) => draw(each)", case("acr", "en"))
    paragraphs = ["A long paragraph. " * 12] * 3 + ["The clips flicker."]
    page.evaluate("(own) => parts.notices.notice({ notice: 'consent', turn: 1 }, own)", paragraphs)
    browser.sees("consent")
    assert page.get_by_role("button", name="I agree", exact=True).count() == 0
    while page.get_by_role("button", name="More").count():
        browser.tap("More ↓")
    last = page.get_by_text("The clips flicker.").bounding_box()
    assert last["y"] + last["height"] <= page.locator("footer").bounding_box()["y"]
    assert page.evaluate("taps") == []
    browser.sees("consent")
    browser.tap("I agree")
    assert page.evaluate("taps") == ["press"]


def test_a_questionnaire_outlasts_a_reload_and_a_choice_can_be_cleared(browser):
    page, shown = browser.page, case("acr", "en")
    shown["questions"][0]["further"] = True
    ask = """({ texts, questions }) => {
      window.texts = texts;
      const view = { notice: "before", turn: "t", questions };
      const done = (_, given) => taps.push(given);
      parts.page.changed = () => parts.questions.questionnaire(view, done);
      parts.page.changed();
    }"""
    for checked in (1, 0):
        page.reload()
        page.evaluate(ask, shown)
        browser.sees("before")
        browser.tap("Good", "radio")
        assert page.get_by_role("radio", checked=True).count() == checked
    browser.tap("Continue")
    assert page.evaluate("taps") == [{}]

    shown["questions"][0] |= {"kind": "slider", "choices": []}
    page.reload()
    page.evaluate(ask, shown)
    browser.sees("before")
    browser.slide("How was the quality?", 70)
    browser.tap("Clear")
    expect(page.locator(".mark")).to_be_hidden()
    browser.tap("Continue")
    assert page.evaluate("taps") == [{}]
