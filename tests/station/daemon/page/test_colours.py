"""What Chromium's screen shows of a clip, against the standards' formulas and other scalers."""

import io
from fractions import Fraction
from importlib.resources import files

import av
import numpy as np
import pytest
from PIL import Image

from calibration.picture_chart import CODINGS, HEIGHT, WIDTH, Chart
from station.experiment.picture import PictureSettings
from station.stimuli.library import Library
from station.stimuli.page_picture import page_picture
from station.workflows.demo.clips import _FORMAT as DEMO_FORMAT
from tests.support.media import noise, write_clip

WITH_SHADERS = ["--use-angle=swiftshader", "--enable-gpu", "--ignore-gpu-blocklist"]
SCREEN = {"viewport": {"width": WIDTH // 2, "height": HEIGHT // 2}, "device_scale_factor": 2}
PAGE = '<link rel="stylesheet" href="style.css"><div id="stage"></div>'
PLAY = """async (clip) => {
  const { Showing } = await import("./showing.js");
  window.showing?.close();
  window.showing = new Showing(clip, await (await fetch(clip.id)).blob());
  return await showing.play(performance.now(), { linger: true });
}"""
LOAD = """async (clip) => {
  const { checkDecodes } = await import("./media.js");
  return await checkDecodes(clip, await (await fetch(clip.id)).blob()).then(() => "", String);
}"""
TELL_OF_FRAMES = """(count) => {
  const tell = (callback) => count-- > 0 && queueMicrotask(() => callback(0, {}));
  HTMLVideoElement.prototype.requestVideoFrameCallback = count === null ? undefined : tell;
}"""
UNTAGGED = Chart(tagged=False)
LIMITED_601 = Chart(matrix="bt601", tagged=False)
FULL_601 = Chart(matrix="bt601", range="full", tagged=False)
REPEATING = {"qp": "0", "x264-params": "repeat-headers=1:keyint=2"}
FRAGMENTS = {"movflags": "frag_keyframe+empty_moov"}
# A chart, its file, its coding, and tags that Chromium would ignore or convert.
CASES = [
    (Chart("yuv422p", "bt601"), "mp4", "libx264", {}),
    (Chart("yuv444p", "bt2020", "full"), "mp4", "libx264", {}),
    (UNTAGGED, "mp4", "h264-high", {}),
    (FULL_601, "mp4", "libx264", {"container": FRAGMENTS}),
    (LIMITED_601, "mp4", "libvpx-vp9", {}),
    (UNTAGGED, "mp4", "libx264", {"colorspace": 1}),
    (Chart(range="full", tagged=False), "mkv", "libx264", {"color_range": 2}),
    (LIMITED_601, "mp4", "libsvtav1", {"color_primaries": 6, "color_trc": 6, "colorspace": 6}),
    (UNTAGGED, "mkv", REPEATING, {"color_primaries": 5, "color_trc": 5, "colorspace": 1}),
]
SAYS_SO = [Chart(), Chart("yuv420p10le")]
"""Chromium may convert these with a shortcut that is 9 to 12 codes off in blue."""


class Screen:
    def __init__(self, browser, folder):
        self._page, self._folder = browser.page, folder

        def serve(route):
            name = route.request.url.rpartition("/")[2]
            if not name:
                return route.fulfill(body=PAGE, content_type="text/html")
            home = folder if (folder / name).exists() else files("station.daemon") / "page"
            return route.fulfill(path=home / name)

        self._page.route("**/*", serve)
        browser.open("http://localhost/")

    def show(self, path, **settings):
        library = Library()
        clip = library.add(path, None)
        facts, stated = library.facts(clip.sha256), PictureSettings(**settings)
        picture = page_picture(clip, facts, stated, self._folder)
        self._clip = {"id": path.name, "frames": 4, "picture": picture}
        record = self._page.evaluate(PLAY, self._clip)
        assert record["outcome"] == "completed", record
        return record, np.asarray(Image.open(io.BytesIO(self._page.screenshot())).convert("RGB"))

    def tell_of_frames(self, count):
        """Be a browser that tells the page of only so many frames, or with None, cannot tell."""
        self._page.evaluate(TELL_OF_FRAMES, count)

    def loading_problem(self):
        """What would hold the seat, for the clip that was last shown."""
        return self._page.evaluate(LOAD, self._clip)

    def error(self, chart, path):
        record, pixels = self.show(path, matrix=chart.matrix, range=chart.range)
        return max(chart.errors(pixels, 8, path).values()), record["rendering"]


def written(chart, path, coding, tags):
    if not tags:
        return chart.write(path, coding)
    codec, options = ("libx264", coding) if coding is REPEATING else CODINGS[coding]
    frame = chart.frame()
    with av.open(str(path), "w", options=tags.get("container")) as file:
        video = file.add_stream(codec, 30, options, width=WIDTH, height=HEIGHT)
        for name in tags.keys() - {"container"}:
            setattr(video.codec_context, name, tags[name])
        for frame.pts in range(4):
            file.mux(video.encode(frame))
        file.mux(video.encode())
    return path


def test_with_shaders_colours_and_scalers_are_right(make_browser, tmp_path):
    screen = Screen(make_browser(flags=WITH_SHADERS, **SCREEN), tmp_path)
    for number, (chart, suffix, coding, tags) in enumerate(CASES):
        path = written(chart, tmp_path / f"{number}.{suffix}", coding, tags)
        error, rendering = screen.error(chart, path)
        assert (error <= 2, rendering["exact"]) == (True, True), (path.name, error)
        assert (rendering["clip_sha256"] == rendering["playback_sha256"]) == chart.tagged
    says_when_it_is_wrong(screen, tmp_path)

    lossless = {"codec": "libx264", "options": {"qp": "0"}}
    sizes = ("bilinear", 96, 54), ("lanczos", 72, 54), ("lanczos", 640, 360), ("nearest", 64, 36)
    for scaler, width, height in sizes:
        (luma,) = noise(1, width, height, 80, 170)
        path = tmp_path / f"{scaler}{width}.mp4"
        write_clip(
            path, [luma] * 4, sample_aspect_ratio=Fraction(16 * height, 9 * width), **lossless
        )
        record, pixels = screen.show(path, scaler=scaler)
        source = Image.fromarray(((luma - 16) * 255 / 219).astype(np.float32))
        wanted = source.resize((WIDTH, HEIGHT), Image.Resampling[scaler.upper()])
        assert np.abs(pixels[..., 1] - np.asarray(wanted))[8:-8, 8:-8].max() <= 2, path.name
        assert record["rendering"]["scaling"].startswith(f"{scaler} to 256×144")

    _, pixels = screen.show(path, scaler="bicubic")
    with av.open(str(path)) as file:
        grey = next(file.decode(video=0)).reformat(format="gray")
    wanted = grey.reformat(WIDTH, HEIGHT, interpolation="BICUBIC").to_ndarray()
    assert np.abs(pixels[..., 1].astype(int) - wanted)[8:-8, 8:-8].max() <= 2

    screen.tell_of_frames(2)
    assert screen.show(path, scaler="bicubic")[0]["frames_dropped"] == 2
    screen.tell_of_frames(0)
    assert screen.show(path, scaler="bicubic")[0]["frames_dropped"] == 3, "Only the first is drawn."
    assert screen.show(path, scaler="bilinear")[0]["frames_dropped"] is None
    screen.tell_of_frames(None)
    assert screen.loading_problem() == ""
    with pytest.raises(AssertionError, match="too old for the scaler bicubic"):
        screen.show(path, scaler="bicubic")
    assert "too old for the scaler bicubic. Update it" in screen.loading_problem()


def test_without_shaders_a_wrong_picture_is_recorded_as_wrong(make_browser, tmp_path):
    screen = Screen(make_browser(**SCREEN), tmp_path)
    says_when_it_is_wrong(screen, tmp_path)
    error, rendering = screen.error(FULL_601, FULL_601.write(tmp_path / "a.mp4", "libx264"))
    assert (error <= 2, rendering["exact"]) == (True, True)
    assert (DEMO_FORMAT.matrix, DEMO_FORMAT.full_range) == (6, False)
    as_the_demo = Chart(matrix="bt601")
    error, rendering = screen.error(as_the_demo, as_the_demo.write(tmp_path / "b.mp4", "libx264"))
    assert (error <= 2, rendering["exact"]) == (True, True)


def says_when_it_is_wrong(screen, folder):
    for chart in SAYS_SO:
        error, rendering = screen.error(
            chart, chart.write(folder / f"{chart.pixel_format}.mp4", "libx264")
        )
        assert rendering["exact"] == (error <= 2), (str(chart), error)
    assert ("wrong colours" in screen.loading_problem()) == (error > 2)
