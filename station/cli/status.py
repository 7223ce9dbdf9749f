"""The `status` command."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli.options import STATION_FILE, Data, Json, StationFile, data_folder
from station.errors import InputError
from station.text import counted, some

if TYPE_CHECKING:
    from station.results.progress import PanelProgress, StudyProgress

app = typer.Typer()

_MOST_NAMED = 50
_FEWEST_FOR_A_FORECAST = 6


@app.command()
def status(
    experiment: Annotated[
        str | None,
        typer.Option(metavar="ID", help="The experiment. Default: the one that was used last."),
    ] = None,
    precision: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            help="The 95% confidence interval to reach, ±X. Default: 0.3 on a five-grade scale.",
        ),
    ] = None,
    as_json: Json = False,
    station: StationFile = STATION_FILE,
    data: Data = None,
) -> None:
    """Show the progress of the test, and how many more subjects it needs.

    It shows no score. The daemon may be running.
    """
    if precision is not None and not (math.isfinite(precision) and precision > 0):
        raise InputError(f"--precision cannot be {precision:g}", "Give a number above 0, like 0.3.")
    from station.results.export.writing import read_latest
    from station.results.progress import progress_of

    progress = progress_of(read_latest(data_folder(station, data), experiment), precision)
    typer.echo(progress.model_dump_json(indent=2) if as_json else "\n".join(_lines(progress)))


def _lines(progress: "StudyProgress") -> Iterator[str]:
    from station.analysis.votes import SIMULATED
    from station.session.setups import SETUPS

    if progress.simulated:
        yield SIMULATED
    yield f"Experiment {progress.experiment}, revision {progress.revision}"
    if progress.unfinished:
        yield f"Enrolled but not finished: subject {some(progress.unfinished, _MOST_NAMED)}."
    for panel in progress.panels:
        where = f" {SETUPS[panel.setup].where}" if panel.setup and progress.panels[1:] else ""
        short = panel.needed > max(0, panel.wanted - panel.valid)
        why = ", because a stimulus has too few votes" if short else ""
        yield ""
        yield (
            f"Valid subjects{where}: {panel.valid} of {panel.wanted}. "
            f"Rejected or left out: {panel.rejected}. Still needed: {panel.needed}{why}."
        )
        if panel.can_come_back:
            new = "more comparisons" if progress.unit == "JOD" else "new clips"
            yield f"Can come back for {new}: subject {some(panel.can_come_back, _MOST_NAMED)}."
        yield from _intervals(progress, panel)


def _intervals(progress: "StudyProgress", panel: "PanelProgress") -> Iterator[str]:
    if progress.unit == "JOD":
        lacking = "the valid subjects' votes connect all clips of each source"
        unit, widest = " JOD", " JOD for the least precise source"
    else:
        lacking = "two valid subjects have rated the same clip"
        low, high = progress.scale
        unit, widest = "", f" at the widest, on a scale from {low:g} to {high:g}"
    if panel.mean_interval is None:
        yield f"There are no intervals until {lacking}."
        return
    yield (
        f"95% confidence intervals: ±{panel.mean_interval:.2f}{unit} on average, "
        f"and ±{panel.widest_interval:.2f}{widest}."
    )
    wanted, more = f"An average of ±{progress.precision:g}{unit}", panel.needed_for_precision
    if more is None:
        yield f"{wanted} would need over 10,000 more subjects."
    elif more:
        yield f"{wanted} needs about {counted(more, 'more subject')}."
    else:
        yield f"{wanted} is reached."
    if panel.valid < _FEWEST_FOR_A_FORECAST:
        yield "With so few subjects, this is only a rough estimate."
