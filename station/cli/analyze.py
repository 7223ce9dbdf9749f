"""The `analyze` command."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from station.cli.output import one_line
from station.cli.vote_options import (
    CountingOptions,
    DescribingOptions,
    ReadingOptions,
    warn,
    with_option_groups,
)
from station.errors import InputError

app = typer.Typer()

_INPUT = "A vote file, or a data folder, backup, bundle or archive."


@app.command()
@with_option_groups
def analyze(
    *,
    source: Annotated[str, typer.Argument(metavar="INPUT", help=_INPUT)],
    out: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("analysis"),
    counting: CountingOptions,
    reference: Annotated[
        str | None,
        typer.Option(metavar="HRC", help="The reference, if it is not marked. In pairs, 0 JOD."),
    ] = None,
    zero_at_reference: Annotated[
        bool,
        typer.Option("--zero-at-reference", help="In pairs, put each source's reference at 0 JOD."),
    ] = False,
    crush: Annotated[
        bool, typer.Option("--crush", help="Apply P.910's crushing to DMOS votes above 5.")
    ] = False,
    absolute: Annotated[
        bool, typer.Option("--absolute", help="Use the absolute value of each DSCQS difference.")
    ] = False,
    against: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Fit MOS to this column. Default: a bit rate."),
    ] = None,
    describing: DescribingOptions,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Group the scores by this column. May be repeated."),
    ] = None,
    mapping: Annotated[
        Literal["cubic", "linear", "logistic"],
        typer.Option(help="The function that maps a model's scores to MOS."),
    ] = "cubic",
    curves: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN", help="Compare this column's values, such as codecs, by BD-rate."
        ),
    ] = None,
    anchor: Annotated[
        str | None,
        typer.Option(metavar="VALUE", help="The curve that the others are compared with."),
    ] = None,
    weight: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=W", help="The weight of `score`, a question or a run. May be repeated."
        ),
    ] = None,
    run: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=INPUT", help="Another run of the stimuli. May be repeated."),
    ] = None,
    segment: Annotated[float, typer.Option(help="Seconds in a segment of SSCQE or SDSCE.")] = 1,
    siti: Annotated[
        list[Path] | None,
        typer.Option(
            exists=True, help="A source, or a folder of them, for the SI/TI plane. May be repeated."
        ),
    ] = None,
    reading: ReadingOptions,
) -> None:
    """Turn votes into tables and a report."""
    from station.cli.progress import working
    from station.results.report import files, wording
    from station.results.report.assembly import analysis_of
    from station.results.report.inputs import notes_of, open_inputs
    from station.votefiles.choices import assignments

    options = counting.options(
        reference=reference,
        zero_at_reference=zero_at_reference,
        crush=crush,
        absolute=absolute,
        against=against,
        weights={name: _weight(text) for name, text in assignments("--weight", weight or ())},
        segment=segment,
        by=by or (),
        mapping=mapping,
        curves=curves,
        anchor=anchor,
    )
    main, named = reading.request(source), dict(assignments("--run", run or ()))
    requests = [main, *map(main.another, named.values())]
    with working("Reading the votes"):
        given, *further = open_inputs(requests)
        given = describing.added_to(given)
    runs = dict(zip(named, further, strict=True))
    typer.echo("\n".join(map(one_line, [*given.notes, *notes_of(runs)])))
    with working("Analysing, and measuring SI and TI" if siti else "Analysing"):
        result, background = analysis_of(given, options, runs, siti or ())
    paths = [Path(each.source) for each in requests] + describing.paths
    with working("Writing the report"):
        files.write_analysis(out, given.votes, result, background, paths)
    warn(result)
    typer.echo("\n".join(map(one_line, ["", *background.banners])))
    typer.echo(f"{wording.headline(result)} {result.choices[0]}")
    for name, value in wording.findings(result):
        typer.echo(one_line(f"{name}: {value}"))
    typer.echo(f"Written to {out}. Open {out / files.REPORT}")


def _weight(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"A weight cannot be {text!r}", "Give a number, such as 0.7.") from None
