"""Chromium as a 5-inch phone's browser, and a finger to work it with."""

import asyncio
import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import Error, expect, sync_playwright

from tests.support.waiting import LIMIT_S

PORTRAIT = {"width": 360, "height": 640}
LANDSCAPE = {"width": 640, "height": 360}
PHONE = {"viewport": LANDSCAPE, "is_mobile": True, "has_touch": True, "reduced_motion": "reduce"}
"""With few pixels and no spinner, since the processor draws every frame."""
DENSE_PHONE = PHONE | {"device_scale_factor": 3}
UNWANTED_FEATURES = [
    # The address bar's hidden pages, which cost more than all the rest of Chromium's start.
    *("WebUIOmniboxPopup", "WebUIOmniboxAimPopup"),
    # Processes and pages that are kept ready, and that no test would use.
    *("SpareRendererForSitePerProcess", "BackForwardCache"),
    # Only the last such list counts, so Playwright's must be repeated: those that go online,
    *("AimEnabled", "LensOverlay", "MediaRouter", "NetworkTimeServiceQuerying"),
    *("OptimizationHints", "PreconnectToSearch"),
    # and those that get in the way of automation.
    *("AvoidCorsURLLoaderRestartOnRedirect", "AvoidUnnecessaryBeforeUnloadCheckSync"),
    *("DestroyProfileOnBrowserClose", "HttpsFirstBalancedModeAutoEnable", "HttpsUpgrades"),
    *("PaintHolding", "SuppressFullscreenFromUnfocusedView", "ThirdPartyStoragePartitioning"),
]
FLAGS = [
    f"--disable-features={','.join(UNWANTED_FEATURES)}",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
LIMIT_MS = LIMIT_S * 1000
SEES = """([names, limit]) => new Promise((resolve, reject) => {
  const main = () => document.querySelector("main");
  const look = () => {
    if (main()?.ariaBusy !== "false" || !names.includes(main().dataset.screen)) return;
    watch.disconnect();
    resolve(main().dataset.screen);
  };
  const watch = new MutationObserver(look);
  watch.observe(document, { subtree: true, childList: true, attributes: true });
  setTimeout(() => reject(new Error(`no ${names}, but ${main()?.outerHTML}`)), limit);
  look();
})"""
# A clip that runs while a starved Chromium draws nothing is rightly taken as unseen, and repeated.
PLAY_ONCE_DRAWN = """{
  const { play } = HTMLMediaElement.prototype;
  HTMLMediaElement.prototype.play = async function () {
    if (await this.closest("#stage")) await new Promise(requestAnimationFrame);
    return play.call(this);
  };
}"""
CRAWL = """() => {
  const { prototype } = HTMLVideoElement;
  prototype.play = function () {
    delete prototype.play;
    window.crawling = Object.assign(this, { playbackRate: 1 / 16 });
    return this.play();
  };
}"""

expect.set_options(timeout=LIMIT_MS)


def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    assert path, "Chromium is not installed: run the tests with deploy/run test"
    return path


def filling(screen):
    """Options for a browser that covers a virtual screen."""
    size = f"--window-size={screen.width + 1},{screen.height + 1}"
    return {
        "flags": ["--kiosk", "--window-position=0,0", size],
        "headless": False,
        "no_viewport": True,
        "env": os.environ | {"DISPLAY": screen.display},
    }


def resize(page, viewport):
    """Give the page another size, and wait until it has laid itself out for that."""
    page.set_viewport_size(viewport)
    page.evaluate(
        """async ({ width, height }) => {
          do await new Promise(requestAnimationFrame);
          while (innerWidth !== width || innerHeight !== height);
        }""",
        viewport,
    )


class SharedChromium:
    """A Playwright and a Chromium that many tests use in turn, as starting them costs most."""

    def __init__(self):
        self.playwright = sync_playwright().start()
        self._loop = asyncio.get_running_loop()
        self._browsers = {}
        asyncio._set_running_loop(None)

    @contextmanager
    def in_use(self):
        """Playwright's loop counts as running only meanwhile, or no other test could start one."""
        asyncio._set_running_loop(self._loop)
        try:
            yield
        finally:
            asyncio._set_running_loop(None)

    def new_context(self, flags, **options):
        browser = self._browsers.get(flags)
        if not (browser and browser.is_connected()):
            launch = self.playwright.chromium.launch
            browser = self._browsers[flags] = launch(executable_path=chromium(), args=flags)
        return browser.new_context(**options)

    def close(self):
        with self.in_use():
            for browser in self._browsers.values():
                browser.close()
            self.playwright.stop()


class PhoneBrowser:
    """Chromium with a profile of its own: on disk, or in the memory of a `SharedChromium`."""

    def __init__(self, playwright, profile, *, shared=None, flags=(), **options):
        options, flags = options or PHONE, (*FLAGS, *flags)
        if shared:
            self.context = shared.new_context(flags, **options)
            self.context.new_page()
        else:
            self.context = playwright.chromium.launch_persistent_context(
                profile, executable_path=chromium(), args=flags, **options
            )
        self.context.set_default_timeout(LIMIT_MS)
        if options.get("headless", True):
            self.context.add_init_script(PLAY_ONCE_DRAWN)
        self.page = self.context.pages[0]
        self.errors = []
        self.page.on("pageerror", lambda error: self.errors.append(error))
        self._touch = options.get("has_touch", False)

    def close(self):
        self.context.close()

    def open(self, url):
        self.page.goto(url)
        return self

    def sees(self, *screens):
        """Wait until one of these screens takes taps, and say which."""
        while True:
            try:
                return self.page.evaluate(SEES, [screens, LIMIT_MS])
            except Error as error:
                if "navigation" not in error.message:  # A page may reload itself.
                    raise

    def tap(self, name, role="button"):
        settled = self.page.locator(':not([aria-busy="true"] *)')
        target = self.page.get_by_role(role, name=name, exact=True).and_(settled)
        target.tap() if self._touch else target.click()

    def confirm_id(self):
        self.sees("identity")
        self.page.locator("button.action").click()  # In any language.

    def go_on(self, screen):
        self.read(screen)
        self.tap("Continue")

    def read(self, screen):
        """Wait for a screen, and go to the end of its text."""
        footer = "document.querySelector('footer').textContent"
        while self.sees(screen) and "↓" in self.page.evaluate(footer):
            self.page.locator("button.action").click()

    def start_clip(self):
        while self.sees("ready", "full_screen") == "full_screen":
            self.tap("Continue")
            self.sees("ready")
        self.tap("Start")

    @contextmanager
    def in_mid_clip(self):
        """Start a clip, which plays as slowly as Chrome allows until the block ends."""
        self.page.evaluate(CRAWL)
        self.start_clip()
        self.page.wait_for_function("window.crawling?.currentTime > 0", polling=50)
        yield
        self.page.evaluate("if (window.crawling) crawling.playbackRate = 1; window.crawling = null")

    def vote(self, label):
        self.sees("voting")
        self.tap(label, "radio")
        self.tap("Confirm")

    def slide(self, name, value):
        slider = self.page.get_by_role("slider", name=name, exact=True)
        box = slider.locator(".bands").bounding_box()
        upright = slider.get_attribute("aria-orientation") == "vertical"
        right, down = (0.5, 1 - value / 100) if upright else (value / 100, 0.5)
        self.page.touchscreen.tap(box["x"] + right * box["width"], box["y"] + down * box["height"])
        expect(slider).to_have_attribute("aria-valuetext", str(value))

    def processes(self, kind):
        """The ids of this browser's processes of one kind, such as renderer or GPU."""
        session = self.context.browser.new_browser_cdp_session()
        found = session.send("SystemInfo.getProcessInfo")["processInfo"]
        return [process["id"] for process in found if process["type"] == kind]

    def stored_files(self):
        return self.page.evaluate(
            """async () => {
              const root = await navigator.storage.getDirectory(), names = [];
              for await (const folder of root.values())
                for await (const name of folder.keys()) names.push(name);
              return names;
            }"""
        )
