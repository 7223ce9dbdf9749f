"""A sensor that prints one line for each reading, such as an Arduino with a BH1750 or TSL2591."""

import math
import re
from functools import partial
from typing import Annotated

from pydantic import AfterValidator, Field

from devices.meters.meter import Measurement, MeterState
from devices.meters.options import Baud, LightUnit, Options
from devices.meters.serial_meter import SerialMeter
from devices.meters.units import UNITS
from devices.serial_link import Line, SerialLink

# Anchored at both ends, since banners and raw counts hold numbers too.
_STOCK_SKETCHES = (
    r"(?:^|(?:Light|Lux|\b(?i:light|lux)) *[:=]|ms \])\s*"
    r"(?P<value>-?(?:\d+(?:\.\d+)?(?:[eE][-+]?\d+)?|nan|inf|ovf))\s*(?i:lx|lux)?\s*$"
)
_DAMAGE = re.compile(r"[^\t -~]")
_TSL2591_COUNTS = re.compile(r"Full: *(\d{1,5})\b")
_FEW_COUNTS = 1000


def _pattern(pattern: str) -> str:
    try:
        compiled = re.compile(pattern)
    except re.error as error:
        raise ValueError(f"Correct the regular expression: {error}.") from None
    if compiled.groups != 1 and "value" not in compiled.groupindex:
        raise ValueError("Put the number in the pattern's only group, or in (?P<value>...).")
    return pattern


class LineOptions(Options):
    baud: Baud = 9600
    pattern: Annotated[str, AfterValidator(_pattern)] = _STOCK_SKETCHES
    unit: LightUnit = "lx"
    full_scale: float = Field(default=54612, gt=0)
    """In `unit`. A BH1750 stops here however bright the light."""
    conversion_seconds: float = Field(default=0.6, ge=0, le=20)
    """How long before its line a reading may have begun."""


def find_reading(options: LineOptions, mid_line: bool, received: bytes) -> Measurement | None:
    """The first whole line that holds a reading. `mid_line` says that the first one is cut."""
    for raw in re.split(rb"[\r\n]", received)[int(mid_line) : -1]:
        if (measured := _read_line(options, raw.decode("ascii", "replace"))) is not None:
            return measured
    return None


def _read_line(options: LineOptions, line: str) -> Measurement | None:
    match = re.search(options.pattern, line)
    if match is None:
        return None
    group = match.re.groupindex.get("value", 1)
    # There is no checksum, and a damaged digit would leave a shorter number that looks fine.
    if match[group] is None or _DAMAGE.search(line[max(0, match.start(group) - 1) :]):
        return None
    try:
        value = float(match[group].replace("ovf", "inf"))
    except ValueError:
        return Measurement(MeterState.FAULT)
    if abs(value) >= options.full_scale:
        return Measurement(MeterState.OVER_RANGE)
    if (counts := _TSL2591_COUNTS.search(line)) and not value > 0:
        # Its library gives up in the dark as well as in saturation; the raw count tells which.
        dark = int(counts[1]) < _FEW_COUNTS
        return Measurement(MeterState.TOO_DIM if dark else MeterState.OVER_RANGE)
    if value < 0 or math.isnan(value):
        return Measurement(MeterState.FAULT)
    return UNITS[options.unit].reading(value)


class LineSensor(SerialMeter):
    def __init__(self, port: str, options: LineOptions, reply_seconds: float = 10) -> None:
        remedy = f"Check that its sketch prints at {options.baud} baud, and the `pattern` option."
        link = SerialLink("Light sensor", port, Line(options.baud), remedy)
        super().__init__(link, UNITS[options.unit].quantity)
        self._options = options
        self._reply_seconds = reply_seconds

    def _start(self) -> None:
        # The first bytes after a silence may be a banner, or lines that were held up.
        self._link.listen(lambda received: received or None, self._reply_seconds)

    def _read(self) -> list[Measurement]:
        self._link.discard(self._options.conversion_seconds)
        mid_line = self._link.last_byte not in (b"\r", b"\n")
        find = partial(find_reading, self._options, mid_line)
        return [self._link.listen(find, self._reply_seconds)]
