"""Playing charts in a phone's Chrome with the page's own player, and reading its screenshots."""

import io
import json
import queue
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
from station.config import LOOPBACK, PhonesConfig
from station.stimuli.picture_test import ChartResult, PictureTest
from station.workflows.doctor.phones import attached_phones

PHONE_CHARTS = (Chart(), Chart(matrix="bt601"), Chart(range="full"))
_UNTAGGED = Chart(tagged=False)
_CHART_LIMIT_S = 60
_TYPES = {".css": "text/css", ".js": "text/javascript", ".html": "text/html"}
_UNSEEN = (
    "A screenshot has 8 bits, and is made separately from the screen's picture. It does not show "
    "the display hardware's own video path, the colour mode, the night light, the brightness or "
    "the panel."
)


def try_phones(config: PhonesConfig) -> list[PictureTest]:
    if config.player == "vlc":
        raise DeviceError(
            "The picture of VLC on a phone cannot be tested", 'Use player = "browser" for that.'
        )
    unreachable: list[DeviceError] = []
    with attached_phones(config, unreachable.append) as (bridge, attached):
        if unreachable:
            raise unreachable[0]
        for each in attached:
            if each.problem:
                raise DeviceError(each.problem.rstrip("."), "Then try again.")
        if not attached:
            raise DeviceError("No phone is attached", "Plug one in, and run `station doctor`.")
        return [try_phone(bridge.phone(each.serial)) for each in attached]


def try_phone(phone: Phone) -> PictureTest:
    if take_screenshot(phone.shell) is None:
        raise phone.shell.error("gives no screenshot", "Unlock it, and allow screenshots.")
    charts = (*PHONE_CHARTS, _UNTAGGED)
    results, player = [], "Chrome"
    with _chart_page(charts, lambda: take_screenshot(phone.shell)) as (port, path, shown):
        phone.reverse(port, port)
        phone.open_page(f"http://localhost:{port}{path}")
        for chart in charts:
            try:
                playback, screenshot = shown.get(timeout=_CHART_LIMIT_S)
            except queue.Empty:
                raise phone.shell.error(
                    "did not show the charts", "Wake it and unlock it, and try again."
                ) from None
            results.append(_judged(chart, playback, screenshot))
            player = playback.player
    *tagged, untagged = results
    notes = [_UNSEEN]
    if untagged.finding:
        notes.insert(
            0,
            "This Chrome does not treat a small untagged clip as BT.709. Add colour tags to your "
            "clips.",
        )
    return PictureTest(
        device=phone.serial,
        setting=player,
        simulated=phone.identity().simulated,
        day=datetime.now().astimezone().date(),
        charts=tagged,
        findings=[each.finding for each in tagged if each.finding],
        notes=notes,
    )


def _judged(chart: Chart, playback: Playback, screenshot: bytes | None) -> ChartResult:
    pixels = _chart_in(screenshot) if screenshot else None
    if playback.outcome != "completed" or pixels is None:
        problem = playback.detail or "the screenshot does not show it pixel for pixel."
        return ChartResult(chart=str(chart), bits=8, problem=problem)
    return ChartResult(chart=str(chart), bits=8, errors=chart.errors(pixels, 8))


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
    charts: tuple[Chart, ...], screenshot: Callable[[], bytes | None]
) -> Iterator[tuple[int, str, "queue.SimpleQueue[tuple[Playback, bytes | None]]"]]:
    """Serve the page. Gives its port and path, and each chart's playback and screenshot."""
    folder = f"/{secrets.token_hex(8)}/"
    served = {folder + name: content for name, content in _contents(charts).items()}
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


def _contents(charts: tuple[Chart, ...]) -> dict[str, bytes]:
    page = (files("station.daemon") / "page").iterdir()
    contents = {each.name: each.read_bytes() for each in page if each.is_file()}
    contents["chart.html"] = (files("station.workflows.selftest") / "chart.html").read_bytes()
    clips = [{"id": f"{n}.mp4", "frames": FRAMES, "one_to_one": True} for n in range(len(charts))]
    with tempfile.TemporaryDirectory(prefix="vq-selftest-") as name:
        for number, chart in enumerate(charts):
            # VP9 is the one lossless coding that phones play.
            path = chart.write(Path(name, f"{number}.mp4"), "libvpx-vp9")
            contents[path.name] = path.read_bytes()
    return contents | {"charts": json.dumps(clips).encode()}
