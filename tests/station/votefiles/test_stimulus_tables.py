"""Descriptions and models' scores, joined to the votes."""

import json

import pandas as pd
import pytest

from station.analysis import Votes
from station.errors import InputError
from station.votefiles.matching import match_names
from station.votefiles.stimulus_tables import DescribedVotes
from tests.support.vote_files import write_text

NAMES = ["my_park_300k_h264.mp4", "my_park_900k_vp9.mkv", "sea_300k_h264.mp4"]


@pytest.fixture
def found():
    table = pd.DataFrame({"subject": "1", "stimulus": NAMES, "score": 3.0})
    return DescribedVotes(Votes("ratings", table))


def test_names_match_loosely_but_never_in_doubt():
    stimuli = ["a.mp4", "b (tv)", "x/c.mp4", "y/c.mp4", "d.mp4", "d.webm", "e.mp4"]
    names = ["C:\\clips\\A.yuv", "b.avi", "/t/y/c", "c", "d.mp4", "p/e", "q/e"]
    assert match_names(stimuli, names) == {"a.mp4": 0, "b (tv)": 1, "y/c.mp4": 2, "d.mp4": 4}


def test_a_table_is_joined_and_what_did_not_match_is_named(found, tmp_path):
    rows = [["Clips"], ["rate", "Scene", "which"], [1.5, "park", "x/my_park_300k_h264"]]
    rows += [[2.5, "park", NAMES[1]], [3, "sky", "sky.mp4"]]
    found.add_table(write_text(tmp_path / "t.csv", rows, ";", decimal=","))
    assert list(found.votes.descriptions["rate"].dropna()) == [1.5, 2.5]
    assert list(found.votes.table["src"].dropna()) == ["park", "park"]
    assert found.warnings == ["Nothing in t.csv matches 1 stimulus: sea_300k_h264.mp4."]
    assert "not among the votes: sky.mp4" in found.notes[0]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["750", "1,987", "15,000"], [750, 1987, 15000]),
        (["1,000.5", "1,987", "15,000"], [1000.5, 1987, 15000]),
        (["1,000,000", "1,987", "15,000"], [1e6, 1987, 15000]),
        (["0,750", "1,987", "15,000"], [0.75, 1.987, 15]),
        (["750", "1 987,5", "15'000"], [750, 1987.5, 15000]),
        (["750", "1.987", "1.500.000"], [750, 1987, 1.5e6]),
        (["750,5", "1.987", "15.000"], [750.5, 1987, 15000]),
        (["7", "1.987", "15.000"], [7, 1.987, 15]),
        (["1", "1,987", "15,000"], ["1", "1,987", "15,000"]),
    ],
)
def test_a_sign_marks_thousands_only_where_the_column_shows_it(found, tmp_path, cells, values):
    rows = [["file", "rate"], *zip(NAMES, cells, strict=True)]
    found.add_table(write_text(tmp_path / "t.csv", rows, ";"))
    assert list(found.votes.descriptions["rate"]) == values


def test_a_pattern(found):
    found.add_pattern("{src}_{kbps}k_{codec}")
    assert found.votes.descriptions.iloc[1].tolist() == ["my_park", 900, "vp9"]
    with pytest.raises(InputError, match="No stimulus has a name like"):
        found.add_pattern("{src}-{hrc}")


def test_libvmafs_three_kinds_of_log(found, tmp_path):
    features = {"integer_adm2": 0.9, "VMAF_integer_feature_motion_sad_score": 2.9}
    frames = [{"metrics": {**features, "vmaf": each}} for each in (10, 20)]
    (tmp_path / f"{NAMES[0]}.json").write_text(json.dumps({"frames": frames}))
    (tmp_path / "my_park_900k_vp9_vmaf.xml").write_text(
        '<VMAF><frames><frame frameNum="0" vmaf="1"/></frames>'
        '<pooled_metrics><metric name="vmaf" mean="25"/></pooled_metrics></VMAF>'
    )
    (log := tmp_path / "sea_300k_h264.csv").write_text("Frame,vmaf,\n0,30,\n1,40,\n")
    found.add_scores([tmp_path], ())
    assert found.votes.descriptions.to_dict("list") == {"vmaf": [15, 25, 35]}
    log.write_text("Frame,vmaf,\n0,oops,\n")
    with pytest.raises(InputError, match="not a complete log"):
        found.add_scores([log], ())


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([], "contains no table"),
        ([["file", "m"], ["other", 1]], "No stimulus is named in"),
        ([["file", "m"], [NAMES[0], 1], [NAMES[0], 2]], "line 3 is a second row"),
        ([["file", "m"], *zip(NAMES, [1, "failed", 3], strict=True)], "line 3, column B: 'failed'"),
        ([*zip(NAMES, [1, 2, 3], strict=True)], "line 1 is about .* not a row of headings"),
        ([["file", "bitrate"], [NAMES[0], 1]], "no column of scores"),
        ([["file", "m", "m"], [NAMES[0], 1, 2]], "two columns have the same heading"),
    ],
)
def test_a_bad_table_of_scores_is_refused(found, tmp_path, rows, words):
    with pytest.raises(InputError, match=words):
        found.add_scores([write_text(tmp_path / "t.csv", rows)], ())
