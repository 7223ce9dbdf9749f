"""Two 960×1080 clips side by side on a 1080p screen, beside one 1080p clip.

    python -m tests.benchmarks.side_by_side

"Ready" is the time from checked clips until the TV could play them: joining, and any playback file.
The clips are H.264 of real footage, with sound. An 8-bit screen gets the 8-bit ones, and a 30-bit
screen the 10-bit ones. With --output opengl, the 8-bit ones play as on a station with a GPU.
"""

import argparse
import tempfile
import time
from contextlib import closing
from fractions import Fraction
from itertools import cycle, islice
from pathlib import Path

import av

from devices.player.options import PlayerOptions
from devices.player.tv_player import TvPlayer
from devices.sim.screen import VirtualScreen
from station.stimuli.library import Library
from station.stimuli.loading import load_experiment
from station.stimuli.playback_files import prepare
from station.stimuli.side_by_side import join_pairs
from tests.benchmarks.siti import FOOTAGE
from tests.support.experiments import write_experiment
from tests.support.media import SAMPLE_RATE, tone

SIZE, RATE = (1920, 1080), 30
DIFFERENT_FRAMES = 30
PAIR = [("reference.mp4", "s", "ref", "reference"), ("test.mp4", "s", "low", "test")]


def write(path, footage, width, bits, seconds, crf):
    layout = "yuv420p" if bits == 8 else "yuv420p10le"
    with av.open(str(footage)) as source:
        decoded = islice(source.decode(video=0), DIFFERENT_FRAMES)
        frames = [frame.reformat(width, SIZE[1], layout) for frame in decoded]
    with av.open(str(path), "w") as file:
        options = {"preset": "ultrafast", "crf": str(crf)}
        video = file.add_stream("libx264", RATE, options, width=width, height=SIZE[1])
        video.pix_fmt, video.codec_context.colorspace = layout, 1
        audio = file.add_stream("aac", SAMPLE_RATE, layout="stereo")
        for number, frame in enumerate(islice(cycle(frames), round(seconds * RATE))):
            frame.pts, frame.time_base, frame.pict_type = number, Fraction(1, RATE), 0
            file.mux(video.encode(frame))
        sound = av.AudioFrame.from_ndarray(tone(seconds, -20).astype("f4"), "fltp", "stereo")
        sound.sample_rate = SAMPLE_RATE
        file.mux([*video.encode(), *audio.encode(sound), *audio.encode()])


def get_ready(folder, surface, joined):
    """The clip to play, and the seconds that it took by the clock and of the CPU."""
    library = Library()
    file = write_experiment(folder, PAIR, method="dcr", side_by_side=True)
    experiment = load_experiment(file, library)
    clip = None if joined else library.add(folder / "whole.mp4", None)
    began = time.monotonic(), time.process_time()
    if joined:
        join_pairs(experiment, library, folder / "joined", for_phones=False)
        (clip,) = library.clips.values()
    facts = library.facts(clip.sha256)
    ready = prepare(clip, facts, experiment.file.picture, surface, folder).clip
    return ready, time.monotonic() - began[0], time.process_time() - began[1]


def measure(bits, options):
    with (
        tempfile.TemporaryDirectory() as name,
        VirtualScreen(*SIZE, depth=3 * bits) as screen,
    ):
        folder, output = Path(name), options.output if bits == 8 else "opengl"
        for file, share, crf in ((PAIR[0][0], 2, 14), (PAIR[1][0], 2, 30), ("whole.mp4", 1, 20)):
            write(folder / file, options.footage, SIZE[0] // share, bits, options.seconds, crf)
        settings = PlayerOptions(screen.display, audio_device="none", output=output)
        with closing(TvPlayer(settings)) as player:
            for label, joined in (("one clip", False), ("side by side", True)):
                clip, seconds, cpu = get_ready(folder, player.surface(), joined)
                player.cue(clip)
                played = player.play(clip)
                lost = played.detail or f"{played.frames_dropped} of {clip.frames} frames lost"
                print(
                    f"{bits:2} bits, {output:6} {label:12} ready in {seconds:5.1f} s "
                    f"({seconds / options.seconds:.1f}× its length, {cpu:.1f} s of CPU), "
                    f"{clip.path.stat().st_size / 1e6:.0f} MB, {lost}",
                    flush=True,
                )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--footage", type=Path, default=FOOTAGE)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--bits", type=int, nargs="+", choices=(8, 10), default=[8, 10])
    parser.add_argument("--output", choices=("x11", "opengl"), default="x11")
    options = parser.parse_args()
    for bits in options.bits:
        measure(bits, options)


if __name__ == "__main__":
    main()
