"""What `station make` writes, decoded again."""

import csv
import hashlib
import json
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image

from station.fileio.media.luma import luma_of
from station.stimuli.probe import probe
from tests.support.commands import in_process
from tests.support.media import drifting, noise, tone, write_clip
from tests.support.recipes import (
    FRAMES,
    PLAIN,
    RATE,
    frames_of,
    listed,
    make,
    numbers_of,
    pitches_of,
    write_source,
)

BARS = np.array([[200, 30, 30], [30, 200, 30], [30, 30, 200], [220, 200, 40]], np.uint8)
WEIGHTS = {1: (0.2126, 0.0722), 5: (0.299, 0.114), 6: (0.299, 0.114)}


def facts(file):
    return probe(Path("out", file), None)


def packets(file, kind="video"):
    with av.open(str(Path("out", file))) as container:
        return [each for each in container.demux(**{kind: 0}) if each.size]


def kbit_s(file, kind="video"):
    return sum(each.size for each in packets(file, kind)) / 125 / (FRAMES / RATE)


@pytest.mark.end_to_end
def test_a_ladder_meets_its_rates_in_each_codec_and_passes_the_check():
    source = write_source()
    hrc = '[[hrc]]\nid = "x"\ncodec = ["h264", "hevc", "vp9", "av1"]\nkbit_s = [100, 200]\n'
    make(f"references = true\n{hrc}", metrics=True)
    rows = listed()
    for codec in ("h264", "hevc", "vp9", "av1"):
        for wanted in (100, 200):
            row = rows[f"x-{codec}-{wanted}k"]
            assert kbit_s(row["file"]) == pytest.approx(wanted, rel=0.1)
            assert kbit_s(row["file"]) == pytest.approx(float(row["kbit_s"]), abs=0.06)
            found = facts(row["file"])
            assert (found.codec, found.frames, found.frame_rate) == (codec, FRAMES, RATE)
            assert json.loads(row["hrc_recipe"])["kbit_s"] == wanted
        assert float(rows[f"x-{codec}-100k"]["psnr_y"]) < float(row["psnr_y"])
    assert row["source_sha256"] == hashlib.sha256(source.read_bytes()).hexdigest()
    assert row["encoder"].startswith("libsvtav1")
    assert str(Path.cwd()) not in Path("out/stimuli.csv").read_text()
    alone = in_process("metrics", f"out/{row['file']}", "--reference", source, "--json")
    assert float(row["vmaf"]) == json.loads(alone.out)["vmaf"]
    assert Path("out/contact-sheet.html").read_text().count("<img") == 2 * len(rows)
    in_process("init", "--setup", "tv", "--no-adb", "--method", "acr-hr")
    assert 'stimuli = "out/stimuli.csv"' in Path("experiment.toml").read_text()
    in_process("check")


def test_a_rate_out_of_reach_is_reported_at_every_run():
    write_source(frames=5, level=0)
    for _ in range(2):
        printed = make('[[hrc]]\nid = "x"\ncodec = "h264"\nkbit_s = 50000', status=1)
        assert f"{listed()['x']['kbit_s']} kbit/s, which is the closest to 50000" in printed.err


def test_size_rate_depth_key_frames_and_sound_are_as_asked():
    write_source()
    make(
        'player = "tv"\n[[hrc]]\nid = "x"\ncodec = "h264"\ncrf = 10\nheight = 32\n'
        "frame_rate = 12.5\nbit_depth = [8, 10]\nkeyframe_seconds = 0.4\n"
        'options = {bf = 0}\nsound_codec = "mp3"\nsound_kbit_s = 48'
    )
    found = facts("park_x-10bit.mp4")
    assert (found.width, found.height, found.bit_depth, found.frame_rate) == (48, 32, 10, 12.5)
    assert (found.audio_codec, round(kbit_s("park_x-10bit.mp4", "audio"), -1)) == ("mp3", 50)
    assert numbers_of("park_x-8bit.mp4") == list(range(0, FRAMES, 2))
    coded = packets("park_x-8bit.mp4")
    assert [number for number, each in enumerate(coded) if each.is_keyframe] == [0, 5, 10, 15]
    assert all(each.pts == each.dts for each in coded)


def test_sources_are_cut_levelled_and_given_their_roles():
    write_source("park", 100, level=0.02, codec="libx264", options={"g": "12", "crf": "10"})
    write_source("beach", level=0.5)
    tables = '[[source]]\nsrc = "park"\nstart = 3.2\n[[source]]\nsrc = "beach"\nrole = "training"\n'
    make(f"loudness = -26\nreferences = true\n[cut]\nstart = 0.4\nseconds = 0.8\n{tables}{PLAIN}")
    assert {file: row["role"] for file, row in listed("file").items()} == {
        "beach_reference.mp4": "reference",
        "beach_plain.mp4": "training",
        "park_reference.mp4": "reference",
        "park_plain.mp4": "test",
    }
    assert numbers_of("park_reference.mp4") == list(range(80, 100))
    assert numbers_of("beach_reference.mp4") == list(range(10, 30))
    assert pitches_of("park_plain.mp4")[:20] == [9] * 10 + [10] * 10
    assert pitches_of("beach_plain.mp4")[:20] == [2] * 10 + [3] * 10
    levels = [facts(file).loudness_lufs for file in listed("file")]
    assert levels == pytest.approx([-26] * 4, abs=0.3)


