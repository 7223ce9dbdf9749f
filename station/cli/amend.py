"""The `amend` command."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli.options import EXPERIMENT_FILE, STATION_FILE, StationFile
from station.cli.output import one_line
from station.cli.withdraw import confirm
from station.errors import InputError

app = typer.Typer()

_LONGEST_REASON = 500


@app.command()
def amend(
    experiment: Annotated[
        Path | None,
        typer.Argument(help="The experiment file. Default: the one in use, or experiment.toml."),
    ] = None,
    reason: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="The reason for the change, which the report shows."),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Record without asking.")] = False,
    station: StationFile = STATION_FILE,
) -> None:
    """Record a change to a test that has votes, so that it can continue.

    Change the files first. It shows the changes and their effects. The daemon may be running.
    """
    from station.cli.progress import bar
    from station.config import load_station
    from station.fileio.data_folder import DataFolder
    from station.workflows import amend as amending

    if reason is not None or yes:
        reason = _as_reason(reason or "")
    config = load_station(station)
    file = experiment or amending.file_in_use(DataFolder(config.data_folder)) or EXPERIMENT_FILE
    if (amendment := amending.preview(config, file, bar("Checking clips"))) is None:
        typer.echo(f"There is nothing to amend: {file} can be served as it is.")
        return
    typer.echo(f"Changes since revision {amendment.revision - 1}:")
    for follows in dict.fromkeys(each.follows for each in amendment.changes):
        changes = (each.what for each in amendment.changes if each.follows == follows)
        typer.echo("\n".join(["", *(f"- {one_line(each)}" for each in changes), f"  {follows}"]))
    typer.echo()
    reason = reason or _ask_reason()
    if not reason or not (yes or confirm(f"Record this as revision {amendment.revision}?")):
        typer.echo("Nothing was recorded. To record it, give --reason and --yes.", err=True)
        raise typer.Exit(1)
    way_on = amending.record(config, file, amendment, reason)
    typer.echo(f"Revision {amendment.revision} is recorded. {way_on}")


def _ask_reason() -> str | None:
    try:
        text = typer.prompt(
            "Reason for the change (the report shows it)", "", show_default=False, err=True
        )
    except typer.Abort:
        typer.echo(err=True)
        return None
    return _as_reason(text) if text.strip() else None


def _as_reason(text: str) -> str:
    reason = " ".join(text.split())
    if not (0 < len(reason) <= _LONGEST_REASON and reason.isprintable()):
        raise InputError(
            "An amendment needs a reason",
            f"Give --reason with plain text of up to {_LONGEST_REASON} characters.",
        )
    return reason
