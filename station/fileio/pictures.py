"""Opening a picture of any size that a camera takes."""

import warnings
from pathlib import Path
from typing import IO

from PIL import Image

from station.fileio.limits import MOST_PIXELS, LimitError

# Pillow warns above its figure, and refuses above twice that.
Image.MAX_IMAGE_PIXELS = MOST_PIXELS // 2
warnings.filterwarnings("ignore", category=Image.DecompressionBombWarning)


def open_picture(
    file: Path | IO[bytes], name: object, formats: tuple[str, ...] | None = None
) -> Image.Image:
    """The picture, not yet decoded. `name` is for the error if it is too large."""
    try:
        return Image.open(file, formats=formats)
    except Image.DecompressionBombError as error:
        raise LimitError(f"{name} has too many pixels", MOST_PIXELS, "Scale it down.") from error
