"""The `station` command: its subcommands, and how an error becomes an exit status."""

import errno
import io
import logging
import os
import sys

import typer

from devices.errors import ExplainedError
from station.cli import (
    amend,
    analyze,
    bench,
    calibrate,
    check,
    compare,
    demo,
    doctor,
    export,
    garbage,
    init,
    instruments,
    make,
    metrics,
    plan,
    play,
    publish,
    rotate,
    selftest,
    serve,
    siti,
    status,
    store,
    sync,
    tui,
    withdraw,
)
from station.cli.output import filter_output, one_line
from station.cli.strict import StrictGroup
from station.daemon.logs import journal_line, to_journal
from station.errors import InputError, SeveralErrors

app = typer.Typer(
    help="A lab station for subjective video quality tests.",
    cls=StrictGroup,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
app.add_typer(selftest.app, name="selftest")
for module in (
    *(demo, bench, init, siti, make, metrics, check, plan),
    *(doctor, instruments, play, calibrate),
    *(serve, tui, status, amend),
    *(export, sync, analyze, compare, publish),
    *(store, withdraw, rotate),
):
    app.add_typer(module.app)


def main() -> None:
    """Run the command line. An error that explains itself is printed with no traceback."""
    garbage.collect_seldom()
    # NumPy's threads spin on the cores that players and decoders need, and slow small matrices.
    if "numpy" not in sys.modules:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # An ASCII locale has no × or ².
    filter_output()
    try:
        app(prog_name="station")
    except SeveralErrors as several:
        for error in several.errors:
            _report(error)
        sys.exit(2)
    except ExplainedError as error:
        _report(error)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        if error.errno != errno.ENAMETOOLONG:
            raise
        _report(InputError(f"The name {str(error.filename)[:60]}… is too long", "Check the path."))
        sys.exit(2)
    except MemoryError:
        remedy = "Close other programs, give a smaller input, or use a computer with more memory."
        _report(ExplainedError("This computer has too little free memory for that", remedy))
        sys.exit(1)


def _report(error: ExplainedError) -> None:
    text = one_line(str(error)) if isinstance(error, InputError) else str(error)
    typer.echo(journal_line(logging.ERROR, text) if to_journal() else f"Error: {text}", err=True)
