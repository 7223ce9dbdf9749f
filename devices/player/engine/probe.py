"""The shape of a clip's picture, which libVLC tells only after its window must have been sized."""

from fractions import Fraction

import av

from devices.clip import Clip
from devices.errors import DeviceError
from devices.player.layout import PictureShape


def probe_shape(clip: Clip) -> PictureShape:
    if clip.raw_pixel_format:
        return PictureShape(clip.width, clip.height)
    try:
        with av.open(str(clip.path.absolute())) as container:
            for stream in container.streams.video[:1]:
                for frame in container.decode(stream):
                    pixel_aspect = stream.sample_aspect_ratio or Fraction(1)
                    turned = frame.rotation % 180 == 90
                    return PictureShape(frame.width, frame.height, pixel_aspect, turned)
        reason = "it has no picture"
    except av.FFmpegError as error:
        reason = str(error.strerror)
    raise DeviceError(f"The clip cannot be decoded: {reason}", "Replace the file.")
