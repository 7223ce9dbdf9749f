"""Still pictures whose right pixels are known without the station's decoder."""

import numpy as np
from PIL import Image, ImageCms

from tests.support.experiments import write_experiment

GREY = 130
SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
SWAPPED = SRGB.replace(b"rXYZ", b"_XYZ").replace(b"bXYZ", b"rXYZ").replace(b"_XYZ", b"bXYZ")
"""The profile of a picture whose first channel is blue, and whose third is red."""


def noise(seed, width=61, height=40):
    return np.random.default_rng(seed).integers(0, 256, (height, width, 3), np.uint8)


def orientation(number):
    exif = Image.Exif()
    exif[0x0112] = number
    return exif


def pair_experiment(folder, size=(61, 40), **settings):
    """A reference and a version of it. Returns the file, and how each picture must look."""
    looks = noise(1, *size), noise(2, *size)
    # It is stored on its side and with red and blue swapped, and its tags say so.
    stored = Image.fromarray(np.rot90(looks[0])[..., ::-1].copy())
    stored.save(folder / "secret_ref.png", exif=orientation(6), icc_profile=SWAPPED)
    Image.fromarray(looks[1]).save(folder / "secret_low.webp", lossless=True)
    rows = [("secret_ref.png", "s", "ref", "reference"), ("secret_low.webp", "s", "low", "test")]
    return write_experiment(folder, rows, **{"method": "dcr"} | settings), looks


def on_grey(width, height, *placed):
    """A screen with pictures, each given with its left and top."""
    screen = np.full((height, width, 3), GREY, np.uint8)
    for pixels, left, top in placed:
        screen[top : top + pixels.shape[0], left : left + pixels.shape[1]] = pixels
    return screen
