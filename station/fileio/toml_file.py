"""TOML files checked against a model, with every fault named by line."""

import difflib
import os
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Final, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from station.errors import InputError, SeveralErrors
from station.fileio.limits import DEEPEST_NESTING, LARGEST_TOML, MOST_FAULTS_SHOWN
from station.fileio.nested import parse_nested, too_deep
from station.fileio.text import read_text

Model = TypeVar("Model", bound=BaseModel)

_UNKNOWN_KEY: Final = "unknown_key"
_LONG_KEY = re.compile(
    rf"""(?:\. *+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+') *+){{{DEEPEST_NESTING + 1}}}"""
)
_LONGEST_SHOWN = 200


class Table(BaseModel):
    """The base of models for a table in a user's file. It refuses unknown keys, as typos."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)


class TomlFile:
    """A user's TOML file. `values` is its content, and `parse` checks that against a model."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if not os.path.lexists(path):
            remedy = "Check the path. `station init` writes the files for a new test."
            raise InputError(f"{path}: there is no such file", remedy)
        self._text = read_text(path, largest=LARGEST_TOML)
        if _LONG_KEY.search(self._text):  # tomllib's time grows with the square of its parts.
            raise too_deep(path)
        try:
            self.values: dict[str, Any] = parse_nested(path, self._text, tomllib.loads)
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                f"{path} is not valid TOML: {error}",
                'Write key = value, once for each key, with text in "straight quotes" '
                "and / in paths.",
            ) from error

    def parse(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.values)
        except ValidationError as error:
            faults = error.errors()
            errors = [self._explain(model, fault) for fault in faults[:MOST_FAULTS_SHOWN]]
            if more := len(faults) - len(errors):
                cause = f"{self.path} has more faults: {more:,} are not shown"
                errors.append(InputError(cause, "Correct those above, and try again."))
            raise SeveralErrors(errors) from None

    def _explain(self, model: type[BaseModel], fault: ErrorDetails) -> InputError:
        keys = [part for part in fault["loc"] if isinstance(part, str)]
        name = ".".join(keys)
        if fault["type"] == "missing":
            return InputError(f"{self.where(fault['loc'][:-1])}: `{name}` is missing", "Add it.")
        where = self.where(fault["loc"])
        if fault["type"] == "extra_forbidden":
            known = _keys_of(model, keys[:-1])
            return InputError(f"{where}: unknown key `{name}`", suggest(keys[-1], known))
        if fault["type"] == _UNKNOWN_KEY:
            return InputError(f"{where}: unknown key `{name}`", fault["msg"])
        if fault["type"] == "model_type":
            return InputError(
                f"{where}: `{name}` is a table", f"Write the line [{name}] above its keys."
            )
        found = repr(fault["input"])
        if isinstance(fault["input"], dict) or len(found) > _LONGEST_SHOWN:
            found = "like that"
        return InputError(f"{where}: `{name}` cannot be {found}", remedy_for(fault))

    def where(self, place: Sequence[str | int]) -> str:
        """The file and line of a key. A number after a name counts the tables headed [[name]]."""
        keys = [part for part in place if isinstance(part, str)]
        nth = place[1] if len(place) > 1 and isinstance(place[1], int) else None
        table: list[str] = []
        passed, nearest = -1, str(self.path)
        for number, line in enumerate(self._text.split("\n"), 1):
            if header := re.match(r"\s*\[+([\w. -]+)\]", line):
                table = found = header[1].replace(" ", "").split(".")
                passed += found == keys[:1] and "[[" in line
            elif key := re.match(r"\s*([\w.-]+)\s*=", line):
                found = table + key[1].split(".")
            else:
                continue
            if nth is not None and passed >= 0 and passed != nth:
                continue
            if found == keys:
                return f"{self.path}, line {number}"
            if nth is not None and found == keys[: len(found)]:
                nearest = f"{self.path}, line {number}"
        return nearest


def remedy_for(fault: ErrorDetails) -> str:
    """Pydantic's message for a fault, as a sentence for the user."""
    remedy = re.sub(r"^(Input|String|List) should", "It must", fault["msg"])
    remedy = remedy.removeprefix("Value error, ")
    return remedy if remedy.endswith((".", "?")) else f"{remedy}."


def suggest(key: str, known: Sequence[str]) -> str:
    """A remedy for an unknown name: the closest known one, or else all of them."""
    close = difflib.get_close_matches(key.lower(), known, n=1)
    return f"Did you mean `{close[0]}`?" if close else f"Use one of: {', '.join(known)}."


def check_table(model: type[BaseModel], values: dict[str, Any]) -> None:
    """Check a table whose keys depend on another value. Call it from a validator."""
    known = [field.alias or name for name, field in model.model_fields.items()]
    if faults := [
        InitErrorDetails(
            type=PydanticCustomError(_UNKNOWN_KEY, "{remedy}", {"remedy": suggest(key, known)}),
            loc=(key,),
            input=key,
        )
        for key in values
        if key not in known
    ]:
        raise ValidationError.from_exception_data(model.__name__, faults)
    model.model_validate(values)


def _keys_of(model: type[BaseModel], table: Sequence[str]) -> list[str]:
    for key in table:
        annotation = model.model_fields[key].annotation
        model = next(
            kind
            for kind in (annotation, *get_args(annotation))
            if isinstance(kind, type) and issubclass(kind, BaseModel)
        )
    return list(model.model_fields)


def one_of(known: Sequence[str], value: str) -> str:
    """A validator for names that come from a registry."""
    if value not in known:
        raise ValueError(f"It must be one of: {', '.join(known)}")
    return value
