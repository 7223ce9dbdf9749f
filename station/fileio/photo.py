"""A photo of the room, as it is stored: in Base64."""

import base64
import io
from pathlib import Path

from PIL import Image, ImageOps

from station.errors import InputError
from station.fileio.pictures import open_picture

_PIXELS = (1600, 1600)
_UNREADABLE = (OSError, ValueError, SyntaxError, Image.DecompressionBombError)


def read_photo(path: Path) -> str:
    """Read a picture, and return it as a JPEG in Base64.

    It is upright, small enough to sync, and without its tags, which may hold a location.
    """
    try:
        with open_picture(path, path) as original:
            if original.mode in ("RGB", "L", "CMYK"):  # A JPEG is then never decoded at full size.
                original.thumbnail(_PIXELS)
            photo = _on_white(ImageOps.exif_transpose(original))
    except FileNotFoundError as error:
        raise InputError(f"{path}: there is no such file", "Check the path.") from error
    except _UNREADABLE as error:
        raise InputError(f"{path} cannot be read as a picture", "Give a JPEG or PNG.") from error
    photo.thumbnail(_PIXELS)
    photo.info.clear()
    photo.save(encoded := io.BytesIO(), "JPEG", quality=85)
    return base64.b64encode(encoded.getvalue()).decode()


def is_photo(encoded: str) -> bool:
    """Whether it is a whole picture, of a kind that every browser shows."""
    try:
        data = io.BytesIO(base64.b64decode(encoded))
        with open_picture(data, "The photo", ("JPEG", "PNG", "WEBP", "GIF")) as picture:
            picture.draft(None, _PIXELS)
            picture.load()
    except (InputError, *_UNREADABLE):
        return False
    return True


def _on_white(picture: Image.Image) -> Image.Image:
    """The picture as RGB, with white where it is transparent, since JPEG cannot be."""
    if picture.mode.startswith("I;16"):  # Converting would clip it to white.
        picture = picture.convert("I").point(lambda level: level * (1 / 256)).convert("L")
    if not picture.has_transparency_data:
        return picture.convert("RGB")
    white = Image.new("RGBA", picture.size, "white")
    return Image.alpha_composite(white, picture.convert("RGBA")).convert("RGB")
