"""Android's own account of a playback: the frames that reached the screen, and the decoder."""

import re
from collections.abc import Sequence

from devices.phones import media_parsing
from devices.phones.media_parsing import Layer
from devices.phones.models import BROWSER, VLC
from devices.phones.shell import PhoneShell
from devices.playback import Clip, Playback

_TIMESTATS = "dumpsys SurfaceFlinger --timestats"
STOP_COUNTING = f"{_TIMESTATS} -disable"

_RESTART = f"{_TIMESTATS} -clear -enable"
_CLOSED_DECODERS = "dumpsys media.metrics --prefix codec --since -60"
_CLOSED_DECODERS_UP_TO_10 = "dumpsys media.metrics -only codec"
_DOING = "counting frames"
_STALL_MS = 100
_REDRAWN_FRAMES = 2  # A first or last frame may be handed over again.


class Witness:
    """Counts from `start` to the next reading. What the phone does not report stays unknown."""

    def __init__(self, shell: PhoneShell) -> None:
        self.counting = False
        self._shell = shell
        self._metrics_query: str | None = None
        self._earlier_metrics = ""

    def start(self) -> None:
        self.counting = False
        if self._metrics_query is None:
            sdk = self._shell.run(_DOING, ["getprop ro.build.version.sdk"])[0].text.strip()
            is_old = sdk.isdecimal() and int(sdk) < 30
            self._metrics_query = _CLOSED_DECODERS_UP_TO_10 if is_old else _CLOSED_DECODERS
        metrics, cleared = self._shell.run(_DOING, [self._metrics_query, _RESTART])
        self._earlier_metrics = metrics.text
        self.counting = not cleared.failed

    def of_vlc(self, playback: Playback, clip: Clip) -> Playback:
        """VLC's playback with its frames and decoder. Call it once the player has closed."""
        layers, closed, _ = self._read(VLC)
        found: dict[str, object] = {"decoder": closed[-1] if closed else None}
        # VLC draws its controls on its window, and the picture on a surface of its own.
        if layer := next((each for each in layers if "SurfaceView" in each.name), None):
            found |= _frames(layer)
            found |= {
                "frames_expected": clip.frames,
                # SurfaceFlinger's own droppedFrames stays at 0.
                "frames_dropped": max(0, clip.frames - layer.frames - 1),
                "stalls": _stalls(layer, clip),
            }
        return playback.model_copy(update=found)

    def of_page(self, parts: Sequence[Playback]) -> list[Playback]:
        """The page's playbacks of one trial, with Android's count beside the page's own.

        Call it before the page closes the last clip's decoder.
        """
        layers, closed, still_open = self._read(BROWSER)
        found: list[dict[str, object]] = [{} for _ in parts]
        if len(still_open) == 1:
            (decoder,) = still_open
            # Android's list of closed decoders does not say which clip each belonged to.
            for each in found if set(closed) == still_open else found[-1:]:
                each["decoder"] = decoder
        videos = sorted(layers[: len(parts)], key=_creation_order)
        if len(videos) == len(parts) and all(map(_is_only_video, videos, parts)):
            for each, layer in zip(found, videos, strict=True):
                each |= _frames(layer)
        return [part.model_copy(update=each) for part, each in zip(parts, found, strict=True)]

    def _read(self, package: str) -> tuple[list[Layer], list[str], set[str]]:
        """An app's layers, busiest first, its decoders closed since `start`, and those open."""
        counted, self.counting = self.counting, False
        if self._metrics_query is None:
            return [], [], set()
        stats, metrics, resources, cleared = self._shell.run(
            _DOING,
            [
                f"{_TIMESTATS} -dump",
                self._metrics_query,
                "dumpsys media.resource_manager",
                _RESTART,
            ],
        )
        earlier = media_parsing.parse_closed_decoders(self._earlier_metrics, package)
        closed = media_parsing.parse_closed_decoders(metrics.text, package)
        self._earlier_metrics, self.counting = metrics.text, not cleared.failed
        layers = media_parsing.parse_timestats(stats.text) if counted else []
        ours = [each for each in layers if package in each.name and each.frames]
        return (
            sorted(ours, key=lambda layer: -layer.frames),
            [name for row, name in closed.items() if row not in earlier],
            media_parsing.parse_open_decoders(resources.text),
        )


def _frames(layer: Layer) -> dict[str, object]:
    gap = layer.longest_gap_ms
    return {"frames_presented": layer.frames + 1, "longest_gap_ms": gap and float(gap)}


def _stalls(layer: Layer, clip: Clip) -> int | None:
    if not layer.gaps_ms or not clip.frame_rate:
        return None
    limit = 1000 / clip.frame_rate + _STALL_MS
    return sum(count for gap, count in layer.gaps_ms.items() if gap > limit)


def _creation_order(layer: Layer) -> int:
    number = re.search(r"#(\d{1,9})$", layer.name)
    return int(number[1]) if number else 0


def _is_only_video(layer: Layer, part: Playback) -> bool:
    """Whether a layer can be the clip's alone. Chrome may also draw the page on the same one."""
    expected = part.frames_expected
    if part.outcome != "completed" or not expected:
        return False
    return layer.frames + 1 <= expected + _REDRAWN_FRAMES
