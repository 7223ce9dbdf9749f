"""Where the commands keep what they find in clips, so that none is decoded twice."""

import os
from contextlib import suppress
from pathlib import Path

from station.config import StationConfig, load_station
from station.errors import InputError, SeveralErrors
from station.fileio.data_folder import DataFolder
from station.stimuli.library import Library


def clip_cache(config: StationConfig | None) -> Path | None:
    """The path of the station's cache, or else of the user's own."""
    if config and config.data_folder.is_dir():
        return DataFolder(config.data_folder).clip_cache
    try:
        folder = Path(os.getenv("XDG_CACHE_HOME") or Path.home() / ".cache") / "vq-station"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder / "clips.json"


def cached_library(station: Path | None) -> Library:
    """A library with the cache. Only that is wanted of the station, so its faults stop nothing."""
    return Library(clip_cache(station_if_sound(station)))


def station_if_sound(station: Path | None) -> StationConfig | None:
    """The station file's settings. None if there is no file, or if it has a fault."""
    with suppress(InputError, SeveralErrors):
        return load_station(station) if station else None
    return None
