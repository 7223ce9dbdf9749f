"""The options that `analyze`, `compare` and `publish` share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from station.cli import completion
from station.cli.output import one_line

if TYPE_CHECKING:
    from station.analysis import Options, Result
    from station.results.report.inputs import Input, InputRequest


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


@dataclass(frozen=True)
class CountingOptions:
    """The options that say which votes count, and how intervals are computed."""

    screen: Annotated[
        Literal["none", "pearson", "bt500"] | None,
        typer.Option(
            help="The rule that rejects unreliable subjects. Default: a station's own, or none."
        ),
    ] = None
    ci: Annotated[
        Literal["t", "z"],
        typer.Option(help="Intervals by Student's t, or the normal distribution."),
    ] = "t"
    drop_flagged: Annotated[
        bool, typer.Option("--drop-flagged", help="Leave flagged trials out.")
    ] = False

    def options(self, **others: Any) -> "Options":
        from station.analysis import Options

        screen = self.screen or Options().screen
        return Options(screen=screen, ci=self.ci, drop_flagged=self.drop_flagged, **others)


@dataclass(frozen=True)
class DescribingOptions:
    """The options that add descriptions and models' scores to the stimuli."""

    stimuli: Annotated[
        list[Path] | None,
        _option(
            "--stimuli", "TABLE", "A table that describes the stimuli, by name. May be repeated."
        ),
    ] = None
    pattern: Annotated[
        str | None,
        _option(
            "--pattern", "P", "Read columns from the stimuli's names, as in {src}_{kbps}_{codec}."
        ),
    ] = None
    scores: Annotated[
        list[Path] | None,
        _option(
            "--scores",
            "TABLE",
            "Models' scores: a table, a log of libvmaf, or a folder of logs. May be repeated.",
        ),
    ] = None
    model: Annotated[
        list[str] | None, _option("--model", "COLUMN", "Only this model. May be repeated.")
    ] = None

    @property
    def paths(self) -> list[Path]:
        return [*(self.stimuli or ()), *(self.scores or ())]

    def added_to(self, given: "Input") -> "Input":
        return given.described(
            self.stimuli or (), self.pattern, self.scores or (), self.model or ()
        )


@dataclass(frozen=True)
class ReadingOptions:
    """The options that say how an input is read."""

    experiment: Annotated[
        list[str] | None,
        _option(
            "--experiment",
            "ID",
            "The experiment's ID, in stations' data. Repeat it to pool several.",
        ),
    ] = None
    lab: Annotated[
        list[str] | None, _option("--lab", "NAME", "Only this station. May be repeated.")
    ] = None
    sheet: Annotated[
        str | None, _option("--sheet", "S", "A workbook's sheet, by name or number.")
    ] = None
    method: Annotated[
        str | None,
        typer.Option(
            "--method",
            metavar="M",
            help="A vote file's method, such as acr-hr.",
            autocompletion=completion.methods,
        ),
    ] = None
    missing: Annotated[
        list[str] | None, _option("--missing", "V", "A value that means no vote. May be repeated.")
    ] = None
    scale: Annotated[
        str | None, _option("--scale", "LOW:HIGH", "The scale's ends, such as 1:5.")
    ] = None
    layout: Annotated[
        str | None, _option("--layout", "L", "wide, transposed, long, pairs or means.")
    ] = None
    header_rows: Annotated[
        int | None, _option("--header-rows", "N", "How many rows lie above the votes.")
    ] = None
    vote_columns: Annotated[
        str | None, _option("--vote-columns", "RANGE", "The columns of votes, such as E:AB.")
    ] = None
    rows: Annotated[str | None, _option("--rows", "RANGE", "The rows of votes, such as 3:170.")] = (
        None
    )
    columns: Annotated[
        list[str] | None,
        _option("--column", "PART=COLUMN", "What a column is, such as subject=B. May be repeated."),
    ] = None
    where: Annotated[
        list[str] | None,
        _option(
            "--where",
            "COLUMN=VALUE",
            "Take only these rows. With COLUMN!=VALUE, leave them out. May be repeated.",
        ),
    ] = None
    encoding: Annotated[
        str | None, _option("--encoding", "NAME", "A text file's code page, such as cp1250.")
    ] = None

    def request(self, source: str) -> "InputRequest":
        from station.results.report.inputs import InputRequest
        from station.votefiles.choices import Choices, parse_scale

        choices = Choices(
            sheet=self.sheet,
            method=self.method,
            missing=tuple(self.missing or ()),
            scale=parse_scale(self.scale),
            layout=self.layout,
            header_rows=self.header_rows,
            vote_columns=self.vote_columns,
            rows=self.rows,
            columns=tuple(self.columns or ()),
            where=tuple(self.where or ()),
            encoding=self.encoding,
        )
        first, *pooled = dict.fromkeys(self.experiment or ()) or [None]
        return InputRequest(
            source, choices, first, tuple(self.lab or ()), tuple(filter(None, pooled))
        )


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Decorate a command so that each field of a dataclass parameter is an option of its own."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [
        each.replace(kind=each.KEYWORD_ONLY)
        for name, parameter in own.items()
        for each in (fields[name].values() if name in groups else [parameter])
    ]

    @functools.wraps(command)
    def regrouped(**values: object) -> None:
        made = {n: group(**{f: values.pop(f) for f in fields[n]}) for n, group in groups.items()}
        command(**values, **made)

    regrouped.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    regrouped.__annotations__ = {each.name: each.annotation for each in flat}
    return regrouped


def warn(result: "Result") -> None:
    for warning in result.warnings:
        typer.echo(f"Warning: {one_line(warning)}", err=True)
