"""The examples in --help, completion, and signs of progress."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from station.cli.examples import EXAMPLES, FIRST, every_command
from station.cli.main import app
from tests.support.stations import run

STATION = typer.main.get_command(app)
COMMANDS = every_command(STATION)
ROOT = Path(__file__).parents[3]
MANUAL = "\n".join(page.read_text() for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")))


def parse(words):
    """As the command does, but runs nothing. Returns the command's name."""
    path = [word for count, word in enumerate(words, 1) if " ".join(words[:count]) in COMMANDS]
    context = COMMANDS[name := " ".join(path)].make_context(name, words[len(path) :])
    assert context.args == []
    for option in COMMANDS[name].params:
        offered = [each.value for each in option.shell_complete(context, "")]
        if offered and isinstance(value := context.params.get(option.name), str):
            assert value in offered
    return name


def test_every_command_has_examples_and_no_other():
    assert EXAMPLES.keys() == COMMANDS.keys()


def test_each_example_is_shown_and_parses(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "clips").mkdir()
    for name, command in COMMANDS.items():
        shown = command.get_help(typer.Context(command)).partition("Examples:")[2]
        typed = re.findall(r"^ +station (.*)", shown, re.M)
        assert typed == list(EXAMPLES[name].values())
        assert all(parse(shlex.split(each)).startswith(name) for each in typed)
    for typed in FIRST.values():
        parse(shlex.split(typed.removesuffix("--help")))


def test_each_command_line_in_the_manual_parses(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("sources", "clips"):
        (tmp_path / folder).mkdir()
    blocks = "".join(re.findall(r"```\w*\n(.*?)```", MANUAL, re.S)).replace("\\\n", "")
    lines = re.findall(r"^station (\w.*)", blocks, re.M)
    lines += re.findall(r"`(?:station|deploy/run) (demo [^`]*)`", MANUAL)
    assert len(lines) > 30
    for typed in lines:
        parse(shlex.split(typed, comments=True))


def test_the_commands_and_options_that_the_manual_mentions_exist():
    for typed in re.findall(r"`station ([a-z][^`]*)`", MANUAL):
        words = typed.split()
        command = COMMANDS.get(" ".join(words[:2])) or COMMANDS[words[0]]
        options = {name for each in command.params for name in each.opts}
        assert set(re.findall(r"--[\w-]+", typed)) <= options, typed


def test_the_commands_come_in_the_order_of_the_day():
    listed = re.findall(r"^  (\w+)  ", run("--help"), re.M)
    assert sorted(listed) == sorted(STATION.commands)
    day = ["init", "check", "doctor", "calibrate", "serve", "tui", "export", "analyze", "backup"]
    assert [name for name in listed if name in day] == day


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("do", "doctor"),
        ("init --st", "--standard"),
        ("init --standard p", "p910 p913"),
        ("demo --method ds", "dscqs"),
        ("analyze votes.csv --method ac", "acr acr-hr"),
        ("measure --driver c", "cl200a ca410 cr100"),
        ("calibrate sensor --driver t", "t10a"),
        ("display --driver s", "samsung-mdc sony samsung-exlink"),
        ("display --driver lg get back", "backlight"),
    ],
)
def test_names_are_completed(typed, offered, monkeypatch):
    monkeypatch.setenv("_STATION_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"station {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert run().split() == offered.split()


def test_bash_completes_with_the_installed_script(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr("shellingham.detect_shell", lambda: ("bash", "bash"))
    run("--install-completion")
    script = """source ~/.bashrc; read -ra how < <(complete -p station)
        COMP_WORDS=(station init --setup m) COMP_CWORD=3; ${how[-2]} station; echo $COMPREPLY"""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.check_output(["bash", "-c", script], env=os.environ | {"PATH": path})
    assert done == b"mobile\n"