def test_a_peak_lowers_the_default_loudness_of_all_sources():
    write_source(frames=15)
    click = tone(0.6, -50)
    click[:, 1000] = 0.9
    write_clip(Path("sources/a click.mkv"), drifting(15), sound=click)
    assert "a click would clip at -23" in make(f"loudness = -23\n{PLAIN}", status=2).err
    level = float(make(PLAIN).err.partition("are set to ")[2].partition(".")[0])
    assert level < -30
    for file in ("park_plain.mp4", "a-click_plain.mp4"):
        assert facts(file).loudness_lufs == pytest.approx(level, abs=1)


def test_sound_that_starts_late_in_a_transport_stream_stays_in_step():
    Path("sources").mkdir()
    sound = {"sound": tone(0.6, -20, hertz=1000), "sound_codec": "mp2", "sound_start": 0.41}
    write_clip(Path("sources/news.ts"), drifting(FRAMES), "libx264", **sound)
    make(f'{PLAIN}sound_codec = "flac"')
    pitches = pitches_of("news_plain.mp4")
    assert (pitches[:10], pitches[11:25], pitches[27:]) == ([0] * 10, [2] * 14, [0] * 13)


def test_stalls_freeze_the_picture_and_keep_the_sound_in_step():
    write_source()
    stalls = "stalls = [{at = 0.4, seconds = 0.24}, {at = 0.8, seconds = 0.2, skip = true}]"
    make(
        f"{PLAIN}{PLAIN.replace('plain', 'x')}loading = 0.12\nspinner = false\n{stalls}",
        metrics=True,
    )
    wanted = [0, 0, 0, *range(10), *[9] * 6, *range(10, 20), *[19] * 5, *range(25, 40)]
    assert numbers_of("park_x.mp4") == wanted
    assert pitches_of("park_x.mp4") == [
        *[0] * 3,
        *[1] * 10,
        *[0] * 6,
        *[2] * 10,
        *[0] * 5,
        *[3] * 5,
        *[4] * 10,
    ]
    assert [each.time for each in frames_of("park_x.mp4")] == pytest.approx(np.arange(49) / RATE)
    assert (listed()["x"]["duration"], listed()["x"]["stalled_seconds"]) == ("1.96", "0.56")
    plain, stalled = (
        list(csv.DictReader(Path(f"out/metrics/park_{hrc}.csv").read_text().splitlines()))
        for hrc in ("plain", "x")
    )
    assert stalled == plain[:20] + plain[25:]


def test_a_spinner_turns_at_the_centre_only_during_the_stall():
    write_source(frames=10, level=0)
    playback = 'player = "tv"\n[playback]\nlossless = true\n'
    make(f"{playback}{PLAIN}stalls = [{{at = 0.2, seconds = 0.4}}]")
    shown = [luma_of(each).astype(int) for each in frames_of("park_plain.mkv")]
    coded = [luma_of(each) for each in frames_of("encodes/park_plain.mp4")]
    assert np.array_equal(shown[:5] + shown[15:], coded)
    for frozen in shown[5:15]:
        rows, columns = np.nonzero(frozen - coded[4])
        assert (abs(rows - 32).max(), abs(columns - 48).max()) <= (6, 6)
    assert abs(shown[5] - shown[14]).max() > 50


