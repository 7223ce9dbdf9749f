"""`station` in a process of its own that starts cheaply.

It is forked from one that has done the imports, which are most of the cost of a start.
"""

import multiprocessing
import os
import sys
import time

from station.cli.main import main

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(["__main__", "tests.support.preloaded"])


def fork_station(arguments, streams, first=(), cwd=None):
    """Start it. `streams` has a pipe's end or a file's path for each descriptor that it replaces.

    The new process calls each of `first` before the command.
    """
    sys.audit("tests.fork", sys.executable, [sys.executable, "-m", "station", *arguments])
    process = FORKS.Process(target=_run, args=(arguments, streams, first, cwd, dict(os.environ)))
    process.start()
    return process


def _run(arguments, streams, first, cwd, environment):
    os.environ.clear()
    os.environ.update(environment)
    time.tzset()
    os.chdir(cwd or ".")
    for number, stream in streams.items():
        is_file = isinstance(stream, os.PathLike)
        with stream.open("a" if number else "r") if is_file else stream as opened:
            os.dup2(opened.fileno(), number)
    if 0 in streams:
        sys.stdin = os.fdopen(0, closefd=False)
    sys.stdout, sys.stderr = (os.fdopen(each, "w", buffering=1, closefd=False) for each in (1, 2))
    for function in first:
        function()
    sys.argv[1:] = arguments
    main()
