"""Logs one of the room's quantities for as long as the daemon runs."""

import asyncio
import time
from collections import deque
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime

from devices.errors import DeviceError
from devices.meters.meter import Measurement, Meter, MeterState
from devices.meters.typed import parse_reading
from station.config import MeterConfig
from station.daemon.alerts import Alerts
from station.daemon.change_signal import ChangeSignal
from station.daemon.supervisors.device_thread import DeviceThread
from station.errors import RefusalError, StorageError
from station.store.records import Gap, Reading, SensorCorrection
from station.store.store import Store

TYPED = "typed in"
_STALE_AFTER_S = 5
_TYPED_STANDS_S = 2 * 3600
"""How long a typed reading counts: longer than any one visit."""
_LOOK_BACK = 200


class MeterLog:
    def __init__(
        self,
        quantity: str,
        config: MeterConfig | None,
        meter: Meter | None,
        store: Store,
        alerts: Alerts,
    ) -> None:
        """`quantity` is "lux" or "db"."""
        self.quantity = quantity
        self.config = config
        self.meter = meter
        self.correction: SensorCorrection | None = None
        self.recent: deque[Reading] = deque(maxlen=120)
        """The latest readings of the meter's first head."""
        self.problem: str | None = None
        self.changes = ChangeSignal()
        self._store = store
        self._alerts = alerts
        self._fresh_until = 0.0
        self._covered_until: datetime | None = None
        self._recorded_at = time.monotonic()
        self._gap_reason: str | None = None

    @property
    def current(self) -> Reading | None:
        """The latest reading, or None if it is too old to describe the room."""
        return self.recent[-1] if time.monotonic() < self._fresh_until else None

    async def type_in(self, text: str) -> None:
        if self.meter:
            raise RefusalError(
                "metered",
                f"{self.meter.name} measures this automatically",
                "You do not need to enter a reading.",
            )
        reading = self._reading(TYPED, parse_reading(text, self.quantity))
        await self._store.append(reading)
        self.recent.clear()
        self._publish(reading, _TYPED_STANDS_S)

    async def run(self) -> None:
        if (meter := self.meter) is None or self.config is None:
            return
        interval, thread = self.config.interval_seconds, DeviceThread(meter.name)
        earlier = [
            each for each in self._store.latest(Reading, _LOOK_BACK) if each.meter == meter.name
        ]
        if earlier:
            self._covered_until, self._gap_reason = earlier[-1].at, "the daemon was not running"
        while True:
            began = time.monotonic()
            first, *others = await self._measure(meter, thread)
            readings = [self._corrected(self._reading(meter.name, first))]
            readings += [self._reading(meter.name, each, primary=False) for each in others]
            self._publish(readings[0], interval + _STALE_AFTER_S)
            with suppress(StorageError):  # That is reported, and holds the seats.
                await self._record(readings, interval + _STALE_AFTER_S)
            await asyncio.sleep(began + interval - time.monotonic())

    async def _measure(self, meter: Meter, thread: DeviceThread) -> list[Measurement]:
        try:
            measured = await thread.call(meter.measure)
            problem = None
            if unfit := next((each for each in measured if each.state is not MeterState.OK), None):
                head = f", head {unfit.head}" if len(measured) > 1 else ""
                problem = f"{meter.name}{head}: {unfit}. {unfit.state.remedy}"
        except DeviceError as error:
            measured, problem = [Measurement(MeterState.NO_ANSWER)], str(error)
        if problem and problem != self.problem:
            self._alerts.add(problem)
        self.problem = problem
        return measured

    async def _record(self, readings: list[Reading], longest_s: float) -> None:
        """Store the readings, and any gap that they end."""
        now, since = readings[0], self._covered_until
        if now.state is not MeterState.OK:
            self._gap_reason = self._gap_reason or now.state.value
            await self._store.append(*readings)
            return
        gaps = []
        if since and (self._gap_reason or time.monotonic() - self._recorded_at > longest_s):
            reason = self._gap_reason or "no reading was stored"
            gaps = [Gap(meter=now.meter, since=since, at=now.at, reason=reason)]
        await self._store.append(*gaps, *readings)
        self._covered_until, self._gap_reason = now.at, None
        self._recorded_at = time.monotonic()

    def _publish(self, reading: Reading, stands_s: float) -> None:
        self.recent.append(reading)
        self._fresh_until = time.monotonic() + stands_s
        self.changes.notify()

    def _reading(self, meter: str, measured: Measurement, *, primary: bool = True) -> Reading:
        simulated = bool(self.config and self.config.simulated)
        return Reading(
            meter=meter,
            quantity=self.quantity,
            primary=primary,
            simulated=simulated,
            **asdict(measured),
        )

    def _corrected(self, reading: Reading) -> Reading:
        if self.correction is None or reading.lux is None:
            return reading
        lux = self.correction.correction.apply(reading.lux)
        update = {"lux": lux, "raw_lux": reading.lux, "correction": self.correction.id}
        return reading.model_copy(update=update)
