"""One vote, comparison or sample in each row."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from station.errors import InputError
from station.votefiles import Choices, read_votes
from tests.support.vote_files import clip, matrix, panel, write_book, write_text

VOTES = panel(8, 4)
ROWS = [[f"S{who}", clip(what), vote] for (what, who), vote in np.ndenumerate(VOTES)]


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **choices):
        rows = [line.split(",") for line in text.split()] if isinstance(text, str) else text
        return read_votes(write_text(tmp_path / "v.csv", rows), Choices(**choices))

    return write_and_read


@pytest.mark.parametrize(
    "top",
    [
        [["subject", "stimulus", "score"]],
        [["Our test"], [], [" Observer ID", "File name", "Rating (1-5)"]],
        [["workerId", "video_url", "overall_quality_rating"]],
        [],
    ],
)
def test_the_columns_are_known_by_heading_or_content(read, tmp_path, top):
    rows = [*top, *ROWS, ["Mean", "", VOTES.mean()]]
    assert_array_equal(matrix(read(rows)), VOTES)
    assert_array_equal(matrix(read_votes(write_book(tmp_path / "v.xlsx", votes=rows))), VOTES)


@pytest.mark.parametrize("top", [[["kuka", "mikä", "arvio"]], []])
def test_unknown_columns_are_asked_for_and_never_taken_for_subjects(read, top):
    rows = [*top, *([who + 1, what + 1, vote] for (what, who), vote in np.ndenumerate(VOTES))]
    with pytest.raises(InputError, match="--column subject="):
        read(rows)
    assert_array_equal(matrix(read(rows, columns=["subject=A", "stimulus=B", "score=C"])), VOTES)


def test_a_clip_in_two_contexts_is_two_stimuli(read):
    rows = [["subject", "pvs_id", "rating", "context"]]
    rows += [[*row, "pc"] for row in ROWS] + [[*row[:2], 6 - row[2], "mobile"] for row in ROWS]
    both = read(rows)
    assert_array_equal(matrix(both), np.vstack([VOTES, 6 - VOTES]))
    assert list(both.table.iloc[-1][["stimulus", "hrc"]]) == [f"{clip(7)} (mobile)", "03 (mobile)"]
    assert_array_equal(matrix(read(rows, where=["context=mobile"])), 6 - VOTES)


def test_a_second_vote_is_a_repetition_and_training_is_none(read):
    votes = read(
        "subject,src,hrc,score,label,session,role,kbps 1,a,x,1,Bad,0,Training,9 "
        "1,a,x,4,Good,1,test,300 1,a,x,5,Excellent,2,test,300 1,a,y,,,2,reference,900"
    )
    assert votes.table[["stimulus", "repetition", "is_reference"]].to_numpy().tolist() == [
        ["a_x", 1, False],
        ["a_x", 2, False],
        ["a_y", 1, True],
    ]
    assert_array_equal(votes.table["score"], [4, 5, np.nan])
    assert votes.descriptions["kbps"].to_dict() == {"a_x": 300, "a_y": 900}


def test_subject_1_of_two_labs_is_two_people(read):
    table = read("lab,subject,clip,vote A,1,x,Good B,1,x,poor").table
    assert table[["subject", "score"]].to_numpy().tolist() == [["A 1", 4], ["B 1", 2]]


def test_a_subject_may_be_called_like_a_summary(read):
    table = read("subject,clip,vote,remark Max,x,4, SD,x,2,dark Mean,,3,").table
    assert list(table["subject"]) == ["Max", "SD"]


STATION = "subject,file,src,hrc,score,valid,flags,method,role,repetition"


def test_the_stations_votes_come_with_their_evidence(read):
    votes = read(
        f"{STATION},simulated,skipped,replays,trial_seconds,answer_sharp,answer_why,first_hrc "
        "1,a.mp4,a,0,0,1,,acr-hr,reference,1,0,0,2,14.5,3,noise, "
        "1,b.mp4,a,1,,1,stall,acr-hr,test,1,1,1,0,9,,, "
        "1,b.mp4,a,1,8,1,,acr-hr,test,2,0,0,0,9,1,, "
        "2,a.mp4,a,0,5,0,,acr-hr,reference,1,0,0,0,9,1,,"
    )
    assert (votes.kind, votes.method, votes.scale) == ("ratings", "acr-hr", (0, 10))
    assert votes.table.astype(object).fillna(-1).to_dict("list") == {
        "subject": ["1"] * 3,
        "stimulus": ["a.mp4", "b.mp4", "b.mp4"],
        "src": ["a"] * 3,
        "hrc": ["0", "1", "1"],
        "is_reference": [True, False, False],
        "score": [0, -1, 8],
        "flagged": [False, True, False],
        "skipped": [False, True, False],
        "replays": [2, 0, 0],
        "seconds": [14.5, 9, 9],
        "repetition": [1, 1, 2],
        "answer_sharp": [3, -1, 1],
        "answer_why": ["noise", -1, -1],
    }
    assert any(note.startswith("SIMULATED") for note in votes.notes)


def test_the_stations_pairs(read):
    votes = read(
        f"{STATION},first_hrc,second_hrc 1,x.mp4,a,x,1,1,,pc,test,1,x,y "
        "1,y.mp4,a,y,0,1,late,pc,test,1,y,x 2,y.mp4,a,y,1,0,,pc,test,1,y,x"
    )
    assert (votes.kind, votes.order_known) == ("pairs", True)
    assert votes.table.to_numpy().tolist() == [
        ["1", "a", "x", "y", 1, False],
        ["1", "a", "y", "x", 0, True],
    ]


def test_the_stations_traces(read):
    votes = read(
        "subject,file,src,hrc,role,repetition,clip_time,session_time,score,flags,valid,method "
        "1,a.mp4,a,1,test,1,0,60,0,,1,sscqe 1,a.mp4,a,1,test,1,0.5,60.5,4,,1,sscqe"
    )
    assert (votes.kind, votes.method, votes.scale) == ("traces", "sscqe", (0, 100))
    columns = ["time", "session_time", "score"]
    assert votes.table[columns].to_numpy().tolist() == [[0, 60, 0], [0.5, 60.5, 4]]


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ("condition_A,condition_B,is_A_selected x_1,y_2,1 y_2,x_1,0", {}),
        ("condition_1,condition_2,selected x_1,y_2,1 y_2,x_1,2", {}),
        ("type1,level1,type2,level2,selected x,1,y,2,1 y,2,x,1,2", {}),
        ("left,right,choice x_1,y_2,Left y_2,x_1,right", {}),
        ("video_a,video_b,winner x_1,y_2,x_1 y_2,x_1,x_1", {}),
        ("first,second,selection x_1,y_2,0 y_2,x_1,1", {"columns": ["second_won=selection"]}),
    ],
)
def test_a_choice_is_understood_however_it_is_coded(read, text, choices):
    header, *lines = text.split()
    rows = " ".join([f"observer,scene,{header}", *(f"o1,park,{line}" for line in lines)])
    assert read(rows, **choices).table.to_numpy().tolist() == [
        ["o1", "park", "x_1", "y_2", 1],
        ["o1", "park", "y_2", "x_1", 0],
    ]


def test_winners_and_counts_of_wins_have_no_order(read):
    for text in ("winner,loser x,y x,y y,z", ",x,y,z x,-,2,0 y,0,-,1 z,0,0,-"):
        votes = read(text)
        assert not votes.order_known
        rows = votes.table[["first", "second", "first_won"]].to_numpy().tolist()
        assert rows == [["x", "y", 1], ["x", "y", 1], ["y", "z", 1]]


@pytest.mark.parametrize(
    ("text", "choices", "words"),
    [
        ("subject,clip,score 1,a,4 1,b,5 2,a,44", {}, "line 4, column C: 44 is outside the scale"),
        ("subject,clip,score 1,a,4 1,b,ok", {}, "line 3, column C: 'ok' is not a vote"),
        ("subject,clip,score 1,a,4 ,b,3", {}, "line 3, column A names no subject"),
        ("subject,clip,score s1,a,4 S1,b,3", {}, "line 3, column A: the subject 'S1' is nearly"),
        ("subject,clip,score 1,a,4 1,b,4,5 1,c,3", {}, "line 3 has 4 values"),
        ("subject,clip,score 1,a,4,5 1,b,3,5", {}, "line 2 has 4 values"),
        ("subject,clip,score,rating 1,a,4,80", {}, "both column C .* and column D"),
        ("subject,clip,score,rep 1,a,4,1 1,a,5,1", {}, "line 3 is a second vote"),
        ("subject,clip,score 1,a,4", {"method": "ccr"}, "4 is outside the scale of -3 to 3"),
        ("subject,clip,score 1,a,4", {"method": "sscqe"}, "does not give the time"),
        ("subject,clip,score 1,a,4", {"where": ["clip=b"]}, "no row has 'b' in column B"),
        ("subject,clip,score 1,a,4", {"where": ["room=b"]}, "has no column 'room'"),
        ("subject,clip,score 1,a,4", {"method": "mushra"}, "There is no method 'mushra'"),
        ("subject,clip,score 1,a,4", {"rows": "two"}, "--rows cannot be 'two'"),
        ("subject,clip,score,valid 1,a,4,0", {}, "contains no votes that count"),
        ("a,b,selected x,y,0 y,x,1", {}, "line 2, column C: the values 0, 1 .* do not say"),
        ("a,b,selected x,y,1 y,x,2 x,y,3", {}, "line 4, column C: '3' is neither side"),
    ],
)
def test_a_record_in_doubt_is_named(read, text, choices, words):
    with pytest.raises(InputError, match=words):
        read(text, **choices)


def test_pairs_that_are_all_ties(tmp_path):
    rows = [["subject", "hrc_1", "hrc_2", "choice"], ["s1", "a", "b", "tie"], ["s2", "b", "a", "="]]
    assert list(read_votes(write_text(tmp_path / "v.csv", rows)).table["first_won"]) == [0.5, 0.5]


def test_a_sample_with_no_time_is_named_by_its_line(tmp_path):
    rows = [["subject", "clip", "clip_time", "score"], ["s1", "a", 0, 30], ["s1", "a", "", 40]]
    with pytest.raises(InputError, match="line 3, column C gives no time"):
        read_votes(write_text(tmp_path / "v.csv", rows))


@pytest.mark.parametrize(
    "rows",
    [
        "winner,loser,tie\na,b,0\na,b,yes\n",
        "condition_a,condition_b,winner,is_tie\na,b,a,0\na,b,,1\n",
        "condition_a,condition_b,wins_a,wins_b\na,b,1.5,0.5\n",
        ",a,b\na,0,1.5\nb,0.5,0\n",
    ],
)
def test_a_tie_may_have_its_own_column_or_be_half_a_win_for_both(tmp_path, rows):
    (path := tmp_path / "v.csv").write_text(rows)
    table = read_votes(path).table[["first", "second", "first_won"]]
    assert table.to_numpy().tolist() == [["a", "b", 1], ["a", "b", 0.5]]
