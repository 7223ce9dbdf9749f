"""Where `check` and `plan` keep what they find in clips, so that none is decoded twice."""

import os
from pathlib import Path

from station.config import StationConfig
from station.store.folder import DataFolder


def clip_cache(config: StationConfig | None) -> Path | None:
    """The station's, or else the user's own."""
    if config and config.data_folder.is_dir():
        return DataFolder(config.data_folder).clip_cache
    try:
        folder = Path(os.getenv("XDG_CACHE_HOME") or Path.home() / ".cache") / "vq-station"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder / "clips.json"
