"""Input past a limit is refused by name, and docs/limits.md states the code's figures."""

import base64
import io
import json
import re
import struct
import tomllib
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from station import config
from station.analysis import Options, analyze, compare, differences, jod_scales, models
from station.analysis import limits as analysis
from station.daemon.api import limits as api
from station.errors import InputError, SeveralErrors
from station.experiment import limits as experiment
from station.experiment import scales, settings
from station.experiment.file import ExperimentFile
from station.fileio import grid, table
from station.fileio import limits as files
from station.fileio.media import still
from station.fileio.photo import read_photo
from station.fileio.sheet_sizes import letters
from station.fileio.toml_file import TomlFile
from station.results.report import files as report_files
from station.results.report import tables as report_tables
from station.stimuli.library import Library
from station.stimuli.loading import load_experiment
from station.stimuli.making import planning, recipe
from station.stimuli.metrics import measuring
from station.store import batch
from station.votefiles import read_votes
from tests.support.commands import in_process
from tests.support.vote_files import clip, matrix, panel, write_book, write_ods, write_text

STATED = {
    "A table, a JSON": files.LARGEST_FILE,
    "An experiment file": files.LARGEST_TOML,
    "Lines of": files.MOST_LINES,
    "Cells of a text": files.MOST_CELLS,
    "Cells of one sheet": files.MOST_CELLS_OF_A_SHEET,
    "Characters in a cell": files.LONGEST_CELL,
    "Rows of a list": files.MOST_ROWS_OF_A_LIST,
    "Values in a Python": files.MOST_VALUES_IN_PYTHON,
    "Levels of lists": files.DEEPEST_NESTING,
    "Digits": files.MOST_DIGITS,
    "Faults": files.MOST_FAULTS_SHOWN,
    "Pixels of a room": files.MOST_PIXELS,
    "Pixels of a reference": files.MOST_PIXELS_TO_MEASURE,
    "Pixels on a side": still._LONGEST_SIDE,
    "Trials": experiment.MOST_TRIALS,
    "Conditions of one source, with adaptive": experiment.MOST_ADAPTIVE_CONDITIONS,
    "Adaptive comparisons": settings.MOST_COMPARISONS,
    "Characters of a typed": scales.LONGEST_TEXT,
    "HRCs that a recipe": recipe.MOST_HRCS,
    "Seats": config.MOST_SEATS,
    "Viewers": config.MOST_VIEWERS_AT_A_TV,
    "Votes, comparisons": analysis.MOST_VOTES,
    "Stimuli": analysis.MOST_STIMULI,
    "Subjects": analysis.MOST_SUBJECTS,
    "Conditions of one source in pair": analysis.MOST_CONDITIONS,
    "Pairs of conditions": analysis.MOST_PAIRS_OF_CONDITIONS,
    "Stimuli to test": analysis.MOST_STIMULI_IN_PAIRS,
    "Stimuli × subjects": analysis.MOST_CELLS_IN_A_MATRIX,
    "HRCs to test": analysis.MOST_HRCS_IN_PAIRS,
    "Levels in the analysis": analysis.MOST_LEVELS_IN_ANOVA,
    "Sources with": analysis.MOST_SOURCES_WITH_CURVES,
    "Votes of one subject": analysis.MOST_REPEATS,
    "Conditions on the scale": analysis.MOST_CONDITIONS,
    "Stimuli in `stimulus_differences": analysis.MOST_STIMULI_IN_DIFFERENCES,
    "Pairs of stimuli": models._MOST_PAIRS,
    "Subjects that the JOD": jod_scales.MOST_FOLDS,
    "Conditions of one source for the full": analysis.MOST_CONDITIONS_FOR_ALL_FOLDS,
    "Rows of a table": report_tables._MOST_ROWS,
    "Cells of a table in": report_files._MOST_CELLS_IN_A_SHEET,
    "A body with": api.LARGEST_CONTROL_BODY,
    "Any other body": api.LARGEST_BODY,
    "Commas": api.MOST_VALUES,
    "A terminal's": api.LARGEST_MESSAGE,
    "Requests a second": api.A_SECOND,
    "Requests in a burst": api.AT_ONCE,
    "Connections from": api.LOCAL_CONNECTIONS,
    "Other connections": api.NETWORK_CONNECTIONS,
    "Other connections from": api.CONNECTIONS_OF_AN_ADDRESS,
    "Seconds": api.SILENCE_S,
    "Records": batch.MOST_ROWS,
}
VOTES = panel(8, 4)
ROWS = [["video", "s1", "s2", "s3", "s4"], *([clip(at), *row] for at, row in enumerate(VOTES))]
LAST_ROW = 2**20


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(name, text):
    Path(name).write_text(text)
    return Path(name)


