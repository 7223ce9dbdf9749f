"""Shapes that public data sets have, suJSON, and tables with only MOS."""

import json
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from station.analysis import Options, Votes, analyze
from station.errors import InputError
from station.votefiles import Choices, read_votes, write_sujson
from tests.support.bench import shared_file
from tests.support.vote_files import panel, write_book, write_text
from tests.support.votes import simulated_pairs, simulated_ratings

VOTES = panel(stimuli=6, subjects=8)
LONG = [[f"s{who}", f"c{clip}.mp4", VOTES[clip, who]] for who in range(4) for clip in range(6)]


@pytest.fixture
def read(tmp_path):
    return lambda rows, **said: read_votes(write_text(tmp_path / "v.csv", rows), Choices(**said))


@pytest.mark.parametrize(
    ("field", "factor", "top"), [("range_q", 1, 5), ("range_q", 19, 100), ("acr", 19, 100)]
)
def test_the_votes_settle_the_scale_of_an_avrateng_field(read, field, factor, top):
    rows = [[who, field, clip, vote * factor] for who, clip, vote in LONG]
    assert read([["user_ID", "rating_type", "stimuli_file", "rating"], *rows]).scale[1] == top


def test_a_long_table_with_no_column_for_the_stimulus_asks_for_it(read):
    rows = [[at, *row, at % 3] for at, row in enumerate(LONG)]
    rows.insert(0, ["", "subject", "page", "Q1", "clicks"])
    with pytest.raises(InputError, match=r"Which columns name the stimulus.*page, clicks"):
        read(rows, columns="score=Q1")
    assert len(read(rows, columns=["score=Q1", "stimulus=page"]).table) == 24


@pytest.mark.parametrize(
    ("endings", "hrcs"),
    [
        (["1_hrc0.v1", "1_hrc1.v1", "2_hrc0-V3", "2_hrc1.final"], ["0", "1"]),
        (["1_hrc0.v1", "1_hrc1.v1", "1_hrc1.v2", "1_hrc2.5"], ["0", "1.v1", "1.v2", "2.5"]),
    ],
)
def test_a_version_is_no_part_of_an_hrc_unless_it_tells_clips_apart(read, endings, hrcs):
    rows = [[f"x_src{each}.avi", *VOTES[at, :3]] for at, each in enumerate(endings)]
    table = read([["file", "s1", "s2", "s3"], *rows]).table
    assert list(table["hrc"].unique()) == hrcs
    assert table["is_reference"].any()


@pytest.mark.parametrize(
    ("heading", "answers"),
    [
        ("answer", ["A", "B", "not sure"]),
        ("Response", ["Left is better", "right", "No preference"]),
        ("result", ["x", "y", "can't tell"]),
        ("outcome", [1, 2, "same"]),
    ],
)
def test_the_usual_words_for_a_pairs_outcome(read, heading, answers):
    rows = [["o1", "x", "y", each] for each in answers]
    table = read([["observer", "video_A", "video_B", heading], *rows]).table
    assert list(table["first_won"]) == [1, 0, 0.5]


@pytest.mark.parametrize(
    ("header", "counts", "won"),
    [
        (["cond_A", "cond_B", "wins_A", "wins_B", "ties"], [3, 1, 1], [1, 1, 1, 0, 0.5]),
        (["A", "B", "A_wins", "B_wins"], [0, 2], [0, 0]),
        (["condition1", "condition2", "wins1", "total"], [2, 3], [1, 1, 0]),
        (["winner", "loser", "count"], [2], [1, 1]),
    ],
)
def test_counts_of_wins(read, header, counts, won):
    table = read([header, ["x", "y", *counts]]).table
    assert table[["first", "second", "first_won"]].to_numpy().tolist() == [
        ["x", "y", each] for each in won
    ]


HEADER = (["", *["AGH"] * 4, *["NTIA"] * 4], ["", *["HD", "HD", "4K", "4K"] * 2])


@pytest.mark.parametrize("header", [*permutations([*HEADER, ["image", *["s1", "s2"] * 4]])])
def test_rows_of_labs_and_displays_in_any_order(read, header):
    table = read([*header, *([f"i{at}.jpg", *row] for at, row in enumerate(VOTES))]).table
    assert (table["subject"].nunique(), table["stimulus"].nunique()) == (4, 12)
    assert (
        table.set_index(["subject", "stimulus"])["score"]["NTIA s1", "i2.jpg (4K)"] == VOTES[2, 6]
    )


@pytest.mark.parametrize(("label", "subjects"), [("", 8), ("context", 4)])
def test_the_user_can_say_what_a_row_of_headings_is(read, label, subjects):
    header = [[label, *"PPPPQQQQ"], ["image", *["s1", "s2", "s3", "s4"] * 2]]
    votes = read([*header, *([f"i{at}.jpg", *row] for at, row in enumerate(VOTES))])
    assert votes.table["subject"].nunique() == subjects
    assert "in that row's first cell" in " ".join(votes.notes)


