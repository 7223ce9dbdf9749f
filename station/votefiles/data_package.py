"""A published data set: its tables, and the Frictionless datapackage.json that describes them."""

import io
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from station.analysis.votes import Votes
from station.errors import InputError
from station.fileio.escaping import from_cell
from station.fileio.grid import refuse_many_lines
from station.fileio.nested import parse_json
from station.fileio.text import read_text
from station.votefiles.sureal import WRONG_FORM, fault

DESCRIPTOR, VOTES, STIMULI = "datapackage.json", "votes.csv", "stimuli.csv"
_OWN = "vq_station"
"""The descriptor's key for what the standard has no place for."""
_TYPES = {"b": "boolean", "i": "integer", "f": "number"}


def descriptor(
    name: str, votes: Votes, tables: Mapping[str, pd.DataFrame], meanings: Mapping[str, str]
) -> dict[str, Any]:
    """The content of datapackage.json. `tables` are by file name, and `meanings` by column."""
    resources = [
        {
            "name": file.removesuffix(".csv"),
            "path": file,
            "profile": "tabular-data-resource",
            "format": "csv",
            "mediatype": "text/csv",
            "encoding": "utf-8",
            "schema": {
                "fields": [
                    {
                        "name": column,
                        "type": _TYPES.get(kind.kind, "string"),
                        "description": meanings[str(column)],
                    }
                    for column, kind in table.dtypes.items()
                ]
            },
        }
        for file, table in tables.items()
    ]
    own = {
        "kind": votes.kind,
        "method": votes.method,
        "scale": votes.scale and list(map(float, votes.scale)),
        "order_known": votes.order_known,
        "weights": dict(votes.weights),
        "from_station": votes.from_station,
        "models": list(votes.models),
        "banners": votes.banners,
    }
    return {"name": name, "profile": "tabular-data-package", "resources": resources, _OWN: own}


def describing(path: Path) -> Path | None:
    """The descriptor, if the path is a published data set, its descriptor or its votes."""
    folder = path.parent if path.name in (DESCRIPTOR, VOTES) else path
    with suppress(OSError):
        if f'"{_OWN}"'.encode() in (folder / DESCRIPTOR).read_bytes():
            return folder / DESCRIPTOR
    return None


def read_package(path: Path) -> Votes:
    try:
        data = parse_json(path, read_text(path, None))
        own, schemas = data[_OWN], {each["path"]: each["schema"] for each in data["resources"]}
        table, stimuli = (_table(path.with_name(each), schemas[each]) for each in (VOTES, STIMULI))
        if not {"subject", "first_won" if own["kind"] == "pairs" else "score"} <= {*table}:
            raise ValueError("its votes lack a column")
        design = ["src", "hrc", "is_reference", "simulated", "pilot"]
        return Votes(
            own["kind"],
            table,
            own["method"],
            own["scale"] and tuple(own["scale"]),
            own["order_known"],
            stimuli.set_index("stimulus").drop(columns=design, errors="ignore"),
            ("This is a published data set.", *own["banners"]),
            own["weights"],
            own["from_station"],
            models=tuple(own["models"]),
        )
    except InputError:
        raise
    except WRONG_FORM as error:
        raise InputError(
            f"The data set in {path.parent} is damaged ({fault(error)})",
            f"Get it again, or copy its {VOTES} to another folder and analyse that alone.",
        ) from error


def _table(path: Path, schema: dict[str, Any]) -> pd.DataFrame:
    refuse_many_lines(path, text := read_text(path, None))
    texts = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
    table = texts.rename(columns=from_cell)
    for field in schema["fields"]:
        column = table[field["name"]]
        if field["type"] == "string":
            table[field["name"]] = column.map(from_cell).mask(column == "")
        elif field["type"] == "boolean":
            table[field["name"]] = column.str.casefold().isin(["true", "1"])
        else:
            table[field["name"]] = column.mask(column == "").astype(float)
    return table
