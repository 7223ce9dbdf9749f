"""Still pictures in Chromium and on the TV, read back from the screen."""

import hashlib
import io
import itertools

import numpy as np
from PIL import Image, ImageGrab
from playwright.sync_api import expect

from station.experiment.file import ExperimentFile
from station.experiment.methods import METHODS
from station.experiment.stills import still_settings, still_texts
from tests.station.daemon.page.test_layout import browser, handed_to  # noqa: F401
from tests.support.browser import resize
from tests.support.experiments import USUAL
from tests.support.stills import noise, on_grey, pair_experiment
from tests.support.waiting import wait_for

# No CSS pixel of this phone is a whole number of its own.
RATIO = 2.625
PHONE = {"viewport": {"width": 640, "height": 360}, "device_scale_factor": RATIO}
RESAMPLE = """async ([bytes, width, height, size, scaler]) => {
  const { resample } = await import("./resample.js");
  const image = new ImageData(new Uint8ClampedArray(bytes), width, height);
  return resample(image, ...size, scaler).data.join();
}"""

TIMED_PAIR = """async ([files, settings]) => {
  const { openStill } = await import("./still.js");
  const clip = { duration: 0.1, frames: 1 };
  const take = (at) => ({ clip, file: new Blob([new Uint8Array(files[at])]) });
  window.pair = await openStill({ take }, "0+1", settings);
  const report = await pair.play(performance.now());
  return [report, document.querySelectorAll("canvas.on").length];
}"""
FAULTS = """async (cases) => {
  const { KeptStill } = await import("./kept-still.js");
  const still = document.getElementById("still");
  still.style.visibility = "visible";  // It hides whatever reaches into the picture's room.
  return cases.flatMap((each) => {
    document.getElementById("toggle")?.remove();
    new KeptStill(each, "token", { cache: { loading: {} } }, {}).follow({}, true);
    const faults = faultsOf([each]), room = still.getBoundingClientRect();
    const prompt = document.querySelector(".prompt").getBoundingClientRect();
    const covered = prompt.left < room.right && prompt.top < room.bottom;
    return covered ? [...faults, `${each.name}: the question is covered`] : faults;
  });
}"""


def screenshot(page):
    return np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))


def check_the_filters(page):
    """Against Pillow's, which the TV uses."""
    image = Image.fromarray(noise(3, 16, 12)).convert("RGBA")
    for scaler in ("nearest", "bilinear", "bicubic", "lanczos"):
        for size in ((37, 29), (7, 5)):
            found = page.evaluate(RESAMPLE, [list(image.tobytes()), *image.size, size, scaler])
            wanted = np.asarray(image.resize(size, Image.Resampling[scaler.upper()]))
            assert np.abs(np.array(found.split(","), int) - wanted.ravel()).max() <= 1, (
                scaler,
                size,
            )


