import csv
import os
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.commands import in_process, station
from tests.support.experiments import pad, small_experiment
from tests.support.stations import scores
from tests.support.waiting import wait_for

RATES = "2000k", "300k"


def processes_with(text):
    found = []
    for environment in Path("/proc").glob("[0-9]*/environ"):
        with suppress(OSError):
            if text.encode() in environment.read_bytes():
                found.append(environment.parent.name)
    return found


@pytest.mark.parametrize(("setup", "own_clips", "trials"), [("mobile", False, 9), ("tv", True, 2)])
@pytest.mark.lasts(30)
@pytest.mark.end_to_end
def test_the_unattended_demo_leaves_its_exports_and_nothing_else(
    tmp_path, setup, own_clips, trials
):
    scratch, out = tmp_path / "scratch", tmp_path / "out"
    scratch.mkdir()
    options = ["--unattended", "--setup", setup, "--subjects", 4 if own_clips else 2, "--out", out]
    if own_clips:
        small_experiment(tmp_path, 1, 2, seconds=0.3)
        (folder := tmp_path / "clips").mkdir()
        for clip, rate in zip(sorted(tmp_path.glob("*.mp4")), RATES, strict=True):
            clip.rename(folder / f"park_{rate}.mp4")
        options += ["--stimuli", "clips"]
    done = station("demo", *options, cwd=tmp_path, env=os.environ | {"TMPDIR": str(scratch)})

    assert "(SIMULATED)" in done.stdout
    with (out / "DEMO_votes.csv").open() as table:
        votes = list(csv.DictReader(table))
    assert len(votes) == trials * (4 if own_clips else 2)
    assert {(vote["valid"], vote["simulated"]) for vote in votes} == {("1", "1")}
    assert len((out / "DEMO_SubjectiveData.tab").read_text().splitlines()) == 1 + trials
    if own_clips:  # Their design is guessed as `init` does.
        assert "the sources are park." in done.stderr
        rated = {(vote["file"], vote["src"], vote["hrc"]) for vote in votes}
        assert rated == {(f"clips/park_{rate}.mp4", "park", rate) for rate in RATES}
        assert len(list(folder.iterdir())) == 2
    report = (out / "analysis/report.html").read_text()
    assert f"{len(votes)} votes by" in report
    assert "<h2>Light over time</h2>" in report
    assert "h264 " in report
    wait_for(lambda: not processes_with(f"TMPDIR={scratch}"), "its processes to end")
    assert list(scratch.iterdir()) == []


@pytest.mark.lasts(20)
@pytest.mark.end_to_end
def test_under_avhd_the_demo_replaces_a_random_voter(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small_experiment(tmp_path, 4, 5)
    for size, clip in enumerate(sorted(tmp_path.glob("*.mp4"))):
        pad(clip, bytes(100 * size))
    # The folder names the station, and so seeds the votes. By chance, random ones can pass.
    options = ["--standard", "avhd", "--seats", 4, "--subjects", 4, "--random-voters", 1]
    done = in_process("demo", *options, "--stimuli", "stimuli.csv", "--out", "south")
    assert "3 of 4 valid, 1 more needed. Watching and voting: sim5." in done.err
    assert "Rejected: sim1, r = " in done.err
    table = (tmp_path / "south" / "DEMO_SubjectiveData.tab").read_text()
    assert table.splitlines()[0].split("\t")[4:] == ["sim2", "sim3", "sim4", "sim5"]
    assert scores(tmp_path / "south" / "DEMO.bundle", "DEMO").keys() == {"south"}
