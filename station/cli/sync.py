"""The `sync` and `bundle` commands, which take records to the analysis side."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli.options import STATION_FILE, Data, StationFile, data_folder

if TYPE_CHECKING:
    from collections.abc import Iterable

    from station.store.archive.feeds import Source
    from station.store.archive.pull import PullResult
    from station.store.archive.sync import SyncEvent

app = typer.Typer()


@app.command()
def sync(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="URL", help="Stations' addresses, bundles or data folders."),
    ],
    into: Annotated[
        str, typer.Option(metavar="ARCHIVE", help="A SQLite file, or a postgresql:// URL.")
    ],
    token_file: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="A station's tokens/sync. One for each URL, in the same order."
        ),
    ] = None,
    ca_file: Annotated[
        list[Path] | None, typer.Option(help="A certificate to trust for https://, as PEM.")
    ] = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Keep syncing until interrupted.")
    ] = False,
    interval: Annotated[
        float, typer.Option(min=0.1, max=86400, help="With --follow: seconds between syncs.")
    ] = 2,
    verify: Annotated[
        bool, typer.Option("--verify", help="Compare every record, and repair the archive.")
    ] = False,
    name: Annotated[
        str | None,
        typer.Option(help="What the stations call this archive. Default: the host name."),
    ] = None,
) -> None:
    """Pull stations' records into one archive. Run it again to fetch what is new."""
    import re
    import signal
    import socket
    from contextlib import suppress

    from station.errors import InputError
    from station.store.archive.database import open_archive
    from station.store.archive.feeds import parse_sources
    from station.store.archive.sync import Sync
    from station.store.batch import CONSUMER_NAME

    consumer = socket.gethostname() if name is None else name
    if not re.fullmatch(CONSUMER_NAME, consumer):
        raise InputError(
            f"{consumer!r} cannot be used as the archive's name", "Give --name 1 to 64 characters."
        )
    wanted = parse_sources(sources, token_file or [], ca_file or [])
    with open_archive(into, write=True) as database:
        job = Sync(database, consumer, _show_progress)
        if follow:
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            with suppress(KeyboardInterrupt):
                _show_changes(job.follow(wanted, interval, thorough=verify))
        else:
            sound = [_show(event) for each in wanted for event in job.once(each, thorough=verify)]
            raise typer.Exit(0 if all(sound) else 1)


@app.command()
def bundle(
    file: Annotated[Path, typer.Argument(help="The file to write.")],
    station: StationFile = STATION_FILE,
    data: Data = None,
) -> None:
    """Write the station's records to one file, to carry to `station sync`."""
    from station.cli.progress import working
    from station.store.archive.sync import write_bundle
    from station.store.maintenance import store_of

    with working("Writing the bundle"):
        outcome = write_bundle(store_of(data_folder(station, data)), file)
    typer.echo(f"{outcome.name}: {outcome.records} records written to {file}")


def _show_progress(outcome: "PullResult") -> None:
    typer.echo(f"{outcome.name}: {outcome.added} so far", err=True)


def _show_changes(events: "Iterable[tuple[Source, SyncEvent]]") -> None:
    """Print the events that bring news. A station that is quiet, or down, is reported once."""
    last: dict[Source, object] = {}
    for source, event in events:
        if isinstance(event, Exception):
            state: object = str(event)
        else:
            state = event.withheld
            if event.added or event.erased or event.set_aside or event.mended:
                last.pop(source, None)
        if last.get(source) != state:
            _show(event)
        last[source] = state


def _show(event: "SyncEvent") -> bool:
    """Print one event, and return whether all is well."""
    if isinstance(event, Exception):
        typer.echo(f"Error: {event}", err=True)
        return False
    if event.stale:
        typer.echo(f"{event.name}: nothing new, as this copy is older than the archive")
        return True
    counts = {"erased": event.erased, "repaired": event.mended}
    others = "".join(f", {count} {what}" for what, count in counts.items() if count)
    typer.echo(f"{event.name}: {event.added} new{others}; {event.records} records, verified")
    if event.set_aside:
        typer.echo(
            f"Warning: {event.name} was restored from an older backup, or its store was altered. "
            f"The archive keeps the {event.set_aside} records that it had after that point, and "
            "lists their votes under a separate station name.",
            err=True,
        )
    if event.withheld:
        typer.echo(
            f"Warning: {event.name} has {event.withheld} withdrawn records again, from a backup. "
            "The archive did not take them. Withdraw the subject again at the station.",
            err=True,
        )
    return not (event.set_aside or event.withheld)
