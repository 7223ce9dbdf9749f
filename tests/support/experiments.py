"""Small experiments on disk."""

import csv

import av
import numpy as np

from calibration.numbered_clip import write_numbered_clip
from station.demo.bench import write_toml


def write_plain_clip(path, shade, frames=3, codec="libx264", size=(32, 32), container=None):
    """A tenth of a second, and different bytes for each shade."""
    with av.open(str(path), "w", format=container) as file:
        stream = file.add_stream(codec, 30)
        stream.width, stream.height = size
        file.metadata["comment"] = str(shade)
        pixels = np.full((size[1], size[0], 3), shade % 256, np.uint8)
        for _ in range(frames):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, format="rgb24")))
        file.mux(stream.encode())
    return path


def write_experiment(folder, rows, **settings):
    """`rows` are (file, src, hrc, role) of clips in the folder. Returns the experiment file."""
    with (folder / "stimuli.csv").open("w", newline="") as table:
        csv.writer(table).writerows([("file", "src", "hrc", "role"), *rows])
    usual = {"id": "XYZ", "standard": "p913", "method": "acr", "seed": 7, "stimuli": "stimuli.csv"}
    write_toml(folder / "experiment.toml", usual | settings)
    return folder / "experiment.toml"


def small_experiment(folder, sources=2, conditions=2, training=0, seconds=None, **settings):
    """With `seconds`, the clips have numbered frames and sound. Without, they are tiny."""
    rows = [
        (f"secret_{src}_{hrc}.mp4", f"scene{src}", f"codec{hrc}", "test")
        for src in range(sources)
        for hrc in range(conditions)
    ]
    rows += [(f"practice_{n}.mp4", "warmup", f"level{n}", "training") for n in range(training)]
    for index, (file, *_) in enumerate(rows):
        if seconds is None:
            write_plain_clip(folder / file, index)
        else:
            size = {"width": 320 + 2 * index, "height": 180}
            write_numbered_clip(folder / file, **size, frame_rate=30, seconds=seconds)
    return write_experiment(folder, rows, **settings)
