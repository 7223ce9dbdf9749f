"""How the page must show each clip so that its picture is right, and which clips it cannot.

Chromium ignores incomplete tags, guesses without them, and converts other primaries and transfers.
So the page plays each clip with complete tags that ask for nothing but the matrix and the range.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from devices.playback import Clip
from station.experiment.experiment import Experiment
from station.experiment.file import ExperimentFile
from station.experiment.picture import PictureSettings
from station.experiment.steps import Stimulus
from station.fileio.media.picture import MATRIX_NUMBERS
from station.fileio.saving import write_if_possible
from station.stimuli.colour import EXACT_PICTURE, USUAL_PRIMARIES, colour_of, has_tv_transfer
from station.stimuli.container_tags import Piece, Tags
from station.stimuli.facts import Facts
from station.stimuli.library import Library
from station.stimuli.retagging import content, retagged
from station.text import some

_BT709 = 1  # H.273's number for its primaries and its transfer
_UNCONVERTED_TRANSFERS = (1, 6, 13, 14, 15)
_MATRICES = ("bt601", "bt709", "bt2020", "rgb")
_CONTAINERS = ("mov", "matroska")
"""The page cannot play video from any other, and says so when it loads the clips."""
_REMEDY = "Convert it to progressive BT.709 in MP4, and tag its colours in full."


def phone_faults(
    experiment: Experiment, clips: Sequence[tuple[Stimulus, Facts]], player: str
) -> Iterator[tuple[str, str]]:
    """What a phone's player cannot show right: the text and the remedy of each fault."""
    if experiment.stills:  # The page draws them itself.
        return
    settings, files = experiment.file.picture, defaultdict(list)
    if player == "vlc" and settings.scaler != "bilinear":
        remedy = 'Remove `scaler` from [picture], or set player = "browser" under [phones].'
        yield f"VLC on a phone cannot scale with {settings.scaler}", remedy
    if player == "vlc" and settings.phone_scaling != "fit":
        remedy = 'Remove `phone_scaling` from [picture], or set player = "browser" under [phones].'
        yield "VLC on a phone cannot show clips at 1:1", remedy
    # Only the page retags, and a joined clip is written so that it can.
    retags = player == "browser" and not experiment.method.side_by_side
    for each, facts in clips:
        reasons: Iterable[str] = _refusals(facts, settings)
        if retags:
            reasons, _ = _plan(experiment.clips[each.sha256], facts, settings)
        if player == "vlc" and facts.immersive:
            reasons = [*reasons, "a tag for 360° or 3D video, of which VLC may show only a part"]
        files["; ".join(reasons)].append(each.file)
    for why, named in files.items():
        if why:
            yield f"A phone cannot show {some(named)} correctly, because of {why}", _REMEDY


def prepare_for_page(library: Library, file: ExperimentFile, folder: Path) -> None:
    """Add to the library's manifest how each clip is to be shown. `folder` keeps the hashes."""
    waived = {"waived": EXACT_PICTURE in file.waivers}
    for sha256, clip in library.clips.items():
        if (facts := library.facts(sha256)).frames and not facts.still:
            library.pictures[sha256] = page_picture(clip, facts, file.picture, folder) | waived


def page_picture(
    clip: Clip, facts: Facts, settings: PictureSettings, folder: Path
) -> dict[str, object]:
    """What picture.js takes: the file's pieces, the scaler, and the start of the record."""
    colour, (reasons, pieces) = colour_of(facts, settings), _plan(clip, facts, settings)
    signal = "RGB" if colour.matrix == "rgb" else f"{colour.matrix} in {colour.range} range"
    conversion = f"{facts.bit_depth}-bit {signal} to RGB, by the browser"
    if reasons:  # The rule was waived, or the test was under way.
        conversion = f"left to the browser, in spite of {'; '.join(reasons)}"[:250]
    elif facts.transfer != "sdr":
        conversion = f"HDR ({str(facts.transfer).upper()}), left to the browser"
    else:
        conversion += f"; {colour.primaries} primaries kept"
    size = (facts.height, facts.width) if facts.rotation % 180 else (facts.width, facts.height)
    return {
        "pieces": pieces and [each.hex() if isinstance(each, bytes) else each for each in pieces],
        "scaler": settings.scaler,
        "stored_size": None if facts.pixel_aspect == (1, 1) else size,
        "bits": facts.bit_depth if facts.transfer == "sdr" else None,
        "rendering": {
            "conversion": conversion + ("; tags completed" if pieces else ""),
            "deinterlacing": "left to the browser" if facts.interlaced else "none",
            "clip_sha256": clip.sha256,
            "playback_sha256": _hash_of(clip, pieces, folder) if pieces else clip.sha256,
            "exact": False if reasons else facts.transfer == "sdr" or None,
        },
    }


def _plan(
    clip: Clip, facts: Facts, settings: PictureSettings
) -> tuple[Sequence[str], list[Piece] | None]:
    """Why the page cannot show the clip right, and the pieces of the file that it is to play."""
    if (reasons := list(_refusals(facts, settings))) or not facts.frames:
        return reasons, None
    try:
        return (), _pieces(clip, facts, settings)
    except ValueError as error:
        return [f"colour tags that cannot be completed: {error}"], None


def _refusals(facts: Facts, settings: PictureSettings) -> Iterator[str]:
    if not facts.frames:
        return
    if facts.interlaced:
        yield "interlaced frames, which each phone treats in its own way"
    if facts.transfer != "sdr":
        return  # HDR is the phone's own business, and is recorded as such.
    colour = colour_of(facts, settings)
    if not has_tv_transfer(facts):
        yield f"a transfer function that TVs do not use (H.273 number {facts.transfer_number})"
    if colour.primaries not in USUAL_PRIMARIES:
        yield f"{colour.primaries} primaries, which each phone converts in its own way"
    if colour.matrix not in _MATRICES:
        yield f"the matrix {colour.matrix}"


def _pieces(clip: Clip, facts: Facts, settings: PictureSettings) -> list[Piece] | None:
    """None for a clip that plays as it is."""
    colour = colour_of(facts, settings)
    complete = (
        facts.matrix
        and facts.primaries == "bt709"
        and facts.transfer_number in _UNCONVERTED_TRANSFERS
        and facts.range == colour.range
    )
    playable = facts.container.partition(",")[0] in _CONTAINERS
    if complete or not playable or facts.transfer != "sdr" or colour.matrix == "rgb":
        return None
    tags = Tags(_BT709, _BT709, MATRIX_NUMBERS[colour.matrix], colour.range == "full")
    return retagged(clip.path, facts, tags)


def _hash_of(clip: Clip, pieces: list[Piece], folder: Path) -> str:
    key = hashlib.sha256(repr((clip.sha256, pieces)).encode()).hexdigest()
    saved = folder / f"{key[:32]}.sha256"
    with suppress(OSError, ValueError):
        if len(known := saved.read_text()) == len(key):
            return known
    digest = hashlib.sha256()
    for block in content(clip.path, pieces):
        digest.update(block)
    write_if_possible(saved, digest.hexdigest().encode())
    return digest.hexdigest()
