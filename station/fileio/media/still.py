"""Reads a still picture as it is meant to look: upright, opaque, and in 8-bit sRGB."""

import io
import re
import struct
import warnings
from pathlib import Path
from typing import NamedTuple

from PIL import Image, ImageCms, ImageOps
from PIL.ExifTags import Base

from station.errors import InputError

_FORMATS = ("PNG", "JPEG", "WEBP", "AVIF", "TIFF")
_LONGEST_SIDE = 8192
_GREY = (130, 130, 130)
_COLOUR_MODES = {"1": "L", "L": "L", "LA": "L", "CMYK": "CMYK"}
_COLOUR_MODES |= dict.fromkeys(("P", "PA", "RGB", "RGBA", "RGBX", "YCbCr"), "RGB")
# H.273's numbers. Those of SD and HD video are so close to sRGB's that players show them as it.
_USUAL_PRIMARIES, _USUAL_TRANSFERS, _HDR_TRANSFERS = (1, 2, 5, 6), (1, 2, 4, 6, 13), (16, 18)
_USUAL_GAMMA = (0.4, 0.52)
_CONVERT = "Convert it to an 8-bit sRGB picture in PNG."
_DAMAGED = (OSError, ValueError, SyntaxError, EOFError, RuntimeError, TypeError, struct.error)

# Pillow warns of odd tags, and of sizes that are refused here.
warnings.filterwarnings("ignore", category=Image.DecompressionBombWarning)
warnings.filterwarnings("ignore", category=UserWarning, module=r"PIL\.")


class Decoded(NamedTuple):
    image: Image.Image
    codec: str
    bit_depth: int
    """Of the file. The image has 8."""
    steps: tuple[str, ...]
    """What was done to it besides decoding, in words for the record."""


def decode_picture(path: Path) -> Decoded:
    data = path.read_bytes()
    try:
        with Image.open(io.BytesIO(data), formats=_FORMATS) as image:
            return _decoded(path, image, data)
    except Image.DecompressionBombError as error:
        raise _too_large(path) from error
    except _DAMAGED as error:
        raise InputError(
            f"{path} is damaged, or is not a PNG, JPEG, WebP, AVIF or TIFF picture",
            "Copy it again, or save it again from its source.",
        ) from error


def _decoded(path: Path, image: Image.Image, data: bytes) -> Decoded:
    codec = "jpeg" if image.format == "MPO" else str(image.format).lower()
    if max(image.size) > _LONGEST_SIDE:
        raise _too_large(path)
    # A camera's JPEG may carry a preview or a gain map after the picture.
    if codec != "jpeg" and (count := getattr(image, "n_frames", 1)) > 1:
        raise InputError(
            f"{path} is animated or has pages: it contains {count} pictures",
            "Save the one that you want as a file of its own.",
        )
    depth, profile = _bit_depth(image, data), image.info.get("icc_profile")
    if reason := _obstacle(image, data, depth):
        raise InputError(f"{path} cannot be shown exactly, because it has {reason}", _CONVERT)
    steps = []
    if (orientation := image.getexif().get(Base.Orientation)) in range(2, 9):
        steps.append(f"orientation {orientation} applied")
    image = ImageOps.exif_transpose(image)
    if depth > 8:
        steps.append(f"{depth} bits reduced to 8")
    if image.mode.startswith("I;16"):  # The upper byte, as Pillow takes of colour. It would clip.
        image = Image.frombytes("L", image.size, image.tobytes("raw", "I;16B")[::2])
    alpha = None
    if image.has_transparency_data:
        with_alpha = image.convert("RGBA")
        alpha, image = with_alpha.getchannel("A"), with_alpha.convert(_COLOUR_MODES[image.mode])
    image = image.convert(_COLOUR_MODES[image.mode])
    if profile:
        image = _in_srgb(path, image, profile)
    steps.append("colour profile applied" if profile else "taken as sRGB")
    opaque = Image.new("RGB", image.size, _GREY)  # A new image has none of the file's tags.
    opaque.paste(image.convert("RGB"), mask=alpha)
    if alpha and alpha.getextrema() != (255, 255):
        steps.append("transparent parts laid on the grey")
    return Decoded(opaque, codec, depth, tuple(steps))


