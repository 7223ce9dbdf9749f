"""Still pictures, each decoded once into the PNG file that every screen shows."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from devices.playback import Clip
from devices.still import Still
from station.errors import InputError
from station.experiment.experiment import Experiment
from station.fileio.saving import drafted, remove_drafts
from station.stimuli.cache import hash_file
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


def decoded_alone(still: Still, scaler: str, folder: Path) -> Still:
    """A picture that is in no experiment, ready for the TV."""
    _write(still.path, path := folder / f"{still.sha256}.png")
    return replace(still, path=path, sha256=hash_file(path).sha256, scaler=scaler)


def _made_earlier(path: Path, pixels: str, library: Library) -> Clip | None:
    with suppress(InputError):
        if library.facts((clip := library.add(path, None)).sha256).streams_checksum == pixels:
            return clip
    return None


def _make(clip: Clip, path: Path, library: Library) -> Clip:
    _write(clip.path, path)
    if not library.unchanged(clip.sha256):  # Other pixels would be filed under this hash.
        raise InputError(f"{clip.path} changed while it was read", "Try again.")
    return library.add(path, None)


def _write(original: Path, path: Path) -> None:
    from station.fileio.media.still import decode_picture  # Clips do not need Pillow.

    with drafted(path, "Free some disk space: decoded pictures are lossless.") as draft:
        decode_picture(original).image.save(draft, "PNG", compress_level=1)
