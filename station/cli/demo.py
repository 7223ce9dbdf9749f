"""The `demo` command."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from station.cli.options import (
    EXPERIMENT_FILE,
    Method,
    Setup,
    Standard,
)
from station.cli.termination import exiting_on_termination
from station.errors import InputError

app = typer.Typer()


@app.command()
def demo(
    context: typer.Context,
    experiment: Annotated[
        Path | None,
        typer.Argument(metavar="[EXPERIMENT]", help="Your experiment file. Default: an example."),
    ] = None,
    stimuli: Annotated[Path | None, typer.Option(help="A folder or table of your clips.")] = None,
    method: Method = "acr",
    setup: Annotated[Setup, typer.Option(help="Where the clips play.")] = Setup.MOBILE,
    standard: Annotated[
        Standard, typer.Option(help="The standard whose rules apply.")
    ] = Standard.P913,
    seats: Annotated[
        int, typer.Option(min=1, max=64, help="The number of seats. A TV has at most three.")
    ] = 3,
    unattended: Annotated[bool, typer.Option("--unattended", help="Simulate everyone.")] = False,
    subjects: Annotated[
        int,
        typer.Option(min=1, max=1000, help="With --unattended: the number of simulated subjects."),
    ] = 3,
    random_voters: Annotated[
        int,
        typer.Option(min=0, help="The number of subjects who vote at random. AVHD replaces them."),
    ] = 0,
    out: Annotated[Path, typer.Option(help="Where the exports go.")] = Path("demo-export"),
    trials: Annotated[
        int | None, typer.Option(min=1, help="Shorten EXPERIMENT to about this number of trials.")
    ] = None,
) -> None:
    """Run a test on a simulated bench. You can take a seat from a browser.

    With EXPERIMENT, it rehearses your own file, clips and texts. The votes go to a store that is
    thrown away, and only --out is written to.
    """
    from station.cli.progress import bar
    from station.workflows.demo.demo import DemoOptions, run_demo
    from station.workflows.demo.rehearsal import station_beside

    def given(name: str) -> bool:
        return getattr(context.get_parameter_source(name), "name", None) == "COMMANDLINE"

    if experiment and (clash := next(filter(given, ("stimuli", "method", "standard")), None)):
        raise InputError(f"EXPERIMENT cannot be used with --{clash}", "Give only one of them.")
    if trials and not experiment:
        raise InputError("--trials needs EXPERIMENT", "Name your experiment file.")
    if experiment and experiment.is_dir():
        experiment /= EXPERIMENT_FILE
    if experiment and not given("setup") and (station := station_beside(experiment)):
        setup = Setup(station.setup)
    if not unattended and not (sys.stdin.isatty() and sys.stdout.isatty()):
        typer.echo(
            "There is no terminal for the technician's screen: running unattended.", err=True
        )
        unattended = True
    options = DemoOptions(
        stimuli=stimuli,
        method=method,
        standard=standard.value,
        setup=setup.value,
        seats=seats,
        subjects=subjects if unattended else None,
        random_voters=random_voters,
        out=out,
        experiment=experiment,
        trials=trials,
    )
    with exiting_on_termination():
        run_demo(options, bar("Checking clips"))
