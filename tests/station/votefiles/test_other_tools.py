"""The files of avrateNG, SubjectivePlayer and sureal, and workbooks out."""

import json
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import typer
from numpy.testing import assert_array_equal
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

from station.analysis.votes import Votes
from station.cli import vote_options
from station.errors import InputError
from station.votefiles import Choices, read_votes, write_sureal_json, write_workbook
from tests.support.vote_files import write_text

AVRATE = [
    ["user_ID", "stimuli_ID", "stimuli_file", "rating_type", "rating", "timestamp"],
    [1, -1, "", "user_registered", -1, "t0"],
    [1, 0, "['./videos/a.mkv']", "acr", 2, "t1"],
    [1, 0, "['./videos/a.mkv']", "ww", 1920, "t1"],
    [1, 0, "['./videos/a.mkv']", "acr", 4, "t2"],
    [1, 1, "['./videos/bÃ¤r.mkv']", "acr", -1, "t3"],
    [2, 0, "['videos\\\\bÃ¤r.mkv']", "acr", 1, "t4"],
    [3, -1, "", "user_registered", -1, "t5"],
]


def triples(votes):
    return votes.table[["subject", "stimulus", "score"]].fillna(-9).to_numpy().tolist()


def test_avrateng_names_a_clip_by_its_file_and_skips_with_minus_one(tmp_path):
    with closing(sqlite3.connect(tmp_path / "ratings.db")) as database, database:
        database.execute(f"CREATE TABLE ratings({','.join(AVRATE[0])})")
        database.executemany("INSERT INTO ratings VALUES (?,?,?,?,?,?)", AVRATE[1:])
    old = [["timestamp", "rating", "rating_type", "video_name", "video_ID", "user_ID"]]
    for path in (
        tmp_path / "ratings.db",
        write_text(tmp_path / "_ratings.csv", AVRATE),
        write_text(tmp_path / "old.csv", old + [row[::-1] for row in AVRATE[1:]], ";"),
    ):
        votes = read_votes(path)
        assert triples(votes) == [["1", "a.mkv", 4], ["1", "bär.mkv", -9], ["2", "bär.mkv", 1]]
        assert list(votes.table["skipped"]) == [False, True, False]
        assert (votes.method, votes.scale) == ("acr", (1, 5))


def test_avratengs_questions_are_not_pooled(tmp_path):
    path = write_text(tmp_path / "r.csv", [*AVRATE, [2, 0, "['a.mkv']", "range_noise", 70, "t"]])
    with pytest.raises(InputError, match="several questions: acr, range_noise"):
        read_votes(path)
    assert triples(read_votes(path, Choices(where=["rating_type=range_noise"]))) == [
        ["2", "a.mkv", 70]
    ]


def test_subjective_players_folder_is_read_without_its_training(tmp_path):
    logs, playlists = tmp_path / "SubjectiveLogs", tmp_path / "SubjectiveCfg"
    logs.mkdir()
    playlists.mkdir()
    (logs / "7_20250115-143205_ACR_-_Categorical.csv").write_text(
        "video_position,video_name,rating,rated_at,rating_duration\n"
        "0,a.mp4,1,2025-01-15T14:32:05Z,2.3\n-1,BREAK,,,\n"
        "2,b, c.mp4,3,2025-01-15T14:33:20Z,1.2\n3,a.mp4,5,2025-01-15T14:34:20Z,1.2\n"
    )
    (logs / "7_20250115-143000_questionnaire_pre.csv").write_text("question_number,answer\n1,30\n")
    (logs / "8_20120115-1432_ACR_.txt").write_text(
        "VIDEO;VIDEONAME;RATING\n0;a.mp4;0\n1;d.mp4;Good"
    )
    playlist = ["TRAINING_START", "absent.mp4", "a.mp4", "TRAINING_END", "b, c.mp4", "a.mp4"]
    (playlists / "subject_7.json").write_text(json.dumps({"playlist": playlist}))
    votes = read_votes(tmp_path)
    assert triples(votes) == [
        ["7", "b, c.mp4", 3],
        ["7", "a.mp4", 5],
        ["8", "a.mp4", 1],
        ["8", "d.mp4", 4],
    ]
    assert "may be among those of 8, whose" in " ".join(votes.notes)


def test_subjective_players_slider_gives_traces(tmp_path):
    path = tmp_path / "7_20250115-143205_Time-continuous.csv"
    path.write_text(
        "video_position,video_name,rating,rated_at,rating_duration\n"
        "0,a.mp4,3,2025-01-15T14:32:05+01:00,\n0,a.mp4,4,2025-01-15T14:32:07+01:00,\n"
    )
    votes = read_votes(path)
    assert (votes.kind, votes.scale, list(votes.table["time"])) == ("traces", (1, 5), [0, 2])


