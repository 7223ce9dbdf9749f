"""The `make` command."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli.metrics import print_spread
from station.cli.siti import progress_of
from station.cli.termination import exiting_on_termination
from station.errors import StorageError
from station.text import counted, rough_size

if TYPE_CHECKING:
    from station.stimuli.making.batch import ClipBatch
    from station.stimuli.making.clip_plan import ClipPlan

app = typer.Typer()

_INTERRUPTED = 130


@app.command()
def make(
    recipe: Annotated[Path, typer.Argument(help="The recipe file.")],
    out: Annotated[Path, typer.Option(help="The folder for the clips and stimuli.csv.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only check, and list what would be made.")
    ] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Make the clips on this Dask cluster.")
    ] = None,
) -> None:
    """Make a test's clips from its sources, and measure them.

    The whole recipe is checked first. A second run makes only what has changed.
    """
    from station.cli.progress import bar
    from station.stimuli.making.batch import ClipBatch
    from station.stimuli.making.output import OutputFolder
    from station.stimuli.making.planning import plan_recipe

    folder = OutputFolder(out.absolute())
    plan = plan_recipe(recipe, folder.records, bar("Checking sources"))
    batch = ClipBatch(plan, folder)
    for note in plan.notes:
        typer.echo(f"Note: {note}", err=True)
    _print_estimate(batch)
    if dry_run:
        for clip in batch.to_make:
            typer.echo(f"  {clip.file} ({clip.role})")
        return
    if batch.size_bytes > batch.free_bytes:
        cause = f"The clips need about {rough_size(batch.size_bytes)}, which {out} does not have"
        raise StorageError(cause, "Free some disk space, or give --out another place.")
    _run(batch, scheduler)
    _print_result(batch, out)


def _print_estimate(batch: "ClipBatch") -> None:
    from station.fileio.media.reading import cores

    clips, kept = batch.plan.clips, len(batch.made)
    sources, hrcs = {each.footage.src for each in clips}, {each.hrc for each in clips}
    typer.echo(
        f"{counted(len(clips), 'clip')} from {counted(len(sources), 'source')} and "
        f"{counted(len(hrcs), 'HRC')}: {len(clips) - kept} to make, {kept} up to date."
    )
    if batch.to_make:
        typer.echo(
            f"Estimate: about {_duration(batch.cpu_seconds / cores())} on this machine's "
            f"{counted(cores(), 'core')}, and {rough_size(batch.size_bytes)} of disk space "
            f"({rough_size(batch.free_bytes)} free)."
        )


def _run(batch: "ClipBatch", scheduler: str | None) -> None:
    from station.stimuli.job import unwatched
    from station.stimuli.making.cluster import dask_cluster

    def finished(clip: "ClipPlan") -> None:
        typer.echo(f"Made {len(batch.made)}/{len(batch.plan.clips)}: {clip.file}", err=True)

    try:
        with ExitStack() as stack:
            stack.enter_context(exiting_on_termination())
            cluster = None
            if scheduler is not None and batch.to_make:
                cluster, workers = stack.enter_context(dask_cluster(scheduler))
                waiting = "" if workers else " Waiting for a worker."
                typer.echo(f"The cluster has {counted(workers, 'worker')}.{waiting}", err=True)
            progress = stack.enter_context(progress_of("Making clips"))
            failures = batch.run(cluster, progress or unwatched, finished)
    except KeyboardInterrupt:
        typer.echo(
            "Stopped. The finished clips are kept. Run the command again to continue.", err=True
        )
        raise typer.Exit(_INTERRUPTED) from None
    for failure in failures:
        typer.echo(f"Error: {failure}", err=True)
    if failures:
        typer.echo("The list is written once every clip is made.", err=True)
        raise typer.Exit(1)


def _print_result(batch: "ClipBatch", out: Path) -> None:
    from station.stimuli.making.rendering import METRICS_SCALER
    from station.stimuli.metrics.spread import vmafs_to_spread

    if batch.plan.measuring:
        typer.echo(
            f"The metrics are taken at each source's size, with the {METRICS_SCALER} scaler, "
            "and without stalls."
        )
    print_spread(vmafs_to_spread(batch.rows()))
    typer.echo(f"\nLook at the clips in {out / batch.folder.contact_sheet.name}.")
    typer.echo(f"The list for the experiment is {out / batch.folder.stimulus_list.name}.")
    misses = [each for made in batch.made.values() for each in made.misses]
    for miss in sorted(misses):
        typer.echo(f"Not within 10%: {miss}", err=True)
    if misses:
        raise typer.Exit(1)


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
