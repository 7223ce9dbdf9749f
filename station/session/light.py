"""Logs the room's light for as long as the daemon runs."""

import asyncio
import time
from collections import deque
from contextlib import suppress

from devices.errors import DeviceError
from devices.meters.meter import Measurement, Meter, MeterState
from station.config import MeterConfig
from station.errors import StorageError
from station.session.alerts import Alerts
from station.session.device_thread import DeviceThread
from station.store.records import Reading
from station.store.store import Store

_STALE_AFTER_S = 5


class LightLog:
    def __init__(
        self, config: MeterConfig | None, meter: Meter | None, store: Store, alerts: Alerts
    ) -> None:
        self.config = config
        self.meter = meter
        self.recent: deque[Reading] = deque(maxlen=120)
        self.problem: str | None = None
        self._store = store
        self._alerts = alerts
        self._fresh_until = 0.0

    @property
    def current(self) -> Reading | None:
        """An old reading says nothing of the light now."""
        return self.recent[-1] if time.monotonic() < self._fresh_until else None

    async def keep(self) -> None:
        if self.meter is None or self.config is None:
            return
        thread = DeviceThread(self.meter.name)
        while True:
            began = time.monotonic()
            try:
                measured = await thread.call(self.meter.measure)
                fine = measured.state is MeterState.OK
                problem = None if fine else f"{self.meter.name}: {measured.state}. Look at it."
            except DeviceError as error:
                measured, problem = Measurement(MeterState.NO_ANSWER), str(error)
            if problem and problem != self.problem:
                self._alerts.add(problem)
            self.problem = problem
            reading = Reading(
                meter=self.meter.name,
                state=measured.state,
                lux=measured.lux,
                simulated=self.config.simulated,
            )
            self.recent.append(reading)
            self._fresh_until = time.monotonic() + self.config.interval_seconds + _STALE_AFTER_S
            with suppress(StorageError):  # The runs report that, and hold.
                await self._store.append(reading)
            await asyncio.sleep(began + self.config.interval_seconds - time.monotonic())
