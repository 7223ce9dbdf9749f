"""The `serve` command."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli.options import (
    STATION_FILE,
    StationFile,
)

app = typer.Typer()


@app.command()
def serve(
    experiment: Annotated[
        Path | None,
        typer.Argument(
            help="The experiment file. Default: the last one chosen, or experiment.toml."
        ),
    ] = None,
    station: StationFile = STATION_FILE,
) -> None:
    """Run the daemon. Unfinished runs continue from where they stopped."""
    from station.cli.daemon_process import run_daemon

    run_daemon(station, experiment)
