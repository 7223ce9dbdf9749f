"""Whether clips and still pictures fit a screen at 1:1.

The room that the scale takes beside a still is that of `daemon/page/stills.css`.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from station.config import StationConfig
from station.experiment.experiment import Experiment
from station.rules.rule import Observed, ruling, should
from station.rules.standards import Ruling
from station.stimuli.side_by_side import joined_width
from station.store.records import DeviceRecord
from station.text import some

_TERMS = should("the station's own", "each picture fits the screen at 1:1")
_GAP_SHARE = 0.02
_USUAL_SCREEN = 1920, 1080
_PHONE_CSS_PIXELS = 360
"""Across a usual phone's short side."""
_REMEDY = "A trial with such a picture fails. Crop the pictures, use a larger screen, or set {}."


class UnscaledScreen(NamedTuple):
    """A screen that shows pictures at 1:1, with its size in pixels as it is held."""

    name: str
    width: int
    height: int
    pixel_ratio: float | None
    """A page's pixels for each CSS pixel. None for the TV, which shows no scale."""

    @property
    def remedy(self) -> str:
        if self.pixel_ratio is None:
            return _REMEDY.format('scaling = "fit" under [player] in the station file')
        return _REMEDY.format('phone_scaling = "fit" under [picture]')


def screen_of(record: DeviceRecord, experiment: Experiment) -> UnscaledScreen | None:
    """None unless that device shows this experiment's pictures at 1:1."""
    facts, panel = record.facts, record.panel
    at_tv = _is_tv(record)
    scaling = facts["scaling"] if at_tv else experiment.file.picture.phone_scaling
    if not (panel and scaling == "1:1"):
        return None
    usual = min(panel.width, panel.height) / _PHONE_CSS_PIXELS if panel.handheld else 1
    ratio = None if at_tv else facts.get("pixel_ratio") or usual
    return UnscaledScreen(record.device, panel.width, panel.height, ratio)


def too_large(experiment: Experiment, screen: UnscaledScreen) -> str | None:
    """The pictures that the screen has no room for, in a sentence."""
    width, height = _room(experiment, screen)
    large = [
        f"{name} ({across}×{down})"
        for name, (across, down) in dict(_sizes(experiment, screen)).items()
        if across > width or down > height
    ]
    if not large:
        return None
    room = f"{screen.name} has room for {width}×{height} pixels"
    return f"At 1:1, {room}, which is too little for {some(large, 3)}."


def fit_rulings(
    experiment: Experiment, config: StationConfig | None, records: Iterable[DeviceRecord]
) -> list[Ruling]:
    """A warning for each size of screen that is too small: of those known, or else a usual one."""
    known = {each.device: each for each in records if each.panel}.values()
    screens: list[UnscaledScreen] = []
    if config and config.seats_at_tv and config.player.scaling == "1:1":
        tvs = [(e.device, e.panel.width, e.panel.height) for e in known if e.panel and _is_tv(e)]
        if window := config.player.window:
            tvs = [("the TV's window", window[0], window[1])]
        screens += (UnscaledScreen(*e, None) for e in tvs or [("a Full HD TV", *_USUAL_SCREEN)])
    if experiment.file.picture.phone_scaling == "1:1" and not (config and config.setup == "tv"):
        pages = [screen_of(each, experiment) for each in known if not _is_tv(each)]
        screens += list(filter(None, pages)) or [_usual_page(config)]
    return [
        ruling(experiment.file, "picture-fit", _TERMS, Observed(False, text, screen.remedy))
        for screen in {each[1:]: each for each in screens}.values()
        if (text := too_large(experiment, screen))
    ]


def _is_tv(record: DeviceRecord) -> bool:
    return "scaling" in record.facts


def _usual_page(config: StationConfig | None) -> UnscaledScreen:
    width, height = _USUAL_SCREEN
    if config and config.setup == "monitor":
        return UnscaledScreen("a Full HD monitor", width, height, 1)
    ratio = height / _PHONE_CSS_PIXELS
    if config and config.phones.rotation == "portrait":
        width, height = height, width
    return UnscaledScreen("a Full HD phone", width, height, ratio)


def _sizes(experiment: Experiment, screen: UnscaledScreen) -> Iterator[tuple[str, tuple[int, int]]]:
    """Each file's name, and the pixels that it takes on the screen."""
    for each in experiment.stimuli:
        clip = experiment.clips[each.sha256]
        facts: dict[str, Any] = experiment.formats.get(each.sha256, {})
        name, width, height = each.file, clip.width, clip.height
        if not experiment.stills:  # A still is upright already, and a pair shares the room.
            if experiment.method.side_by_side:
                name, width = f"{name} side by side", joined_width(clip)
            if screen.pixel_ratio is not None:  # A browser widens pixels that are not square.
                across, down = facts.get("pixel_aspect", (1, 1))
                width, height = (
                    round(width * max(1, across / down)),
                    round(height * max(1, down / across)),
                )
            if facts.get("rotation", 0) % 180:
                width, height = height, width
        yield name, (width, height)


def _room(experiment: Experiment, screen: UnscaledScreen) -> tuple[int, int]:
    """The room for one clip, or for one still."""
    if not experiment.stills:
        return screen.width, screen.height
    width, height = _beside_the_scale(experiment, screen)
    if experiment.method.side_by_side:
        width = (width - round(width * _GAP_SHARE)) // 2
    return width, height


def _beside_the_scale(experiment: Experiment, screen: UnscaledScreen) -> tuple[int, int]:
    _, width, height, ratio = screen
    if ratio is None or experiment.file.still_seconds:
        return width, height
    questions = experiment.method.questions()
    if height >= width:
        steps = max(len(each.choices) for each in questions)
        right, below = 0, (steps * 28 if steps > 5 else 250) + 190
    elif experiment.method.side_by_side and [each.kind for each in questions] == ["list"]:
        right, below = 0, 84
    else:
        right, below = (210, 84) if height / ratio <= 560 else (300, 0)
    return int(width - right * ratio), int(height - below * ratio)
