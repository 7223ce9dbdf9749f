"""Where the picture goes on the screen."""

from dataclasses import dataclass
from fractions import Fraction

from devices.errors import DeviceError
from devices.player.options import Scaling


@dataclass(frozen=True)
class Rectangle:
    x: int
    y: int
    width: int
    height: int


@dataclass(frozen=True)
class PictureShape:
    """A picture as it is stored, and how its file asks for it to be shown."""

    width: int
    height: int
    pixel_aspect: Fraction = Fraction(1)
    quarter_turned: bool = False


def place_picture(shape: PictureShape, area: Rectangle, scaling: Scaling) -> Rectangle:
    """Centre the picture in a window as large as `area`."""
    width, height = shape.width, shape.height
    aspect = shape.pixel_aspect * width / height
    if shape.quarter_turned:
        width, height, aspect = height, width, 1 / aspect
    if scaling == "fit":
        width = min(area.width, round(area.height * aspect))
        height = min(area.height, round(area.width / aspect))
    elif width > area.width or height > area.height:
        raise DeviceError(
            f"A {width}×{height} picture does not fit {area.width}×{area.height} pixels at 1:1",
            'Use a larger screen mode, or scaling = "fit".',
        )
    return Rectangle((area.width - width) // 2, (area.height - height) // 2, width, height)
