from contextlib import ExitStack

import pytest
from playwright.sync_api import sync_playwright

from tests.support.browser import PhoneBrowser
from tests.support.forked import ForkingBench
from tests.support.stations import PaperStation


@pytest.fixture
def make_bench(tmp_path):
    with ExitStack() as benches:

        def make(setup="mobile", profiles=("android14",), **options):
            options.setdefault("screen", (640, 360))
            return benches.enter_context(ForkingBench(tmp_path, setup, profiles, **options))

        yield make
    for log in tmp_path.glob("daemon.log"):
        print(log.read_text())


@pytest.fixture
def bench(make_bench):
    return make_bench()


@pytest.fixture
def make_browser(tmp_path):
    browsers = []
    with sync_playwright() as playwright:

        def make(**options):
            profile = tmp_path / f"profile-{len(browsers)}"
            browsers.append(PhoneBrowser(playwright, profile, **options))
            return browsers[-1]

        yield make
        for browser in browsers:
            browser.close()
    assert [error for browser in browsers for error in browser.errors] == []


@pytest.fixture
def make_station(tmp_path):
    made = []

    def make(name="lab"):
        made.append(PaperStation(tmp_path / f"data-{len(made)}", name))
        return made[-1]

    yield make
    for each in made:
        each.close()


@pytest.fixture
def lab(make_station):
    return make_station()
