"""The `selftest` commands."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli.options import (
    Json,
    OptionalStation,
    station_here,
)
from station.cli.play import OutputOption, station_and_player
from station.cli.termination import exiting_on_termination

app = typer.Typer(help="Test how well the hardware plays clips.", no_args_is_help=True)


@app.command()
def playback(
    station: OptionalStation = None,
    experiment: Annotated[Path | None, typer.Option(help="Use its clips' sizes and rates.")] = None,
    size: Annotated[
        str, typer.Option(help="The picture size, if there is no experiment.")
    ] = "1280x720",
    frame_rate: Annotated[
        float, typer.Option(min=1, max=240, help="The frame rate, if there is no experiment.")
    ] = 30,
    seconds: Annotated[float, typer.Option(min=1, max=240, help="The length of each clip.")] = 5,
    wait: Annotated[float, typer.Option(min=1, help="Seconds to wait for the phones.")] = 300,
    as_json: Json = False,
) -> None:
    """Play frame-numbered clips, and report each player's dropped frames.

    With no station file, the player is libVLC on this screen.
    """
    from station.cli.progress import bar
    from station.experiment.file import ExperimentFile
    from station.fileio.toml_file import TomlFile
    from station.workflows.check.clip_cache import cached_library
    from station.workflows.selftest import formats, playback, report

    station, settings = station_here(station), None
    if experiment:
        wanted = formats.of_experiment(experiment, cached_library(station), bar("Checking clips"))
        settings = TomlFile(experiment).parse(ExperimentFile).picture
    else:
        wanted = [formats.parse(size, frame_rate)]
    with exiting_on_termination():
        outcome = playback.try_players(station, wanted, seconds, wait, settings)
    typer.echo(outcome.model_dump_json(indent=2) if as_json else report.as_text(outcome))
    raise typer.Exit(0 if outcome.passed else 1)


@app.command()
def picture(
    station: OptionalStation = None, output: OutputOption = None, as_json: Json = False
) -> None:
    """Play test charts, read the screen back, and report the errors.

    With no station file, the player is libVLC on this screen.
    """
    from station.workflows.selftest.picture import try_screens

    with exiting_on_termination():
        report = try_screens(*station_and_player(station, output))
    typer.echo(report.model_dump_json(indent=2) if as_json else report.as_text())
    raise typer.Exit(0 if report.passed else 1)


@app.command("range")
def signal_range(
    station: OptionalStation = None,
    seconds: Annotated[
        float, typer.Option(min=0, max=240, help="How long the pattern is shown.")
    ] = 30,
) -> None:
    """Show whether the TV uses the same video range as the computer.

    You judge a pattern by eye. If the station has a photometer, it measures too.
    """
    from station.workflows.selftest.signal_range import HOW_TO_READ, range_finding, try_range

    config, player = station_and_player(station, None)
    typer.echo(HOW_TO_READ)
    with exiting_on_termination():
        luminance = try_range(config, player, seconds)
    if luminance:
        for level, value in luminance.items():
            typer.echo(f"Level {level}: {value:.4g} cd/m²")
        finding = range_finding(luminance)
        typer.echo(finding or "By the photometer, the range is right.")
        raise typer.Exit(bool(finding))
