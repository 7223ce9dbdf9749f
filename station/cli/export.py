"""The `export` command."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli.options import (
    STATION_FILE,
    Data,
    StationFile,
    data_folder,
)

app = typer.Typer()


@app.command()
def export(
    source: Annotated[
        str | None, typer.Argument(help="An archive, bundle or backup. Default: the store.")
    ] = None,
    out: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("export"),
    experiment: Annotated[
        str | None, typer.Option(help="Only the experiment with this ID.")
    ] = None,
    personal: Annotated[
        bool, typer.Option("--personal", help="Add ages, eye tests and questionnaires.")
    ] = False,
    station: StationFile = STATION_FILE,
    data: Data = None,
) -> None:
    """Write the AVHD files, a CSV with one vote per row, and the environment record."""
    from station.cli.progress import working
    from station.results.export import writing as files

    with working("Exporting"):
        if source is None:
            written = files.export(data_folder(station, data), out, experiment, personal=personal)
        else:
            written = list(files.export_source(source, out, experiment, personal=personal))
    for each in written:
        typer.echo(each)
