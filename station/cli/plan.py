"""The `plan` command."""

import csv
import sys
from typing import Annotated

import typer

from station.cli.options import (
    EXPERIMENT_FILE,
    ExperimentPath,
    station_here,
)

app = typer.Typer()


@app.command()
def plan(
    experiment: ExperimentPath = EXPERIMENT_FILE,
    subjects: Annotated[
        int | None,
        typer.Option(
            min=1, max=10_000, help="The number of subjects. Default: as the standard asks."
        ),
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print every subject's order.")] = False,
    full: Annotated[
        bool, typer.Option("--full", help="With --csv: add the day, and all that each trial shows.")
    ] = False,
) -> None:
    """Show the orders, the duration and the precision to expect. Needs no media."""
    from station.cli.progress import bar
    from station.fileio.escaping import as_cell
    from station.rules.standards import subjects_planned
    from station.workflows.check import plan as planning
    from station.workflows.check.clip_cache import station_if_sound
    from station.workflows.check.pair_advice import pair_advice

    if advice := pair_advice(experiment):
        typer.echo(f"Warning: {advice}", err=True)
    station = station_here(None)
    loaded = planning.load_for_planning(experiment, station, bar("Measuring clips"))
    count = subjects or subjects_planned(loaded)
    for warning in planning.warnings(loaded, count, advised=bool(advice)):
        typer.echo(f"Warning: {warning}", err=True)
    if as_csv:
        if loaded.file.pairing == "adaptive":
            typer.echo(planning.ADAPTIVE_ORDERS, err=True)
        csv.writer(sys.stdout, lineterminator="\n").writerows(
            map(as_cell, row) for row in planning.rows(loaded, count, full=full)
        )
    else:
        typer.echo(planning.as_text(loaded, count, station_if_sound(station)))