def test_segments_switch_quality_in_one_file_at_the_screen_s_size():
    write_source()
    segments = "[{seconds = 0.4}, {seconds = 0.8, height = 32, frame_rate = 12.5}, {crf = 12}]"
    make(f"[playback]\nwidth = 192\nheight = 200\n{PLAIN}segments = {segments}")
    assert numbers_of("park_plain.mp4") == [*range(10), *np.arange(10, 30) // 2 * 2, *range(30, 40)]
    assert pitches_of("park_plain.mp4") == [1 + number // 10 for number in range(FRAMES)]
    assert facts("encodes/park_plain.segment-2.mp4").height == 32
    assert listed()["plain"]["playback"] == "h264, crf 8, 192x128, lanczos"
    coded = frames_of("encodes/park_plain.segment-1.mp4")[5]
    scaled = luma_of(coded.reformat(192, 128, interpolation="LANCZOS")).astype(float)
    error = np.mean((scaled - luma_of(frames_of("park_plain.mp4")[5])) ** 2)
    assert 10 * np.log10(255**2 / error) > 45


def colours_of(frame):
    """Each bar's RGB, worked out by hand from the frame's own tags."""
    planes = frame.to_ndarray()
    u, v = planes[frame.height :].reshape(2, frame.height // 2, -1)[:, 4].astype(float) - 128
    at = np.arange(1, 8, 2) * frame.width // 8
    full, (red, blue) = frame.color_range == 2, WEIGHTS[frame.colorspace]
    y = planes[8, at] if full else (planes[8, at] - 16.0) * 255 / 219
    gain = 2 if full else 2 * 255 / 224
    r, b = y + gain * (1 - red) * v[at // 2], y + gain * (1 - blue) * u[at // 2]
    return np.stack([r, (y - red * r - blue * b) / (1 - red - blue), b], axis=1)


@pytest.mark.parametrize(
    ("pixel_format", "matrix", "full", "tagged"),
    [("bgr0", 1, False, True), ("yuv444p", 6, True, True), ("yuv420p", 1, False, False)],
)
def test_colours_stay_in_a_smaller_clip(pixel_format, matrix, full, tagged):
    Path("sources").mkdir()
    bars = np.tile(np.repeat(BARS, 320, axis=0), (640, 1, 1))
    frame = av.VideoFrame.from_ndarray(bars, "rgb24")
    with av.open("sources/bars.mkv", "w") as file:
        video = file.add_stream("ffv1", RATE, width=1280, height=640, pix_fmt=pixel_format)
        if pixel_format != "bgr0":
            frame = frame.reformat(
                None, None, pixel_format, None, min(matrix, 5), None, 2, 1 + full
            )
            frame.colorspace = video.codec_context.colorspace = matrix if tagged else 2
            video.codec_context.color_range = 1 + full
        file.mux([*video.encode(frame), *video.encode()])
    hrc = '[[hrc]]\nid = "x"\ncodec = ["hevc", "vp9"]\ncrf = 4\nheight = 64\nloading = [0, 0.04]'
    assert ("no colour tag" in make(hrc).err) != tagged
    for file in listed("file"):
        made = frames_of(file)[-1]
        assert (made.colorspace, made.color_range) == (matrix, 1 + full)
        assert abs(colours_of(made) - BARS).max() < 3


def test_hdr_keeps_its_tags_and_its_ten_bits():
    Path("sources").mkdir()
    tags = {"colorspace": 9, "color_primaries": 9, "color_trc": 16}
    write_clip(Path("sources/sun.mkv"), noise(2, 64, 64, 64, 940), "ffv1", "yuv420p10le", **tags)
    make("references = true\n" + PLAIN.replace("h264", "hevc"))
    for file in listed("file"):
        made = frames_of(file)[0]
        assert {name: getattr(made, name) for name in tags} == tags
        assert made.format.name == "yuv420p10le"


def test_a_phone_s_recording_is_turned_upright_and_made_steady():
    Path("sources").mkdir()
    with av.open("sources/phone.mp4", "w") as file:
        video = file.add_stream("libx264", RATE, {"crf": "5"}, width=96, height=64)
        video.set_display_rotation(90)
        for tick in (0, 1, 2, 4, 5, 6, 7, 8):
            grey = np.full((64, 96, 3), 10 * tick, np.uint8)
            grey[:, 80:] = 255
            frame = av.VideoFrame.from_ndarray(grey, "rgb24")
            frame.pts = tick
            file.mux(video.encode(frame))
        file.mux(video.encode())
    make(PLAIN)
    pictures = [each.to_ndarray(format="rgb24") for each in frames_of("phone_plain.mp4")]
    assert pictures[0].shape == (96, 64, 3)
    assert pictures[0][:12].min() > 240  # A quarter turn to the left takes the right edge up.
    assert [round(each[40:].mean() / 10) for each in pictures] == [0, 1, 2, 2, 4, 5, 6, 7, 8]


def test_still_pictures_are_made_at_their_qualities():
    Path("sources").mkdir()
    pixels = noise(65, 3, 97, 0, 255).astype(np.uint8) // 4 + 90
    Image.fromarray(pixels).save("sources/leaf.png")
    hrc = '[[hrc]]\nid = "x"\ncodec = ["jpeg", "webp", "avif"]\nquality = [20, 90]'
    make(f"references = true\n{hrc}", metrics=True)
    rows = listed()
    assert np.array_equal(Image.open("out/leaf_reference.png"), pixels)
    for codec in ("jpeg", "webp", "avif"):
        low, high = rows[f"x-{codec}-q20"], rows[f"x-{codec}-q90"]
        with Image.open(Path("out", low["file"])) as image:
            assert (image.format, image.size) == (codec.upper(), (97, 65))
        assert float(low["psnr_y"]) + 5 < float(high["psnr_y"])