def test_spellings_of_a_subject_are_joined_unless_both_rated_a_clip(read):
    ids = ["2"] * 3 + ["2."] * 2 + ["02"] + ["3"] * 6 + ["3.0"] * 6 + ["20"] * 6
    rows = [[who, *row[1:]] for who, row in zip(ids, LONG, strict=True)]
    votes = read([["subject", "clip", "score"], *rows])
    assert list(votes.table["subject"].unique()) == ["2", "3", "3.0", "20"]
    assert "one subject: “2” and “2.” and “02”." in " ".join(votes.notes)


@pytest.mark.parametrize(
    "rows",
    [
        [["subject", "clip", "score", "Experiment"], *([*e, "AB"[e[1] > "c3"]] for e in LONG)],
        [
            ["clip", "Experiment", "s0", "s1", "s2", "s3"],
            *([f"c{at}", "AB"[at > 2], *row[:4]] for at, row in enumerate(VOTES)),
        ],
    ],
)
def test_two_tests_in_one_file(read, rows):
    assert "If they are different people, give --column test=" in " ".join(read(rows).notes)
    subjects = analyze(read(rows, columns="test=Experiment")).tables["subjects"]
    bias = subjects.set_index("subject")["p913_bias"]
    assert bias["B s1"] == pytest.approx(VOTES[3:, 1].mean() - VOTES[3:, :4].mean())


def test_another_labs_sujson():
    votes = read_votes(shared_file("cases/vote-files/sujson.json"))
    assert list(analyze(votes).tables["stimuli"]["mos"]) == [4.75, 4, 2.25, 5, 3.25, 1.25]


@pytest.mark.parametrize(
    "votes",
    [
        Votes("ratings", simulated_ratings(3, 2, 2, repetitions=2), "acr-hr", (1, 5)),
        Votes("pairs", simulated_pairs(2).replace({"first_won": {0: 0.5}}), "pc"),
    ],
)
def test_sujson_comes_back_as_it_was_written(tmp_path, votes):
    write_sujson(votes, tmp_path / "v.json")
    back = read_votes(tmp_path / "v.json")
    pd.testing.assert_frame_equal(back.table[votes.table.columns], votes.table, check_dtype=False)
    assert (back.method, back.scale) == (votes.method, votes.scale)


def test_sujson_with_several_questions_or_a_lost_part(tmp_path):
    write_sujson(Votes("ratings", simulated_ratings(2, 1, 3)), path := tmp_path / "v.json")
    data = json.loads(path.read_text())
    data["scores"][0]["question_id"] = 2
    path.write_text(json.dumps(data))
    with pytest.raises(InputError, match="--where question=2"):
        read_votes(path)
    assert len(read_votes(path, Choices(where="question=1")).table) == 5
    path.write_text(json.dumps(data | {"scores": data["scores"][1:]}))
    with pytest.raises(InputError, match="score 1 is missing"):
        read_votes(path)


MEANS = [[f"c{at}", 1.25 + 0.5 * at, 20 + at**2] for at in range(8)]


@pytest.mark.parametrize(
    ("headings", "cells", "ci95"),
    [
        (["95% CI"], [0.3], 0.3),
        (["std", "N"], [1, 16], 2.13145 / 4),
        (["CI low", "CI high"], [1, 2], 0.5),
        ([], [], np.nan),
    ],
)
def test_a_table_with_only_mos(read, headings, cells, ci95):
    votes = read(
        [
            ["video", "MOS", "VMAF", *headings],
            *([*row, *cells] for row in [*MEANS, ["Total", 24, 0]]),
        ]
    )
    tables = analyze(votes).tables
    assert len(tables["stimuli"]) == 8
    assert tables["stimuli"]["ci95"][0] == pytest.approx(ci95, nan_ok=True, abs=1e-5)
    assert tables["models"]["spearman"][0] == pytest.approx(1)
    assert tables["models"]["rmse_star"].hasnans == (not headings)
    with pytest.raises(InputError, match="--screen needs single votes"):
        analyze(votes, Options(screen="bt500"))


def test_single_votes_go_before_their_means(tmp_path):
    raw = [[f"c{at}", *row[:3], row[:3].mean()] for at, row in enumerate(VOTES)]
    sheets = {"means": [["clip", "MOS", "VMAF"], *MEANS]}
    sheets["raw"] = [["clip", "Ann", "Bob", "Cy", "MOS"], *raw]
    votes = read_votes(write_book(tmp_path / "v.xlsx", **sheets))
    assert (votes.kind, votes.sheet) == ("ratings", "raw")


def test_votes_beside_a_mean_on_another_scale_are_still_votes(read):
    rows = [[f"c{at}", *row[:3], 110 - 20 * row[:3].mean()] for at, row in enumerate(VOTES)]
    assert read([["clip", "Ann", "Bob", "Cy", "DMOS"], *rows]).kind == "ratings"


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([["A", "B", "wins_A", "wins_B"], ["x", "y", 3, 1], ["x", "z", "#REF!", 2]], "line 3"),
        ([["A", "B", "wins_A", "wins_B"], ["x", "y", 3, ""]], "line 2 does not count wins"),
        ([["A", "B", "wins_A"], ["x", "y", 3]], "wins of only one side"),
        ([["clip", "MOS"], ["a", 3.5], ["a", 2.5]], "line 3 is a second MOS"),
    ],
)
def test_counts_and_means_in_doubt_are_refused(read, rows, words):
    with pytest.raises(InputError, match=words):
        read(rows)
