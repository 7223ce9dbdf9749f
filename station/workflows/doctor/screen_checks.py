"""The doctor's checks of what the TV shows: a clip, and the light that a setting changes."""

import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from calibration.numbered_clip import write_numbered_clip
from devices.displays import display as control
from devices.displays.display import Display
from devices.meters.meter import Meter
from station.config import MeterConfig, StationConfig
from station.daemon.supervisors.hardware import player_for
from station.workflows.doctor.examination import CheckResult, Examination, marked, mend, note, ok
from station.workflows.doctor.picture_checks import check_tv_picture
from station.workflows.doctor.transcript import recorded_meter

_CLIP_SECONDS = 2
_LEAST_CHANGE = 0.05
"""A smaller share of the light could be the meter's noise."""
_LEVEL_STEP = 30


def check_player(config: StationConfig) -> Iterator[CheckResult]:
    with (
        tempfile.TemporaryDirectory(prefix="vq-doctor-") as folder,
        closing(player_for(config.player)) as player,
    ):
        screen = player.start()
        rate = f"{screen.refresh_rate:.5g} Hz" if screen.refresh_rate else "refresh rate unknown"
        size = f"{screen.width}×{screen.height}, {rate}{marked(screen.simulated)}"
        yield ok(f"{screen.player} on {screen.name}: {size}.")
        clip = write_numbered_clip(
            Path(folder, "bars.mp4"), width=320, height=180, frame_rate=30, seconds=_CLIP_SECONDS
        )
        playback = player.play(clip)
    if playback.outcome != "completed":
        yield mend(f"The test clip did not play to its end. {playback.detail}")
    elif playback.frames_dropped or playback.stalls:
        yield note("  A test clip played, but not smoothly. Run `station selftest playback`.")
    else:
        yield ok(f"  A test clip of {_CLIP_SECONDS} s played: black and white bars, with a tone.")
    yield from check_tv_picture(config)


def check_light(
    config: StationConfig, photometer: MeterConfig, display: Display, examination: Examination
) -> Iterator[CheckResult]:
    """Move the backlight while the photometer watches the player's grey."""
    found = display.get("backlight")
    if not (found and found.isdecimal()):
        return
    level = int(found)
    other = level - _LEVEL_STEP if level >= _LEVEL_STEP else level + _LEVEL_STEP
    with closing(player_for(config.player)) as player, closing(recorded_meter(photometer)) as meter:
        player.start()
        before = _luminance(meter)
        examination.save(display.name, {"backlight": found})
        control.apply(display, "backlight", str(other))
        after = _luminance(meter)
    change = f"backlight went from {level} to {other}"
    if before and after and (after / before - 1) * (1 if other > level else -1) > _LEAST_CHANGE:
        yield ok(f"  The light followed, from {before:.4g} to {after:.4g} cd/m², as {change}.")
    else:
        yield note(
            f"  The photometer saw no change as {change}. Aim it at the middle of the screen. If "
            "it is aimed there, set energy saving and the light sensor to off."
        )


def _luminance(meter: Meter) -> float | None:
    return meter.measure()[0].luminance
