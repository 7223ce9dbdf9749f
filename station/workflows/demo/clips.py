"""The demo's own clips: a few moving patterns, made at several qualities from a recipe."""

import tempfile
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from numpy.typing import NDArray

from station.stimuli.making.batch import ClipBatch
from station.stimuli.making.codecs import Encoding
from station.stimuli.making.encoding import Moment, write_video
from station.stimuli.making.output import OutputFolder
from station.stimuli.making.planning import plan_recipe
from station.stimuli.making.sound import SAMPLE_RATE, SoundCoding
from station.stimuli.metrics.frames import BT601, BT709, PictureFormat, converted

_WIDTH, _HEIGHT, _RATE, _FRAMES = 640, 360, 30, 45
# With no GPU, Chromium gets the blue of BT.709's matrix wrong, and that of BT.601's right.
_FORMAT = PictureFormat(_WIDTH, _HEIGHT, 8, False, BT601, BT709, BT709)
_RECIPE = """
sources = "sources"
metrics = false
source = [{src = "waves", role = "training"}]
"""
_HRC = """
[[hrc]]
id = "{id}"
role = "{role}"
codec = "h264"
height = {height}
crf = {crf}
options = {{preset = "superfast"}}
"""
_TEST: dict[str, object] = {"id": "h264", "role": "test", "crf": [51, 42, 24]}
_TRAINING: dict[str, object] = {"id": "practice", "role": "training", "crf": [51, 46, 40, 32, 22]}
_REFERENCE = {"id": "reference", "role": "reference", "crf": 12}

Plane = NDArray[np.float32]
_Y, _X = np.mgrid[-1 : 1 : _HEIGHT * 1j, -1.78 : 1.78 : _WIDTH * 1j].astype(np.float32)

_SCENES: dict[str, Callable[[float], Plane]] = {
    "rings": lambda t: np.sin(22 * ((_X - 0.4 * t) ** 2 + _Y**2) - 9 * t),
    "spiral": lambda t: np.sin(14 * np.arctan2(_Y, _X) + 30 * np.hypot(_X, _Y) + 8 * t),
    "weave": lambda t: np.sin(35 * _X + 4 * np.sin(5 * _Y + 3 * t)) * np.cos(28 * _Y - 7 * t),
    "waves": lambda t: np.sin(40 * _Y + 6 * np.sin(4 * _X + 4 * t) * np.cos(3 * _Y - t)),
}


def make_clips(folder: Path, with_references: bool = False, *, small: bool = False) -> Path:
    """Encode the clips into a folder, and return the path of their stimulus list.

    `small` clips are half the size, to stand side by side.
    """
    hrcs = [_TEST, _TRAINING, *([_REFERENCE] if with_references else [])]
    height = _HEIGHT // 2 if small else _HEIGHT
    output = OutputFolder(folder.absolute())
    with tempfile.TemporaryDirectory(prefix="vq-sources-") as scratch:
        (sources := Path(scratch, "sources")).mkdir()
        coding = Encoding("h264", _FORMAT, Fraction(_RATE), crf=12, options={"preset": "ultrafast"})
        for index, (scene, draw) in enumerate(_SCENES.items()):
            moments = _moments(draw, index)
            write_video(sources / f"{scene}.mkv", moments, coding, SoundCoding("flac", 1), 1)
        recipe = Path(scratch, "recipe.toml")
        recipe.write_text(_RECIPE + "".join(_HRC.format(height=height, **each) for each in hrcs))
        if failures := ClipBatch(plan_recipe(recipe, output.records), output).run():
            raise failures[0]
    return folder / output.stimulus_list.name


def _moments(draw: Callable[[float], Plane], index: int) -> Iterator[Moment]:
    """A scene in a colour of its own, with a chime of its own."""
    waves = [
        np.sin(_X * (1 + channel / 2) + _Y + 2 * channel + 1.5 * index) for channel in range(3)
    ]
    tint = 128 + 45 * np.stack(waves, axis=-1)
    pictures = ((tint + 60 * draw(n / _RATE)[..., None]).astype(np.uint8) for n in range(_FRAMES))
    frames = (av.VideoFrame.from_ndarray(each, format="rgb24") for each in pictures)
    time = np.arange(SAMPLE_RATE * _FRAMES // _RATE) / SAMPLE_RATE
    chime = 0.1 * np.sin(2 * np.pi * 55 * (4 + index) * time) * np.sin(np.pi * time / time[-1])
    sounds = chime.astype(np.float32).reshape(_FRAMES, 1, -1)
    return zip(converted(frames, _FORMAT, "bilinear"), sounds, strict=True)
