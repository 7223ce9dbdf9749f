"""The `doctor` command."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from station.cli.options import EXPERIMENT_FILE, STATION_FILE, Standard, StationFile
from station.cli.termination import noting_interrupts
from station.errors import InputError

app = typer.Typer()


@app.command()
def doctor(
    station: StationFile = STATION_FILE,
    transcript: Annotated[
        Path | None,
        typer.Option(
            help="Save the report and all device traffic, without serial numbers and addresses."
        ),
    ] = None,
) -> None:
    """Test every device of the station file, and say what to fix.

    It wakes the phones and the TV, sets them as for a test, plays a clip, and restores them.
    """
    from devices.transcript import WIRE
    from station.config import load_station
    from station.fileio.data_folder import DataFolder
    from station.workflows.device_lease import leasing_devices
    from station.workflows.doctor.doctor import examine
    from station.workflows.doctor.transcript import transcribing

    config, mends = load_station(station), 0
    typer.echo("Testing every device. One that does not answer can take a minute.", err=True)
    with ExitStack() as opened:
        if transcript:
            opened.enter_context(transcribing(transcript))
        folder = DataFolder(config.data_folder)
        opened.enter_context(leasing_devices(folder))
        avhd = _is_avhd(folder.chosen or station.parent / EXPERIMENT_FILE)
        interrupted = opened.enter_context(noting_interrupts("Restoring the settings first."))
        for line in opened.enter_context(closing(examine(config, interrupted, alike_phones=avhd))):
            typer.echo(line)
            WIRE.info("%s", line)
            if line.verdict == "FIX":
                mends += 1
    typer.echo(f"Problems to fix: {mends}." if mends else "Nothing to fix.")
    if not mends:
        typer.echo("To count dropped frames, run `station selftest playback`.", err=True)
    raise typer.Exit(bool(mends))


def _is_avhd(experiment: Path) -> bool:
    """Whether the experiment follows AVHD, which wants all phones to be alike."""
    from station.fileio.toml_file import TomlFile

    try:
        return TomlFile(experiment).values.get("standard") == Standard.AVHD
    except InputError:  # The hardware can be tried before there is an experiment.
        return False
