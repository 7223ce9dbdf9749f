"""SI/TI of 300 frames of 1080p, as whole processes, beside siti-tools and decoding alone.

    python -m venv /tmp/siti-tools && /tmp/siti-tools/bin/pip install siti-tools==0.6.0
    python -m tests.benchmarks.siti --siti-tools /tmp/siti-tools/bin/siti-tools

It needs 1 GB of free disk. The footage is looped and scaled. siti-tools refuses any pixel outside
limited range, so it and the station are told that the range is full, which changes their speed
little. siti-tools takes about a minute, so it runs once, on Y4M, and with --quick not at all.
--speed-only leaves out the NumPy kernel and the check of memory.
"""

import argparse
import json
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
from itertools import islice
from pathlib import Path
from statistics import median_high
from typing import NamedTuple

import av

FRAMES, SIZE = 300, (1920, 1080)
LEAST_TIMES_SITI_TOOLS, MOST_TIMES_DECODING = 80, 1.15
TOLERANCE = 1e-4
FLAT_MEMORY = 1.1
FOOTAGE = Path(__file__).parents[3] / "shared/footage/bigbuckbunny.mp4"
ENCODINGS = {"y4m": ("rawvideo", {}), "mp4": ("libx264", {"preset": "veryfast", "crf": "20"})}

DECODE = """import av, sys
with av.open(sys.argv[1]) as file:
    file.streams.video[0].thread_type = "AUTO"
    for frame in file.decode(video=0):
        pass"""
# Without these, the bare loop spends most of its time on Y4M in page faults, which flatters us.
KEEP_MEMORY = {"MALLOC_TRIM_THRESHOLD_": "200000000", "MALLOC_MMAP_THRESHOLD_": "32000000"}
WITHOUT_LLVM = "import sys; sys.modules['llvmlite'] = None; import station.__main__"


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    output: bytes


def run(command, **variables):
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | variables) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {command}")
    cpu = usage.ru_utime + usage.ru_stime
    return Run(time.perf_counter() - began, cpu, usage.ru_maxrss / 1024, output)


def write_clip(footage, path, codec, options):
    """Loop and scale the footage to FRAMES frames of SIZE."""
    with av.open(str(footage)) as source, av.open(str(path), "w") as file:
        stream = file.add_stream(codec, source.streams.video[0].average_rate, options)
        (stream.width, stream.height), stream.pix_fmt = SIZE, "yuv420p"
        for number, frame in enumerate(islice(looped(source), FRAMES)):
            frame.pts, frame.time_base, frame.pict_type = number, 1 / stream.codec_context.rate, 0
            file.mux(stream.encode(frame))
        file.mux(stream.encode())


def write_clips(footage, paths):
    """Write each in a process of its own, as the peak memory of this one counts in every run."""
    fork = multiprocessing.get_context("fork")
    jobs = [(footage, path, *ENCODINGS[path.suffix[1:]]) for path in paths]
    writers = [fork.Process(target=write_clip, args=job) for job in jobs]
    for writer in writers:
        writer.start()
    for writer in writers:
        writer.join()
    if any(writer.exitcode for writer in writers):
        sys.exit("The clips could not be written")


def looped(source):
    while True:
        yield from source.decode(video=0)
        source.seek(0)


def repeat_clip(clip, path, times):
    """Copy the clip's packets that many times, without encoding them again."""
    with av.open(str(clip)) as source, av.open(str(path), "w") as file:
        video = source.streams.video[0]
        stream = file.add_stream_from_template(video)
        for turn in range(times):
            source.seek(0)
            for packet in source.demux(video):
                if packet.size:
                    packet.pts += turn * video.duration
                    packet.dts += turn * video.duration
                    packet.stream = stream
                    file.mux(packet)


def station(clip, start=("-m", "station")):
    return [sys.executable, *start, "siti", clip, "--json", "--range", "full"]


def compare(clip, siti_tools, options):
    """Print a table, and return its runs by name. Of several rounds, the median counts."""
    decode = [sys.executable, "-c", DECODE, clip]
    rounds = [(run(station(clip)), run(decode, **KEEP_MEMORY)) for _ in range(options.rounds)]
    ours, decoding = (median_high(each) for each in zip(*rounds, strict=True))
    runs = {"station": ours, "decoding alone": decoding}
    if not options.speed_only:
        runs["NumPy kernel"] = run(station(clip, ["-c", WITHOUT_LLVM]))
    if siti_tools:
        runs["siti-tools"] = run([siti_tools, clip, "--color-range", "full", "--quiet"])
    print(f"{clip.suffix:16}{'s':>8}{'CPU s':>8}{'frames/s':>10}{'MB':>6}{'× ours':>8}")
    for name, (seconds, cpu, megabytes, _) in runs.items():
        speed, ratio = FRAMES / seconds, seconds / ours.seconds
        print(f"{name:16}{seconds:8.2f}{cpu:8.2f}{speed:10.1f}{megabytes:6.0f}{ratio:8.2f}")
    return runs


def judged(figure, met):
    print(f"{figure}: {'met' if met else 'missed'}")
    return met


def beats_siti_tools(ours, theirs):
    found, wanted = json.loads(ours.output), json.loads(theirs.output)
    pairs = zip(found["si"] + found["ti"], wanted["si"] + wanted["ti"], strict=True)
    worst = max(abs(value - reference) / (reference or 1) for value, reference in pairs)
    same = judged(f"Values within {worst:.1e} of siti-tools', relatively", worst <= TOLERANCE)
    times = theirs.seconds / ours.seconds
    figure = f"Y4M: {times:.1f}× the speed of siti-tools, target {LEAST_TIMES_SITI_TOOLS}×"
    return judged(figure, times >= LEAST_TIMES_SITI_TOOLS) and same


def keeps_up_with_decoding(ours, decoding):
    times = ours.seconds / decoding.seconds
    figure = f"H.264: {times:.2f}× the time of decoding alone, target {MOST_TIMES_DECODING}×"
    return judged(figure, times <= MOST_TIMES_DECODING)


def memory_is_flat(clip):
    longer = clip.with_stem("longer")
    repeat_clip(clip, longer, 10)
    short, long = run(station(clip)), run(station(longer))
    frames = json.loads(long.output)["frames"]
    figure = (
        f"Flat memory, {short.megabytes:.0f} MB and {long.megabytes:.0f} MB for {frames} frames"
    )
    return judged(figure, long.megabytes <= FLAT_MEMORY * short.megabytes)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--siti-tools", default="siti-tools", metavar="PATH")
    parser.add_argument("--footage", type=Path, default=FOOTAGE)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--speed-only", action="store_true")
    options = parser.parse_args()
    siti_tools = None if options.quick else options.siti_tools
    if siti_tools and not shutil.which(siti_tools):
        parser.error(f"{siti_tools} is not installed")
    if not options.footage.is_file():
        parser.error("give a video file with --footage")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed program has its bytecode.
    met = True
    with tempfile.TemporaryDirectory() as folder:
        y4m, h264 = Path(folder, "clip.y4m"), Path(folder, "clip.mp4")
        write_clips(options.footage, [y4m, h264])
        os.sync()
        run(station(y4m))  # The first run writes the bytecode.
        runs = compare(y4m, siti_tools, options)
        if siti_tools:
            met &= beats_siti_tools(runs["station"], runs["siti-tools"])
        runs = compare(h264, None, options)
        met &= keeps_up_with_decoding(runs["station"], runs["decoding alone"])
        if not options.speed_only:
            met &= memory_is_flat(h264)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
