"""Long work shows that it goes on, but only to a terminal."""

import pytest

from station.cli.progress import bar
from station.stimuli.job import Job
from tests.support.commands import in_process
from tests.support.experiments import small_experiment
from tests.support.vote_files import clip, panel, write_text
from tests.support.waiting import wait_for


@pytest.fixture(autouse=True)
def files(lab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("TERM", "xterm")


@pytest.mark.parametrize(
    ("command", "titles"),
    [
        ("verify --data DATA", ["Checking records"]),
        ("export --data DATA", ["Exporting"]),
        ("export all.sqlite", ["Exporting"]),
        ("compare v.csv v.csv --out both", ["Reading the votes", "Comparing", "Writing the"]),
        ("check --copies copies", ["Checking clips", "Making copies"]),
    ],
)
def test_only_a_terminal_is_shown_progress(lab, tmp_path, monkeypatch, command, titles):
    in_process("sync", lab.data.path, "--into", "all.sqlite")
    small_experiment(tmp_path)
    rows = ([clip(at), *votes] for at, votes in enumerate(panel()))
    write_text(tmp_path / "v.csv", [["file", *(f"s{n}" for n in range(9))], *rows])
    arguments = [lab.data.path if word == "DATA" else word for word in command.split()]
    piped = in_process(*arguments)
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    watched = in_process(*arguments)
    assert [title for title in titles if title in watched.err] == titles
    assert not any(each in piped.err for each in (*titles, "\x1b"))
    assert watched.out == piped.out


def test_the_bar_moves_while_clips_are_still_being_read(monkeypatch, capsys):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    jobs = [Job() for _ in range(4)]
    for job in bar("Checking clips")(jobs):
        if job is jobs[1]:
            job.stage(0.2)(1)
            job.stage(1)(0.5)
            jobs[2].stage(1)(0.2)
            wait_for(lambda: "45%" in capsys.readouterr().err, "1 + 0.6 + 0.2 of 4")
