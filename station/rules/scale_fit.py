"""Whether an experiment's scales fit a screen, estimated without a browser.

The sizes are those of the page's tightest layouts, in `daemon/page/fit.css`, and the letters are
as in a wide font. A test compares it with Chromium. For pre-flight, each page measures for itself.
"""

import math
import re
import unicodedata
from collections.abc import Iterable

from station.experiment.experiment import Experiment
from station.experiment.scale_pages import ScalePage, scale_pages
from station.experiment.scales import Question
from station.rules.rule import Observed, ruling, should
from station.rules.standards import Ruling
from station.text import some

_PHONES = ((320, 568), (568, 320), (360, 640), (640, 360), (412, 915), (915, 412))
_MONITOR = ((1280, 720),)
_TERMS = should("the station's own", "each scale is shown whole")
REMEDY = "Shorten its prompt or labels, or use a larger screen."


def scale_rulings(experiment: Experiment, *, on_phones: bool) -> list[Ruling]:
    """A warning if a scale is too large for a usual screen, and otherwise nothing."""
    found = []
    for page in scale_pages(experiment):
        sizes = _PHONES if on_phones else _MONITOR
        if small := [f"{w}×{h}" for w, h in sizes if not fits(page, w, h)]:
            prompt = shortened(page.questions[0].prompt)
            found.append(f"the scale of “{prompt}” on a screen of {' or '.join(small)}")
    if not found:
        return []
    text = f"There may be no room for {some(found)}. These sizes are in CSS pixels."
    remedy = f"{REMEDY} Pre-flight measures each seat's own screen."
    return [ruling(experiment.file, "scale-fit", _TERMS, Observed(False, text, remedy))]


def shortened(prompt: str) -> str:
    return prompt if len(prompt) <= 50 else f"{prompt[:49]}…"


def fits(page: ScalePage, width: int, height: int) -> bool:
    first = page.questions[0]
    if page.upright:
        return _bands_fit(first, 98, (height - 36) / max(len(first.labels), 1) - 12)
    sideways = height < width and height <= 560
    width = min(width, 900)
    across = width - 16
    rows = math.ceil(sum(max(44, _width(tab, 15) + 8) + 3 for tab in page.tabs) / (across - 44))
    room: float = height - 93 - 47 * rows
    room -= sum(_lines(each.prompt, 13, min(across, 442)) * 18.2 + 5 for each in page.questions)
    if first.kind == "slider":
        return _slider_fits(first, across - 16, room / len(page.questions) - 5)
    labels, steps = [each.label for each in first.choices], len(first.choices)
    if not sideways:
        step = min(room, 560 if steps > 5 else 420) / steps - 3
        return step >= 15 and _all_fit(labels, 12, min(across, 340) - 47, step)
    if room > 40 and _all_fit(labels, 12, across / steps - 7, min(room, 128) - 18):
        return True
    beside = _lines(first.prompt, 13, width * 0.38 - 8) * 18.2 + 40 + 53 * len(page.buttons)
    return beside <= height and _all_fit(labels, 13, width * 0.58 - 47, (height - 10) / steps - 2)


def _slider_fits(slider: Question, width: float, height: float) -> bool:
    band = width / max(len(slider.labels), 1)
    level = _bands_fit(slider, band, min(height, 96) - 44)
    return height >= 76 and (level or _all_fit(slider.labels, 14, min(height, 160) - 44, band))


def _bands_fit(slider: Question, width: float, height: float) -> bool:
    """The page shrinks a slider's labels by their longest word."""
    letters = max(map(len, re.findall("[A-Za-zÀ-ž]+", " ".join(slider.labels))), default=1)
    return _all_fit(slider.labels, min(max(12, 1.65 * width / letters), 15), width, height)


def _all_fit(labels: Iterable[str], size: float, width: float, height: float) -> bool:
    return all(_lines(label, size, width) * size * 1.15 <= height + 1 for label in labels)


def _lines(text: str, size: float, width: float) -> float:
    """How many lines a text takes. Infinite if one of its words is too wide."""
    lines, used = 0, math.inf
    # Chinese and Japanese break between any two characters.
    for word in re.findall(r"\s*(?:[\u2e80-\uffef]|[^\s\u2e80-\uffef]+)", text):
        if (used := used + _width(word, size)) > width:
            lines, used = lines + 1, _width(word.strip(), size)
            if used > width:
                return math.inf
    return lines


def _width(text: str, size: float) -> float:
    return size * sum(map(_ems, text))


def _ems(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in "WF" or letter in "mwMW":
        return 1
    if letter in " .,'’Iijlł":
        return 0.3
    return 0.4 if letter in "frt" else 0.72 if letter.isupper() else 0.62
