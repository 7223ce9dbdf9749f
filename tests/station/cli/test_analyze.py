"""The commands, by the manual's own examples."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.support.bench import shared_file
from tests.support.commands import in_process, station
from tests.support.votes import simulated_pairs, simulated_ratings, simulated_traces

MANUAL = (Path(__file__).parents[3] / "docs/analysis.md").read_text()


def example(word):
    lines = "".join(re.findall(r"```sh\n(.*?)```", MANUAL, re.S)).splitlines()
    (line,) = [line for line in lines if word in line.split()]
    return line.removeprefix("station ")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulated_ratings(sources=1).to_csv("votes.csv", index=False)
    simulated_ratings(sources=1, seed=2).to_csv("object.csv", index=False)
    return lambda line, status=0: in_process(*line.split(), status=status)


def test_p910s_sample_from_the_command_line(tmp_path):
    folder = shared_file("reference/p910_appendix_vi")
    done = station("analyze", folder / "small_sample_data.csv", "--out", tmp_path, env=os.environ)
    assert "598 votes by 20 subjects on 30 stimuli" in done.stdout
    printed = json.loads((folder / "expected/printed_in_p910.json").read_text())
    found = pd.read_csv(tmp_path / "stimuli.csv")["annex_e_mos"]
    assert list(found) == pytest.approx(printed["mos_j"], abs=1e-9)
    assert json.loads((tmp_path / "summary.json").read_text())["delta_s_ci"] == 0.9


def test_the_damaged_sample_is_refused(run):
    damaged = shared_file("reference/p910_appendix_vi/small_sample_data_damaged.csv")
    assert "line 19" in run(f"analyze {damaged} --out results", status=2).err
    assert not Path("results").exists()


def test_ratings(run):
    assert "Votes were taken from column G" in run(example("results")).out
    stimuli = pd.read_csv("results/stimuli.csv")
    assert stimuli["dmos"].iloc[-1] == 5
    sheet = pd.read_excel("results/results.xlsx", "stimuli", engine="calamine")
    pd.testing.assert_frame_equal(sheet, stimuli, check_dtype=False)
    assert len(json.loads(Path("results/sureal.json").read_text())["dis_videos"]) == 6
    assert [path.name for path in Path("results").iterdir() if path.name not in MANUAL] == []
    columns = [*stimuli.columns[4:], *pd.read_csv("results/subjects.csv").columns[1:]]
    assert [name for name in columns if f"`{name}`" not in MANUAL] == [f"votes_{n}" for n in "432"]


def test_weighted_runs(run):
    run(example("weighted"))
    found = pd.read_csv("weighted/stimuli.csv")
    other = pd.read_csv("object.csv").groupby("stimulus")["score"].mean().to_numpy()
    assert list(found["weighted"]) == pytest.approx(list(0.7 * found["mos"] + 0.3 * other))


def test_pairs(run):
    simulated_pairs().assign(simulated=1).to_csv("pairs.csv", index=False)
    run(example("preference"))
    scale = pd.read_csv("preference/scale.csv")
    assert scale["simulated"].all()
    assert '<p class="banner">SIMULATED' in Path("preference/report.html").read_text()
    assert list(scale.groupby("src")["thurstone"].sum()) == pytest.approx([0, 0], abs=1e-9)
    assert pd.read_csv("preference/conditions.csv")["bradley_terry"].is_monotonic_increasing
    assert list(scale.groupby("src")["jod"].sum()) == pytest.approx([0, 0], abs=1e-9)
    differing = pd.read_csv("preference/pairs.csv")["jod_differs"].sum()
    for told in (f"{differing} of 12", "Outliers", "Which conditions differ", "Too close to tell"):
        assert told in Path("preference/report.html").read_text()


def test_traces(run):
    simulated_traces(subjects=4, hrcs=2, seconds=14).to_csv("traces.csv", index=False)
    run(example("continuous"))
    segments = pd.read_csv("continuous/segments.csv").query("counted == 1")
    assert list(segments["start"]) == [10, 12, 10, 12]


def test_methods_agree_only_when_their_directions_are_known(run):
    votes = pd.read_csv("object.csv")
    votes.assign(score=100 - 20 * votes["score"]).to_csv("dscqs.csv", index=False)
    assert "The tests agree." in run(example("methods")).out
    assert "<h2>Agreement</h2>" in Path("methods/report.html").read_text()
    assert "The tests differ." in run("compare votes.csv dscqs.csv", status=1).out


def test_labs_in_one_file(run):
    labs = [simulated_ratings(sources=1, seed=seed).assign(lab=f"lab{seed}") for seed in range(3)]
    pd.concat(labs).to_csv("labs.csv", index=False)
    summary = json.loads(run(example("labs.csv")).out)
    assert [each["pairs"] for each in summary["agreement"]] == [15, 15, 15]
    chosen = json.loads(
        run("compare labs.csv labs.csv --where lab=lab0 --where-b lab=lab2 --json").out
    )
    assert chosen["agreement"][0]["pearson"] == summary["agreement"][1]["pearson"]


def test_audiovisual(run):
    parts = [(a, v) for a in (1, 3, 5) for v in (1, 3, 5)]
    files = {
        "audio": [{"stimulus": f"a{a}", "score": a} for a in (1, 3, 5)],
        "video": [{"stimulus": f"v{v}", "score": v} for v in (1, 3, 5)],
        "both": [
            {"stimulus": f"a{a}v{v}", "audio": f"a{a}", "video": f"v{v}", "score": 1 + a * v / 8}
            for a, v in parts
        ],
    }
    for name, rows in files.items():
        table = pd.concat(pd.DataFrame(rows).assign(subject=who) for who in "xy")
        table.to_csv(f"{name}.csv", index=False)
    assert re.search(r"product +1 +0 +0 +0.125 ", run(example("both.csv") + " --out fit").out)


def test_the_python_example(run, capsys):
    (code,) = re.findall(r"```python\n(.*?)```", MANUAL, re.S)
    exec(code, {})
    assert capsys.readouterr().out.endswith("\nagree\n")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("analyze stimuli.csv --out .", "would overwrite stimuli.csv"),
        ("analyze votes.csv --out .", "would overwrite stimuli.csv"),
        ("analyze votes.csv --weight score=much", "cannot be 'much'"),
        ("analyze votes.csv --segment 11", "cannot last 11 s"),
        ("compare votes.csv", "nothing to compare with"),
        ("compare votes.csv --audiovisual votes.csv", "B is missing"),
    ],
)
def test_bad_usage(run, line, words):
    Path("stimuli.csv").write_text(votes := Path("votes.csv").read_text())
    assert words in run(line, status=2).err
    assert Path("stimuli.csv").read_text() == votes


def test_the_commands_and_the_daemons_screening_load_nothing_heavy():
    code = "import sys, station.cli.main, station.analysis.panel; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "scipy", "matplotlib"} & set(loaded)
