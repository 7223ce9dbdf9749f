"""The text of the files that `station init` writes."""

import csv
import io
import json
import re
import secrets
import socket
from collections.abc import Mapping
from pathlib import Path

import jinja2

from devices import displays
from station.config import MOST_SEATS, MOST_VIEWERS_AT_A_TV, PhonesConfig
from station.experiment.methods import METHODS
from station.experiment.stimulus_list import lists_stills
from station.experiment.wording import LANGUAGES
from station.workflows.init.guessing import Guess
from station.workflows.init.hardware import FoundHardware, likely_use

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("station.workflows.init"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters["toml"] = lambda value: json.dumps(value, ensure_ascii=False)
# What a device calls itself must not end the comment that it stands in.
_TEMPLATES.filters["line"] = lambda text: "".join(c if c.isprintable() else " " for c in text)


def station_file(setup: str, phones: PhonesConfig, found: FoundHardware) -> str:
    if setup == "tv":
        seats = min(len(found.phones), MOST_VIEWERS_AT_A_TV) or MOST_VIEWERS_AT_A_TV
    else:
        seats = min(len(found.phones), MOST_SEATS) or 1
    return _TEMPLATES.get_template("station.toml.j2").render(
        name=socket.gethostname() or "station",
        setup=setup,
        seats=seats,
        phones=phones,
        found=found,
        likely_use=likely_use,
        displays=displays.DRIVERS,
    )


def experiment_file(
    folder: Path, standard: str, method: str, stimuli: str, *, raw: bool, stills: bool = False
) -> str:
    return _TEMPLATES.get_template("experiment.toml.j2").render(
        id="-".join(re.findall(r"\w+", folder.resolve().name))[:40] or "test",
        standard=standard,
        method=method,
        seed=secrets.randbelow(100_000),
        stimuli=stimuli,
        raw=raw,
        stills=stills or lists_stills(folder / stimuli),
        methods=METHODS,
        languages=LANGUAGES,
    )


def recipe_file(
    sources: str | list[str],
    training: list[str],
    setup: str,
    method: str,
    *,
    raw: bool,
    stills: bool = False,
) -> str:
    return _TEMPLATES.get_template("recipe.toml.j2").render(
        sources=sources,
        training=training,
        player="tv" if setup == "tv" else "browser",
        references=METHODS[method].needs_references,
        stills=stills,
        raw=raw,
    )


def stimulus_table(guesses: Mapping[str, Guess]) -> str:
    """The text of stimuli.csv. If it is not ASCII, a byte order mark tells that it is UTF-8."""
    text = io.StringIO()
    rows = [("file", *Guess._fields), *((file, *guess) for file, guess in guesses.items())]
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue() if text.getvalue().isascii() else f"\ufeff{text.getvalue()}"
