"""A browser with no ADB as a viewing position: it shows the clips to one seat, and takes votes."""

from collections.abc import Sequence
from typing import ClassVar, Self

from station.config import StationConfig
from station.daemon.positions.phone import PhonePosition
from station.daemon.positions.position import ViewingPosition
from station.daemon.seat import Seat
from station.daemon.supervisors.browser import BrowserSupervisor
from station.daemon.supervisors.factory import SupervisorFactory
from station.daemon.supervisors.phone_players import InPage
from station.experiment.file import ExperimentFile
from station.session.screens import differences
from station.session.setups import Setup
from station.store.records import DeviceRecord


class BrowserPosition(ViewingPosition):
    """A tablet or a phone that is held in the hand."""

    setup: ClassVar[Setup] = "mobile"
    connect_advice = "Press j to see its address, and open that."

    def __init__(self, browser: BrowserSupervisor) -> None:
        super().__init__(f"Seat {browser.seat.number}", browser, [browser.seat], [])
        self._browser = browser

    @classmethod
    def seat_numbers(cls, config: StationConfig) -> range:
        return config.seats_in_browsers if config.setup == cls.setup else range(0)

    @classmethod
    def build(cls, seats: Sequence[Seat], factory: SupervisorFactory) -> list[Self]:
        stimuli, records, alerts = factory.experiment.stimuli, factory.records, factory.alerts
        return [
            cls(BrowserSupervisor(seat, cls.setup, InPage(seat, stimuli), records, alerts))
            for seat in seats
        ]

    @staticmethod
    def warnings_of_kind(
        present: Sequence[DeviceRecord], used: Sequence[DeviceRecord], file: ExperimentFile
    ) -> list[str]:
        return PhonePosition.warnings_of_kind(present, used, file)

    async def restore(self) -> None:
        await self._browser.forget_confirmations()


class MonitorPosition(BrowserPosition):
    """A computer's monitor."""

    setup = "monitor"

    @staticmethod
    def warnings_of_kind(
        present: Sequence[DeviceRecord], used: Sequence[DeviceRecord], file: ExperimentFile
    ) -> list[str]:
        found = differences(used)
        return (
            [f"The monitors differ in {'; '.join(found)}. Use identical monitors."] if found else []
        )
