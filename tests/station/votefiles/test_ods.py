"""LibreOffice's own format."""

import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from station.errors import InputError
from station.votefiles import Choices, read_votes
from tests.support.vote_files import clip, matrix, panel, write_ods

VOTES = panel()
USERS = [f"user{number}" for number in range(1, 10)]


def sheet(votes=VOTES):
    return [["video", *USERS], *([clip(at), *row] for at, row in enumerate(votes))]


def test_votes_are_read_as_they_are_held_and_not_as_they_are_shown(tmp_path):
    votes = panel(top=90) + 0.25
    votes[3, 2:5] = np.nan
    read = read_votes(write_ods(tmp_path / "v.ods", Raw=sheet(votes)))
    assert_array_equal(matrix(read), votes)
    assert list(read.table["subject"].unique()) == USERS


def test_a_hidden_sheet_is_read_only_when_asked_for(tmp_path):
    path = write_ods(tmp_path / "v.ods", ["Old"], Old=sheet(6 - VOTES), Empty=[], Raw=sheet())
    assert_array_equal(matrix(read_votes(path)), VOTES)
    assert_array_equal(matrix(read_votes(path, Choices(sheet="old"))), 6 - VOTES)


def test_a_cell_in_doubt_is_named_beyond_runs_of_blanks(tmp_path):
    rows = [[], [], [], *(["", "", *row] for row in sheet())]
    rows[6][4] = 44
    with pytest.raises(InputError, match="sheet “Raw”, cell E7: 44 is outside the scale"):
        read_votes(write_ods(tmp_path / "v.ods", Raw=rows))


def test_a_name_that_is_merged_down_its_rows_belongs_to_each(tmp_path):
    rows = [[], [], ["", "", "file", "src", "hrc", *USERS]]
    for at, votes in enumerate(VOTES):
        source = ... if at % 4 else f"scene {at // 4}"
        rows.append(["", "", f"{at}.mp4", source, f"q{at % 4}", *votes])
    read = read_votes(write_ods(tmp_path / "v.ods", About=[["Us"], [...]], **{"R & D": rows}))
    assert_array_equal(matrix(read), VOTES)
    sources = read.table.drop_duplicates("stimulus")["src"]
    assert list(sources) == [f"scene {at // 4}" for at in range(24)]


def test_a_damaged_file_is_refused(tmp_path):
    path = write_ods(tmp_path / "v.ods", Raw=[["video"], [...], *sheet()])
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    with zipfile.ZipFile(path, "w") as book:
        for name, content in parts.items():
            book.writestr(name, content.replace(b'spanned="2"', b'spanned="two"'))
    for damaged in (path.read_bytes(), path.read_bytes()[:2000]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="cannot be opened as a workbook"):
            read_votes(path)
