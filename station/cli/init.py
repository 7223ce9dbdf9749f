"""The `init` command."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from station.cli.options import EXPERIMENT_FILE, STATION_FILE, Method, Setup, Standard, from_flags
from station.errors import InputError
from station.fileio.wrapping import filled

app = typer.Typer()


@app.command()
def init(
    folder: Annotated[
        Path, typer.Argument(metavar="[FOLDER]", help="Where the files go.")
    ] = Path(),
    clips: Annotated[
        Path | None,
        typer.Option(
            exists=True, file_okay=False, help="The folder of the clips. Default: inside FOLDER."
        ),
    ] = None,
    method: Method = "acr",
    standard: Annotated[Standard, typer.Option(help="The standard to follow.")] = Standard.P913,
    setup: Annotated[Setup, typer.Option(help="Where the clips play.")] = Setup.MOBILE,
    connect: Annotated[
        list[str] | None,
        typer.Option(metavar="HOST:PORT", help="A phone on the network. May be repeated."),
    ] = None,
    adb_port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="The adb server's port. Default: 5037.")
    ] = None,
    adb_isolated: Annotated[
        bool, typer.Option("--adb-isolated", help="With --adb-port: do not use phones on USB.")
    ] = False,
    no_adb: Annotated[
        bool, typer.Option("--no-adb", help="At a TV: all viewers scan a QR code.")
    ] = False,
) -> None:
    """Find phones, ports and clips, and write a test's files.

    It writes station.toml, experiment.toml and, if the clips' names need it, stimuli.csv. For
    sources, it writes recipe.toml. Then it checks the files, and says what is left to do. It
    overwrites nothing, and opens no serial port.
    """
    from station.cli.progress import bar
    from station.config import PhonesConfig
    from station.experiment.methods import METHODS
    from station.fileio.toml_file import suggest
    from station.workflows.demo.on_bench import add_instruments, bench_tables
    from station.workflows.init.initialiser import Initialiser

    if method not in METHODS:
        raise InputError(f"There is no method {method}", suggest(method, list(METHODS)))
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder} is not a folder", "Give the folder for the test's files.")
    if no_adb and (setup is Setup.MOBILE or connect or adb_port):
        remedy = "Give it with --setup tv, and without --connect and --adb-port."
        raise InputError("--no-adb is for phones that only vote", remedy)
    if adb_isolated and not adb_port:
        raise InputError("An isolated adb server needs a port of its own", "Give --adb-port.")
    given: dict[str, object] = {
        "adb": not no_adb,
        "adb_isolated": adb_isolated,
        "connect": connect or [],
    }
    bench = bench_tables()
    if not (no_adb or connect or adb_port):
        given |= bench.get("phones", {})
    phones = from_flags(PhonesConfig, given | ({"adb_port": adb_port} if adb_port else {}))

    initialiser = Initialiser(folder / STATION_FILE, folder / EXPERIMENT_FILE, typer.echo)
    is_new = not os.path.lexists(initialiser.station)
    initialiser.write_station(setup.value, phones)
    if bench and is_new:
        add_instruments(initialiser.station, setup.value)
        typer.echo("Added the simulated bench's instruments to it.")
        initialiser.advice.clear()  # So far it is all about this computer's own ports.
    listed = initialiser.write_experiment(standard.value, method, clips or folder)
    if listed and initialiser.check(bar("Checking clips")):
        typer.echo("\nThe files pass `station check`.")
    _print_list("Still to do", initialiser.to_do)
    _print_list("Warnings", initialiser.advice)
    there = "" if folder.samefile(".") else f"`cd {shlex.quote(str(folder))}`, then "
    typer.echo(f"\nNext: {there}{initialiser.next_commands()}.")


def _print_list(title: str, items: list[str]) -> None:
    if items:
        typer.echo(f"\n{title}:")
    for item in items:
        typer.echo(filled(item, 80, "  - ", "    "))
