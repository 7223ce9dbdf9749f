"""A still picture as a player is given it."""

from dataclasses import dataclass

from devices.clip import Clip

STILL_PLAYER = "station (X11)"
"""The player's name in the record of a still on the TV."""
PAIR_MARK = "+"
"""It stands between the two hashes that name a pair."""


@dataclass(frozen=True)
class Still(Clip):
    """A picture that is up for `duration`, or a pair. `path` is the first one's file."""

    second: Clip | None = None
    """It stands on the right or, if `toggled`, takes the first one's place."""
    toggled: bool = False
    stays: bool = False
    """It stays up after `duration`, until the vote."""
    scaler: str = "bilinear"
