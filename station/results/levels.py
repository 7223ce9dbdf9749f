"""Meter readings as columns. A test can have a million, so each takes few bytes."""

import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from station.store.records import Reading


class Sensor(NamedTuple):
    """What many readings have in common."""

    meter: str
    quantity: str
    primary: bool
    weighting: str | None
    correction: str | None
    simulated: bool


@dataclass(frozen=True)
class Levels:
    """What the results need of some readings."""

    keys: "array[int]" = field(default_factory=lambda: array("q"))
    """The hash of each one's ID."""
    times: "array[float]" = field(default_factory=lambda: array("d"))
    """As POSIX timestamps."""
    values: "array[float]" = field(default_factory=lambda: array("d"))
    """NaN where the meter gave none."""
    sensors: list[Sensor] = field(default_factory=list)

    def series(self, quantity: str) -> Iterator[tuple[float, float, Sensor]]:
        """Each time, value and sensor of one quantity, without a meter's further heads."""
        rows = zip(self.times, self.values, self.sensors, strict=True)
        return (row for row in rows if row[2].quantity == quantity and row[2].primary)

    def known(self, quantity: str) -> list[float]:
        return [value for _, value, _ in self.series(quantity) if not math.isnan(value)]

    def measured_by(self, quantity: str) -> list[Sensor]:
        """The sensors that gave a known value."""
        rows = self.series(quantity)
        return list(dict.fromkeys(sensor for _, value, sensor in rows if not math.isnan(value)))

    def _add(self, key: int, time: float, value: float, sensor: Sensor) -> None:
        self.keys.append(key)
        self.times.append(time)
        self.values.append(value)
        self.sensors.append(sensor)


def levels_of(readings: Iterable[Reading]) -> Levels:
    levels, sensor_of = Levels(), attrgetter(*Sensor._fields)
    sensors: dict[tuple[object, ...], Sensor] = {}
    for each in readings:
        if (parts := sensor_of(each)) not in sensors:
            sensors[parts] = Sensor(*parts)
        value = math.nan if each.value is None else each.value
        levels._add(hash(each.id), each.at.timestamp(), value, sensors[parts])
    return levels


def merged(parts: Sequence[Levels]) -> Levels:
    """Each reading once, though visits at the same time share theirs."""
    keys = np.fromiter(chain.from_iterable(part.keys for part in parts), np.int64)
    is_first = np.zeros(len(keys), bool)
    is_first[np.unique(keys, return_index=True)[1]] = True
    rows = (zip(part.keys, part.times, part.values, part.sensors, strict=True) for part in parts)
    levels = Levels()
    for row in compress(chain.from_iterable(rows), is_first):
        levels._add(*row)
    return levels
