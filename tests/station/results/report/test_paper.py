"""What `analyze` writes for a paper."""

import hashlib
import re
import warnings

import pandas as pd
import pytest
from pylatexenc.latex2text import LatexNodes2Text
from pylatexenc.latexwalker import LatexCommentNode, LatexSpecialsNode, LatexWalker

from station.analysis import Options, Votes, analyze
from station.results.report import drawing
from station.results.report.latex import as_latex
from station.results.report.rating_plots import mean_plots
from station.results.report.tables import table
from tests.support.bench import shared_file
from tests.support.commands import in_process
from tests.support.reports import report
from tests.support.votes import simulated_ratings


@pytest.fixture(scope="module")
def avt(tmp_path_factory):
    given, out = shared_file("reference/avt_uhd1"), tmp_path_factory.mktemp("avt")
    tables = ["--stimuli", given / "stimuli.csv", "--scores", given / "model_scores.csv"]
    options = "--against video_bitrate --curves video_codec --anchor h264 --by video_codec"
    in_process("analyze", given / "votes.csv", *tables, *options.split(), "--out", out)
    return given, out


def parsed(text):
    """The table's node. The parser is strict, so an open brace or formula is an error."""
    nodes = LatexWalker(text, tolerant_parsing=False).get_latex_nodes()[0]
    while nodes:
        node = nodes.pop()
        if getattr(node, "environmentname", "") in ("tabular", "longtable"):
            assert not any(isinstance(each, LatexCommentNode) for each in node.nodelist)
            return node
        nodes += getattr(node, "nodelist", [])
    raise AssertionError(f"There is no table in {text}")


@pytest.mark.end_to_end
@pytest.mark.parametrize(("name", "within"), [("models.csv", 1e-3), ("bd_rate.csv", 0.01)])
def test_the_reference_answers_in_one_command(avt, name, within):
    wanted, found = pd.read_csv(avt[0] / "expected" / name), pd.read_csv(avt[1] / name)
    pd.testing.assert_frame_equal(found[wanted.columns], wanted, rtol=0, atol=within)


@pytest.mark.end_to_end
def test_each_figure_and_table_is_numbered_and_has_its_files(avt):
    given, out = avt
    page = (out / "report.html").read_text()
    assert hashlib.sha256((given / "votes.csv").read_bytes()).hexdigest() in page
    figures = re.findall(r"<b>Figure (\d+)\.</b>.*<code>(.*)</code>", page)
    assert [int(number) for number, _ in figures] == list(range(1, 11))
    for pdf in (out / name for _, name in figures):
        assert b"/MediaBox [ 0 0 252 " in pdf.read_bytes()
        assert 'width="252pt"' in pdf.with_suffix(".svg").read_text()
        assert len(pd.read_csv(pdf.with_suffix(".csv"))) > 1
    tables = re.findall(r"<b>Table \d+\.</b>.*<code>(.*)</code>", page)
    assert "tables/savings_by_source.tex" in tables
    for name in tables:
        parsed((out / name).read_text())
    groups = pd.read_csv(out / "groups.csv").set_index("name")
    votes = pd.read_csv(given / "votes.csv", index_col=0).filter(like="_vp9", axis=0)
    assert groups["mos"]["vp9"] == pytest.approx(votes.to_numpy().mean())


@pytest.mark.parametrize("rows", [1, 46])
def test_a_users_text_stays_text_in_latex(rows):
    name = r"[a]&50%_#$\input{x}^~}"
    text = as_latex(table(name, pd.DataFrame({"hrc": [name] * rows, "mos": -1.0})), "x", ["PILOT"])
    nodes = parsed(text).nodelist
    separators = [e for e in nodes if isinstance(e, LatexSpecialsNode) and e.specials_chars == "&"]
    assert len(separators) == rows + (1 if rows == 1 else 2)
    assert "[a]&50%_#$\\input{x}" in LatexNodes2Text().nodelist_to_text(nodes)
    assert r"\caption{PILOT. " in text


@pytest.mark.parametrize("rows", [1, 46])
def test_a_long_name_wraps_in_latex_and_stays_whole(rows):
    name = "american_football_harmonic_40000kbps_2160p_59.94fps_h264--x.mp4"
    text = as_latex(table("", pd.DataFrame({"mos": 1.0, "stimulus": [name] * rows})), "x")
    assert r"{rp{\dimexpr(\ifdim\linewidth" in text
    cell = re.search(r"1\.00 & \\raggedright (.*) \\tabularnewline", text)[1]
    pieces = [LatexNodes2Text().latex_to_text(each) for each in cell.split(r"\allowbreak{}")]
    assert ("".join(pieces), max(map(len, pieces))) == (name, 10)


def test_long_japanese_names_are_whole_and_within_the_figure(monkeypatch):
    votes = simulated_ratings(sources=2, hrcs=3)
    votes["hrc"] = "高画質エンコード設定ビットレート低め解像度フルハイビジョン条件" + votes["hrc"]
    figures = []
    monkeypatch.setattr("station.results.report.rating_plots.plot", lambda *e: figures.append(e[2]))
    with warnings.catch_warnings(action="error"), drawing.paper_style():
        next(mean_plots(analyze(votes)))
        figures[0].draw_without_rendering()
        names = figures[0].axes[0].texts
        assert min(each.get_window_extent().x0 for each in names) >= 0
    assert {each.get_text().replace("\n", "") for each in names} == set(votes["hrc"])


def test_an_earlier_analysis_leaves_no_table_behind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulated_ratings(4, 2, 2).to_csv("votes.csv", index=False)
    assert "The results are from 4 subjects" in report("--by", "src", source="votes.csv")
    (tmp_path / "analysis/tables/mine.tex").touch()
    report(source="votes.csv")
    left = {each.name for each in tmp_path.glob("analysis/tables/*")}
    assert left & {"mine.tex", "scores_by_src.tex"} == {"mine.tex"}


@pytest.mark.parametrize(("sources", "hrcs", "told"), [(1, 4, False), (1, 50, True), (2, 30, True)])
def test_a_figure_says_when_it_leaves_out_names(sources, hrcs, told):
    *_, plot = mean_plots(analyze(simulated_ratings(subjects=3, sources=sources, hrcs=hrcs)))
    assert ("no room for the names. They are in the tables" in plot.caption) == told


def test_a_rate_that_is_no_number_and_a_codec_in_two_spellings_are_named():
    names = pd.Index(list("abcdefgh"), name="stimulus")
    means = pd.DataFrame({"stimulus": names, "src": "s", "mos": [1.0, 2, 3, 4] * 2})
    rates = ["100", "200", "400", "1 600"] * 2
    described = pd.DataFrame({"kbps": rates, "codec": ["AV1"] * 4 + ["av1"] * 4}, names)
    result = analyze(Votes("means", means, descriptions=described), Options(curves="codec"))
    assert any(re.search("kbps is not a number .*: d, h", each) for each in result.warnings)
    assert any(re.search("only in case.*: AV1, av1", each) for each in result.warnings)
