"""The `compare` command."""

import sys
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli.options import Json, text_width
from station.cli.output import one_line
from station.cli.vote_options import CountingOptions, ReadingOptions, warn, with_option_groups
from station.errors import InputError

if TYPE_CHECKING:
    from station.results.report.inputs import InputRequest
    from station.results.report.tables import ReportTable

app = typer.Typer()


@dataclass(frozen=True)
class ReadingOptionsOfB:
    """The reading options that `compare` can set for its second input alone."""

    experiment_b: Annotated[
        str | None, typer.Option(metavar="ID", help="The same option, for B only.")
    ] = None
    lab_b: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="The same option, for B only.")
    ] = None
    sheet_b: Annotated[
        str | None, typer.Option(metavar="S", help="The same option, for B only.")
    ] = None
    method_b: Annotated[
        str | None, typer.Option(metavar="M", help="The same option, for B only.")
    ] = None
    scale_b: Annotated[
        str | None, typer.Option(metavar="LOW:HIGH", help="The same option, for B only.")
    ] = None
    where_b: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="The same option, for B only.")
    ] = None

    def requests(self, of_a: ReadingOptions, a: str, b: str) -> "list[InputRequest]":
        """The requests for inputs A and B.

        Where B has an option of its own, that must suit B, and the general one must suit A.
        """
        given = {name.removesuffix("_b"): value for name, value in asdict(self).items() if value}
        given |= {"experiment": [self.experiment_b]} if self.experiment_b else {}
        of_b = replace(replace(of_a, scale=None) if self.method_b else of_a, **given)
        for_a, for_b = of_a.request(a), of_b.request(b)
        for name in given:
            _refuse_unsuited(name, f"--{name}-b", for_b, "B")
            if getattr(of_a, name):
                _refuse_unsuited(name, f"--{name}", for_a, "A")
        return [for_a, for_b]


def _refuse_unsuited(name: str, option: str, request: "InputRequest", side: str) -> None:
    if name != "where" and request.of_stations != (name in ("experiment", "lab")):
        kind = "a station's data" if request.of_stations else "a vote file"
        raise InputError(f"{option} does not apply to {side}, which is {kind}", "Leave it out.")
    if name == "sheet" and not request.is_workbook:
        raise InputError(f"{option} does not apply to {side}, which has no sheets", "Leave it out.")


@app.command()
@with_option_groups
def compare(
    *,
    a: Annotated[str, typer.Argument(help="A test's votes. With no B, its labs are compared.")],
    b: Annotated[
        str | None,
        typer.Argument(help="The other test's votes. Default: A, if an option for B is given."),
    ] = None,
    audiovisual: Annotated[
        str | None,
        typer.Option(
            metavar="INPUT",
            help="Predict these audiovisual votes from A (audio only) and B (video only).",
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="A folder for a report and tables.")] = None,
    as_json: Json = False,
    counting: CountingOptions,
    reading: ReadingOptions,
    of_b: ReadingOptionsOfB,
) -> None:
    """Compare two labs or two methods. The exit status is 1 if they differ."""
    from station.cli.progress import working
    from station.results.report import files, tables, wording
    from station.results.report.assembly import comparison_of
    from station.results.report.inputs import by_name, notes_of, open_inputs, open_labs

    requests = [reading.request(a)]
    if requests[0].pooled:
        cause = f"--experiment takes one value, and was given {1 + len(requests[0].pooled)}"
        raise InputError(cause, "Give the second test's with --experiment-b.")
    two = bool(b) or of_b != ReadingOptionsOfB()
    if audiovisual and not two:
        raise InputError("B is missing", "Give the audio's votes as A, and the video's as B.")
    if two:
        requests = of_b.requests(reading, a, b or a)
        if audiovisual:
            requests.append(requests[0].another(audiovisual))
    with working("Reading the votes"):
        inputs = by_name(open_inputs(requests)) if two else open_labs(requests[0])
    typer.echo("\n".join(map(one_line, notes_of(inputs))), err=True)
    with working("Comparing"):
        options = counting.options()
        result, background = comparison_of(inputs, options, audiovisual=bool(audiovisual))
    warn(result)
    if out:
        paths = [Path(each.source) for each in requests]
        with working("Writing the report"):
            files.write_comparison(out, result, background, paths)
        typer.echo(f"Written to {out}. Open {out / files.REPORT}", err=True)
    if as_json:
        typer.echo(files.summary_json(result, background), nl=False)
    else:
        shown = map(_as_text, tables.comparison_tables(result))
        typer.echo("\n\n".join([*background.banners, *shown, wording.conclusion(result)]))
    raise typer.Exit(1 if result.summary.get("verdict") == "differ" else 0)


def _as_text(table: "ReportTable") -> str:
    rows = [list(map(one_line, row)) for row in table.rows]
    return replace(table, rows=rows).as_text(text_width(sys.maxsize))
