"""What the drivers' options have in common."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from devices.meters.units import find_unit, unit_names


class Options(BaseModel):
    model_config = ConfigDict(
        frozen=True, strict=True, extra="forbid", allow_inf_nan=False, defer_build=True
    )


def _light_unit(name: str) -> str:
    unit = find_unit(name)
    if unit is None or unit.quantity == "db":
        raise ValueError(f"Use one of the units {unit_names('lux', 'luminance')}.")
    return unit.name


def _heads(heads: list[int]) -> list[int]:
    if not heads or len(set(heads)) < len(heads) or not all(0 <= head <= 29 for head in heads):
        raise ValueError("List each head's number, from 0 to 29, once: [0, 1], for example.")
    return heads


Baud = Annotated[int, Field(ge=300, le=4_000_000)]
Heads = Annotated[list[int], AfterValidator(_heads)]
LightUnit = Annotated[str, AfterValidator(_light_unit)]
Mode = Literal["display", "ambient"]

QUANTITY_OF_MODE = {"display": "luminance", "ambient": "lux"}
