"""The `measure` and `display` commands, which each work one instrument."""

import json
from contextlib import closing
from dataclasses import asdict
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from devices.errors import DeviceError, ExplainedError
from station.cli import completion
from station.cli.options import (
    Json,
    from_flags,
)
from station.errors import InputError

if TYPE_CHECKING:
    from station.config import MeterConfig

app = typer.Typer()

Port = Annotated[str, typer.Option(help="A serial device, or a pyserial URL.")]
MeterOptions = Annotated[
    list[str] | None,
    typer.Option("--option", help="An option of the driver, such as heads=[0,1]. May be repeated."),
]
METER_DRIVERS = "t10a, cl200a, line, modbus, pr655, ca410, cr100, spotread or dt8852."


class Action(StrEnum):
    GET = "get"
    SET = "set"


@app.command()
def measure(
    driver: Annotated[
        str, typer.Option(help=METER_DRIVERS, autocompletion=completion.meter_drivers)
    ],
    port: Port = "",
    options: MeterOptions = None,
    as_json: Json = False,
) -> None:
    """Take one reading from a meter."""
    with closing(meter_config(driver, port, options).make()) as meter:
        measured = meter.measure()
    heads = [
        {key: value for key, value in asdict(each).items() if value is not None}
        for each in measured
    ]
    if as_json:
        typer.echo(json.dumps(heads[0] | ({"heads": heads} if len(heads) > 1 else {})))
    for each in measured:
        text = f"Head {each.head}: {each}" if len(measured) > 1 else str(each)
        if each.state != "ok":
            typer.echo(f"{meter.name}: {text}. {each.state.remedy}", err=True)
        elif not as_json:
            typer.echo(text)
    raise typer.Exit(any(each.state != "ok" for each in measured))


@app.command()
def display(
    action: Action,
    name: Annotated[
        str,
        typer.Argument(
            help="The setting, such as power, input or backlight.",
            autocompletion=completion.display_settings,
        ),
    ],
    driver: Annotated[
        str,
        typer.Option(
            help="lg, lg-webos, samsung-mdc, samsung-exlink, sony, nec or ddc.",
            autocompletion=completion.display_drivers,
        ),
    ],
    value: Annotated[
        str | None, typer.Argument(help="With set: the value, such as off, hdmi1 or 60.")
    ] = None,
    port: Annotated[
        str, typer.Option(help="A serial device or pyserial URL, a connector, or a TV's address.")
    ] = "",
    set_id: Annotated[
        int | None, typer.Option("--id", help="The ID in the display's menu.")
    ] = None,
    mac: Annotated[str | None, typer.Option(help="Its MAC address, for Wake-on-LAN.")] = None,
) -> None:
    """Read a display's setting, or set it and read it back."""
    from devices.displays import display as control
    from devices.settings import SettingStatus
    from station.config import DisplayConfig

    given = {"driver": driver, "port": port, "id": set_id, "mac": mac}
    config = from_flags(DisplayConfig, {key: it for key, it in given.items() if it is not None})
    if (value is None) == (action is Action.SET):
        raise InputError("`set` takes a value, and `get` takes none", "For example: set power on")
    try:
        name = control.check_name(name)
        wanted = None if value is None else control.check_value(name, value)
    except ExplainedError as error:
        raise InputError(error.cause, error.remedy) from error
    with closing(config.make()) as device:
        if wanted is None:
            if (found := control.read(device, name)) is None:
                raise DeviceError(f"{device.name} does not report its {name}", "Look in its menu.")
            typer.echo(found)
            return
        setting = control.apply(device, name, wanted)
    found = f" (found: {setting.found})" if setting.found not in (None, wanted) else ""
    typer.echo(f"{name} = {wanted}: {setting.status}{found}")
    if setting.advice:
        typer.echo(setting.advice, err=True)
    raise typer.Exit(setting.status in (SettingStatus.REFUSED, SettingStatus.UNSUPPORTED))


def meter_config(driver: str, port: str, options: list[str] | None) -> "MeterConfig":
    """A meter's configuration, from --driver, --port and each --option NAME=VALUE."""
    import tomllib

    from station.config import MeterConfig

    values: dict[str, object] = {}
    for option in options or ():
        key, equals, text = option.partition("=")
        if not equals:
            raise InputError(f"--option cannot be {option}", "Write it as NAME=VALUE.")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            value = text
        if values.setdefault(key, value) != value:
            raise InputError(f"--option gives {key} two values", "Give it once.")
    return from_flags(MeterConfig, {"driver": driver, "port": port, "options": values})
