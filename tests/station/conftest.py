from contextlib import ExitStack, closing

import pytest

from tests.support.browser import PhoneBrowser, SharedChromium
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


@pytest.fixture(scope="session")
def _chromium():
    with closing(SharedChromium()) as shared:
        yield shared


@pytest.fixture
def make_browser(tmp_path, _chromium):
    """With `on_disk`, or a window, it is a Chromium of its own that stores as a phone's does."""
    browsers = []
    with _chromium.in_use():

        def make(on_disk=False, **options):
            profile = tmp_path / f"profile-{len(browsers)}"
            shared = None if on_disk or "headless" in options else _chromium
            browsers.append(PhoneBrowser(_chromium.playwright, profile, shared=shared, **options))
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