def _bit_depth(image: Image.Image, data: bytes) -> int:
    if image.format == "PNG":
        return max(8, data[24])
    if image.format == "TIFF":
        bits = image.getexif().get(Base.BitsPerSample, 8)
        return int(max(8, *bits) if isinstance(bits, tuple) else max(8, bits))
    found = (
        re.search(rb"pixi\0{4}[\x01\x03](.)", data, re.DOTALL) if image.format == "AVIF" else None
    )
    return found[1][0] if found else 8


def _obstacle(image: Image.Image, data: bytes, depth: int) -> str | None:
    """Why the file's colours cannot be shown right, in a phrase that fits after "it has"."""
    if image.mode not in _COLOUR_MODES and not (image.mode.startswith("I;16") and depth == 16):
        return "Lab colours" if image.mode == "LAB" else f"{depth}-bit samples of an unusual kind"
    if depth > 8 and "transparency" in image.info:
        return "a transparent colour of 16 bits"
    primaries, transfer = _colour_numbers(image, data)
    if transfer in _HDR_TRANSFERS:
        return "HDR"
    if image.info.get("icc_profile"):
        return None
    if image.mode == "CMYK":
        return "CMYK colours, and no colour profile that says what they look like"
    if primaries not in _USUAL_PRIMARIES or transfer not in _USUAL_TRANSFERS:
        return "a tag for other colours than sRGB's, and no colour profile"
    gamma = None if "srgb" in image.info else image.info.get("gamma")
    if gamma and not _USUAL_GAMMA[0] <= gamma <= _USUAL_GAMMA[1]:
        return f"a gamma of {1 / gamma:.2g}, and no colour profile"
    return None


def _colour_numbers(image: Image.Image, data: bytes) -> tuple[int, int]:
    """H.273's numbers for the primaries and the transfer, which Pillow does not report."""
    found = None
    if image.format == "AVIF":
        found = re.search(rb"colrnclx\0(.)\0(.)", data.partition(b"mdat")[0], re.DOTALL)
    elif image.format == "PNG":
        found = re.search(rb"\0\0\0\x04cICP(.)(.)", data.partition(b"IDAT")[0], re.DOTALL)
    return (found[1][0], found[2][0]) if found else (2, 2)


def _in_srgb(path: Path, image: Image.Image, profile: bytes) -> Image.Image:
    try:
        own = ImageCms.ImageCmsProfile(io.BytesIO(profile))
        # WebP stores a grey picture as colour, and editors leave a colour profile on a grey one.
        mode = {"GRAY": "L", "RGB ": "RGB"}.get(own.profile.xcolor_space, "CMYK")
        if (mode == "CMYK") != (image.mode == "CMYK"):
            raise ImageCms.PyCMSError("The profile is for another kind of picture.")
        # Without this flag, LittleCMS is off by several codes in the dark greys.
        flags = ImageCms.Flags.NONE if mode == "RGB" else ImageCms.Flags.NOOPTIMIZE
        intent, srgb = ImageCms.Intent.RELATIVE_COLORIMETRIC, ImageCms.createProfile("sRGB")
        transform = ImageCms.buildTransform(own, srgb, mode, "RGB", intent, flags)
        return transform.apply(image.convert(mode))
    except (OSError, ImageCms.PyCMSError) as error:
        cause = f"{path} has a colour profile that is damaged, or that does not fit the picture"
        raise InputError(cause, _CONVERT) from error


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path} has more than {_LONGEST_SIDE} pixels on a side, which is too large to show",
        "Crop it, or scale it down.",
    )
