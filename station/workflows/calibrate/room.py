"""`station room`: asking for what the devices cannot say about the room."""

import asyncio
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from station.client import Client, UnreachableError
from station.errors import InputError, RefusalError
from station.fileio.data_folder import DataFolder
from station.fileio.paths import written_path
from station.fileio.photo import read_photo
from station.fileio.toml_file import remedy_for
from station.results.environment import Environment, read_environment
from station.results.model import Results
from station.session.setups import SETUPS, Setup
from station.session.setups_used import room_records
from station.store.records import RoomDescription
from station.store.store import Store
from station.workflows.calibrate.console import Console

_QUESTIONS = {
    "photo": "A photo of the room, as a file",
    "environment": "Is the room controlled (kept quiet for the test) or public (in other use)?",
    "lighting": "Its light, in words such as one dim lamp",
    "noise": "Its noise, in words such as a quiet fan",
    "distance_cm": "From the eyes to the screen, in cm",
    "display_type": "The type of display, such as OLED TV",
    "diagonal_inches": "Its diagonal, in inches",
    "audio_system": "The audio system, such as closed headphones",
    "speaker_placement": "The position of the speakers",
}
_UNITS = {
    "distance_cm": {"": 1, "cm": 1, "mm": 0.1, "m": 100},
    "diagonal_inches": {"": 1, '"': 1, "in": 1, "inch": 1, "inches": 1, "cm": 1 / 2.54},
}


def parse_item(name: str, text: str) -> Any:
    """An item of the description from what was typed."""
    value: object = text.strip()
    if name == "photo":
        value = read_photo(written_path(Path(), text.strip().strip("'\"")))
    elif name == "environment":
        value = text.strip().lower()
    elif name in _UNITS:
        match = re.fullmatch(r"(\d+(?:\.\d+|,\d\d?)?) ?(\D*)", text.strip().lower())
        if match is None or match[2] not in _UNITS[name]:
            raise InputError(
                f'"{text}" is not a length', "Type one number, with or without its unit."
            )
        value = round(float(match[1].replace(",", ".")) * _UNITS[name][match[2]], 2)
    try:
        return getattr(RoomDescription.model_validate({name: value}), name)
    except ValidationError as error:
        cause = f'{name.replace("_", " ").capitalize()} cannot be "{text[:60]}"'
        raise InputError(cause, remedy_for(error.errors()[0])) from None


def ask_for_items(environment: Environment, console: Console) -> dict[str, Any]:
    known = {name: item.value for name, item in environment.items.items()}
    if environment.photo:
        known["photo"] = "keep the current one"
    answers = {
        name: console.ask(_QUESTIONS[name], partial(parse_item, name), value)
        for name, value in known.items()
    }
    return {name: value for name, value in answers.items() if value is not None}


def describe_in_turn(
    folder: DataFolder, store: Store, results: Results, setups: Sequence[Setup]
) -> None:
    """Ask about each of these set-ups or, with none, about the one that was last served."""
    console = Console()
    each_in_turn: Sequence[Setup | None] = setups or (None,)
    for setup in each_in_turn:
        if setup:
            console.tell(f"The room and the screens of the subjects {SETUPS[setup].where}:")
        if items := ask_for_items(read_environment(store, results, setup), console):
            store_items(
                folder, store, results.experiment.experiment, items, [setup] if setup else []
            )


def store_items(
    folder: DataFolder,
    store: Store,
    experiment: str,
    items: dict[str, Any],
    setups: Sequence[Setup] = (),
) -> None:
    """Store the description of these set-ups, through the daemon if one runs."""
    try:
        records = room_records(experiment, RoomDescription(**items), setups)
    except RefusalError as error:
        raise InputError(error.cause, error.remedy) from None
    client = Client(folder)
    try:
        for record in records:
            client.room("description", experiment=experiment, items=items, setup=record.setup)
    except UnreachableError:
        with folder.locked():
            for record in records:
                asyncio.run(store.append(record))
    finally:
        client.close()
