"""A phone on ADB as a viewing position: it shows the clips to one seat, and takes the votes."""

from collections.abc import Sequence
from typing import Self

from station.config import StationConfig
from station.daemon.positions.position import ViewingPosition
from station.daemon.seat import Seat
from station.daemon.supervisors.factory import SupervisorFactory
from station.daemon.supervisors.phone import PhoneSupervisor
from station.experiment.file import ExperimentFile
from station.rules.registry import applies
from station.session.screens import differences
from station.store.records import DeviceRecord
from station.text import some


class PhonePosition(ViewingPosition):
    setup = "mobile"
    phones_show_clips = True
    connect_advice = "Unlock its phone, and see what its browser shows."
    judder_advice = "If the phone has such a rate, give it as `refresh_rate` under [phones]."

    def __init__(self, phone: PhoneSupervisor) -> None:
        super().__init__(f"Seat {phone.seat.number}", phone, [phone.seat], [phone])

    @classmethod
    def seat_numbers(cls, config: StationConfig) -> range:
        return config.seats_on_phones

    @classmethod
    def build(cls, seats: Sequence[Seat], factory: SupervisorFactory) -> list[Self]:
        return [cls(factory.phone(seat, shows_stimuli=True)) for seat in seats]

    @staticmethod
    def warnings_of_kind(
        present: Sequence[DeviceRecord], used: Sequence[DeviceRecord], file: ExperimentFile
    ) -> list[str]:
        warnings = []
        # Also those that earlier subjects used: a spare of another kind changes the test too.
        if found := differences(used):
            warnings.append(
                f"The phones differ in {'; '.join(found)}. AVHD requires identical phones."
            )
        unplugged = [each.device for each in present if each.facts.get("headphones") is False]
        if unplugged and applies(file, "headphones"):
            warnings.append(f"AVHD requires headphones. Plug them into {some(unplugged)}.")
        return warnings

    async def restore(self) -> None:
        """Do nothing: the phone pool restores phones, seated or not."""
