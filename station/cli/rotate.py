"""The `rotate` command, which replaces tokens."""

from typing import Annotated

import typer

from station.cli.options import STATION_FILE, Data, StationFile, data_folder

app = typer.Typer()


@app.command()
def rotate(
    names: Annotated[
        list[str],
        typer.Argument(metavar="TOKEN...", help="The tokens: control, sync, seat-N or all."),
    ],
    station: StationFile = STATION_FILE,
    data: Data = None,
) -> None:
    """Replace tokens. The old ones stop working at once, and the daemon may be running."""
    from station.workflows.rotate import rotate_tokens

    folder = data_folder(station, data)
    rotated = set()
    for name in rotate_tokens(folder, names):
        typer.echo(f"{name}: the new token is in {folder.token_file(name)}")
        rotated.add(name)
    if "sync" in rotated:
        typer.echo("Give the new sync token to each archive that pulls from here.", err=True)
    if rotated - {"control", "sync"}:
        typer.echo(
            "Phones on ADB reconnect automatically. Other phones must scan a new code.", err=True
        )
