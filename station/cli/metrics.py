"""The `metrics` command."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from station.cli.options import Json
from station.cli.siti import progress_of, raw_format
from station.errors import ErrorCollector, InputError
from station.fileio.names import is_raw_video

if TYPE_CHECKING:
    from station.stimuli.metrics.measuring import ClipMetrics

app = typer.Typer()

Measure = Callable[[Path, Path, str], "ClipMetrics"]
"""Takes a clip, its reference and a title for the progress bar."""

_HEADINGS = ("VMAF", "Phone", "4K", "PSNR-Y", "SSIM", "MS-SSIM")
_OTHER_RAW_FORMAT = re.compile(r"yuv4(22|44)|420p1[026]|(?<!\d)1[026][-_ ]?bit", re.IGNORECASE)


@app.command()
def metrics(
    clips: Annotated[
        list[Path] | None, typer.Argument(help="Clips of one source.", metavar="[CLIP]...")
    ] = None,
    reference: Annotated[Path | None, typer.Option(help="The clips' source.")] = None,
    as_json: Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print a row for each frame.")] = False,
    stimuli: Annotated[
        Path | None, typer.Option(help="Measure every clip of this stimulus list instead.")
    ] = None,
    sources: Annotated[
        Path | None, typer.Option(help="With --stimuli: the folder of references, named by src.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="With --stimuli: the CSV file to write the new list to.")
    ] = None,
    align: Annotated[
        bool, typer.Option("--align", help="Score a shifted or shorter clip where it overlaps.")
    ] = False,
    scaler: Annotated[
        Literal["bicubic", "lanczos", "bilinear", "spline", "area", "nearest"],
        typer.Option(help="The filter that scales a clip to its reference's size."),
    ] = "bicubic",
    size: Annotated[str | None, typer.Option(help="The size of raw video, like 1920x1080.")] = None,
    pixel_format: Annotated[
        str | None, typer.Option(help="The pixel format of raw video. Default: yuv420p.")
    ] = None,
    frame_rate: Annotated[
        float | None,
        typer.Option(
            min=1, max=480, help="The frame rate of raw video. Default: the other file's."
        ),
    ] = None,
) -> None:
    """Measure VMAF, PSNR, SSIM and MS-SSIM against a reference."""
    from station.stimuli.metrics.frames import Video
    from station.stimuli.metrics.measuring import measure

    def opened(path: Path, other: Path) -> Video:
        if not is_raw_video(path):
            return Video.open(path)
        if not size:
            remedy = "Give --size, and --pixel-format unless that is yuv420p."
            raise InputError(f"{path} is raw video, which does not state its format", remedy)
        if not pixel_format and _OTHER_RAW_FORMAT.search(path.stem):
            # Read as yuv420p, it would get scores that look real.
            remedy = "Give --pixel-format, such as yuv420p10le."
            raise InputError(f"The name of {path} suggests that it is not yuv420p", remedy)
        rate = frame_rate or (25 if is_raw_video(other) else float(Video.open(other).rate))
        return Video.open(path, raw_format(size, rate, pixel_format or "yuv420p"))

    def measured(clip: Path, original: Path, title: str) -> "ClipMetrics":
        pair = opened(clip, original), opened(original, clip)
        with progress_of(title) as progress:
            reached = progress or (lambda share: None)
            result = measure(*pair, scaler=scaler, aligning=align, reached=reached)
        for note in result.notes:
            typer.echo(f"{clip}: {note}", err=True)
        return result

    if as_json and as_csv:
        raise InputError("--json and --csv both print to stdout", "Give one of them.")
    if stimuli and out and not (clips or reference or as_json or as_csv):
        _add_to_list(stimuli, sources, out, measured)
    elif clips and reference and not (stimuli or sources or out):
        opened(reference, reference)  # Or its fault would be reported once for each clip.
        form = "json" if as_json else "csv" if as_csv else "text"
        _measure_clips(list(dict.fromkeys(clips)), reference, measured, form)
    else:
        raise InputError(
            "These options do not say what to measure",
            "Give either CLIP... with --reference FILE, or --stimuli LIST with --out FILE.",
        )


def _measure_clips(clips: list[Path], reference: Path, measured: Measure, form: str) -> None:
    from station.stimuli.metrics.listing import csv_text

    errors, results = ErrorCollector(), {}
    for number, clip in enumerate(clips, 1):
        with errors.collecting():  # One bad file does not cost the others' results.
            results[str(clip)] = measured(clip, reference, f"{number}/{len(clips)} {clip.name}")
    if results and form == "json":
        each = [
            {"file": file, "reference": str(reference), **result.means}
            | {"shift": result.shift, "notes": result.notes, "frames": result.frames}
            for file, result in results.items()
        ]
        typer.echo(json.dumps({"files": each} if len(clips) > 1 else each[0], indent=2))
    elif results and form == "csv":
        rows = [{"file": file, **row} for file, result in results.items() for row in result.frames]
        typer.echo(csv_text(rows), nl=False)
    elif results:
        _print_table({file: result.means for file, result in results.items()})
    errors.raise_any()


def _add_to_list(stimuli: Path, sources: Path | None, out: Path, measured: Measure) -> None:
    from station.experiment.stimulus_list import read_stimulus_list
    from station.fileio.saving import write_whole
    from station.stimuli.metrics.listing import cells_of, list_text, references_of
    from station.stimuli.metrics.scoring import METRICS
    from station.stimuli.metrics.spread import vmafs_to_spread

    if out.suffix.lower() != ".csv" or not out.parent.is_dir():
        raise InputError(f"--out cannot be {out}", "Name a .csv file in a folder that exists.")
    errors = ErrorCollector()
    listed = read_stimulus_list(stimuli, errors)
    references = references_of(listed, sources, errors)
    errors.raise_any()
    rows, results = [], {}
    for number, entry in enumerate(listed, 1):
        if entry.src in references and entry.file not in results:
            with errors.collecting():
                title = f"{number}/{len(listed)} {entry.path.name}"
                results[entry.file] = measured(entry.path, references[entry.src], title).means
        rows.append(cells_of(entry, out.parent) | results.get(entry.file, dict.fromkeys(METRICS)))
    if results:
        write_whole(out, list_text(rows))
        _print_table(results)
        print_spread(vmafs_to_spread(rows))
        typer.echo(f"\nWrote {out}")
    errors.raise_any()


def _print_table(means: Mapping[str, Mapping[str, float | None]]) -> None:
    typer.echo("".join(f"{each:>8}" for each in _HEADINGS) + "  Clip")
    for file, values in means.items():
        cells = (
            "-" if value is None else f"{value:.{4 if 'ssim' in name else 2}f}"
            for name, value in values.items()
        )
        typer.echo("".join(f"{each:>8}" for each in cells) + f"  {file}")


def print_spread(vmafs: Sequence[float]) -> None:
    """Print how the test clips spread over the quality range, and warn if they are alike."""
    from station.stimuli.metrics.spread import spread_lines, spread_warning

    if vmafs:
        typer.echo("\n".join(["", *spread_lines(vmafs)]))
    if warning := spread_warning(vmafs):
        typer.echo(f"Warning: {warning}", err=True)
