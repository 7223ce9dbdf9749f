"""Still pictures, each decoded once into the PNG file that every screen shows."""

from contextlib import suppress
from pathlib import Path

from devices.playback import Clip
from station.errors import InputError
from station.experiment.experiment import Experiment
from station.fileio.media.still import decode_picture
from station.fileio.saving import drafted, remove_drafts
from station.stimuli.job import Job
from station.stimuli.library import Library
from station.stimuli.loading import Progress


def decode_stills(
    experiment: Experiment, library: Library, folder: Path, progress: Progress = iter
) -> None:
    """Decodes each still into `folder`. The library then offers only the decoded files."""
    if not experiment.stills:
        return
    remove_drafts(folder)
    originals = {each.sha256: library.clips[each.sha256] for each in experiment.stimuli}
    pixels = {sha256: library.facts(sha256).streams_checksum for sha256 in originals}
    for _, clip in zip(progress([Job() for _ in originals]), originals.values(), strict=True):
        path = folder / f"{clip.sha256}.png"
        decoded = _made_earlier(path, pixels[clip.sha256], library) or _make(clip, path, library)
        experiment.clips[decoded.sha256] = decoded
        experiment.joined[clip.sha256,] = decoded.sha256
    library.save()
    library.keep_only(experiment.joined.values())


def _made_earlier(path: Path, pixels: str, library: Library) -> Clip | None:
    with suppress(InputError):
        if library.facts((clip := library.add(path, None)).sha256).streams_checksum == pixels:
            return clip
    return None


def _make(clip: Clip, path: Path, library: Library) -> Clip:
    image = decode_picture(clip.path).image
    if not library.unchanged(clip.sha256):  # Other pixels would be filed under this hash.
        raise InputError(f"{clip.path} changed while it was read", "Try again.")
    with drafted(path, "Free some disk space: decoded pictures are lossless.") as draft:
        image.save(draft, "PNG", compress_level=1)
    return library.add(path, None)
