"""The `siti` command."""

import json
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from station.cli.options import Json
from station.errors import ErrorCollector, InputError
from station.fileio.names import is_raw_video

if TYPE_CHECKING:
    from station.siti import RawFormat, Siti

app = typer.Typer()

_CUT_THRESHOLD = 8.0
_PLOT_KINDS = (".svg", ".png", ".pdf")


@app.command()
def siti(
    files: Annotated[list[Path], typer.Argument(help="Video files.", metavar="FILE...")],
    as_json: Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print a row for each frame.")] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the SI/TI plane: .svg, .png or .pdf.")
    ] = None,
    suggest: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Suggest N sources that cover the SI/TI plane."),
    ] = None,
    exclude_cuts: Annotated[
        bool, typer.Option("--exclude-cuts", help="Leave scene cuts out of TI's aggregates.")
    ] = False,
    cut_threshold: Annotated[
        float | None,
        typer.Option(
            min=0, help=f"The jump in TI that counts as a scene cut. Default: {_CUT_THRESHOLD:g}."
        ),
    ] = None,
    signal_range: Annotated[
        Literal["full", "limited"] | None,
        typer.Option("--range", help="The video range. Default: the file's."),
    ] = None,
    transfer: Annotated[
        Literal["sdr", "hlg", "pq"] | None,
        typer.Option(help="The transfer function. Default: the file's."),
    ] = None,
    definition: Annotated[
        Literal["siti-tools", "literal", "legacy"],
        typer.Option(
            help="Follow P.910's reference software, its printed formulas, or P.910 before 2022."
        ),
    ] = "siti-tools",
    eotf: Annotated[
        Literal["bt1886", "srgb"], typer.Option(help="The display's transfer curve for SDR.")
    ] = "bt1886",
    white: Annotated[float | None, typer.Option(help="The display's white, in cd/m².")] = None,
    black: Annotated[float | None, typer.Option(help="The display's black, in cd/m².")] = None,
    size: Annotated[str | None, typer.Option(help="The size of raw video, like 1920x1080.")] = None,
    pixel_format: Annotated[str, typer.Option(help="The pixel format of raw video.")] = "yuv420p",
    frame_rate: Annotated[
        float, typer.Option(min=1, max=480, help="The frame rate of raw video.")
    ] = 25,
) -> None:
    """Measure P.910's spatial and temporal information, to choose sources by."""
    from station.siti import measure_siti

    files = list(dict.fromkeys(files))
    _refuse_impossible(files, as_json and as_csv, plot, suggest)
    raw = raw_format(size, frame_rate, pixel_format) if size else None
    if raw and not any(map(is_raw_video, files)):
        raise InputError("--size is for raw video, and no file here is raw", "Leave it out.")
    if exclude_cuts and cut_threshold is None:
        cut_threshold = _CUT_THRESHOLD
    errors, results = ErrorCollector(), {}
    for number, file in enumerate(files, 1):
        with errors.collecting(), progress_of(f"{number}/{len(files)} {file.name}") as progress:
            results[str(file)] = measure_siti(
                file,
                range=signal_range,
                transfer=transfer,
                definition=definition,
                eotf=eotf,
                white=white,
                black=black,
                raw=raw if is_raw_video(file) else None,
                cut_threshold=cut_threshold,
                progress=progress,
            )
    if results:  # One bad file does not cost the others' results.
        form = "csv" if as_csv else "json" if as_json else "text"
        suggested = _report(results, form, len(files) > 1, suggest, errors)
        if plot:
            with errors.collecting():
                _draw(plot, results, suggested)
    errors.raise_any()


def _refuse_impossible(
    files: list[Path], two_forms: bool, plot: Path | None, suggest: int | None
) -> None:
    """Refuse options that cannot be met, before the measuring, which can take minutes."""
    if two_forms:
        raise InputError("--json and --csv both print to stdout", "Give one of them.")
    if plot and plot.suffix.lower() not in _PLOT_KINDS:
        raise InputError(f"Cannot draw {plot}", f"End its name with {' or '.join(_PLOT_KINDS)}.")
    if plot and not plot.parent.is_dir():
        raise InputError(f"The folder of {plot} does not exist", "Make it, or correct --plot.")
    if suggest and suggest > len(files):
        raise InputError(f"Cannot suggest {suggest} of {len(files)} files", "Ask for fewer.")


def raw_format(size: str, frame_rate: float, pixel_format: str) -> "RawFormat":
    from station.siti import RawFormat

    match = re.fullmatch(r"([1-9]\d{0,4})[x×]([1-9]\d{0,4})", size.lower())
    if match is None:
        raise InputError(f"--size cannot be {size}", "Write it like 1920x1080.")
    return RawFormat(int(match[1]), int(match[2]), frame_rate, pixel_format)


@contextmanager
def progress_of(title: str) -> Iterator[Callable[[float], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from station.cli.progress import share_done

    with share_done(title) as progress:
        yield progress


def _report(
    results: dict[str, "Siti"],
    form: str,
    several: bool,
    suggest: int | None,
    errors: ErrorCollector,
) -> list[str]:
    """Print the results and their warnings, and return the suggested sources."""
    from station.siti import sources, tables

    suggested = []
    if suggest:
        with errors.collecting():
            suggested = sources.spanning(results, suggest)
    between = sources.comparison_warnings(results)
    for warning in [*(line for each in results.values() for line in each.warnings), *between]:
        typer.echo(f"Warning: {warning}", err=True)
    if form == "json":
        each = [result.as_json() for result in results.values()]
        together = {"files": each, "warnings": between, "suggested": suggested}
        typer.echo(json.dumps(together if several else each[0], indent=2))
    elif form == "csv":
        typer.echo(tables.frames_csv(results.values()), nl=False)
        for file in suggested:
            typer.echo(f"Suggested: {file}", err=True)
    else:
        typer.echo(tables.summary(results.values(), suggested))
    return suggested


def _draw(plot: Path, results: dict[str, "Siti"], suggested: list[str]) -> None:
    from station.siti.plane import plane_image

    stems = {file: Path(file).stem for file in results}
    names = stems if len(set(stems.values())) == len(stems) else {file: file for file in results}
    sources = {names[file]: each for file, each in results.items()}
    image = plane_image(sources, [names[file] for file in suggested], plot.suffix.lower()[1:])
    try:
        plot.write_bytes(image)
    except OSError as error:
        cause = f"Cannot write {plot}: {error.strerror}"
        raise InputError(cause, "Give --plot a place that you may write to.") from error