def test_the_page_states_each_limit_as_the_code_has_it():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text()
    rows = re.findall(r"^\| (?!What )(.+?) \| ([\d,]+) ?(\w*) \|", page, re.MULTILINE)
    units = {"": 1, "KiB": 2**10, "MiB": 2**20, "GiB": 2**30}
    assert len(rows) == len(STATED) == len(re.findall(r"^\| (?!What )", page, re.MULTILINE))
    for (what, figure, unit), (start, limit) in zip(rows, STATED.items(), strict=True):
        assert what.startswith(start)
        assert int(figure.replace(",", "")) * units[unit] == limit, what
    own = Path(__file__).read_text().partition("\nVOTES =")[0]
    modules = {"files": files, "experiment": experiment, "analysis": analysis, "api": api}
    for name, module in modules.items():
        limits = filter(re.compile("[A-Z][A-Z_]+").fullmatch, vars(module))
        assert [each for each in limits if f"{name}.{each}," not in own] == []


def stray_xlsx(row, column):
    stray = (
        f'<row r="{row}"><c r="{letters(column)}{row}" t="inlineStr"><is><t> </t></is></c></row>'
    )
    only_styled = f'<row r="{LAST_ROW}"><c r="XFD{LAST_ROW}" s="0"/></row>'
    end = f"{stray}{only_styled if row < LAST_ROW else ''}</sheetData>"
    return edited(write_book(Path("v.xlsx"), **{"R & D": ROWS}), "</sheetData>", end)


def edited(path, old, new):
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name).decode().replace(old, new) for name in book.namelist()}
    return packed(path, parts)


def stray_ods(row, column):
    gap = (
        f'table:number-rows-repeated="{row - 1 - len(ROWS)}"><table:table-cell/></table:table-row>'
    )
    stray = f'<table:table-row><table:table-cell table:number-columns-repeated="{column}"/>'
    stray += '<table:table-cell office:value-type="string"><text:p> </text:p></table:table-cell>'
    rest = f'table:number-rows-repeated="{LAST_ROW - len(ROWS)}"><table:table-cell/>'
    return edited(write_ods(Path("v.ods"), **{"R & D": ROWS}), rest, gap + stray)


def stray_xlsb(row, column):
    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(body)])
            + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def line(number, cells):
        found = record(0, struct.pack("<I", number) + bytes(13))
        for at, cell in cells:
            kind, body = (6, text(cell)) if isinstance(cell, str) else (5, struct.pack("<d", cell))
            found += record(kind, struct.pack("<II", at, 0) + body)
        return found

    lines = [line(at, enumerate(cells)) for at, cells in enumerate(ROWS)]
    cells = b"".join([*lines, line(row - 1, [(column, " ")])])
    book = record(156, bytes(8) + text("rId1") + text("R & D")) + record(144) + record(132)
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = '<Relationships><Relationship Id="rId1" Type="{}" Target="{}"/></Relationships>'
    parts = {
        "_rels/.rels": link.format(f"{kind}/officeDocument", "xl/workbook.bin"),
        "xl/workbook.bin": book,
        "xl/_rels/workbook.bin.rels": link.format(f"{kind}/worksheet", "worksheets/1.bin"),
        "xl/worksheets/1.bin": record(148, bytes(16)) + record(145) + cells + record(146),
    }
    return packed("v.xlsb", parts)


def packed(name, parts):
    with zipfile.ZipFile(name, "w") as book:
        for part, content in parts.items():
            book.writestr(part, content)
    return Path(name)


@pytest.mark.parametrize("stray", [stray_xlsx, stray_ods, stray_xlsb])
def test_a_stray_cell_is_passed_over_or_named(stray):
    assert len(grid.read_grids(path := stray(5000, 6))[0].rows) < 1100
    assert (matrix(read_votes(path)) == VOTES).all()
    for column, cell in ((25, "Z1048576"), (94, "CQ1048576"), (16383, "XFD1048576")):
        with pytest.raises(InputError, match=f"“R & D” has a value in cell {cell}. .* 20,000,000"):
            read_votes(stray(LAST_ROW, column))


