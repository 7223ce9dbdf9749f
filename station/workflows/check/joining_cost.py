"""What it takes to join a test's clips side by side, as a rough estimate."""

from station.config import StationConfig
from station.experiment.experiment import Experiment
from station.text import counted, rough_size

_FULL_HD = 1920 * 1080
_ASSUMED_FRAME_RATE = 25
_FOR_PHONES, _FOR_THE_TV = (0.22, 1e6), (0.12, 4e6)
"""Seconds of CPU and bytes for each joined Full HD frame. The TV's include its playback file."""


def joining_cost(experiment: Experiment, config: StationConfig | None) -> str | None:
    """None where nothing is joined. A clip that was not opened is taken as half a Full HD frame."""
    design, method = experiment.design, experiment.method
    if experiment.stills or not method.side_by_side:
        return None
    items = [*design.items, *design.training_items]
    pairs = {shown.stimuli for item in items for shown in method.arrangements(item)}
    frames, assumed = 0.0, ""
    for left, _ in pairs:
        if clip := experiment.clips.get(left.sha256):
            frames += clip.frames * 2 * clip.width * clip.height / _FULL_HD
        else:
            frames += left.duration * _ASSUMED_FRAME_RATE
            assumed = f", if each clip is 960×1080 at {_ASSUMED_FRAME_RATE} fps"
    only_tv = config is not None and config.setup == "tv"
    seconds, size = (frames * each for each in (_FOR_THE_TV if only_tv else _FOR_PHONES))
    where = "on disk" if only_tv else "on disk and on each phone or browser"
    time = f"{seconds / 3600:,.1f} h" if seconds >= 3600 else f"{max(1, seconds / 60):.0f} min"
    return (
        f"{counted(len(pairs), 'clip')} to make before the test: roughly {time} on one core, "
        f"and {rough_size(size)} {where}{assumed}"
    )
