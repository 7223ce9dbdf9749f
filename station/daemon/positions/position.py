"""The interface behind which phones, browsers and TVs differ."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar

from devices.playback import StillViewing
from devices.player.screen_info import judder_warning
from devices.still import Still
from station.config import StationConfig
from station.daemon.seat import Seat
from station.daemon.supervisors.factory import SupervisorFactory
from station.daemon.supervisors.phone import PhoneSupervisor
from station.daemon.supervisors.supervisor import Supervisor
from station.daemon.supervisors.tv import TvSupervisor
from station.experiment.file import ExperimentFile
from station.session.setups import SETUPS, Setup
from station.store.records import DeviceRecord


class ViewingPosition(ABC):
    """A screen with its seats. It has one run at a time, and a run belongs to one position."""

    setup: ClassVar[Setup]
    """The kind's name, in the station file and in the records."""
    phones_show_clips: ClassVar[bool] = False
    """Each seat needs a phone on ADB as its screen. Otherwise a page may join by QR code."""
    uses_tv_player: ClassVar[bool] = False
    """The station's own player shows the clips, on the set that [display] describes."""
    connect_advice: ClassVar[str]
    """What the technician should do about a seat whose page is not connected."""
    judder_advice: ClassVar[str] = ""
    """How the station file sets the screen's refresh rate, if it can."""

    def __init__(
        self,
        name: str,
        screen: Supervisor,
        seats: Sequence[Seat],
        phones: Sequence[PhoneSupervisor],
    ) -> None:
        self.name = name
        self.screen = screen
        self.seats = {seat.number: seat for seat in seats}
        self.phones = {phone.seat.number: phone for phone in phones}
        """The supervisors of its phones on ADB, by seat. The phone pool runs them."""

    @classmethod
    @abstractmethod
    def seat_numbers(cls, config: StationConfig) -> range:
        """The seats that the station file gives to this kind."""

    @classmethod
    @abstractmethod
    def build(
        cls, seats: Sequence[Seat], factory: SupervisorFactory
    ) -> Sequence["ViewingPosition"]:
        """Make the positions that these seats need."""

    @property
    def shared(self) -> bool:
        """Whether several seats can watch the screen."""
        return SETUPS[self.setup].shared

    @property
    def handheld(self) -> bool:
        return SETUPS[self.setup].handheld

    @property
    def own_devices(self) -> list[Supervisor]:
        """The supervisors that the phone pool does not run: the screen, unless it is a phone."""
        return [] if self.screen in self.phones.values() else [self.screen]

    @property
    def adjustable_display(self) -> TvSupervisor | None:
        """The set whose backlight and power a calibration can change."""
        return None

    def devices_of(self, seat: int) -> list[Supervisor]:
        """The supervisors of the devices that a seat depends on."""
        return [*self.own_devices, self.phones[seat]] if seat in self.phones else self.own_devices

    async def keep_still(self, still: Still | None, picture: int) -> StillViewing | None:
        """Have the station's own player keep a still up, or none. Says what has been up."""
        return None

    def judder(self, frame_rates: Iterable[float]) -> list[str]:
        """A warning for each frame rate that the screen cannot show evenly."""
        hertz = self.screen.record.facts.get("refresh_rate") if self.screen.record else None
        found = filter(None, (judder_warning(each, hertz) for each in frame_rates))
        return [f"{each} {self.judder_advice}".strip() for each in found]

    def warnings(self) -> list[str]:
        """What is wrong with its screen, but does not stop a test."""
        return []

    @staticmethod
    def warnings_of_kind(
        present: Sequence[DeviceRecord], used: Sequence[DeviceRecord], file: ExperimentFile
    ) -> list[str]:
        """The same for all screens of its kind together. `used` includes earlier subjects'."""
        return []

    @abstractmethod
    async def restore(self) -> None:
        """Put the original settings of its `own_devices` back."""
