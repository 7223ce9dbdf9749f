"""Turns a caption into pixels, with a font of this computer that has its letters."""

import subprocess
from contextlib import suppress
from functools import cache, lru_cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from devices.player.layout import Rectangle

_WIDEST = 0.9
_HEIGHT = 1 / 8


def can_draw(text: str) -> bool:
    return text.isascii() or _font_file(text) is not None


@lru_cache(maxsize=64)
def strokes(text: str, width: int, height: int) -> list[Rectangle]:
    """The rows of pixels that show a text in the middle of a screen of this size."""
    size = height * _HEIGHT
    length = _font(text, size).getlength(text)
    font = _font(text, size * min(1, _WIDEST * width / max(length, 1)))
    image = Image.new("1", (width, height))
    ImageDraw.Draw(image).text((width / 2, height / 2), text, 1, font, anchor="mm")
    if (box := image.getbbox()) is None:
        return []
    rows, edges = np.nonzero(np.diff(np.asarray(image.crop(box)), prepend=False, append=False))
    return [
        Rectangle(box[0] + start, box[1] + row, end - start, 1)
        for row, (start, end) in zip(rows[::2].tolist(), edges.reshape(-1, 2).tolist(), strict=True)
    ]


def _font(text: str, size: float) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    if file := _font_file(text):
        with suppress(OSError):
            return ImageFont.truetype(file, max(size, 1))
    return ImageFont.load_default(max(size, 1))  # Pillow's own has the English letters.


@cache
def _font_file(text: str) -> str | None:
    """The plainest font that has every character of the text."""
    wanted = f":scalable=true:color=false:charset={' '.join(f'{ord(each):x}' for each in text)}"
    # fc-match ranks all fonts, even those that lack a character.
    complete = _ask("fc-list", wanted)
    ranked = _ask("fc-match", "--sort", f"sans-serif{wanted}")
    return next((file for file in (*ranked, *sorted(complete)) if file in complete), None)


def _ask(program: str, *arguments: str) -> list[str]:
    command = [program, "--format", "%{file}\n", *arguments]
    try:
        answer = subprocess.run(command, capture_output=True, text=True, timeout=10, check=True)
    except (OSError, subprocess.SubprocessError):
        return []
    return answer.stdout.splitlines()
