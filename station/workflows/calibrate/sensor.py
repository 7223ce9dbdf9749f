"""`station calibrate sensor`: the room's lux sensor against a better meter."""

import asyncio
from contextlib import ExitStack, closing

from calibration.instruments import Instrument, Typed, Wired
from calibration.sensor import Pair, fit_correction
from station.config import MeterConfig, StationConfig
from station.errors import InputError
from station.fileio.data_folder import DataFolder
from station.store.opening import open_store
from station.store.records import SensorCorrection
from station.workflows.calibrate.console import Console
from station.workflows.device_lease import leasing_devices


def correct_sensor(config: StationConfig, reference: MeterConfig | None) -> SensorCorrection:
    if config.meter is None:
        raise InputError("The station file has no [meter] to correct", "Add the sensor there.")
    console, folder = Console(), DataFolder(config.data_folder)
    with ExitStack() as opened:
        opened.enter_context(leasing_devices(folder))
        store = opened.enter_context(open_store(folder))

        def wired(table: MeterConfig) -> Wired:
            meter = opened.enter_context(closing(table.make()))
            meter.open()
            return Wired(meter, "lux")

        sensor = wired(config.meter)
        truth: Instrument = wired(reference) if reference else Typed(console, "lux", "Lux meter")
        console.tell(
            "Put both meters side by side. Use three or more light levels near the level of the "
            "test."
        )
        record = SensorCorrection(
            meter=sensor.name,
            reference=truth.name,
            correction=fit_correction(_pairs(console, sensor, truth)),
            simulated=config.meter.simulated,
        )
        asyncio.run(store.append(record))
        return record


def _pairs(console: Console, sensor: Wired, truth: Instrument) -> list[Pair]:
    pairs: list[Pair] = []
    while console.do("Set another level, or skip to end." if pairs else "Set a level of light."):
        read, true = sensor.read("Sensor"), truth.read("Reference")
        if true and read.value and true.value:
            pairs.append((read.value, true.value))
            console.tell(f"Sensor {read.value:g} lx, reference {true.value:g} lx.")
        else:
            states = f"sensor: {read.state}, reference: {true.state if true else 'skipped'}"
            console.tell(f"That level is left out, as both must read above zero ({states}).")
    return pairs