@pytest.mark.parametrize("name", ["v.json", "v.py", "e.toml"])
@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("[" * 5000 + "]" * 5000, "levels"),
        ("[" * 150 + "]" * 150, "levels"),
        ("9" * 5000, "digits"),
        ("9" * 400, "digits"),
    ],
    ids=range(4),
)
def test_deep_nesting_and_huge_numbers(name, value, cause):
    path = written(name, f'{{"a": {value}}}' if name == "v.json" else f"a = {value}")
    with pytest.raises(InputError, match=f"{name} has .*too many {cause}.* the limit is 100"):
        (TomlFile if name == "e.toml" else read_votes)(path)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("e.toml", "a." * 5000 + "a = 1", "too many levels"),
        ("e.toml", "a = 0x" + "f" * 5000, "too many digits"),
        ("e.toml", "#" * 2**20 + "\n", "too many bytes, and the limit is 1,048,576"),
        ("v.py", "a = " + "-" * 9000 + "1", "too many levels"),
        ("v.py", "a = 1" + "+1" * 5000, "too many levels"),
        ("v.py", "a = [1]\n" + "a = [a, a]\n" * 60, "values, and the limit is 2,000,000"),
        ("v.json", '{"a": "\\ud800"}', "half of a character"),
        ("v.csv", "a,b\n1," + "x" * 2**18, "line 2: .* the limit is 131,072"),
        ("v.csv", "\n" * 6_000_001, "6,000,001 lines"),
        ("v.csv", "1," * 9000 + "\n1,1" * 9000, "81,018,001 cells"),
        ("v.csv", "a,b,wins_a,wins_b\nx,y,4000000,4000000\ny,z,2,4000000", "12,000,002 votes"),
    ],
    ids=range(11),
)
def test_other_ways_to_be_too_large(name, text, cause):
    with pytest.raises(InputError, match=cause):
        (TomlFile if name == "e.toml" else read_votes)(written(name, text))


