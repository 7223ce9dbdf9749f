"""A chart that tests a player's range, matrix, resolution and depth, and its right colours.

The colours come from the formulas of BT.601, BT.709 and BT.2020, and from no converter.
"""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import av
import numpy as np
from numpy.typing import NDArray

Codes = NDArray[np.int64]
Values = NDArray[np.float64]

WIDTH, HEIGHT = 256, 144
PARTS = ("range", "matrix", "resolution", "depth")
"""The chart's four bands, from the top."""
_BAND = HEIGHT // len(PARTS)
_PATCH = 32
_EDGE = 8
"""Pixels at a colour's edge, where no standard says how to interpolate chroma."""
_WEIGHTS = {"bt601": (0.299, 0.114), "bt709": (0.2126, 0.0722), "bt2020": (0.2627, 0.0593)}
_MATRIX_NUMBERS = {"bt601": 6, "bt709": 1, "bt2020": 9}  # H.273's
_BT709 = 1  # H.273's number for its primaries and its transfer
_GREYS = (0, 0.02, 0.06, 0.25, 0.5, 0.92, 0.98, 1)
_COLOURS = [(r, g, b) for r in (0.1, 0.8) for g in (0.1, 0.8) for b in (0.1, 0.8)]
FRAMES, _RATE = 6, 30
CODINGS = {
    "libx264": ("libx264", {"qp": "0"}),
    "libvpx-vp9": ("libvpx-vp9", {"lossless": "1"}),
    "libsvtav1": ("libsvtav1", {"svtav1-params": "lossless=1:lp=1"}),
    "rawvideo": ("rawvideo", {}),
    "h264-high": ("libx264", {"qp": "1", "x264-params": "ipratio=1:psy=0:no-deblock=1"}),
}
"""Encoders and their options. All are lossless, but for the H.264 that phones decode."""


@dataclass(frozen=True)
class Chart:
    pixel_format: str = "yuv420p"
    matrix: str = "bt709"
    range: Literal["limited", "full"] = "limited"
    tagged: bool = True

    def __str__(self) -> str:
        signal = f"{self.matrix}, {self.range} range" if self.tagged else "untagged"
        return f"{self.pixel_format}, {signal}"

    @property
    def bits(self) -> int:
        return av.VideoFormat(self.pixel_format).components[0].bits

    def codes(self) -> Codes:
        """Y, Cb and Cr for each pixel."""
        rgb = np.zeros((HEIGHT, WIDTH, 3))
        greys, colours, stripes, ramp = np.split(rgb, len(PARTS))
        greys[:] = np.repeat(_GREYS, _PATCH)[:, None]
        colours[:] = np.repeat(_COLOURS, _PATCH, axis=0)
        stripes[:, : WIDTH // 2 : 2] = stripes[::2, WIDTH // 2 :] = 1
        steps = np.arange(4 * WIDTH).reshape(4, WIDTH) / (4 * WIDTH - 1)
        ramp[:] = np.repeat(steps, _BAND // 4, axis=0)[..., None]
        (kr, kb), (red, green, blue) = _WEIGHTS[self.matrix], np.moveaxis(rgb, -1, 0)
        luma = kr * red + (1 - kr - kb) * green + kb * blue
        signal = np.stack([luma, (blue - luma) / (2 - 2 * kb), (red - luma) / (2 - 2 * kr)], -1)
        spans, zeros = self._quantisation()
        return np.asarray(np.rint(signal * spans + zeros), np.int64)

    def colours(self, coded_in: Path | None = None) -> Values:
        """The red, green and blue that the codes stand for, from 0 to 1.

        `coded_in` is the chart's file, whose luma counts if its coding may have changed that.
        """
        codes, (spans, zeros) = self.codes(), self._quantisation()
        if coded_in and self.pixel_format == "yuv420p":
            with av.open(str(coded_in)) as file:
                *_, last = file.decode(video=0)
            codes[..., 0] = last.to_ndarray()[:HEIGHT]
        luma, cb, cr = np.moveaxis((codes - zeros) / spans, -1, 0)
        kr, kb = _WEIGHTS[self.matrix]
        red, blue = luma + (2 - 2 * kr) * cr, luma + (2 - 2 * kb) * cb
        green = (luma - kr * red - kb * blue) / (1 - kr - kb)
        return np.asarray(np.stack([red, green, blue], -1).clip(0, 1))

    def errors(
        self, seen: NDArray[np.integer], screen_bits: int, coded_in: Path | None = None
    ) -> dict[str, float]:
        """Each part's largest error, in codes of the chart's depth or of a lower screen's."""
        top = 2 ** min(self.bits, screen_bits) - 1
        error = np.abs(seen / (2**screen_bits - 1) - self.colours(coded_in)).max(axis=-1) * top
        at = np.arange(WIDTH) % _PATCH
        error[_BAND - _EDGE : _BAND + _EDGE] = error[2 * _BAND - _EDGE : 2 * _BAND + _EDGE] = 0
        error[_BAND : 2 * _BAND, (at < _EDGE) | (at >= _PATCH - _EDGE)] = 0
        bands = zip(PARTS, np.split(error, len(PARTS)), strict=True)
        return {part: round(float(band.max()), 1) for part, band in bands}

    def frame(self) -> av.VideoFrame:
        packed = self.pixel_format == "uyvy422"
        frame = av.VideoFrame(WIDTH, HEIGHT, "yuv422p" if packed else self.pixel_format)
        for plane, codes in zip(frame.planes, np.moveaxis(self.codes(), -1, 0), strict=True):
            rows = np.frombuffer(memoryview(plane), "u1" if self.bits == 8 else "<u2")
            kept = codes[:: HEIGHT // plane.height, :: WIDTH // plane.width]
            rows.reshape(plane.height, -1)[:, : plane.width] = kept
        return frame.reformat(format=self.pixel_format)

    def write(self, path: Path, coding: str) -> Path:
        """Write a short clip in one of `CODINGS`."""
        codec, options = CODINGS[coding]
        os.environ.setdefault("SVT_LOG", "1")  # Or the AV1 encoder prints its settings.
        frame = self.frame()
        with av.open(str(path), "w", container_options={"strict": "unofficial"}) as file:
            video = file.add_stream(codec, _RATE, options)
            assert isinstance(video, av.VideoStream)
            video.width, video.height, video.pix_fmt = WIDTH, HEIGHT, self.pixel_format
            if self.tagged:
                encoder = video.codec_context
                frame.colorspace = encoder.colorspace = _MATRIX_NUMBERS[self.matrix]
                frame.color_range = encoder.color_range = 2 if self.range == "full" else 1
                frame.color_primaries = encoder.color_primaries = _BT709
                frame.color_trc = encoder.color_trc = _BT709
            for frame.pts in range(FRAMES):
                file.mux(video.encode(frame))
            file.mux(video.encode())
        return path

    def _quantisation(self) -> tuple[Codes, Codes]:
        step, middle = 2 ** (self.bits - 8), 2 ** (self.bits - 1)
        if self.range == "full":
            return np.full(3, 2**self.bits - 1), np.array([0, middle, middle])
        return np.array([219, 224, 224]) * step, np.array([16 * step, middle, middle])
