"""The `bench` command."""

from typing import Annotated

import typer

from station.cli.options import Setup
from station.cli.termination import exiting_on_termination

app = typer.Typer()


@app.command(context_settings={"allow_interspersed_args": False})
def bench(
    command: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[COMMAND]...", help="A command with its options. Default: open a shell."
        ),
    ] = None,
    setup: Annotated[Setup, typer.Option(help="Where the clips play.")] = Setup.MOBILE,
    seats: Annotated[
        int, typer.Option(min=1, max=64, help="The number of seats. A TV has at most three.")
    ] = 2,
) -> None:
    """Try any command on simulated devices.

    It runs in a temporary folder with a station file, an experiment file and a few clips.
    Paths for --out, --transcript, --plot and --copies start from your current folder.
    """
    from station.workflows.demo.sandbox import run_on_bench

    with exiting_on_termination():
        status = run_on_bench(setup.value, seats, command or [])
    raise typer.Exit(status)
