"""Clips in the formats that labs use."""

import wave
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import av
import numpy as np

from calibration.numbered_clip import SAMPLE_RATE, numbered_frame
from devices.playback import Clip


def write_video(
    path,
    codec,
    pixel_format="yuv420p",
    *,
    size=(320, 180),
    frames=10,
    rate=25,
    draw=numbered_frame,
    pixel_aspect=None,
    rotation=None,
):
    raw = path.suffix == ".yuv"
    options = {"strict": "unofficial"}  # as Y4M of more than 8 bits is
    with av.open(
        str(path), "w", "rawvideo" if raw else None, container_options=options
    ) as container:
        stream = container.add_stream(codec, rate)
        stream.width, stream.height, stream.pix_fmt = *size, pixel_format
        if pixel_aspect:
            stream.codec_context.sample_aspect_ratio = pixel_aspect
        if rotation:
            stream.set_display_rotation(rotation)
        for number in range(frames):
            container.mux(stream.encode(draw(number, *size)))
        container.mux(stream.encode())
    return Clip(path, "", frames / rate, frames, *size, rate, False, pixel_format if raw else None)


def flat(luma):
    """For `write_video`: frames of one shade."""

    def draw(number, width, height):
        planes = np.full((height * 3 // 2, width), 128, np.uint8)
        planes[:height] = luma
        frame = av.VideoFrame.from_ndarray(planes, format="yuv420p")
        frame.pts = number
        return frame

    return draw


def write_noise(path, seconds):
    """A WAV file, and its samples. No stretch of them is like another, and none is zero."""
    samples = np.random.default_rng(1).integers(1, 8000, (round(seconds * SAMPLE_RATE), 2), "i2")
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 2, SAMPLE_RATE, 0, "NONE", ""))
        file.writeframes(samples.tobytes())
    return Clip(path, "", seconds, 0, 0, 0, 0, True), samples


@contextmanager
def playing(player, clip):
    """Plays in the background, and gives a future of the playback."""
    with ThreadPoolExecutor(1) as background:
        try:
            yield background.submit(player.play, clip)
        except BaseException:
            player.stop()
            raise
