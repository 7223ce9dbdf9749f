"""Refusing a command line of which a part would be dropped, in the same way for every command."""

from copy import copy
from pathlib import Path
from typing import Any

from station.cli.examples import DayGroup
from station.errors import InputError

GivenValues = dict[str, list[str]]
"""The values as they were typed, by option, or by the name of an argument in capitals."""

CHOOSING_DATA = frozenset(
    {"--station", "--data", "--into", "--name", "--mend-from", "--stimuli", "--clips", "--seat"}
    | {"--experiment", "--experiment-b", "--sheet", "--sheet-b", "--rows", "--vote-columns"}
    | {"--reference", "--against", "--audiovisual", "--screen", "--photo"}
    | {"--curves", "--anchor", "--pattern"}
)
"""Options that choose data, and take one value only. Of any other, the last value counts."""
_EXCLUSIVE = {
    "export": [("SOURCE", "--data")],
    "publish": [("SOURCE", "--data")],
    "verify": [("SOURCE", "--data")],
    "calibrate": [("--experiment", "--standard")],
    "selftest playback": [("--experiment", "--size"), ("--experiment", "--frame-rate")],
}
_NEEDS = {
    "calibrate sensor": [("--port", "--driver"), ("--option", "--driver")],
    "siti": [("--pixel-format", "--size"), ("--frame-rate", "--size")],
}
_INSTEAD_OF_REPEATING = {
    ("export", "--experiment"): "Export each separately, or leave it out to export all.",
}


class StrictGroup(DayGroup):
    """The command group that checks the whole command line before any command runs."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing and "--help" not in args:
            _check(self, "", args)
        return super().parse_args(ctx, args)


def _check(command: Any, name: str, words: list[str]) -> None:
    given, rest = _parse(command, words)
    inner = getattr(command, "commands", {}).get(rest[0]) if rest else None
    if inner is None:
        _refuse_values(command, name, given)
        _refuse_combinations(name, given)
    elif name and given:
        raise InputError(
            f"{next(iter(given))} before `{rest[0]}` would have no effect",
            f"Give the options of `station {name} {rest[0]}` after its name.",
        )
    else:
        _check(inner, f"{name} {rest[0]}".strip(), rest[1:])


def _parse(command: Any, words: list[str]) -> tuple[GivenValues, list[str]]:
    """Parse with the command's own parser, but keep every value of a repeated option.

    Returns the values and the remaining words. Typer reports faults of syntax later.
    """
    keeping = copy(command)
    keeping.params = [copy(each) for each in command.params]
    for each in keeping.params:
        each.multiple = True
    context = keeping.context_class(keeping, resilient_parsing=True)
    values, rest, _ = keeping.make_parser(context).parse_args(list(words))
    given: GivenValues = {}
    for each in command.params:
        value = values.get(each.name)
        if isinstance(value, str | list | tuple) and value != ():
            given[_label(each)] = [value] if isinstance(value, str) else list(value)
    return given, rest


def _label(parameter: Any) -> str:
    return str(parameter.opts[0] if parameter.opts[0].startswith("-") else parameter.name.upper())


def _refuse_values(command: Any, name: str, given: GivenValues) -> None:
    """Refuse an option that is empty, or has two values where one is allowed.

    No message repeats a value, which may hold a database's password.
    """
    for parameter in command.params:
        label = _label(parameter)
        if label.startswith("-") and not (parameter.multiple or label in CHOOSING_DATA):
            continue
        values = given.get(label, [])
        if len(set(values)) > 1 and not parameter.multiple and parameter.nargs == 1:
            raise InputError(
                f"{label} takes one value, and was given {len(set(values))}",
                _INSTEAD_OF_REPEATING.get((name, label), "Give it once."),
            )
        # As from a script's unset variable. It would read as if it had been left out.
        if "" in values and parameter.default is None and label != "--missing":
            raise InputError(f"{label} is empty", "Give it a value.")


def _refuse_combinations(name: str, given: GivenValues) -> None:
    for one, other in _EXCLUSIVE.get(name, ()):
        if one in given and other in given:
            raise InputError(f"{one} cannot be used with {other}", "Give only one of them.")
    for option, needed in _NEEDS.get(name, ()):
        if option in given and needed not in given:
            raise InputError(f"{option} needs {needed}", f"Add {needed}, or leave {option} out.")
    if "--station" in given and "--data" in given:
        from station.config import load_station

        named = load_station(Path(given["--station"][0])).data_folder
        if named.resolve() != Path(given["--data"][0]).resolve():
            cause = f"--data is not the data folder that --station names, which is {named}"
            raise InputError(cause, "Give only one of them.")
