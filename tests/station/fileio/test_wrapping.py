"""Long lines of a command's output, on a narrow screen."""

import os
import pty
import sys
import termios

import pytest

from station.cli.output import filter_output
from station.fileio.wrapping import wrapped


@pytest.mark.parametrize(
    "lines",
    [
        ["A sentence that is too long to", "  fit."],
        ["Error: the file is not there.", "       Make it."],
        ["  - an item of a list, which", "    goes on"],
        ["NOT MET  a rule and what the", "         check found"],
        ["    9 × h264 1920×1080p,", "        30 fps, 8 bits"],
        ["The screen's white level is", "  120 cd/m²."],
        ["This test has results from 24", "  subjects."],
        ["To see the change, run", "  `station amend --yes`."],
        ["The address is", "  http://localhost:8910/#join=abc-def"],
        ["How far is the screen from the", "  eyes? "],
        ['  "cause": "JSON is for programs, and stays whole"'],
        ["subject    votes    correlation    verdict"],
    ],
)
def test_a_long_line_hangs_under_its_text(lines):
    line = " ".join([lines[0], *map(str.lstrip, lines[1:])])
    assert wrapped(f"\n{line}\n", 30) == "\n".join(["", *lines, ""])


@pytest.mark.parametrize(
    ("opener", "shown"), [(pty.openpty, b"one two\r\n  three\r\n"), (os.pipe, b"one two three\n")]
)
def test_output_wraps_on_a_terminal_and_not_in_a_pipe(monkeypatch, opener, shown):
    ours, theirs = opener()
    if os.isatty(theirs):
        termios.tcsetwinsize(theirs, (24, 10))
    with os.fdopen(ours, "rb") as screen, os.fdopen(theirs, "w", encoding="utf-8") as stream:
        monkeypatch.setattr(sys, "stdout", stream)
        monkeypatch.setattr(sys, "stderr", stream)
        filter_output()
        print("one two three", flush=True)
        assert screen.read(len(shown)) == shown
