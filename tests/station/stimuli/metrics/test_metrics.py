"""`station metrics`, on Netflix's published pair and on clips whose faults a test chooses."""

import csv
import json
from fractions import Fraction

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from station.stimuli.metrics.spread import spread_lines, spread_warning
from tests.support.bench import shared_file
from tests.support.commands import in_process
from tests.support.media import noise, write_clip

_TEXTURE = gaussian_filter(noise(1, 200, 48)[0].astype(float), 2)
PAN = np.stack([(_TEXTURE[:, 2 * n : 2 * n + 64] - 125) * 6 + 125 for n in range(30)]).clip(20, 230)
PAN = PAN.astype(int)


@pytest.fixture
def reference(tmp_path):
    return write_clip(tmp_path / "park.mkv", PAN)


def measured(clip, reference, *options):
    return json.loads(in_process("metrics", clip, "--reference", reference, "--json", *options).out)


def test_the_published_pair_gives_its_published_values():
    reference, clip = sorted(shared_file("reference/vmaf").glob("*.yuv"))
    found = measured(clip, reference, "--size", "576x324", "--pixel-format", "yuv420p10le")
    wanted = {"vmaf": 82.564227, "psnr_y": 32.571452, "ssim": 0.897863, "ms_ssim": 0.974749}
    assert {name: found[name] for name in wanted} == pytest.approx(wanted, abs=2e-6)
    assert found["vmaf"] < found["vmaf_4k"] < found["vmaf_phone"]
    assert [each["frame"] for each in found["frames"]] == [0, 1, 2]
    assert "--size" in in_process("metrics", clip, "--reference", reference, status=2).err
    sized = in_process("metrics", clip, "--reference", reference, "--size", "576x324", status=2)
    assert "not yuv420p. Give --pixel-format" in sized.err


def test_each_frame_has_the_psnr_of_its_own_error(reference, tmp_path):
    errors = np.arange(30) % 3 + 1
    clip = write_clip(tmp_path / "brighter.mkv", PAN + errors[:, None, None])
    printed = in_process("metrics", clip, "--reference", reference, "--csv")
    rows = list(csv.DictReader(printed.out.splitlines()))
    assert [float(row["psnr_y"]) for row in rows] == pytest.approx(20 * np.log10(255 / errors))
    assert rows[0]["ms_ssim"] == ""
    assert "MS-SSIM needs 176" in printed.err


def test_a_smaller_slower_clip_is_scaled_and_that_is_said(reference, tmp_path):
    halved = PAN[::2].reshape(15, 24, 2, 32, 2).mean(axis=(2, 4)).astype(int)
    found = measured(write_clip(tmp_path / "small.mkv", halved, rate=Fraction(25, 2)), reference)
    assert "from 32×24 to 64×48 with the bicubic" in found["notes"][0]
    assert "repeated" in found["notes"][1]
    psnr = [each["psnr_y"] for each in found["frames"]]
    assert len(psnr) == 30
    assert min(psnr[::2]) > 30 > max(psnr[1::2])


def test_full_range_is_converted_before_it_is_compared(reference, tmp_path):
    full = np.rint((PAN - 16) * 255 / 219).astype(int)
    found = measured(write_clip(tmp_path / "full.mkv", full, color_range=2), reference)
    assert found["psnr_y"] > 55


@pytest.mark.parametrize(
    ("frames", "shift", "said"),
    [
        ([*range(1, 30), 29], 1, "1 frame ahead of"),
        ([0, 0, 0, *range(27)], -3, "3 frames behind"),
        (range(20), 0, "lasts for 20 frames"),
    ],
)
def test_a_clip_out_of_step_is_refused_or_aligned(reference, tmp_path, frames, shift, said):
    clip = write_clip(tmp_path / "clip.mkv", PAN[list(frames)])
    refused = in_process("metrics", clip, "--reference", reference, status=2)
    assert (refused.out, said in refused.err, "--align" in refused.err) == ("", True, True)
    found = measured(clip, reference, "--align")
    assert (found["shift"], found["psnr_y"]) == (shift, 60)
    assert said in found["notes"][-1]


@pytest.mark.parametrize(
    "frames", [[*range(15), *range(16, 30), 29], [*range(15), *[14] * 9, *range(15, 30)]]
)
def test_a_clip_that_slips_on_the_way_is_never_scored(reference, tmp_path, frames):
    clip = write_clip(tmp_path / "clip.mkv", PAN[frames])
    refused = in_process("metrics", clip, "--reference", reference, "--align", status=2)
    assert "loses sync" in refused.err


def test_repeated_frames_and_a_still_scene_are_no_shift(reference, tmp_path):
    jerky = write_clip(tmp_path / "jerky.mkv", PAN[np.arange(30) // 3 * 3])
    assert measured(jerky, reference)["shift"] == 0
    still = [write_clip(tmp_path / f"{n}.mkv", PAN[0] + noise(30, 64, 48, 0, 4, n)) for n in (1, 2)]
    assert measured(*still)["shift"] == 0


def test_a_list_gains_the_columns_and_keeps_its_own(reference, tmp_path):
    write_clip(tmp_path / "a.mkv", PAN + 1)
    write_clip(tmp_path / "late.mkv", PAN[2:])
    table, out = tmp_path / "list.csv", tmp_path / "new" / "list.csv"
    table.write_text("Filename;src;hrc;lab note\na.mkv;park;a;dim\nlate.mkv;park;b;\n")
    out.parent.mkdir()
    command = "metrics", "--stimuli", table, "--out", out
    assert "no reference for park" in in_process(*command, status=2).err
    assert "2 frames ahead" in in_process(*command, "--sources", tmp_path, status=2).err
    good, late = csv.DictReader(out.read_text().splitlines())
    assert (good["file"], good["lab note"], good["psnr_y"]) == ("../a.mkv", "dim", "48.130804")
    assert (late["file"], late["vmaf"]) == ("../late.mkv", "")


def test_the_spread_warns_only_of_clips_that_are_alike():
    assert spread_warning([15, 35, 55, 75, 95]) is None
    assert "4 of the 5 test clips have a VMAF from 85 to 99" in spread_warning([20, 85, 90, 95, 99])
    assert "higher quality" in spread_warning([5, 10, 15, 20])
    assert [line[10:].strip() for line in spread_lines([100, 80, 0])[1:]] == ["2 ##", *"000", "1 #"]
