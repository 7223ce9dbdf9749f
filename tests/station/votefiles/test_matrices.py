"""A column for each subject, among all else that labs keep on the same sheet."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from station.analysis.votes import SIMULATED
from station.errors import InputError
from station.votefiles import Choices, read_votes
from tests.support.bench import shared_file
from tests.support.vote_files import clip, matrix, panel, write_book, write_ods, write_text

VOTES = panel()
SLIDER = panel(top=100)
USERS = [f"user{number}" for number in range(1, 10)]
PEOPLE = ["Anna", "Ben", "Chloé", "Dev", "Eli", "Fay", "Gus", "Hal", "Ida"]


def sheet(heads=("video_name", *USERS), votes=VOTES, before=lambda at: [clip(at)], after=None):
    body = [[*before(at), *row, *(after(row) if after else ())] for at, row in enumerate(votes)]
    return [list(heads), *body] if heads else body


def summed(row):
    return row.mean(), row.std(ddof=1), 1.96 * row.std(ddof=1) / 3


def nothing(_):
    return []


def numbered(at):
    return ["XYZ", at // 4 + 1, at % 4, clip(at)]


def footer(votes, indent):
    figures = {"Mean": votes.mean(0), "Std. dev.": votes.std(0), "Min": votes.min(0)}
    figures |= {"Max": votes.max(0), "Correlation to MOS": np.linspace(0.7, 0.9, 9)}
    return [[], *([*[""] * indent, name, *row] for name, row in figures.items())]


def changed(rows, line, column, value):
    rows[line - 1][column] = value
    return rows


@pytest.fixture
def read(tmp_path):
    return lambda rows, /, **choices: read_votes(
        write_text(tmp_path / "v.csv", rows), Choices(**choices)
    )


def layouts(votes):
    vqeg = ["Experiment", "SRC Num", "HRC Num", " File"]
    return {
        "per user": sheet(["video_name", *USERS, "mos", "std", "ci"], votes, after=summed),
        "no heading over the names": sheet(["", *USERS], votes),
        "pandas' index": sheet(["", "file", *USERS], votes, lambda at: [at, clip(at)]),
        "VQEG": [
            ["", "", "", "", *["Viewer ID"] * 9],
            *sheet([*vqeg, *range(1, 10)], votes, numbered),
        ],
        "IDs in the upper row": [
            ["", "", "", "", *range(101, 110)],
            *sheet([*vqeg, *[""] * 9], votes, numbered),
        ],
        "three header rows": [
            ["Results of the second test"],
            ["Viewers", 9],
            ["", "Observers", *[""] * 8, "Statistics"],
            ["Age", *range(20, 47, 3)],
            *sheet(
                ["Sequenz", 7, 3, 12, 15, 4, 21, 30, 31, 9, "MOS", "SD", "CI"], votes, after=summed
            ),
        ],
        "descriptions first and a footer": sheet(
            ["File_Name", "SRC", "HRC", "Bitrate (Mbps)", "Session", "MOS", "SOS", *USERS],
            votes,
            lambda at: [clip(at), at // 4, "abcd"[at % 4], at % 4 + 1, 1, *summed(votes[at])[:2]],
        )
        + footer(votes, 6),
        "unnamed subjects": sheet(["Video", *[""] * 9, "MOS", "SD", "CI"], votes, after=summed),
        "one heading over all": sheet(["Video", "Scores", *[""] * 8], votes),
        "people": sheet(
            ["clip", *PEOPLE, "Average", "Min", "Max", "N"],
            votes,
            after=lambda row: (row.mean(), row.min(), row.max(), 9),
        ),
        "votes by category": sheet(
            ["clip", *USERS, "Bad", "Poor", "Fair", "Good", "Excellent"],
            votes,
            after=lambda row: np.histogram(row, 5, (1, votes.max()))[0].tolist(),
        ),
        "numbered categories": sheet(
            ["clip", *(f"Obs n°{at}" for at in range(9)), *range(1, 6)],
            votes,
            after=lambda row: np.histogram(row, 5, (1, votes.max()))[0].tolist(),
        ),
        "AVHD": sheet(
            ["Experiment ID", "SRC ID", "HRC ID", "PVS File name", 1, 2, *PEOPLE[2:]],
            votes,
            numbered,
        ),
        "a footer about the subjects": [
            *sheet([*vqeg, *USERS], votes, numbered),
            ["", "", "Mean", "", *votes.mean(0)],
            ["", "", "Wore glasses", "", *"yynynnyny"],
            ["", "", "Visit", "", *[1, 2, 1] * 3],
        ],
        "small numbers that describe": sheet(
            ["clip", "skips", "MOS", "Temporal layers", *range(1, 10)],
            votes,
            lambda at: [clip(at), at % 5 % 2, votes[at].mean(), at % 2 + 1],
        ),
        "an average under each source": [
            ["SRC", "HRC", *USERS],
            *(
                row
                for name, own in zip("abcdef", np.split(votes, 6), strict=True)
                for row in [
                    *sheet(None, own, lambda at, name=name: [name, at + 1]),
                    [name, "Average", *own.mean(0)],
                ]
            ),
        ],
        "bare": sheet(None, votes, nothing),
        "bare, with names": sheet(None, votes),
        "bare, with numbers": sheet(None, votes, lambda at: [at + 1]),
        "bare, with summaries": sheet(None, votes, nothing, summed),
        "bare, with summaries first": sheet(None, votes, lambda at: summed(votes[at])[:2]),
        "bare, with a row of means": [*sheet(None, votes, nothing), votes.mean(0), votes.std(0)],
        "bare, with numbered subjects": sheet(range(9), votes, nothing),
        "an unknown word for the mean": [*sheet(votes=votes), ["Keskiarvo", *votes.mean(0)]],
        "remarks": [["# Second run"], *sheet(votes=votes), [], ["Ben came late"]],
        "headings again": [
            *sheet(votes=votes)[:9],
            ["video_name", *USERS],
            *sheet(votes=votes)[9:],
        ],
        "a subject in each row": [
            ["Subject", "Age", "Gender", *map(clip, range(24)), "Mean"],
            *([at + 1, 20 + at, "fm"[at % 2], *row, row.mean()] for at, row in enumerate(votes.T)),
            ["MOS", "", "", *votes.mean(1), ""],
        ],
    }


ON_FIVE_LEVELS, ON_A_SLIDER = layouts(VOTES), layouts(SLIDER)


@pytest.mark.parametrize("name", ON_FIVE_LEVELS)
def test_only_the_votes_are_taken(tmp_path, name):
    book = read_votes(write_book(tmp_path / "v.xlsx", votes=ON_FIVE_LEVELS[name]))
    text = read_votes(write_text(tmp_path / "v.csv", ON_A_SLIDER[name], ";", "utf-16", decimal=","))
    assert_array_equal(matrix(book), VOTES)
    ods = read_votes(write_ods(tmp_path / "v.ods", votes=ON_FIVE_LEVELS[name]))
    assert ods.table.equals(book.table)
    assert_array_equal(matrix(text), SLIDER)
    assert (book.scale, text.scale) == ((1, 5), (0, 100))


def test_the_notes_say_what_was_taken(read):
    votes = read(ON_FIVE_LEVELS["descriptions first and a footer"])
    assert votes.notes[:4] == (
        "Votes were taken from columns H to P, one subject each, and lines 2 to 25, "
        "one stimulus each.",
        "Not votes: column D (Bitrate (Mbps)), column E (Session), column F (MOS), column G (SOS).",
        "Headings: line 1.",
        "Left out, because they are not stimuli: lines 27 to 31.",
    )
    assert votes.descriptions.loc[clip(2), "Bitrate (Mbps)"] == 3


def test_source_hrc_and_reference_come_from_columns_or_names(read):
    for rows, src in ((ON_FIVE_LEVELS["VQEG"], "2"), (sheet(), "02")):
        table = read(rows).table.drop_duplicates("stimulus").set_index("stimulus")
        assert table.loc[clip(5), "src"] == src
        assert list(table.index[table["is_reference"]]) == list(map(clip, range(0, 24, 4)))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (changed(sheet(), 5, 3, 55), "line 5, column D: 55 is outside the scale of 1 to 5"),
        (changed(sheet(), 5, 3, 6), "line 5, column D: 6 is outside the scale"),
        (changed(sheet(), 25, 9, 0), "line 25, column J: 0 is outside the scale.*--missing 0"),
        (changed(sheet(), 2, 1, "4?"), r"line 2, column B: '4\?' is not a vote"),
        (changed(sheet(None, SLIDER), 1, 2, "x"), "line 1, column C: 'x' is not a vote"),
        (changed(sheet(), 7, 2, 3.5), "line 7, column C: 3.5 has decimals"),
        (changed(sheet(votes=SLIDER), 7, 2, -1), "line 7, column C: -1 is outside the scale"),
        (changed(sheet(), 7, 0, ""), "line 7, column A names no stimulus"),
        (changed(sheet(), 1, 9, "user1"), "line 1, column J: a second subject"),
        (changed(sheet(), 1, 9, "expert"), "column J “expert” could be votes"),
        (changed(sheet(["clip", *PEOPLE]), 1, 9, "Max"), "column J “Max” may be a subject's name"),
        (
            sheet(["clip", *USERS, "user10"], after=lambda row: [row.mean()]),
            "K “user10” has a heading",
        ),
        (sheet(None, before=lambda at: [at % 4 + 1]), "column A runs in a regular pattern"),
        (sheet(None, SLIDER, after=lambda row: [round(row.mean())]), "column K follows the others"),
        (sheet(None, panel(40), after=lambda row: [round(row.mean())]), "K follows the others"),
        (
            sheet(range(1, 6), VOTES[:, :5], nothing),
            "line 1, column A: this row may contain subject numbers",
        ),
        ([*sheet(), ["Mean", *VOTES.mean(0)], ["Typical", *VOTES[0]]], "line 27 follows a summary"),
        ([*sheet(), ["last", *VOTES[0, :8]]], "line 26 has 9 values, and most lines have 10"),
        ([*sheet(), ["a", "b", *VOTES[0]]], "line 26 has 11 values"),
        (sheet(["clip", "Median", "SD", "CI"], [*map(summed, VOTES)]), "only their summaries"),
        (sheet(["clip", "score"], VOTES.mean(1, keepdims=True)), "only their summaries"),
        (changed(sheet(before=lambda at: [f"c{at}"]), 9, 0, "SD"), "“SD” may be a stimulus"),
        (changed(sheet(before=lambda at: [f"c{at}"]), 9, 3, "n"), "line 9, column D: 'n' is not"),
        (sheet(["clip", *USERS[:7], "grain1", "grain2"]), "“grain1” has a heading unlike"),
        (
            sheet(["clip", *range(1, 6)], [np.histogram(row, 5, (1, 5))[0] for row in VOTES]),
            "only their summaries",
        ),
        (
            sheet(
                ["Scene", "HRC", *USERS], before=lambda at: ["" if at % 4 else at, "abcd"[at % 4]]
            ),
            "line 3, column A names no stimulus",
        ),
        (
            [*sheet(), [], *sheet(["clip", *PEOPLE])],
            "line 27 seems to be the heading of a second table",
        ),
        (
            [["", "Raw", "", "DMOS", ""], *sheet(["clip", 1, 2, 1, 2], VOTES[:, :4])],
            "line 2, column D: a second subject",
        ),
        (
            sheet(["Subject", *range(1, 10)], before=lambda at: [at]),
            "may be the heading of the row or of the",
        ),
        ([], "is empty"),
        ([["clip", *USERS]], "contains no votes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_cell_in_doubt_is_named(read, rows, words):
    with pytest.raises(InputError, match=words):
        read(rows)


@pytest.mark.parametrize(
    ("votes", "mark"), [(VOTES, 0), (VOTES, 9), (VOTES, 99), (SLIDER, 0), (SLIDER, -1)]
)
def test_a_code_for_no_vote_is_never_averaged_in(read, votes, mark):
    gaps = np.random.default_rng(2).random(votes.shape) < 0.4
    rows = sheet(votes=np.where(gaps, mark, votes))
    with pytest.raises(InputError, match=f"--missing {mark}"):
        read(rows)
    assert_array_equal(matrix(read(rows, missing=[str(mark)])), np.where(gaps, np.nan, votes))


def test_zero_is_a_vote_where_the_scale_has_it(read):
    for votes, choices in (
        (panel(top=11) - 1, {}),
        (SLIDER - 1, {}),
        (VOTES - 1, {"scale": (0, 4)}),
    ):
        assert_array_equal(matrix(read(sheet(votes=votes), **choices)), votes)


def test_blanks_and_marks_are_missing_even_for_a_whole_subject_or_stimulus(read):
    expected = VOTES.copy()
    expected[:, 8] = expected[0] = expected[7] = expected[3, 2:4] = np.nan
    cells = np.where(np.isnan(expected), "", expected.astype(object))
    cells[3, 2:4] = [" NaN ", "#N/A"]
    assert_array_equal(matrix(read(sheet(votes=cells))), expected)


@pytest.mark.parametrize(
    "votes",
    [
        VOTES[:, :1],
        VOTES[:1],
        VOTES[:2, :2],
        np.full((12, 9), 5.0),
        VOTES[:, [0] * 9],
        panel(top=9),
    ],
    ids=["one subject", "one stimulus", "two by two", "all fives", "unanimous", "nine levels"],
)
def test_a_small_or_unanimous_panel_is_read_whole(read, votes):
    for rows in (sheet(["clip", *USERS[: votes.shape[1]]], votes), sheet(None, votes, nothing)):
        assert_array_equal(matrix(read(rows)), votes)


def test_the_user_overrides_what_was_worked_out(read):
    rows = changed(sheet(), 1, 9, "expert")
    assert_array_equal(matrix(read(rows, vote_columns="B:J")), VOTES)
    part = read(rows, vote_columns="user2:user3,expert", rows="3:5,9")
    assert_array_equal(matrix(part), VOTES[np.ix_([1, 2, 3, 7], [1, 2, 8])])
    bare = sheet(range(1, 6), VOTES[:, :5], nothing)
    assert [len(matrix(read(bare, header_rows=count))) for count in (0, 1)] == [25, 24]
    assert_array_equal(matrix(read(VOTES.T, layout="transposed")), VOTES)
    turned = read(ON_FIVE_LEVELS["a subject in each row"], rows="2:4", vote_columns="D:E")
    assert_array_equal(matrix(turned), VOTES[:2, :3])


def test_two_labs_may_number_their_subjects_alike(read):
    rows = [
        ["", "Nantes", "", "", "Kraków", "", ""],
        *sheet(["clip", 1, 2, 3, 1, 2, 3], VOTES[:, :6]),
    ]
    assert list(read(rows).table["subject"].unique()[2:4]) == ["Nantes 3", "Kraków 1"]


def test_a_stimulus_in_two_rows_is_repeated_unless_a_column_tells_them_apart(read):
    again = read(sheet(before=lambda at: [clip(at % 12)])).table
    assert again.groupby("repetition").size().to_dict() == {1: 108, 2: 108}
    rows = sheet(
        ["clip", "monitor", *USERS], before=lambda at: [clip(at % 12), ["HD", "4K"][at // 12]]
    )
    assert_array_equal(matrix(read(rows)), VOTES)
    assert_array_equal(matrix(read(rows, where=["monitor=4k"])), VOTES[12:])


def test_the_sheet_of_votes_is_found_or_asked_for(tmp_path):
    notes = [["Our test"], ["Viewers", 9], ["Year", 2019]]
    means = sheet(["clip", "MOS", "SD", "CI"], [*map(summed, VOTES)])
    people = [["Subject", "Age", "Gender"], *([name, 30, "f"] for name in USERS)]
    path = write_book(tmp_path / "v.xlsx", About=notes, MOS=means, Raw=sheet(), People=people)
    assert (
        read_votes(path).notes[0] == "The sheet “Raw” was read, and not “About”, “MOS”, “People”."
    )
    write_book(path, About=notes, hd1=sheet(), hd2=changed(sheet(), 4, 2, 44))
    with pytest.raises(InputError, match=r"Several sheets.*one of: “hd1”, “hd2”"):
        read_votes(path)
    assert_array_equal(matrix(read_votes(path, Choices(sheet="HD1"))), VOTES)
    with pytest.raises(InputError, match="sheet “hd2”, cell C4: 44 is outside the scale"):
        read_votes(path, Choices(sheet="3"))


@pytest.mark.parametrize("separator", ["\t", "|", " "])
def test_any_separator_goes_with_decimal_commas(tmp_path, separator):
    for rows in (sheet(votes=SLIDER - 0.5), SLIDER - 0.5):
        path = write_text(tmp_path / "v.txt", rows, separator, decimal=",")
        assert_array_equal(matrix(read_votes(path)), SLIDER - 0.5)


def test_a_guessed_code_page_is_stated_and_can_be_overruled(tmp_path):
    path = write_text(
        tmp_path / "v.csv", sheet(["clip", "Zoë", "Toño"], VOTES[:, :2]), ",", "cp1252"
    )
    assert "read as cp1252, which gives “Zoë”" in " ".join(read_votes(path).notes)
    assert read_votes(path, Choices(encoding="cp1250")).table["subject"][1] == "Tońo"


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page(tmp_path):
    (tmp_path / "v.csv").write_bytes("clip,s1,s2\nété,4,5\nfête,3,3\n".encode() + b"x\xff,1,2")
    with pytest.raises(InputError, match="line 4: the text is not utf-8"):
        read_votes(tmp_path / "v.csv")


def test_the_samples_of_p910():
    whole = shared_file("reference/p910_appendix_vi/small_sample_data.csv")
    assert_array_equal(matrix(read_votes(whole)), np.loadtxt(whole, delimiter=","))
    twice = read_votes(whole.with_stem("small_sample_data_two_repetitions")).table
    assert (twice["stimulus"].nunique(), twice["repetition"].max(), len(twice)) == (30, 2, 1200)
    with pytest.raises(InputError, match="line 19 has 19 values"):
        read_votes(whole.with_stem("small_sample_data_damaged"))


def test_a_stations_simulated_viewers_make_one_banner(read):
    assert read(sheet(["file", *(f"sim{n}" for n in range(1, 10))])).banners == [SIMULATED]


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"header_rows": 40}, "no row below the header. Check --header-rows"),
        ({"header_rows": 40, "layout": "transposed"}, "no row below the header"),
        ({"vote_columns": "A"}, "no votes there. Check --vote-columns"),
    ],
)
def test_an_option_that_misses_the_votes_is_named(read, choices, words):
    with pytest.raises(InputError, match=words):
        read(sheet(), **choices)
