"""The `backup`, `restore` and `verify` commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli.options import STATION_FILE, Data, StationFile, data_folder
from station.cli.output import one_line
from station.errors import InputError
from station.text import some

if TYPE_CHECKING:
    from station.store.carried import Carried
    from station.store.maintenance import Verification

app = typer.Typer()

_MOST_NAMED = 20


@app.command()
def backup(
    file: Annotated[Path, typer.Argument(help="A new file, or a folder for a dated one.")],
    station: StationFile = STATION_FILE,
    data: Data = None,
) -> None:
    """Copy the store with the station's and experiments' files, and check the copy.

    The clips are only listed. With --data, it copies the store alone. The daemon may be
    running.
    """
    from station.cli.progress import working
    from station.store.maintenance import back_up, store_of
    from station.workflows.amend import file_in_use
    from station.workflows.moving import pack

    folder = data_folder(station, data)
    store_of(folder)
    with working("Copying and checking"):
        carried, warnings = (None, []) if data else pack(station, file_in_use(folder))
        written, verification = back_up(folder, file, carried)
    for warning in warnings:
        typer.echo(f"Warning: {one_line(warning)}", err=True)
    if carried:
        files = some((each.path for each in (carried.station, *carried.files)), _MOST_NAMED)
        typer.echo(one_line(f"It includes {files}."), err=True)
    if carried and carried.named:
        files = some(each.path for each in carried.named)
        typer.echo(
            one_line(f"It does not include these files, so keep a copy of them: {files}."), err=True
        )
    if verification.faults:
        typer.echo(
            "The store itself has faults, and so has this copy. Keep older backups.", err=True
        )
    _report_and_exit(verification, f"{verification.records} records backed up to {written}")


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(help="A backup.")],
    station: StationFile = STATION_FILE,
    data: Data = None,
) -> None:
    """Replace the store with a backup, and keep the old store. Stop the daemon first.

    It also writes the station's and experiments' files that are missing, as on a new computer.
    """
    from station.cli.progress import working
    from station.store import maintenance
    from station.store.carried import read_carried
    from station.workflows import moving

    with working("Checking and restoring"):
        carried = read_carried(file) if not data and maintenance.is_store(file) else None
        for line in moving.unpack_station(carried, station) if carried else ():
            typer.echo(line, err=True)
        restored = maintenance.restore(data_folder(station, data), file)
    typer.echo(f"{restored.records} records restored from {file}")
    if restored.replaced:
        typer.echo(f"The store that was there is kept as {restored.replaced}")
    if restored.withdrawals is None:
        typer.echo("Warning: if anyone withdrew after this backup, withdraw them again.", err=True)
    elif restored.withdrawals:
        typer.echo(f"Withdrawals since the backup that were applied again: {restored.withdrawals}")
    if carried:
        _unpack(carried, station.parent)


def _unpack(carried: "Carried", home: Path) -> None:
    from station.workflows import moving

    for line in moving.unpack_experiments(carried, home):
        typer.echo(one_line(line), err=True)
    if lacking := moving.lacking(carried, home):
        typer.echo("Before you serve, copy these files to this computer:")
        typer.echo("\n".join(f"  {one_line(each)}" for each in lacking))
    if carried.experiment:
        typer.echo(
            one_line(f"Continue with `station serve {home / carried.experiment}`."), err=True
        )


@app.command()
def verify(
    source: Annotated[
        str | None, typer.Argument(help="A backup, bundle or archive. Default: the store.")
    ] = None,
    accept: Annotated[
        bool, typer.Option("--accept", help="Accept the store's records as they are.")
    ] = False,
    station: StationFile = STATION_FILE,
    data: Data = None,
    mend_from: Annotated[
        str | None,
        typer.Option(
            metavar="COPY", help="Repair damaged records from a backup, bundle or archive."
        ),
    ] = None,
) -> None:
    """Check that every record is there, and is as it was written."""
    from station.cli.progress import working
    from station.store.archive import sources
    from station.store.archive.mending import mend
    from station.store.maintenance import accept_store, store_of, verify_store

    if source and (accept or mend_from):
        option = "--accept" if accept else "--mend-from"
        raise InputError(f"{option} is for the station's own store", "Name it with --data.")
    mended = None
    with working("Checking records"):
        if mend_from:
            mended = mend(data_folder(station, data), mend_from)
        if accept:
            accept_store(data_folder(station, data))
        verification = (
            sources.verify(source) if source else verify_store(store_of(data_folder(station, data)))
        )
    if mended is not None:
        typer.echo(f"Records repaired from the copy: {mended}")
    _report_and_exit(verification, f"{verification.records} records checked")


def _report_and_exit(verification: "Verification", done: str) -> None:
    typer.echo(f"{done}: {'FAULTS FOUND' if verification.faults else 'no faults'}")
    for fault in verification.faults:
        typer.echo(f"  {fault}")
    raise typer.Exit(1 if verification.faults else 0)
