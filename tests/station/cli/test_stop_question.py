"""Ctrl+C on a daemon in a terminal."""

import os
import pty
import select
import subprocess
import sys

from station.workflows.demo.bench import write_toml
from tests.support.experiments import small_experiment
from tests.support.waiting import LIMIT_S

CTRL_C = b"\x03"


def test_ctrl_c_asks_while_a_run_is_under_way_and_the_restart_flags_its_clip_once(bench, tmp_path):
    experiment = small_experiment(tmp_path)
    write_toml(bench.station_file, bench.station)
    keyboard, line = pty.openpty()
    command = ["setsid", "--ctty", sys.executable, "-m", "station", "serve", experiment]
    command += ["--station", bench.station_file]
    bench.daemon = subprocess.Popen(command, stdin=line, stdout=line, stderr=line)

    def answer_to(typed, words):
        os.write(keyboard, typed)
        said = b""
        while words not in said:
            assert select.select([keyboard], [], [], LIMIT_S)[0], said
            said += os.read(keyboard, 4096)
        return said

    try:
        answer_to(b"", b"Serving")
        terminal = bench.subject_at()
        assert b"running at seat 1" in answer_to(CTRL_C, b"Stop now? [y/N]")
        terminal.rate(4)
        answer_to(b"\n", b"keeps running.")
        presentation = terminal.start_clip()
        answer_to(CTRL_C, b"Stop now?")
        answer_to(b"y\n", b"Stopping")
        assert bench.daemon.wait(LIMIT_S) == 0
    finally:
        os.close(keyboard)
        os.close(line)

    bench.serve(experiment)
    terminal = bench.terminal(bench.url()).loaded()
    terminal.until(phase="playing")
    terminal.finish(presentation)
    assert terminal.vote(presentation, 2)["ok"]
    bench.until_ready(1)
    assert [vote["flags"] for vote in bench.exported_votes()] == ["", "settings restored"]
    assert not [each.text for each in bench.client.status().alerts if "drifted" in each.text]
