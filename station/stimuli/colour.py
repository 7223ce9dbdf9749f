"""How a clip's codes stand for colours: by its tags, or else by the experiment's defaults."""

from collections.abc import Iterator
from typing import NamedTuple

import av

from station.experiment.picture import PictureSettings
from station.fileio.media.picture import Range
from station.stimuli.facts import Content

EXACT_PICTURE = "exact-picture"
"""The rule that refuses what cannot be shown right."""
LUMA_WEIGHTS = {
    "bt601": (0.299, 0.114),
    "bt709": (0.2126, 0.0722),
    "bt2020": (0.2627, 0.0593),
    "smpte240m": (0.212, 0.087),
    "fcc": (0.30, 0.11),
}
"""Of red and of blue, for each matrix that the station converts."""
USUAL_PRIMARIES = ("bt709", "bt601-625", "bt601-525")
"""They are so close that studios show one as another."""
_GAMMA_TRANSFERS = (0, 1, 2, 3, 4, 5, 6, 7, 11, 12, 13, 14, 15)  # H.273's numbers


class Colour(NamedTuple):
    matrix: str
    primaries: str
    range: Range
    chroma_position: str | None
    """None where each pixel has its own colour."""


def colour_of(clip: Content, defaults: PictureSettings) -> Colour:
    layout = av.VideoFormat(clip.pixel_format or "yuv420p")
    position = None
    if layout.chroma_width(2) < 2:
        position = clip.chroma_position or defaults.chroma_position
    # Some pixel formats imply full range.
    says_range = clip.range_tagged or clip.range == "full"
    return Colour(
        matrix=clip.matrix or defaults.matrix,
        primaries=clip.primaries or defaults.primaries,
        range=clip.range if clip.range and says_range else defaults.range,
        chroma_position=position,
    )


def has_tv_transfer(clip: Content) -> bool:
    return clip.transfer_number in _GAMMA_TRANSFERS


def refusals(clip: Content, settings: PictureSettings) -> list[str]:
    """Why the TV cannot show the clip right, in phrases that fit after "it has"."""
    return list(_refusals(clip, settings)) if clip.frames else []


def _refusals(clip: Content, settings: PictureSettings) -> Iterator[str]:
    colour = colour_of(clip, settings)
    both = {colour.primaries, settings.primaries}
    if clip.transfer != "sdr":
        yield f"HDR ({str(clip.transfer).upper()}), which the TV's player cannot show"
    elif not has_tv_transfer(clip):
        yield f"a transfer function that TVs do not use (H.273 number {clip.transfer_number})"
    elif len(both) > 1 and not both.issubset(USUAL_PRIMARIES):
        yield f"{colour.primaries} primaries, while the test's are {settings.primaries}"
    if colour.matrix not in (*LUMA_WEIGHTS, "rgb"):
        yield f"the matrix {colour.matrix}"
    if clip.mirrored:
        yield "a tag that asks for a mirrored picture"
    elif clip.rotation % 90:
        yield f"a rotation of {clip.rotation}°"


def left_too_dark(clip: Content, settings: PictureSettings) -> bool:
    """Whether the experiment prefers hardware decoding to the exact picture of this clip."""
    return settings.playback_files == "not for 10 bits" and clip.pixel_format == "yuv420p10le"


# libVLC takes 1023 or, from a hardware decoder, 1024 for the 8-bit code 255, which is 1020.
TOO_DARK = "up to 9 codes of 1023 too dark"
REFUSAL_REMEDY = (
    "Convert it to upright SDR in BT.709. If the TV is set to other primaries, "
    "name them as `primaries` under [picture]."
)
