"""A command at a bench, in the test's own process, which has done the imports."""

import io
from contextlib import chdir
from unittest.mock import patch

from station.workflows.demo.bench import write_toml
from tests.support.commands import in_process


def typed(bench, *arguments, answers="", status=0):
    write_toml(bench.station_file, bench.station)
    with chdir(bench.folder), patch("sys.stdin", io.StringIO(answers)):
        return in_process(*arguments, status=status)
