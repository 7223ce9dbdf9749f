"""The `calibrate` and `room` commands, which measure the screens and describe the room."""

import json
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from station.cli import completion, instruments, options
from station.cli.options import EXPERIMENT_FILE, STATION_FILE, Data, Json, Standard, StationFile
from station.cli.termination import exiting_on_termination
from station.errors import InputError

app = typer.Typer()
calibrate = typer.Typer()
app.add_typer(calibrate, name="calibrate")

Distance = Annotated[str | None, typer.Option(help="The viewing distance, in cm.")]
Diagonal = Annotated[str | None, typer.Option(help="The screen's diagonal, in inches.")]

_FULL_HD = ((1920, 1080),)


@calibrate.callback(invoke_without_command=True)
def screens(
    context: typer.Context,
    station: StationFile = STATION_FILE,
    experiment: Annotated[
        Path, typer.Option(help="The experiment file, for its standard and picture size.")
    ] = EXPERIMENT_FILE,
    standard: Annotated[
        Standard | None,
        typer.Option(help="The standard, if there is no experiment. It assumes 1080p."),
    ] = None,
    target: Annotated[
        float | None, typer.Option(min=1, max=10_000, help="Set this peak luminance, in cd/m².")
    ] = None,
    distance: Distance = None,
    diagonal: Diagonal = None,
    seat: Annotated[int | None, typer.Option(min=1, help="Only this seat's screen.")] = None,
    wait: Annotated[float, typer.Option(min=1, help="Seconds to wait for a device.")] = 300,
    as_json: Json = False,
) -> None:
    """Measure the TV or each phone, and the room, step by step."""
    if context.invoked_subcommand:
        return
    from station.cli.progress import bar
    from station.config import load_station
    from station.fileio.data_folder import DataFolder
    from station.stimuli.library import Library
    from station.stimuli.loading import load_experiment
    from station.stimuli.side_by_side import as_shown
    from station.workflows.calibrate import summary
    from station.workflows.calibrate.room import parse_item
    from station.workflows.calibrate.screens import CalibrationRequest, calibrate_screens
    from station.workflows.device_lease import leasing_devices

    config, done = load_station(station), []
    folder = DataFolder(config.data_folder)
    if seat and seat > (last := config.seats + config.tv_seats):
        raise InputError(f"There is no seat {seat}", f"Seats run from 1 to {last}.")
    if standard is None and not experiment.exists():
        raise InputError(f"{experiment}: there is no such file", "Give --experiment or --standard.")
    request = CalibrationRequest(
        standard=standard.value if standard else "",
        picture_sizes=_FULL_HD,
        target=target,
        distance_cm=(distance and parse_item("distance_cm", distance)) or None,
        diagonal_inches=(diagonal and parse_item("diagonal_inches", diagonal)) or None,
        seat=seat,
        wait=wait,
    )
    with exiting_on_termination(), leasing_devices(folder):
        if standard is None:
            library = Library(folder.clip_cache)
            loaded = load_experiment(experiment, library, bar("Checking clips"))
            request.standard, shown = loaded.file.standard, as_shown(loaded, library)
            request.picture_sizes = tuple({(clip.width, clip.height) for clip in shown})
        with closing(calibrate_screens(config, request)) as calibrations:
            for calibration in calibrations:
                done.append(calibration)
                typer.echo(summary.as_text(calibration), err=as_json)
    problems = summary.problems(done, config)
    if as_json:
        records = [each.model_dump(mode="json") for each in done]
        typer.echo(json.dumps({"calibrations": records, "problems": problems}, indent=2))
    elif problems:
        typer.echo("\n".join(problems))
    raise typer.Exit(not done or bool(problems) or not all(map(summary.passed, done)))


