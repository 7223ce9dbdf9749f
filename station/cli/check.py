"""The `check` command."""

import json
import shutil
from pathlib import Path
from typing import Annotated

import typer

from station.cli.options import (
    EXPERIMENT_FILE,
    ExperimentPath,
    Json,
    OptionalStation,
    station_here,
)

app = typer.Typer()


@app.command()
def check(
    experiment: ExperimentPath = EXPERIMENT_FILE,
    station: OptionalStation = None,
    other: Annotated[
        list[Path] | None, typer.Option(help="Another experiment file, to look for shared sources.")
    ] = None,
    copies: Annotated[
        Path | None, typer.Option(help="Also make copies that phones can play, in this folder.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Check the clips and the design against the standard.

    The exit status is 1 if a required rule is not met.
    """
    from station.cli.progress import bar
    from station.rules import ruling_text
    from station.stimuli.copies import make_copies
    from station.workflows.check.checking import check_files
    from station.workflows.check.pair_advice import pair_advice

    if advice := pair_advice(experiment):
        typer.echo(f"Warning: {advice}", err=True)
    checked = check_files(experiment, station_here(station), bar("Checking clips"), other or ())
    if as_json:
        typer.echo(json.dumps(checked.as_data(), indent=2))
    else:
        typer.echo(checked.clips_text())
        # The technician's screen gives its width as COLUMNS, since it is no terminal.
        width = min(ruling_text.WIDTH, shutil.get_terminal_size((ruling_text.WIDTH, 0)).columns)
        typer.echo(ruling_text.as_text(checked.experiment.file, checked.rulings, width))
        typer.echo(f"\n{checked.outcome()}")
    if copies:
        made = make_copies(checked.experiment, checked.library, copies, bar("Making copies"))
        for warning in made.warnings:
            typer.echo(f"Warning: {warning}", err=True)
        typer.echo(f"To use the copies, set `stimuli` to {made.stimulus_list}", err=True)
    raise typer.Exit(0 if checked.passed else 1)
