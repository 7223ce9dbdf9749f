"""Makes each clip fit for the TV: as it is where libVLC shows it right, or as a playback file."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from pydantic import BaseModel

from devices.clip import Preparation, Surface
from devices.errors import DeviceError
from devices.playback import Clip
from devices.player.layout import PictureShape, Rectangle, place_picture
from devices.still import Still
from station.experiment.picture import PictureSettings
from station.fileio.media.reading import raw_format_of
from station.fileio.saving import drafted, write_if_possible
from station.stimuli.cache import file_stamp, hash_file
from station.stimuli.colour import TOO_DARK, USUAL_PRIMARIES, colour_of, left_too_dark, refusals
from station.stimuli.facts import Facts
from station.stimuli.job import Reached, unwatched
from station.stimuli.rendering import Target, guessed_matrix, render
from station.stimuli.stills import decoded_alone

_VERSION = 2
"""Raise it when `render` writes other pixels: files of another version are not used."""
_DIRECT_LAYOUTS = ("yuv420p", "yuv422p", "yuv444p")
"""libVLC shows 10-bit video up to 6 of 1023 codes too dark, and packed video blurred."""
_MOST_PIXELS_A_SECOND = 1920 * 1080 * 60


class _Made(BaseModel):
    stamp: str
    sha256: str


@dataclass(frozen=True)
class Prepared:
    clip: Clip
    """What to hand to the player."""
    stamp: str | None = None
    """Of the playback file, when its hash was taken."""

    @property
    def intact(self) -> bool:
        try:
            return self.stamp is None or self.stamp == file_stamp(self.clip.path)
        except OSError:
            return False


def prepare(
    clip: Clip,
    facts: Facts,
    settings: PictureSettings,
    surface: Surface,
    folder: Path,
    reached: Reached = unwatched,
) -> Prepared:
    """Prepare a clip for a surface. A playback file that `folder` has already is used again."""
    if isinstance(clip, Still):
        return Prepared(decoded_alone(clip, settings.scaler, folder))
    if not facts.frames:
        return Prepared(clip)
    if surface.depth < 8 or (surface.depth > 8 and surface.output == "x11"):
        raise DeviceError(
            f"The {surface.output} output cannot show clips correctly at {surface.depth} bits",
            "Start the X server with a depth of 24, or with 30 and OpenGL.",
        )
    if reasons := refusals(facts, settings):  # The rule was waived, or the test was under way.
        conversion = f"left to libVLC, though it has {'; '.join(reasons)}"[:300]
        return Prepared(
            replace(clip, preparation=Preparation(surface, conversion, "by libVLC", exact=False))
        )
    try:
        target = _target(facts, surface)
    except DeviceError:
        return Prepared(clip)  # It does not fit, which the player reports for this clip alone.
    direct = _plays_directly(facts, settings, surface, target)
    done = _described(facts, settings, surface, target, direct=direct)
    if direct and left_too_dark(facts, settings):
        done = replace(done, conversion=f"{done.conversion}; {TOO_DARK}", exact=False)
    if direct:
        return Prepared(replace(clip, preparation=done))
    recipe = _VERSION, raw_format_of(clip), target, colour_of(facts, settings)
    key = hashlib.sha256(repr((*recipe, settings.scaler, settings.deinterlace)).encode())
    path = folder / f"{clip.sha256[:24]}-{key.hexdigest()[:12]}.nut"
    if (made := _made_earlier(path)) is None:
        with drafted(path, "Free some disk space: playback files are lossless.") as draft:
            render(clip, facts, settings, target, draft, reached)
        hashed = hash_file(path)
        made = _Made(stamp=hashed.stamp, sha256=hashed.sha256)
        write_if_possible(path.with_suffix(".json"), made.model_dump_json().encode())
    playing = replace(clip, path=path, width=target.width, height=target.height)
    done = replace(done, playback_sha256=made.sha256)
    return Prepared(replace(playing, raw_pixel_format=None, preparation=done), made.stamp)


def depth_warning(bit_depth: int, surface: Surface) -> str | None:
    if bit_depth <= surface.depth:
        return None
    remedy = " For 10 bits, start the X server with a depth of 30." if surface.depth < 10 else ""
    return f"{bit_depth}-bit video is rounded to the screen's {surface.depth} bits.{remedy}"


def speed_warning(ready: Clip) -> str | None:
    """For a prepared clip whose playback file is too much for most computers."""
    if not (ready.preparation and ready.preparation.playback_sha256):
        return None
    if ready.width * ready.height * ready.frame_rate <= _MOST_PIXELS_A_SECOND:
        return None
    return (
        f"A playback file of {ready.width}×{ready.height} at {ready.frame_rate:.5g} frames a "
        "second gets no hardware decoding, and may lose frames. Try one with `station play`. "
        'For 10-bit clips, there is playback_files = "not for 10 bits" under [picture].'
    )


def _made_earlier(path: Path) -> _Made | None:
    with suppress(OSError, ValueError):
        made = _Made.model_validate_json(path.with_suffix(".json").read_bytes())
        if made.stamp == file_stamp(path):
            return made
    return None


def _target(facts: Facts, surface: Surface) -> Target:
    aspect, turned = Fraction(*facts.pixel_aspect), facts.rotation % 180 == 90
    shape = PictureShape(facts.width, facts.height, aspect, turned)
    place = place_picture(shape, Rectangle(0, 0, surface.width, surface.height), surface.scaling)
    return Target(place.width, place.height, deep=min(facts.bit_depth, surface.depth) > 8)


def _plays_directly(
    facts: Facts, settings: PictureSettings, surface: Surface, target: Target
) -> bool:
    """Whether this is one of the cases that libVLC was measured to show right."""
    colour = colour_of(facts, settings)
    same_size = (target.width, target.height) == (facts.width, facts.height)
    # OpenGL's scaling is bilinear, and leaves pixels out when it shrinks.
    enlarged = target.width >= facts.width and target.height >= facts.height
    return (
        settings.playback_files != "always"
        and surface.output == "opengl"
        and (facts.pixel_format in _DIRECT_LAYOUTS or left_too_dark(facts, settings))
        and colour.range == "limited"
        and colour.matrix in ("bt601", "bt709")
        and (colour.matrix == guessed_matrix(facts.height) or facts.matrix_in_stream)
        and facts.primaries in (None, *USUAL_PRIMARIES)
        and not (facts.interlaced or facts.rotation or facts.changes_format)
        and not facts.immersive  # OpenGL would show a part of the sphere, or one eye's half.
        and not (facts.width % 2 or facts.height % 2)
        and (same_size or (enlarged and settings.scaler == "bilinear"))
    )


def _described(
    facts: Facts, settings: PictureSettings, surface: Surface, target: Target, *, direct: bool
) -> Preparation:
    colour, where = colour_of(facts, settings), "by OpenGL" if direct else "in a playback file"
    signal = "RGB" if colour.matrix == "rgb" else f"{colour.matrix} in {colour.range} range"
    steps = [f"{facts.bit_depth}-bit {signal} to {surface.depth}-bit RGB, {where}"]
    if colour.chroma_position:
        position = "center" if direct else colour.chroma_position
        steps.append(f"chroma {settings.scaler if not direct else 'bilinear'} from {position}")
    steps.append(f"{colour.primaries} primaries kept")
    if facts.rotation:
        steps.append(f"turned by {facts.rotation}°")
    if facts.immersive:
        steps.append("360° or 3D tag ignored")
    size = (facts.height, facts.width) if facts.rotation % 180 else (facts.width, facts.height)
    scaling = "none"
    if size != (target.width, target.height) or facts.changes_format:
        scaling = f"{settings.scaler} to {target.width}×{target.height}, {where}"
    deinterlacing = settings.deinterlace if facts.interlaced else "none"
    return Preparation(surface, "; ".join(steps), scaling, deinterlacing)
