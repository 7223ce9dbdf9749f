"""How libVLC is to read each kind of file."""

from fractions import Fraction

from devices.errors import DeviceError
from devices.playback import Clip

# FFmpeg's names for raw layouts, and VLC's.
RAW_CHROMAS = {
    "gray": "GREY",
    "nv12": "NV12",
    "uyvy422": "UYVY",
    "yuyv422": "YUY2",
    "yuv420p": "I420",
    "yuv422p": "I422",
    "yuv444p": "I444",
    "yuv420p10le": "I0AL",
    "yuv422p10le": "I2AL",
    "yuv444p10le": "I4AL",
    "yuv420p12le": "I0CL",
    "yuv422p12le": "I2CL",
    "yuv444p12le": "I4CL",
}

# libVLC rides out a stall as long as what it has read ahead, but it empties a queue that has
# grown to 400 MB, as uncompressed video soon does.
READ_AHEAD_S = 3.0
READ_AHEAD_BYTES = 200e6


def media_options(clip: Clip) -> list[str]:
    size = clip.path.stat().st_size
    read_ahead = min(READ_AHEAD_S, clip.duration * READ_AHEAD_BYTES / max(size, 1))
    options = [f":file-caching={round(read_ahead * 1000)}"]
    if not clip.frames:
        options.append(":no-video")  # Cover art is no stimulus.
    elif clip.raw_pixel_format:
        options += _raw_options(clip, clip.raw_pixel_format)
    elif clip.path.suffix.lower() == ".y4m":
        options.append(":demux=avformat")  # VLC's own reader takes every Y4M file for 8-bit.
    return options


def _raw_options(clip: Clip, pixel_format: str) -> list[str]:
    chroma = RAW_CHROMAS.get(pixel_format) or RAW_CHROMAS.get(f"{pixel_format}le")
    if chroma is None:
        raise DeviceError(
            f"The TV player cannot show raw {pixel_format}",
            f"Convert the clip to one of {', '.join(RAW_CHROMAS)}.",
        )
    rate = Fraction(clip.frame_rate).limit_denominator(1001)
    return [
        ":demux=rawvid",
        f":rawvid-chroma={chroma}",
        f":rawvid-width={clip.width}",
        f":rawvid-height={clip.height}",
        f":rawvid-fps={rate.numerator}/{rate.denominator}",
    ]