@calibrate.command()
def sensor(
    station: StationFile = STATION_FILE,
    driver: Annotated[
        str | None,
        typer.Option(
            help="The reference meter's driver. Default: type its readings.",
            autocompletion=completion.meter_drivers,
        ),
    ] = None,
    port: instruments.Port = "",
    meter_options: instruments.MeterOptions = None,
) -> None:
    """Correct the room's lux sensor against a reference meter."""
    from station.config import load_station
    from station.workflows.calibrate.sensor import correct_sensor

    reference = instruments.meter_config(driver, port, meter_options) if driver else None
    record = correct_sensor(load_station(station), reference)
    line = f"{record.correction.gain:.3f} × reading {record.correction.offset:+.2f} lx"
    typer.echo(f"{record.meter} is corrected from now on as {line}.")


@calibrate.command()
def chart(
    distance: Annotated[str, typer.Option(help="The viewing distance, in cm.")],
    out: Annotated[Path, typer.Option(help="The page to print.")] = Path("acuity-chart.html"),
) -> None:
    """Write an acuity chart that is scaled to the viewing distance."""
    from calibration.acuity import FARTHEST_CM, acuity_chart
    from station.fileio.saving import write_whole
    from station.workflows.calibrate.room import parse_item

    if (distance_cm := parse_item("distance_cm", distance)) > FARTHEST_CM:
        raise InputError(
            f"A chart for more than {FARTHEST_CM} cm does not fit on a sheet of paper",
            "Use a wall chart.",
        )
    write_whole(out, acuity_chart(distance_cm))
    typer.echo(f"Written to {out}. Open it in a browser, and print it at 100%.")


@app.command()
def room(
    experiment: Annotated[
        str | None, typer.Option(help="The experiment's ID. Default: the latest.")
    ] = None,
    photo: Annotated[str | None, typer.Option(help="A JPEG or PNG of the room.")] = None,
    environment: Annotated[
        str | None, typer.Option(help="The kind of room: controlled or public.")
    ] = None,
    lighting: Annotated[str | None, typer.Option(help="The room's light, in words.")] = None,
    noise: Annotated[str | None, typer.Option(help="The room's noise, in words.")] = None,
    distance: Distance = None,
    display_type: Annotated[
        str | None, typer.Option(help="The type of display, such as OLED TV.")
    ] = None,
    diagonal: Diagonal = None,
    audio_system: Annotated[
        str | None, typer.Option(help="The audio system, such as closed headphones.")
    ] = None,
    speaker_placement: Annotated[
        str | None, typer.Option(help="Where the speakers are, in words.")
    ] = None,
    out: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("export"),
    station: StationFile = STATION_FILE,
    data: Data = None,
    setup: Annotated[
        options.Setup | None, typer.Option(help="The set-up, if the station has several.")
    ] = None,
) -> None:
    """Complete P.913's environment record, and write its page. With no option, it asks you."""
    from station.config import load_station
    from station.errors import ErrorCollector
    from station.results.environment import read_environment
    from station.results.export import writing
    from station.results.model import read_results
    from station.session.setups import SETUPS
    from station.workflows.calibrate.room import describe_in_turn, parse_item, store_items

    typed = {"photo": photo, "environment": environment, "lighting": lighting, "noise": noise}
    typed |= {"distance_cm": distance, "display_type": display_type, "diagonal_inches": diagonal}
    typed |= {"audio_system": audio_system, "speaker_placement": speaker_placement}
    items: dict[str, object] = {}
    errors = ErrorCollector()
    for name, text in typed.items():
        with errors.collecting():
            if text is not None:
                items[name] = parse_item(name, text)
    errors.raise_any()
    folder = options.data_folder(station, data)
    with writing.opened(folder, experiment) as (store, names):
        results = read_results(store, names[0])
        named = [each for each in SETUPS if each == setup]
        if not named and data is None and (config := load_station(station)).tv_seats:
            named = [config.setup, "tv"]
        if items:
            store_items(folder, store, names[0], items, named)
        else:
            describe_in_turn(folder, store, results, named)
        record = read_environment(store, results)
    typer.echo(f"Written to {writing.write_environment(record, out)}")
    if record.missing:
        typer.echo(f"Not recorded: {', '.join(record.missing).lower()}.")
    raise typer.Exit(bool(record.missing))
