"""`station demo EXPERIMENT` and `station bench`."""

import csv
import tempfile
from pathlib import Path

import pytest

from station.workflows.demo.bench import write_toml
from station.workflows.demo.rehearsal import Rehearsal
from station.workflows.demo.sandbox import _outside
from tests.support.commands import in_process
from tests.support.experiments import small_experiment, write_experiment, write_plain_clip


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture(scope="module")
def ladder(tmp_path_factory):
    """Three sources with a reference and three HRCs each, and a source for training."""
    folder, rows = tmp_path_factory.mktemp("ladder"), []
    for src in "abct":
        roles = ["reference", *["training" if src == "t" else "test"] * 3]
        rows += [(f"{src}{n}.mp4", src, f"h{n}", role) for n, role in enumerate(roles)]
    for shade, (file, *_) in enumerate(rows):
        write_plain_clip(folder / file, 10 * shade)
    return folder, rows


@pytest.mark.parametrize("method", ["acr", "acr-hr", "dcr", "pc", "samviq"])
def test_a_cut_is_a_smaller_test_of_the_same_clips(tmp_path, ladder, method):
    file, said = write_experiment(*ladder, method=method), []
    cut = Rehearsal(tmp_path, "mobile", said.append, iter).of_file(file, 2, None)
    assert 2 <= cut.design.trials_a_day <= 4
    assert f"The rehearsal has {cut.design.trials_a_day} of the " in said[-1]
    assert cut.design.training()
    assert {(each.file, each.src, each.hrc, each.role) for each in cut.stimuli} < set(ladder[1])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["experiment.toml", "--method", "acr"], "cannot be used with --method"),
        (["--trials", "2"], "--trials needs EXPERIMENT"),
        (["missing.toml"], "there is no such file"),
        (["experiment.toml", "--out", "export"], "not from a demo"),
    ],
)
def test_a_rehearsal_that_makes_no_sense_is_refused(tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    small_experiment(tmp_path, 1, 1, id="park")
    Path("export").mkdir()
    Path("export/park_votes.csv").write_text("subject,simulated\n1,0\n")
    before = contents(tmp_path)
    assert words in in_process("demo", *options, status=2).err
    assert contents(tmp_path) == before


@pytest.mark.end_to_end
def test_a_rehearsal_runs_the_user_s_file_and_leaves_their_folder_alone(tmp_path, monkeypatch):
    (own := tmp_path / "own").mkdir()
    question = {"id": "sharp", "prompt": 'Was it "sharp"?', "scale": "yes-no"}
    file = small_experiment(own, 2, 3, id="park", questions=[question], consent="I agree.")
    write_toml(own / "station.toml", {"setup": "monitor", "seats": 1})
    (own / "data").mkdir()
    (own / "data/station.sqlite").write_text("It would fail to open.")
    before, out = contents(own), tmp_path / "out"
    monkeypatch.chdir(own)
    in_process("demo", file, "--unattended", "--subjects", 2, "--trials", 3, "--out", out)
    assert contents(own) == before
    with (out / "park_votes.csv").open() as table:
        votes = list(csv.DictReader(table))
    assert len(votes) == 6
    assert {(vote["simulated"], vote["setup"]) for vote in votes} == {("1", "monitor")}
    assert all((own / vote["file"]).is_file() for vote in votes)
    assert any("sharp" in column for column in votes[0])


def test_a_bench_command_writes_to_the_folder_that_it_was_started_in(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert _outside(["doctor", "--transcript", "a.txt"])[2] == str(tmp_path / "a.txt")
    assert _outside(["siti", "clips/a.mp4", "--plot=b.svg", "--out", "/c", "--out", ""]) == [
        *("siti", "clips/a.mp4", f"--plot={tmp_path / 'b.svg'}", "--out", "/c", "--out", "")
    ]


@pytest.mark.end_to_end
def test_init_and_the_doctor_find_the_bench_s_devices(tmp_path, monkeypatch, capfd):
    shell, scratch = tmp_path / "shell", tmp_path / "scratch"
    shell.write_text("#!/bin/sh\nmkdir new && cd new && station init && station doctor && exit 7")
    shell.chmod(0o755)
    scratch.mkdir()
    monkeypatch.setenv("SHELL", str(shell))
    monkeypatch.setenv("TMPDIR", str(scratch))
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setattr("station.workflows.demo.clips._FRAMES", 3)  # Nobody watches them here.
    in_process("bench", "--seats", 1, status=7)
    printed = capfd.readouterr().out
    for words in ("Phones: 1", "(simulated): Generic", "T-10A on", "Nothing to fix."):
        assert words in printed
    assert list(scratch.iterdir()) == []