def test_a_toggled_pair_on_a_phone_is_exact_and_outlasts_a_reload(bench, make_browser, tmp_path):
    settings = {"toggle": True, "picture": {"phone_scaling": "1:1"}}
    path, looks = pair_experiment(tmp_path, **settings)
    bench.serve(path)
    phone = bench.browser_at(make_browser(**PHONE, is_mobile=True, has_touch=True))
    page, (across, down) = phone.page, (int((640 - 210) * RATIO), int((360 - 84) * RATIO))

    def shows(index):
        expect(page.get_by_role("tab").nth(index)).to_have_attribute("aria-selected", "true")
        wanted = on_grey(across, down, (looks[index], (across - 61) // 2, (down - 40) // 2))
        assert np.array_equal(screenshot(page)[:down, :across], wanted)

    phone.start_clip()
    phone.sees("voting")
    shows(1)
    assert page.get_by_role("radio").count() == 5
    for button in page.locator("button:visible").all():
        box = button.bounding_box()
        assert box["x"] >= across / RATIO or box["y"] >= down / RATIO
    phone.tap("Original", "tab")
    shows(0)
    page.reload()
    phone.sees("voting")
    shows(0)
    page.touchscreen.tap(100, 100)
    shows(1)
    page.get_by_role("radio").first.tap()
    phone.tap("Confirm")
    phone.sees("finished")
    assert page.locator("canvas").count() == 0

    (vote,) = bench.exported_votes()
    assert (vote["score"], vote["toggles"], vote["picture_width"]) == ("5", "2", "61")
    assert vote["flags"].endswith("picture disturbed")
    assert float(vote["first_seconds_up"]) > 0.9 < float(vote["second_seconds_up"])
    original = hashlib.sha256((tmp_path / "secret_low.webp").read_bytes()).hexdigest()
    shown = hashlib.sha256((bench.data.stills / f"{original}.png").read_bytes()).hexdigest()
    assert (vote["sha256"], vote["decoded_sha256"]) == (original, shown)


def test_a_pair_on_the_tv_is_toggled_from_a_phone_and_outlasts_a_restart(make_bench, tmp_path):
    bench = make_bench("tv", screen=(320, 180))
    bench.station.setdefault("player", {})["scaling"] = "1:1"
    path, looks = pair_experiment(tmp_path, toggle=True, replications=2)
    bench.serve(path)
    phone = bench.subject_at()

    def shows(*placed):
        screen = np.asarray(ImageGrab.grab(xdisplay=bench.screen.display))
        return np.array_equal(screen, on_grey(320, 180, *((each, 129, 70) for each in placed)))

    shown = phone.start_clip()
    phone.until(phase="voting", picture=1)
    assert shows(looks[1])
    assert phone.ask("toggle", presentation=shown, picture=0)["ok"]
    phone.until(picture=0)
    assert shows(looks[0])
    claimed = {"seconds": [99, 99], "toggles": 99}
    assert phone.ask("vote", presentation=shown, answers={"quality": 4}, viewing=claimed)["ok"]
    wait_for(shows, "grey")
    assert phone.ask("toggle", presentation=shown, picture=1)["code"] == "stale"

    shown = phone.start_clip()
    phone.until(phase="voting")
    bench.kill()
    bench.serve(path)
    wait_for(lambda: shows(looks[1]), "the picture to come back")
    bench.until_page_answers()
    assert bench.terminal(bench.page_url(1)).vote(shown, 2)["ok"]
    wait_for(shows, "grey")

    first, second = bench.exported_votes()
    assert (first["score"], first["toggles"], first["player"]) == ("4", "1", "station (X11)")
    assert 1 < float(first["first_seconds_up"]) != 99
    assert float(first["seconds_up"]) == float(first["second_seconds_up"]) > 1
    assert (second["score"], second["seconds_up"], second["toggles"]) == ("2", "", "")
    assert "picture disturbed" in second["flags"]
    assert "picture disturbed" not in first["flags"]


def test_preflight_names_the_pictures_that_are_too_large_for_the_tv(make_bench, tmp_path):
    bench = make_bench("tv", screen=(320, 180))
    bench.station.setdefault("player", {})["scaling"] = "1:1"
    bench.serve(pair_experiment(tmp_path, (158, 40), side_by_side=True)[0])

    def warnings():
        return [each.text for each in bench.client.preflight() if "At 1:1" in each.text]

    (text,) = wait_for(warnings, "the TV's size to be known")
    assert "room for 157×180 pixels, which is too little for secret_ref.png (158×40)" in text


def check_a_timed_pair(page):
    """Each half has 941 pixels, so the height of 1080 decides, and a pixel becomes 15 × 15."""
    looks, files = [noise(seed, 40, 72) for seed in (1, 2)], [io.BytesIO(), io.BytesIO()]
    for look, file in zip(looks, files, strict=True):
        Image.fromarray(look).save(file, "PNG")
    files = [list(each.getvalue()) for each in files]
    report, still_up = page.evaluate(TIMED_PAIR, [files, {"scaler": "nearest"}])
    assert (report["outcome"], still_up) == ("completed", 0)
    assert report["rendering"]["scaling"] == "nearest to 600×1080"
    assert report["duration_s"] > 0.09
    page.evaluate("pair.show(0)")
    left, right = (look.repeat(15, 0).repeat(15, 1) for look in looks)
    assert np.array_equal(screenshot(page), on_grey(1920, 1080, (left, 341, 0), (right, 979, 0)))
    page.evaluate("pair.close()")
    resize(page, {"width": 640, "height": 20})
    report, _ = page.evaluate(TIMED_PAIR, [files, {"one_to_one": True}])
    assert (report["outcome"], "too large" in report["detail"]) == ("failed", True)


def test_pictures_are_scaled_as_stated_and_no_scale_reaches_them(browser):  # noqa: F811
    page, faults = browser.page, []
    check_the_filters(page)
    check_a_timed_pair(page)
    for arrangement in ({}, {"toggle": True}, {"side_by_side": True}):
        cases = handed_to(page, list(cases_until_the_vote(arrangement)))
        for width, height in ((640, 360), (360, 640), (1280, 720)):
            resize(page, {"width": width, "height": height})
            faults += [f"{width}×{height} {each}" for each in page.evaluate(FAULTS, cases)]
    assert not faults, "\n".join(faults)


def cases_until_the_vote(arrangement):
    names = ("dcr", "ccr", "pc") if arrangement else ("acr",)
    for name, language in itertools.product(names, ("en", "de", "ja")):
        for scale in METHODS[name].scales or [None]:
            keys = {"method": name, "language": language, "scale": scale, "skip": "missing"}
            method = ExperimentFile(**USUAL | keys | arrangement).make_method()
            method.texts = still_texts(method.file)
            yield {
                "name": f"{name} {language} {scale} {arrangement}",
                "language": language,
                "texts": method.texts,
                "questions": [each.model_dump() for each in method.questions()],
                "stills": still_settings(method).model_dump(),
            }
