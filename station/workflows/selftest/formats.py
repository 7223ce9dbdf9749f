"""The picture sizes and frame rates to try."""

import re
from pathlib import Path
from typing import NamedTuple

from station.errors import InputError
from station.stimuli.library import Library
from station.stimuli.loading import Progress, load_experiment
from station.stimuli.side_by_side import as_shown

_SIDES = range(16, 8193)


class Format(NamedTuple):
    width: int
    height: int
    frame_rate: float


def parse(size: str, frame_rate: float) -> Format:
    match = re.fullmatch(r"(\d+)[x×](\d+)", size.lower())
    if match is None or not all(int(side) in _SIDES for side in match.groups()):
        raise InputError(f"--size cannot be {size}", "Write it like 1920x1080, from 16 to 8192.")
    return _encodable(int(match[1]), int(match[2]), frame_rate)


def of_experiment(path: Path, library: Library, progress: Progress = iter) -> list[Format]:
    """For each frame rate, the largest picture on screen."""
    if not (clips := as_shown(load_experiment(path, library, progress), library)):
        raise InputError(f"{path} has no clip with a picture", "Use --size and --frame-rate.")
    if not any(clip.frame_rate for clip in clips):
        raise InputError(f"{path} has only still pictures", "Use --size and --frame-rate.")
    by_area = sorted(clips, key=lambda clip: clip.width * clip.height)
    largest = {round(clip.frame_rate, 3): clip for clip in by_area}
    return [_encodable(clip.width, clip.height, rate) for rate, clip in sorted(largest.items())]


def _encodable(width: int, height: int, frame_rate: float) -> Format:
    even_width, even_height = (max(_SIDES[0], side + side % 2) for side in (width, height))
    return Format(even_width, even_height, frame_rate)