def test_sureals_json_keeps_references_repeats_and_gaps(tmp_path):
    rows = [
        ("s1", "ref.yuv", "park", True, 1, 5),
        ("s1", "é.yuv", "park", False, 2, 3),
        ("s1", "é.yuv", "park", False, 1, 2),
        ("s2", "é.yuv", "park", False, 1, np.nan),
        ("s2", "sea", "sea", False, 1, 4),
    ]
    columns = ["subject", "stimulus", "src", "is_reference", "repetition", "score"]
    path = tmp_path / "xyz.json"
    write_sureal_json(Votes("ratings", pd.DataFrame(rows, columns=columns), scale=(1, 5)), path)
    assert json.loads(path.read_text("ascii")) == {
        "dataset_name": "xyz",
        "ref_score": 5,
        "ref_videos": [
            {"content_id": 0, "content_name": "park", "path": "ref.yuv"},
            {"content_id": 1, "content_name": "sea", "path": "sea (source)"},
        ],
        "dis_videos": [
            {"content_id": 0, "asset_id": 0, "path": "ref.yuv", "os": {"s1": 5}},
            {"content_id": 0, "asset_id": 1, "path": "é.yuv", "os": {"s1": [2, 3]}},
            {"content_id": 1, "asset_id": 2, "path": "sea", "os": {"s2": 4}},
        ],
    }
    again = read_votes(path).table[columns]
    assert list(again.itertuples(index=False)) == [rows[0], rows[2], rows[1], rows[4]]


def test_sureals_python_form_is_read_and_never_run(tmp_path):
    path = tmp_path / "set.py"
    text = (
        "folder = '/clips'\nref_videos = [{'content_id': 0, 'path': folder + '/a.yuv'}]\n"
        "dis_videos = [{'content_id': 0, 'path': folder + '/a.yuv', 'os': [5, float('nan')]}]\n"
    )
    path.write_text(text)
    table = read_votes(path).table
    assert_array_equal(table["score"], [5, np.nan])
    assert (table["stimulus"][0], table["is_reference"][0]) == ("a.yuv", True)
    with pytest.raises(InputError, match="has a fixed layout"):
        read_votes(path, Choices(rows="1:2"))
    path.write_text(text + f"x = open({str(tmp_path / 'ran')!r}, 'w')\n")
    with pytest.raises(InputError, match="line 4 would have to be run"):
        read_votes(path)
    assert not (tmp_path / "ran").exists()


def test_text_stays_text_in_a_workbook(tmp_path):
    names = ["=1+1", "{=A1}", "007", "http://localhost/a", "<r><t>x</t></r>"]
    table = pd.DataFrame({"=mos": [1.5, np.nan, np.inf, True, pd.NA]}, pd.Index(names, name="clip"))
    write_workbook({"a/b": table, "A:B": table.head(0)}, tmp_path / "out.xlsx")
    book = CalamineWorkbook.from_path(tmp_path / "out.xlsx")
    assert book.sheet_names == ["a_b", "A_B 2"]
    expected = [["clip", "=mos"], *map(list, zip(names, [1.5, "", "inf", 1, ""], strict=True))]
    assert book.get_sheet_by_index(0).to_python() == expected
    with zipfile.ZipFile(tmp_path / "out.xlsx") as parts:
        assert b"<f" not in parts.read("xl/worksheets/sheet1.xml")


def test_the_options_become_choices():
    app, made = typer.Typer(), []

    @app.command()
    @vote_options.with_option_groups
    def command(reading: vote_options.ReadingOptions):
        made.append(reading.request("votes.csv").choices)

    CliRunner().invoke(app, ["--missing", "-1", "--missing", "x", "--scale", "-3:3"])
    assert made == [Choices(missing=("-1", "x"), scale=(-3, 3))]


def test_a_comparison_that_sureal_lists_under_both_clips_counts_once(tmp_path):
    path = tmp_path / "pairs.py"
    first = {("tie", 1): 0.5, ("won", 1): 1, ("twice", 1): 1, ("once", 1): 0.5}
    second = {("tie", 0): 0.5, ("won", 0): 0, ("twice", 0): 1}
    clips = [
        {"content_id": 0, "path": name, "os": os} for name, os in (("a", first), ("b", second))
    ]
    path.write_text(f"ref_videos = [{{'content_id': 0}}]\ndis_videos = {clips}")
    assert read_votes(path).table[["subject", "first", "first_won"]].to_numpy().tolist() == [
        ["tie", "a", 0.5],
        ["won", "a", 1],
        ["twice", "a", 1],
        ["once", "a", 0.5],
        ["twice", "b", 1],
    ]
