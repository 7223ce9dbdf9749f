"""A TV as a viewing position: up to three seats watch it, and each votes on a phone."""

from collections.abc import Sequence
from functools import partial
from typing import Self

from devices.errors import DeviceError
from devices.playback import StillViewing
from devices.player.tv_player import TvPlayer
from devices.still import Still
from station.config import StationConfig
from station.daemon.positions.position import ViewingPosition
from station.daemon.seat import Seat
from station.daemon.supervisors.device_thread import DeviceThread
from station.daemon.supervisors.factory import SupervisorFactory
from station.daemon.supervisors.phone import PhoneSupervisor
from station.daemon.supervisors.tv import TvSupervisor

_KEEPING_LIMIT_S = 3
"""A vote waits no longer for the account of its picture."""


class TvPosition(ViewingPosition):
    setup = "tv"
    uses_tv_player = True
    connect_advice = "Plug its phone in, or scan its QR code."

    def __init__(
        self,
        tv: TvSupervisor,
        seats: Sequence[Seat],
        phones: Sequence[PhoneSupervisor],
        frame_rates: Sequence[float],
        player: TvPlayer | None = None,
    ) -> None:
        super().__init__("The TV", tv, seats, phones)
        self._tv = tv
        self._frame_rates = frame_rates
        self._player = player
        self._thread = DeviceThread("The TV's picture")

    @classmethod
    def seat_numbers(cls, config: StationConfig) -> range:
        return config.seats_at_tv

    @classmethod
    def build(cls, seats: Sequence[Seat], factory: SupervisorFactory) -> list[Self]:
        on_adb = seats if factory.hardware.adb else []
        phones = [factory.phone(seat, shows_stimuli=False) for seat in on_adb]
        rates = factory.experiment.frame_rates
        return [cls(factory.tv(), seats, phones, rates, factory.hardware.player)]

    @property
    def adjustable_display(self) -> TvSupervisor:
        return self._tv

    async def keep_still(self, still: Still | None, picture: int) -> StillViewing | None:
        if self._player is None:
            return None
        keep = partial(self._player.keep, still, picture)
        try:
            return await self._thread.call(keep, _KEEPING_LIMIT_S)
        except DeviceError:  # The TV's supervisor reports it, and holds the next trial.
            return StillViewing(disturbed=True)

    def warnings(self) -> list[str]:
        return self._tv.warnings(self._frame_rates)

    async def restore(self) -> None:
        await self._tv.restore()
