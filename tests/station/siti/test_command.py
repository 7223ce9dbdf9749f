"""`station siti`."""

import csv
import json
import os
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pytest

from station.siti import measure_siti
from station.siti.cuts import scene_cuts
from station.siti.plane import plane_image
from tests.support.commands import in_process, station
from tests.support.media import drifting, noise, tone, write_clip


@pytest.fixture
def siti(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    return partial(in_process, "siti")


def scene(path, detail, motion, size=(40, 30), **options):
    """Fixed noise of one strength, under flickering noise of another."""
    lumas = 126 + noise(1, *size, -detail, detail) + noise(4, *size, -motion, motion, seed=2)
    return write_clip(path, lumas, "rawvideo", **options)


def test_the_program_prints_json(tmp_path):
    clip = write_clip(tmp_path / "a.mkv", drifting(5))
    done = station("siti", clip, "--json", "--range", "full", "--transfer", "pq", env=os.environ)
    found, wanted = json.loads(done.stdout), measure_siti(clip, range="full", transfer="pq")
    assert (found["si"], found["ti"], done.stderr) == (list(wanted.si), list(wanted.ti), "")
    low, median, high = np.percentile(found["ti"], [2.5, 50, 97.5])
    spread = {"p2_5": low, "median": median, "p97_5": high, "sd": np.std(found["ti"])}
    ends = {"min": min(found["ti"]), "max": max(found["ti"]), "mean": np.mean(found["ti"])}
    assert found["aggregated_statistics"]["ti"] == pytest.approx(spread | ends)


def test_one_frame_has_si_and_no_ti(siti, tmp_path):
    write_clip(tmp_path / "a.mp4", drifting(1), "libx264")
    out, err = siti("a.mp4", "--json", "--exclude-cuts", "--plot", "plane.svg")
    found = json.loads(out)
    assert (len(found["si"]), found["ti"], found["aggregated_statistics"]["ti"]) == (1, [], None)
    assert "a.mp4 has one frame, so it has no TI" in err
    assert siti("a.mp4").out.splitlines()[1].split()[3:7] == ["-", "-", "-", "1"]


def test_bad_files_are_explained_and_the_rest_measured(siti, tmp_path):
    whole = scene(tmp_path / "good.y4m", 20, 5).read_bytes()
    write_clip(tmp_path / "sound.flac", sound=tone(0.1, -20))
    (tmp_path / "notes.txt").write_text("Not a clip at all.\n" * 200)
    (tmp_path / "empty.mp4").touch()
    (tmp_path / "cut.y4m").write_bytes(whole[:-100])
    (tmp_path / "raw.yuv").write_bytes(bytes(96))
    (tmp_path / "clips").mkdir()
    faults = {
        "sound.flac": "has sound but no picture",
        "notes.txt": "is text",
        "empty.mp4": "cannot be decoded",
        "cut.y4m": "is damaged or cut short after frame 3",
        "raw.yuv": "is raw video",
        "clips": "is a folder",
        "absent.mp4": "does not exist",
    }
    out, err = siti(*faults, "good.y4m", status=2)
    assert out.splitlines()[1].endswith("8-bit limited sdr  good.y4m")
    for (file, words), line in zip(faults.items(), err.splitlines(), strict=True):
        assert line.startswith(f"Error: {file} {words}")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--size 8", "--size cannot be 8"),
        ("--size 10x8", "not a whole number of 10x8 yuv420p frames"),
        ("--size 8x8 --pixel-format yuv", "Unknown pixel format 'yuv'"),
        ("--size 2x2", "SI needs 3×3"),
        ("--size 8x8 --black 400", "black of 400 and a white of 300"),
        ("--size 8x8 --white nan", "white of nan"),
        ("--plot plane.gif", "End its name with .svg"),
        ("--plot absent/plane.svg", "does not exist"),
        ("--suggest 2", "Cannot suggest 2 of 1"),
        ("--json --csv", "Give one of them"),
    ],
)
def test_bad_options_are_explained(siti, tmp_path, options, words):
    (tmp_path / "a.yuv").write_bytes(bytes(96))
    assert words in siti("a.yuv", *options.split(), status=2).err


def test_a_cut_is_left_out_of_the_aggregates_only(siti, tmp_path):
    write_clip(tmp_path / "a.mkv", np.concatenate([drifting(6), 252 - drifting(6)]))
    kept, left_out = (json.loads(siti("a.mkv", "--json", *f).out) for f in ([], ["--exclude-cuts"]))
    assert (kept["scene_cuts"], left_out["scene_cuts"], left_out["ti"]) == (None, [7], kept["ti"])
    mean = left_out["aggregated_statistics"]["ti"]["mean"]
    assert mean == pytest.approx(np.mean(np.delete(kept["ti"], 5)))
    rows = list(csv.DictReader(siti("a.mkv", "--csv", "--exclude-cuts").out.splitlines()))
    assert [row["ti"] for row in rows] == ["", *map(str, kept["ti"])]
    assert [row["frame"] for row in rows if row["scene_cut"] == "1"] == ["7"]


@pytest.mark.parametrize(
    ("ti", "cuts"),
    [
        ([30, 3, 3, 3, 3, 30], (2, 7)),
        ([0, 0, 25, 0, 0], (4,)),
        ([2] * 20 + [25] * 20, ()),
        ([20, 0, 0] * 10, ()),
        ([30], ()),
    ],
    ids=["at both ends", "between stills", "motion starts", "repeated frames", "two frames"],
)
def test_what_counts_as_a_cut(ti, cuts):
    assert scene_cuts(np.array(ti, float), 8) == cuts


@pytest.mark.parametrize(
    ("other", "warnings"),
    [
        ({"size": (44, 33), "rate": 30}, []),
        ({"size": (40, 34), "rate": 30}, ["Resolutions differ by over 10% (a.y4m is 40×30, b.y4m"]),
        ({"rate": 60}, ["Frame rates differ (a.y4m has 30, b.y4m has 60)"]),
    ],
)
def test_sources_that_cannot_be_compared(siti, tmp_path, other, warnings):
    scene(tmp_path / "a.y4m", 20, 5, rate=30)
    scene(tmp_path / "b.y4m", 20, 5, **other)
    out, err = siti("a.y4m", "b.y4m", "--json")
    for found, start in zip(json.loads(out)["warnings"], warnings, strict=True):
        assert found.startswith(start)
        assert found in err


def test_the_suggested_sources_are_the_corners_of_the_plane(siti, tmp_path):
    grid = [(detail, motion) for detail in (25, 50, 75) for motion in (1, 8, 15)]
    files = [scene(tmp_path / f"{d}_{m}.y4m", d, m).name for d, m in grid]
    found = json.loads(siti(*files, "--json", "--suggest", 4, "--plot", "plane.png").out)
    assert found["suggested"] == ["25_1.y4m", "25_15.y4m", "75_1.y4m", "75_15.y4m"]
    assert (tmp_path / "plane.png").read_bytes().startswith(b"\x89PNG")
    assert siti(*files, "--suggest", 1).out.endswith("plane:\n  50_8.y4m\n")


def test_the_plane_can_be_embedded_whatever_the_names(tmp_path):
    names = ["<b>&", "$x^$", "公園"]
    sources = {name: measure_siti(scene(tmp_path / "a.y4m", 9 * len(name), 5)) for name in names}
    svg = ElementTree.fromstring(plane_image(sources, (), "svg"))
    assert svg.tag.endswith("}svg")
    assert {*names, "Spatial information (SI)"} <= set(svg.itertext())
