"""Playing charts in a phone's Chrome with the page's own player, and reading its screenshots."""

import io
import json
import queue
import re
import secrets
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from calibration.picture_chart import FRAMES, HEIGHT, WIDTH, Chart
from devices.errors import DeviceError
from devices.phones.phone import Phone
from devices.phones.screenshot import take_screenshot
from devices.playback import Playback
from station.config import LOOPBACK
from station.experiment.picture import PictureSettings
from station.stimuli.library import Library
from station.stimuli.page_picture import page_picture
from station.stimuli.picture_test import ChartResult, PictureTest

PHONE_CHARTS = {
    Chart(): "libvpx-vp9",
    Chart(matrix="bt601"): "libvpx-vp9",
    Chart(range="full"): "libvpx-vp9",
    Chart(tagged=False): "h264-high",
    Chart("yuv420p10le"): "libsvtav1",
}
"""Each with its coding. The one of 10 bits comes last."""
_CHART_LIMIT_S = 60
_TYPES = {".css": "text/css", ".js": "text/javascript", ".html": "text/html"}
_UNSEEN = (
    "A screenshot has 8 bits, and is made separately from the screen's picture. It does not show "
    "the display hardware's own video path, the colour mode, the night light, the brightness or "
    "the panel."
)


def chrome_version(user_agent: str | None) -> str | None:
    """As the page names its player. A self-test of the picture is valid only for this."""
    found = re.search(r"Chrome/[\d.]+", user_agent or "")
    return found[0] if found else None


def try_phone(phone: Phone) -> PictureTest:
    if take_screenshot(phone.shell) is None:
        raise phone.shell.error("gives no screenshot", "Unlock it, and allow screenshots.")
    results, player = [], "Chrome"
    with (
        tempfile.TemporaryDirectory(prefix="vq-selftest-") as name,
        _chart_page(Path(name), lambda: take_screenshot(phone.shell)) as (port, path, shown),
    ):
        phone.reverse(port, port)
        phone.open_page(f"http://localhost:{port}{path}")
        for number, chart in enumerate(PHONE_CHARTS):
            try:
                playback, screenshot = shown.get(timeout=_CHART_LIMIT_S)
            except queue.Empty:
                raise phone.shell.error(
                    "did not show the charts", "Wake it and unlock it, and try again."
                ) from None
            results.append(_judged(chart, Path(name, f"{number}.mp4"), playback, screenshot))
            player = playback.player
    *usual, deep = results
    return PictureTest(
        device=f"Phone {phone.serial}",
        setting=player,
        simulated=phone.identity().simulated,
        day=datetime.now().astimezone().date(),
        charts=results,
        findings=[each.finding for each in usual if each.finding],
        deep_findings=[deep.finding] if deep.finding else [],
        notes=[_UNSEEN],
    )


def _judged(chart: Chart, file: Path, playback: Playback, screenshot: bytes | None) -> ChartResult:
    pixels = _chart_in(screenshot) if screenshot else None
    if playback.outcome != "completed" or pixels is None:
        problem = playback.detail or "the screenshot does not show it pixel for pixel."
        return ChartResult(chart=str(chart), bits=8, problem=problem)
    errors = chart.errors(pixels, 8, file)
    return ChartResult(chart=str(chart), bits=8, errors=errors, rendering=playback.rendering)


def _chart_in(screenshot: bytes) -> NDArray[np.uint8] | None:
    """The hole in the page's magenta, if it has the chart's size."""
    try:
        pixels = np.asarray(Image.open(io.BytesIO(screenshot)).convert("RGB"))
    except OSError:
        return None
    magenta = (pixels[..., 0] > 225) & (pixels[..., 1] < 70) & (pixels[..., 2] > 225)
    between = [
        np.maximum.accumulate(magenta, axis)
        & np.flip(np.maximum.accumulate(np.flip(magenta, axis), axis), axis)
        for axis in (0, 1)
    ]
    hole = between[0] & between[1] & ~magenta
    rows = np.flatnonzero(hole.sum(axis=1) >= WIDTH)
    columns = np.flatnonzero(hole.sum(axis=0) >= HEIGHT)
    return pixels[np.ix_(rows, columns)] if (len(columns), len(rows)) == (WIDTH, HEIGHT) else None


@contextmanager
def _chart_page(
    scratch: Path, screenshot: Callable[[], bytes | None]
) -> Iterator[tuple[int, str, "queue.SimpleQueue[tuple[Playback, bytes | None]]"]]:
    """Serve the page. Gives its port and path, and each chart's playback and screenshot."""
    folder = f"/{secrets.token_hex(8)}/"
    served = {folder + name: content for name, content in _contents(scratch).items()}
    shown: queue.SimpleQueue[tuple[Playback, bytes | None]] = queue.SimpleQueue()

    class Handler(BaseHTTPRequestHandler):
        def handle(self) -> None:
            with suppress(ConnectionError, ValueError):
                super().handle()

        def do_GET(self) -> None:
            self._answer(served.get(self.path))

        def do_POST(self) -> None:
            if self.path != f"{folder}shown":
                self._answer(None)
                return
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            picture = None
            with suppress(DeviceError):
                picture = screenshot()
            shown.put((Playback.model_validate_json(body), picture))
            self._answer(b"")

        def _answer(self, content: bytes | None) -> None:
            self.send_response(HTTPStatus.NOT_FOUND if content is None else HTTPStatus.OK)
            self.send_header("Content-Type", _TYPES.get(Path(self.path).suffix, "video/mp4"))
            self.end_headers()
            self.wfile.write(content or b"")

        def log_message(self, format: str, *arguments: object) -> None:
            pass

    with ThreadingHTTPServer((LOOPBACK, 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server.server_port, f"{folder}chart.html", shown
        finally:
            server.shutdown()


def _contents(scratch: Path) -> dict[str, bytes]:
    page = (files("station.daemon") / "page").iterdir()
    contents = {each.name: each.read_bytes() for each in page if each.is_file()}
    contents["chart.html"] = (files("station.daemon.charts") / "chart.html").read_bytes()
    clips, library = [], Library()
    for number, (chart, coding) in enumerate(PHONE_CHARTS.items()):
        clip = library.add(chart.write(scratch / f"{number}.mp4", coding), None)
        picture = page_picture(clip, library.facts(clip.sha256), PictureSettings(), scratch)
        contents[clip.path.name] = clip.path.read_bytes()
        clips.append(
            {"id": clip.path.name, "frames": FRAMES, "one_to_one": True, "picture": picture}
        )
    return contents | {"charts": json.dumps(clips).encode()}
