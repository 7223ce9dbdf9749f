"""The options that several commands share, and the reading of their values."""

import shutil
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from station.cli import completion
from station.errors import InputError, SeveralErrors

if TYPE_CHECKING:
    from pydantic import BaseModel

    from station.fileio.data_folder import DataFolder

Model = TypeVar("Model", bound="BaseModel")

STATION_FILE = Path("station.toml")
EXPERIMENT_FILE = Path("experiment.toml")

ExperimentPath = Annotated[Path, typer.Argument(help="The experiment file.")]
StationFile = Annotated[Path, typer.Option("--station", help="The station file.")]
OptionalStation = Annotated[
    Path | None,
    typer.Option("--station", help="The station file. Default: station.toml, if there is one."),
]
Data = Annotated[Path | None, typer.Option(help="The data folder, in place of a station file.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Method = Annotated[
    str,
    typer.Option(
        help="The test method, such as acr, dcr or pc.", autocompletion=completion.methods
    ),
]


class Setup(StrEnum):
    MOBILE = "mobile"
    TV = "tv"
    MONITOR = "monitor"


class Standard(StrEnum):
    P910 = "p910"
    P913 = "p913"
    AVHD = "avhd"


def station_here(given: Path | None) -> Path | None:
    """The station file that was given, or else the current folder's, if it has one."""
    return given or (STATION_FILE if STATION_FILE.exists() else None)


def data_folder(station: Path, data: Path | None) -> "DataFolder":
    """The folder that --data names, or else the one that the station file names."""
    from station.config import load_station
    from station.fileio.data_folder import DataFolder

    return DataFolder(data or load_station(station).data_folder)


def from_flags(model: type[Model], values: dict[str, Any]) -> Model:
    """Build a model from options' values. Each fault is reported under its option's name."""
    from pydantic import ValidationError

    from station.fileio.toml_file import remedy_for

    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise SeveralErrors(
            InputError(
                f"--{' '.join(map(str, fault['loc'][:2])).replace('options', 'option')} is wrong",
                remedy_for(fault),
            )
            for fault in error.errors()
        ) from None


def text_width(most: int) -> int:
    """The width to wrap output at: `most`, or the terminal's if that is less."""
    return min(most, shutil.get_terminal_size().columns) if sys.stdout.isatty() else most
