"""`make` beside the same encodes by ffmpeg, and `metrics` beside PyAV's libvmaf filter alone.

    python -m tests.benchmarks.making

All are whole processes. It needs ffmpeg; with --quick, that does not run and is not needed.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

from station.stimuli.metrics.scoring import FEATURES, MODELS
from tests.benchmarks import siti
from tests.benchmarks.siti import FOOTAGE, run

FFMPEG = ["ffmpeg", "-nostdin", "-loglevel", "error"]
FRAMES, SIZE = 100, (960, 540)
SCORED_FRAMES = 30
CRFS, KBIT_S = [22, 30, 38], 800
STATION = [sys.executable, "-m", "station"]

RECIPE = """sources = "source.mp4"
metrics = false
hrc = [{{id = "q", codec = "h264", crf = {}}}, {{id = "rate", codec = "h264", kbit_s = {}}}]
"""
LIBVMAF = """import av, os, sys
clip, reference, models, features = sys.argv[1:]
graph, files = av.filter.Graph(), [av.open(clip), av.open(reference)]
threads = str(len(os.sched_getaffinity(0)))
vmaf = graph.add("libvmaf", model=models, feature=features, n_threads=threads)
sink = graph.add("buffersink")
inputs = [graph.add_buffer(template=each.streams.video[0]) for each in files]
for index, each in enumerate(inputs):
    each.link_to(vmaf, 0, index)
vmaf.link_to(sink)
graph.configure()
for pair in zip(*(each.decode(video=0) for each in files)):
    for each, frame in zip(inputs, pair):
        each.push(frame)
    try:
        sink.pull()
    except BlockingIOError:
        pass
del graph, vmaf, sink, inputs, each
import gc; gc.collect()"""


def write_footage(footage, path, frames, crf):
    with patch.multiple(siti, FRAMES=frames, SIZE=SIZE):
        siti.write_clip(footage, path, "libx264", {"preset": "veryfast", "crf": str(crf)})
    return path


def show(name, *runs):
    """Print the runs' sums, and return their CPU time."""
    seconds, cpu = sum(each.seconds for each in runs), sum(each.cpu_seconds for each in runs)
    peak = max(each.megabytes for each in runs)
    print(f"{name:<28}{seconds:6.1f} s{cpu:7.1f} s of CPU{peak:6.0f} MB", flush=True)
    return cpu


def time_making(folder, footage, *, quick):
    source = write_footage(footage, folder / "source.mp4", FRAMES, 10)
    (folder / "recipe.toml").write_text(RECIPE.format(CRFS, KBIT_S))
    command = [*STATION, "make", folder / "recipe.toml", "--out", folder / "out"]
    own = show("station make", run(command))
    show("station make, again", run(command))
    if not quick:
        rate = ["-b:v", f"{KBIT_S}k", "-passlogfile", folder / "pass", "-pass"]
        settings = [*(["-crf", str(each)] for each in CRFS), [*rate, "1"], [*rate, "2"]]
        encode = [*FFMPEG, "-y", "-i", source, "-c:v", "libx264"]
        bare = show("ffmpeg", *(run([*encode, *each, folder / "bare.mp4"]) for each in settings))
        print(f"make runs at {bare / own:.2f}× the speed of ffmpeg, by CPU time.")


def time_metrics(folder, footage):
    def pair(frames):
        return [write_footage(footage, folder / f"{crf}.mp4", frames, crf) for crf in (35, 10)]

    clip, reference = pair(SCORED_FRAMES)
    command = [*STATION, "metrics", clip, "--reference", reference]
    show("station metrics", run(command))
    pair(4 * SCORED_FRAMES)
    own = show("station metrics, 4× as long", run(command))
    alone = [sys.executable, "-c", LIBVMAF, clip, reference, MODELS, "|".join(FEATURES)]
    bare = show("libvmaf alone, 4× as long", run(alone))
    print(f"metrics runs at {bare / own:.2f}× the speed of libvmaf alone, by CPU time.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--footage", type=Path, default=FOOTAGE)
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="vq-making-") as folder:
        time_making(Path(folder), arguments.footage, quick=arguments.quick)
        time_metrics(Path(folder), arguments.footage)


if __name__ == "__main__":
    main()
