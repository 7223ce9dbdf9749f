"""The base class of the supervisors of TVs and phones."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

from devices.errors import ExplainedError
from devices.playback import Playback
from devices.settings import Setting
from station.daemon.alerts import Alerts
from station.daemon.change_signal import ChangeSignal, until_changed
from station.daemon.supervisors.checklist import CHECKLISTS, checklist_key
from station.daemon.supervisors.device_records import DeviceRecords
from station.daemon.supervisors.screen import FlagPresentation, Screen
from station.fileio.escaping import printable
from station.store.records import DeviceRecord, ShownOn

_RETRY_S = 1
_CHECK_IN_USE_S = 5
_CHECK_IDLE_S = 20


class Supervisor(Screen, ABC):
    """Sets one device up, checks it between clips, and records its state."""

    name: str
    """The device's name."""

    def __init__(self, records: DeviceRecords, alerts: Alerts) -> None:
        self.changes = ChangeSignal()
        self.record: DeviceRecord | None = None
        """The device's state, as last stored."""
        self.fault: str | None = None
        self.in_use = False
        self._records = records
        self._alerts = alerts
        self._wake = asyncio.Event()
        self._playing = False
        self._found: list[Setting] = []
        self._accepted: dict[str, list[str]] = records.store.recall(CHECKLISTS)
        self._unchecked: list[FlagPresentation] = []
        """The clips that have ended since the device was last read."""

    @property
    def shown_on(self) -> ShownOn | None:
        if (record := self.record) is None:
            return None
        calibrations = self._records.calibrations
        calibration = calibrations.latest(record)
        return ShownOn(
            device=record.device,
            model=record.model,
            record=record.id,
            calibration=calibration.id if calibration else None,
            calibration_stale=calibrations.stale(calibration, record) if calibration else None,
            simulated=record.simulated,
        )

    @property
    def checklist(self) -> list[Setting]:
        accepted = self._accepted.get(self.name, [])
        return [
            setting
            for setting in self._found
            if self._on_checklist(setting) and checklist_key(setting) not in accepted
        ]

    async def confirm_checklist(self, seen: Iterable[Setting] | None = None) -> None:
        """Record that the technician confirms the checklist, or only the items in `seen`."""
        shown = set(map(_as_shown, self.checklist if seen is None else seen))
        if confirmed := [
            checklist_key(each) for each in self.checklist if _as_shown(each) in shown
        ]:
            name, keys = self.name, [*self._accepted.get(self.name, []), *confirmed]
            await self._records.store.remember(CHECKLISTS, name, keys)
            self._accepted[name] = keys
            self.wake()

    def session_began(self) -> None:
        self.in_use = True

    def session_ended(self) -> None:
        self.in_use = False

    async def caption(self, text: str, fallback: str = "") -> None:
        """Do nothing, unless the station draws on this screen. A page follows its view."""
        return

    def clip_began(self) -> None:
        self._playing = True

    def clip_ended(self, flag: FlagPresentation | None) -> None:
        self._playing = False
        self._unchecked += [flag] if flag else []
        self.wake()

    async def witness(self, parts: Sequence[Playback], *, gapless: bool) -> Sequence[Playback]:
        return parts

    def wake(self) -> None:
        self._wake.set()

    async def run(self) -> None:
        while True:
            try:
                await self._check_device()
                self.fault = None
            except ExplainedError as error:
                if str(error) != self.fault:
                    self._alerts.add(str(error))
                self.fault = str(error)
            self.changes.notify()
            await until_changed(self._wake, self._seconds_to_next_check())

    @abstractmethod
    async def _check_device(self) -> None:
        """Set the device up, or check it and mend what has drifted."""

    @abstractmethod
    def _on_checklist(self, setting: Setting) -> bool:
        """Whether it is for the technician to settle."""

    async def _forget_checklist(self) -> None:
        await self._records.store.forget(CHECKLISTS, self.name)
        self._accepted.pop(self.name, None)

    def _seconds_to_next_check(self) -> float:
        if self.fault:
            return _RETRY_S
        return _CHECK_IN_USE_S if self.in_use else _CHECK_IDLE_S

    async def _flag_clips(self, count: int, flags: Iterable[str]) -> None:
        """Flag the first `count` unchecked clips, which had ended when the device was read."""
        checked, self._unchecked = self._unchecked[:count], self._unchecked[count:]
        for flag in flags:
            for flag_presentation in checked:
                await flag_presentation(flag)

    async def _store_state(self, record: DeviceRecord) -> None:
        """Store the device's state, if it has changed."""
        if self.record is None or not record.same_as(self.record):
            await self._records.store.append(record)
            self.record = record


def drift_flags(names: Iterable[str]) -> list[str]:
    return [f"{name.replace('_', ' ')} drifted" for name in names]


def _as_shown(setting: Setting) -> str:
    return printable(checklist_key(setting))
