"""An option that chooses data is obeyed or refused, and never turned round or dropped."""

import shlex
from pathlib import Path

import pandas as pd
import pytest
import typer

from station.cli.examples import every_command
from station.cli.main import app
from station.cli.strict import CHOOSING_DATA
from tests.support.stations import run
from tests.support.votes import simulated_pairs, simulated_ratings

COMMANDS = every_command(typer.main.get_command(app))
SINGLE = [
    (name, each)
    for name, command in COMMANDS.items()
    for each in command.params
    if each.opts[0] in CHOOSING_DATA and not each.multiple
]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulated_ratings(sources=1).to_csv("votes.csv", index=False)
    simulated_pairs().to_csv("pairs.csv", index=False)


def refusal(line):
    before = set(Path().iterdir())
    printed = run(*shlex.split(line), status=2)
    assert set(Path().iterdir()) == before
    return printed


def test_no_option_that_chooses_data_takes_two_values_or_an_empty_one():
    assert {option.opts[0] for _, option in SINGLE} == CHOOSING_DATA
    for name, option in SINGLE:
        flag = option.opts[0]
        assert f"{flag} takes one value" in refusal(f"{name} {flag} 1 {flag}=2"), name
        if option.default is None:
            assert f"{flag} is empty" in refusal(f"{name} {flag} ''"), name


def test_the_last_out_counts_and_not_equal_leaves_out():
    names = list(pd.read_csv("votes.csv")["stimulus"].unique())
    printed = run(
        "analyze", "votes.csv", "--out", "b", "--out=a", "--where", f"stimulus!={names[1]}"
    )
    assert f"Rows with stimulus={names[1]} were left out" in printed
    assert list(pd.read_csv("a/stimuli.csv")["stimulus"]) == [names[0], *names[2:]]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("analyze votes.csv --weight score=1 --weight score=2", "gives score two values"),
        ("analyze votes.csv --run a=votes.csv --run a=pairs.csv", "gives a two values"),
        ("analyze votes.csv --column subject=A --column subject=B", "gives subject two values"),
        ("analyze votes.csv --segment 2", "Leave --segment out"),
        ("compare pairs.csv pairs.csv --screen pearson", "Leave --screen out"),
        ("compare votes.csv ''", "B is empty"),
        ("verify ''", "SOURCE is empty"),
        ("verify backup.sqlite --data data", "SOURCE cannot be used with --data"),
        ("export archive.sqlite --data data", "SOURCE cannot be used with --data"),
        ("calibrate --station other.toml sensor", "--station before `sensor`"),
        ("calibrate --json chart --distance 100", "--json before `chart`"),
        ("calibrate --experiment a.toml --standard p910", "cannot be used with --standard"),
        ("calibrate sensor --port none", "--port needs --driver"),
        ("selftest playback --experiment a.toml --size 64x64", "cannot be used with --size"),
        ("siti a.mp4 --size 64x64", "no file here is raw"),
        ("siti a.mp4 --frame-rate 50", "--frame-rate needs --size"),
        ("measure --driver t10a --option heads=[0] --option heads=[1]", "gives heads two values"),
    ],
)
def test_what_would_be_dropped_is_refused(line, words):
    assert words in refusal(line)


def test_a_station_file_and_a_data_folder_must_agree(lab):
    Path("lab.toml").write_text(f'setup = "mobile"\nseats = 1\ndata = "{lab.data.path}"\n')
    assert "no faults" in lab.command("verify", "--station", "lab.toml")
    assert "not the data folder" in refusal("verify --station lab.toml --data other")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("votes.csv {} --scale-b 1:5", "--scale-b does not apply to B"),
        ("{} votes.csv --experiment-b XYZ", "--experiment-b does not apply to B"),
        ("{} votes.csv --lab-b north", "--lab-b does not apply to B"),
        ("{} votes.csv --scale 1:5 --scale-b 1:9", "--scale does not apply to A"),
        ("votes.xlsx votes.csv --sheet-b 2", "--sheet-b does not apply to B"),
    ],
)
def test_an_option_for_one_side_must_suit_that_side(lab, line, words):
    assert words in refusal(f"compare {line.format(lab.data.path)}")


def test_an_input_that_a_condition_does_not_reach_is_named(lab):
    for subject in "123":
        lab.rate(subject, int(subject))
    lab.command("export", "--out", ".")
    printed = run("compare", "XYZ_votes.csv", lab.data.path, "--where", "subject!=2")
    assert "XYZ_votes: Rows with subject=2 were left out" in printed
    assert "XYZ: --where does not apply to this input" in printed
