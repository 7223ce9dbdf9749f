"""Running `station` as a user does."""

import io
import subprocess
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import pytest
import typer.main

from station.cli.main import main
from tests.support.forking import fork_station

# Typer would build every command anew for each call, which takes longer than most commands.
typer.main.get_command = cache(typer.main.get_command)


class Printed(NamedTuple):
    out: str
    err: str


def station(*arguments, status=0, **options):
    """Run `station` as a process. It must exit with `status`, or with one of a tuple of them.

    It is forked, unless an option such as `env` calls for a new interpreter.
    """
    arguments = list(map(str, arguments))
    options.setdefault("input", "")
    if options.keys() <= {"input", "cwd"}:
        done = _run_forked(arguments, options["input"], options.get("cwd"))
    else:
        command = [sys.executable, "-m", "station", *arguments]
        done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode in (status if isinstance(status, tuple) else [status]), done
    return done


def _run_forked(arguments, typed, cwd):
    with tempfile.TemporaryDirectory() as folder:
        given, out, err = files = [Path(folder, name) for name in ("in", "out", "err")]
        given.write_text(typed)
        process = fork_station(arguments, dict(enumerate(files)), cwd=cwd)
        try:
            process.join()
        finally:
            process.kill()
        printed = out.read_text(), err.read_text()
    return subprocess.CompletedProcess(arguments, process.exitcode, *printed)


def in_process(*arguments, status=0, merged=False):
    """Run `station` in this process, which is quicker. `merged` joins stdout and stderr."""
    out = io.StringIO()
    err = out if merged else io.StringIO()
    with (
        patch.object(sys, "argv", ["station", *map(str, arguments)]),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    printed = Printed(out.getvalue(), err.getvalue())
    assert ended.value.code == status, printed
    return printed
