"""--where, and the other options that choose rows and columns, in each layout."""

import numpy as np
import pandas as pd
import pytest

from station.errors import InputError
from station.votefiles import Choices, read_votes

CLIPS = [f"{name}.mp4" for name in "abcdefgh"]
MATRIX = pd.DataFrame(
    np.random.default_rng(1).integers(1, 6, (8, 6)),
    pd.Index(CLIPS, name="file"),
    [f"s{n}" for n in range(1, 7)],
)
LONG = MATRIX.reset_index().melt("file", var_name="subject", value_name="score")
PAIRS = "subject,src,condition_1,condition_2,first_won,other\n1,x,a,b,1,1\n2,y,a,b,1,0\n"
TABLES = {
    "long": LONG.to_csv(index=False),
    "wide": MATRIX.to_csv(),
    "transposed": MATRIX.T.rename_axis("subject").to_csv(),
    "pairs": PAIRS,
    "wins": ",a,b,c\na,0,3,4\nb,2,0,5\nc,1,1,0\n",
    "avrateng": "user_ID,stimuli_file,rating_type,rating\n1,a.mp4,acr,3\n1,b.mp4,acr,4\n",
    "no labs": LONG.assign(place=["x", ""] * 24).to_csv(index=False),
    "exclaimed": LONG.assign(**{"ok!": ["y", "n"] * 24}).to_csv(index=False),
}


@pytest.fixture
def read(tmp_path):
    def read(table, **choices):
        (tmp_path / "votes.csv").write_text(TABLES.get(table, table))
        return read_votes(tmp_path / "votes.csv", Choices(**choices)).table

    return read


@pytest.mark.parametrize(
    ("layout", "column"), [("long", "file"), ("wide", "file"), ("transposed", "stimulus")]
)
@pytest.mark.parametrize(
    ("conditions", "kept"),
    [
        (["!=b.mp4"], "acdefgh"),
        ([" != B.MP4", "!=h.mp4"], "acdefg"),
        (["==b.mp4"], "b"),
        (["=a.mp4", " == b.mp4", "=c.mp4", "!=c.mp4"], "ab"),
    ],
)
def test_rows_are_taken_or_left_out(read, layout, column, conditions, kept):
    table = read(layout, where=[column + each for each in conditions], scale=(1, 5))
    found = table.pivot(index="stimulus", columns="subject", values="score")
    assert list(found.index) == [f"{name}.mp4" for name in kept]
    assert found.to_numpy().tolist() == MATRIX.loc[found.index].to_numpy().tolist()


@pytest.mark.parametrize(
    "condition",
    [
        *(f"score{sign}3" for sign in ("<", ">", "<=", ">=", "=>", "=<", "<>", "~=", "=~", "=!")),
        *(f"score{sign}3" for sign in ("≠", "^=", "*=", " > = ", "!!=", "≥")),
        *("!score=3", "-score=3", "not score=3", "!=3", "score!=7", "file!=b", "file!=*.mp4"),
    ],
)
def test_any_other_condition_is_refused(read, condition):
    with pytest.raises(InputError, match=r"--where|has no column"):
        read("long", where=condition)


def test_a_name_may_hold_an_operator(read):
    table = LONG.replace({"a.mp4": "=a.mp4", "b.mp4": "q!=3.mp4"}).to_csv(index=False)
    assert set(read(table, where=["file==a.mp4", "file=q!=3.mp4"])["stimulus"]) == {
        "=a.mp4",
        "q!=3.mp4",
    }


def test_leaving_a_row_out_makes_no_stimulus_of_a_summary(read):
    table = TABLES["wide"] + "all," + ",".join(map(str, MATRIX.mean())) + "\n"
    assert list(read(table, where="file!=a.mp4")["stimulus"].unique()) == CLIPS[1:]


def test_a_row_that_is_left_out_need_not_hold_votes(read):
    table = MATRIX.astype(object)
    table.loc["c.mp4", ["s1", "s2"]] = "froze", 99
    assert len(read(table.to_csv(), where="file!=c.mp4")) == 7 * 6


def test_pairs_obey(read):
    assert list(read("pairs", where="src!=x")["subject"]) == ["2"]
    assert list(read("pairs", columns="second_won=other")["first_won"]) == [0, 1]


@pytest.mark.parametrize(
    ("table", "choices", "words"),
    [
        ("long", {"where": ["file=a.mp4", "file!=a.mp4"]}, "no row meets"),
        ("subject,file,score\n", {"where": "file!=a.mp4"}, "contains no votes"),
        ("long", {"vote_columns": "A:C"}, "--vote-columns cannot be"),
        ("no labs", {"columns": "winner=place"}, "--column winner= cannot be used"),
        ("no labs", {"columns": "lab=place"}, "has empty cells"),
        ("exclaimed", {"where": "ok!=y"}, "Give the column's letter"),
        ("wide", {"vote_columns": "!s2"}, "has no column '!s2'"),
        ("wide", {"vote_columns": "-s2"}, "has no column '-s2'"),
        ("wide", {"columns": "score=s2"}, "--column score= cannot be used"),
        ("pairs", {"vote_columns": "other"}, "--vote-columns cannot be"),
        ("pairs", {"columns": "first=other"}, "--column first= cannot be used"),
        ("wins", {"where": "A=b"}, "only read whole"),
        ("wins", {"rows": "2:3"}, "only read whole"),
        ("wins", {"vote_columns": "B:C"}, "only read whole"),
        ("wins", {"method": "acr"}, "contains pair comparisons"),
        ("avrateng", {"columns": "subject=B"}, "--column subject= cannot be used"),
        ("avrateng", {"layout": "pairs"}, "cannot be read with --layout pairs"),
    ],
)
def test_what_a_layout_cannot_obey_is_refused(read, table, choices, words):
    with pytest.raises(InputError, match=words):
        read(table, **choices)
