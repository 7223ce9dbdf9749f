"""What the name of a clip says about it."""

import re
from pathlib import Path, PurePath

_SOURCE_AND_HRC = re.compile(r"(?:^|[_ -])src([^_ -]+)[_ -]hrc([^_ ]+)", re.IGNORECASE)
_REFERENCE = re.compile(
    r"(hrc)?[_ -]?(0+|(hidden[_ -]?)?ref(erence)?|orig(inal)?|src|source)", re.IGNORECASE
)


def source_and_hrc(stem: str) -> tuple[str, str] | None:
    """The source and HRC in a name like xyz_src1_hrc7, or None."""
    match = _SOURCE_AND_HRC.search(stem)
    return (match[1], match[2]) if match else None


def names_a_reference(hrc: str) -> bool:
    """Whether an HRC's name means the unprocessed source, as “ref” does, or VQEG's HRC 0."""
    return bool(_REFERENCE.fullmatch(hrc))


def is_raw_video(path: Path) -> bool:
    """Whether the name is that of video with no header, whose format must be given."""
    return path.suffix.lower() in (".yuv", ".raw")


def is_picture(path: PurePath) -> bool:
    """Whether the name is that of a still picture which the station can show."""
    return path.suffix.lower() in (".png", ".jpg", ".jpeg", ".webp", ".avif", ".tif", ".tiff")