def test_too_many_votes_or_rows(monkeypatch):
    monkeypatch.setattr(analysis, "MOST_VOTES", 31)
    long = [["subject", "stimulus", "score"], *([n % 4, clip(n // 4), 3] for n in range(32))]
    for rows in (ROWS, long):
        with pytest.raises(InputError, match=r"v\.csv has 32 votes, and the limit is 31"):
            read_votes(write_text(Path("v.csv"), rows))
    monkeypatch.setattr(table, "MOST_ROWS_OF_A_LIST", 31)
    with pytest.raises(InputError, match="has 32 rows, and the limit is 31"):
        table.read_table(Path("v.csv"), ["score"], {}, bool)


def test_only_the_first_faults_of_a_file_are_shown():
    file = TomlFile(written("e.toml", "".join(f"key{n} = 1\n" for n in range(500))))
    with pytest.raises(SeveralErrors, match=r"more faults: 45\d are not shown") as refusal:
        file.parse(ExperimentFile)
    assert len(refusal.value.errors) == 51


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [('"all"', "359,400 possible trials"), ('"adaptive"\ncomparisons = 9', "600 conditions")],
)
def test_a_design_is_counted_before_it_is_made(pairs, cause):
    rows = ([f"{n}.mp4", "s", n, 8] for n in range(600))
    write_text(Path("list.csv"), [["file", "src", "hrc", "duration"], *rows])
    text = 'id = "x"\nstandard = "p910"\nseed = 1\nmethod = "pc"\nstimuli = "list.csv"\n'
    text += f"pairs = {pairs}"
    with pytest.raises(InputError, match=cause):
        load_experiment(written("e.toml", text), Library(), trust_list=True)


@pytest.mark.parametrize("name", ["x" * 300, "~nobody-here/list.csv", "a\\u0000b"], ids=range(3))
@pytest.mark.parametrize("key", ["stimuli", "pairs"])
def test_a_path_that_cannot_exist(key, name):
    write_text(Path("list.csv"), [["file", "src", "hrc", "duration"], ["a.mp4", "s", "a", 8]])
    keys = {
        "id": "x",
        "standard": "p910",
        "method": "pc",
        "stimuli": "list.csv",
        key: name + ".csv",
    }
    text = "seed = 1\n" + "".join(f'{each} = "{value}"\n' for each, value in keys.items())
    with pytest.raises((InputError, SeveralErrors), match="Check the path"):
        load_experiment(written("e.toml", text), Library(), trust_list=True)


def test_a_number_of_votes_that_cannot_be():
    with pytest.raises(InputError, match=r"b has n = 1e\+30, and the limit is 5,000,000"):
        analyze(pd.DataFrame({"stimulus": ["a", "b"], "mos": [2, 3], "n": [24, 1e30]}))


def test_a_recipes_lists_are_counted_before_they_are_multiplied():
    steps = list(range(20, 60))
    text = f'sources = "s"\n[[hrc]]\nid = "a"\ncodec = "vp9"\ncrf = {steps}\nheight = {steps}\n'
    assert recipe.Recipe.model_validate(tomllib.loads(text))
    with pytest.raises(SeveralErrors, match="64,000 HRCs, and the limit is 10,000"):
        TomlFile(written("r.toml", f"{text}frame_rate = {steps}")).parse(recipe.Recipe)


@pytest.mark.end_to_end
@pytest.mark.filterwarnings("ignore::PIL.Image.DecompressionBombWarning")  # As the product does.
def test_a_photo_of_200_megapixels_is_read():
    Image.new("L", (16320, 12240), 200).save("room.jpg")
    photo = Image.open(io.BytesIO(base64.b64decode(read_photo(Path("room.jpg")))))
    assert (photo.size, photo.getpixel((800, 600))) == ((1600, 1200), (200, 200, 200))
    size, larger = struct.pack(">HH", 12240, 16320), struct.pack(">HH", 20000, 20000)
    Path("room.jpg").write_bytes(Path("room.jpg").read_bytes().replace(size, larger, 1))
    with pytest.raises(InputError, match="too many pixels, and the limit is 300,000,000"):
        read_photo(Path("room.jpg"))


def test_a_reference_that_is_too_large_to_measure(monkeypatch):
    for module in (planning, measuring):
        monkeypatch.setattr(module, "MOST_PIXELS_TO_MEASURE", 4000)
    Image.new("RGB", (64, 64)).save("a.png")
    written("r.toml", 'sources = "a.png"\n[[hrc]]\nid = "a"\ncodec = "jpeg"\nquality = 80')
    for command in ("make r.toml --out out", "metrics a.png --reference a.png"):
        said = in_process(*command.split(), status=2).err
        assert "4,096 pixels to measure, and the limit is 4,000" in said


def crowd(stimuli, subjects, votes=2):
    chance = np.random.default_rng(0)
    seen = np.repeat(np.arange(stimuli), votes)
    score = (chance.uniform(1, 5, stimuli)[seen] + chance.normal(0, 0.5, len(seen))).round()
    who = chance.permutation(len(seen)) % subjects
    return pd.DataFrame({"subject": who, "stimulus": seen, "score": score.clip(1, 5)})


@pytest.mark.end_to_end
def test_a_crowd_test_is_analysed_with_no_table_of_stimuli_by_subjects():
    votes = crowd(20_000, 3001)
    tracemalloc.start()
    tables = analyze(votes).tables
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000 * 3001  # One byte for each cell.
    mos = votes.groupby("stimulus")["score"].transform("mean")
    assert list(tables["stimuli"]["mos"]) == list(mos[::2])
    own = votes["subject"] == 7
    r = tables["subjects"].set_index("subject").loc["7", "pearson_r"]
    assert r == pytest.approx(np.corrcoef(votes["score"][own], mos[own])[0, 1])


@pytest.mark.end_to_end
def test_the_report_says_what_is_left_out(monkeypatch):
    monkeypatch.setattr(analysis, "MOST_STIMULI_IN_PAIRS", 5)
    monkeypatch.setattr(analysis, "MOST_LEVELS_IN_ANOVA", 2)
    crowd(6, 3).to_csv("crowd.csv", index=False)
    assert "not reached" not in in_process("analyze", "crowd.csv", "--out", "out").out
    report = Path("out/report.html").read_text()
    assert "so large: the t-tests between stimuli, ΔS_CI" in report
    assert "There are 6 stimuli, and the limit for this is 5" in report
    assert "so large: the analysis of variance" in report
    assert json.loads(Path("out/summary.json").read_text())["delta_s_ci"] is None


def test_sparse_products_decide_as_dense_ones_do(monkeypatch):
    means = crowd(200, 400, 11).pivot_table("score", "stimulus", "subject").to_numpy()
    sparse = differences.all_pairs(means)
    monkeypatch.setattr(differences, "_SPARSE", 0)
    dense = differences.all_pairs(means)
    assert dense.decisions.any()
    assert (sparse.decisions == dense.decisions).all()
    assert sparse.untestable == dense.untestable


def test_a_part_that_is_too_large_is_left_out_or_refused(monkeypatch):
    votes = crowd(12, 3, 6).eval("src = stimulus // 4\nhrc = stimulus % 4")
    assert {"repetitions", "hrc_differences", "delta_s_curve"} <= analyze(votes).tables.keys()
    monkeypatch.setattr(analysis, "MOST_REPEATS", 1)
    monkeypatch.setattr(analysis, "MOST_CELLS_IN_A_MATRIX", 10)
    result = analyze(votes)
    assert not {"repetitions", "hrc_differences", "delta_s_curve"} & result.tables.keys()
    assert sum("Left out because" in each for each in result.warnings) == 3
    with pytest.raises(InputError, match="12 stimuli by 3 subjects"):
        analyze(votes, Options(weights={"score": 1}))
    with pytest.raises(InputError, match="12 stimuli by 3 subjects"):
        compare({"a": votes, "b": votes})


def test_too_many_conditions_in_pair_comparison():
    chain = pd.DataFrame({"first": range(1500), "second": range(1, 1501)})
    with pytest.raises(InputError, match=r"“s” has 1,501 conditions .* the limit is 1,500"):
        analyze(chain.assign(subject="a", src="s", first_won=1))
