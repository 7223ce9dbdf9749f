"""Whether the TV takes the signal's range as it is sent: by a pattern, and by a photometer."""

import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from calibration.levels import BLACK, WHITE
from calibration.patterns import Luma, Pattern, patch, write_pattern
from devices.errors import DeviceError
from devices.meters.meter import Meter, MeterState
from devices.player.options import NO_SOUND
from devices.player.tv_player import TvPlayer
from station.config import PlayerConfig, StationConfig
from station.daemon.supervisors.hardware import player_for
from station.workflows.play import the_tv

DARK, BRIGHT = (20, 24, 28), (223, 227, 231)
"""Video levels that a TV loses if it takes a full-range signal for a limited one."""
LEVELS = (BLACK, BRIGHT[0], WHITE)
HOW_TO_READ = """Look for three bars in the black half, and three in the white half.
  You see all six, and the black is as dark as the TV gets: the range is right.
  A half has no bars: the TV expects a limited range, and gets a full one.
  You see all six, but black is grey and white is dull: the TV expects a full range, and gets a
  limited one."""
_REMEDY = "Change the TV's HDMI black level, or the graphics driver's RGB range."
_SETTLE_S = 1.5
# With a gamma of 2.4, white is 14% above level 223.
_LEAST_WHITE_STEP = 1.04
# A limited signal on a full-range TV has its black at (16 / 235) ** 2.4 = 0.16% of white.
_BLACK_OF_A_WRONG_RANGE = 0.0015


def _draw_range(width: int, height: int) -> Luma:
    luma = np.full((height, width), BLACK, np.uint8)
    luma[:, width // 2 :] = WHITE
    for place, level in zip((1, 3, 5, 8, 10, 12), (*DARK, *BRIGHT), strict=True):
        luma[height // 4 : height * 3 // 4, place * width // 14 : (place + 1) * width // 14] = level
    return luma


RANGE = Pattern("range", _draw_range)


def range_finding(luminance: Mapping[int, float]) -> str | None:
    """What is wrong, by the luminance of each of `LEVELS`."""
    black, bright, white = (luminance[level] for level in LEVELS)
    if white <= 2 * black:
        return "White is as dark as black. Switch the TV on, and aim the photometer at its centre."
    if white < bright * _LEAST_WHITE_STEP:
        return f"Whites are crushed: the TV seems to expect a limited range. {_REMEDY}"
    if black > white * _BLACK_OF_A_WRONG_RANGE:
        return (
            f"Black is {black / white:.2%} of white. Either the TV expects a full range and gets "
            f"a limited one, or its contrast is low, or room light falls on it. {_REMEDY}"
        )
    return None


def try_range(
    config: StationConfig | None, player_config: PlayerConfig, seconds: float
) -> dict[int, float] | None:
    """Show the pattern. Then, with a photometer, measure `LEVELS` in cd/m²."""
    silent = player_config.model_copy(update={"audio_device": NO_SOUND})
    with the_tv(config) as folder, closing(player_for(silent)) as player:
        with _showing(player, RANGE, folder):
            time.sleep(seconds)
        if config is None or config.photometer is None:
            return None
        with closing(config.photometer.make()) as meter:
            return {level: _measure(player, meter, level, folder) for level in LEVELS}


def _measure(player: TvPlayer, meter: Meter, level: int, folder: Path) -> float:
    with _showing(player, patch(level), folder):
        measured = meter.measure()[0]
    if measured.state in (MeterState.TOO_DIM, MeterState.UNDER_RANGE):
        return 0
    if measured.state is not MeterState.OK or measured.luminance is None:
        raise DeviceError(f"{meter.name}: {measured}", measured.state.remedy)
    return measured.luminance


@contextmanager
def _showing(player: TvPlayer, pattern: Pattern, folder: Path) -> Iterator[None]:
    surface = player.surface()
    clip = write_pattern(folder / f"{pattern.name}.mp4", pattern, surface.width, surface.height)
    player.cue(clip)
    with ThreadPoolExecutor(1) as background:
        playing = background.submit(player.play, clip)
        try:
            time.sleep(_SETTLE_S)
            if not playing.done():
                yield
            left_early = playing.done()
        finally:
            player.stop()
    if left_early:
        cause = f"The pattern left the screen: {playing.result().detail or 'its time was over'}"
        raise DeviceError(cause.rstrip("."), "Try again.")
