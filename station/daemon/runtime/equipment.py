"""The station's viewing positions, with their seats and devices, whoever is using them."""

import asyncio
import secrets
from collections.abc import Sequence

from devices.errors import ExplainedError
from station.daemon.alerts import Alerts
from station.daemon.positions.position import ViewingPosition
from station.daemon.seat import Seat
from station.daemon.supervisors.pool import PhonePool
from station.errors import RefusalError


class Equipment:
    def __init__(
        self,
        positions: Sequence[ViewingPosition],
        pool: PhonePool | None,
        *,
        simulated_instruments: bool = False,
    ) -> None:
        self.positions = positions
        self.pool = pool
        self.position_at = {number: each for each in positions for number in each.seats}
        self.seats = {number: seat for each in positions for number, seat in each.seats.items()}
        self.phones = {number: phone for each in positions for number, phone in each.phones.items()}
        self.own_devices = [device for each in positions for device in each.own_devices]
        """The supervisors that the phone pool does not run."""
        self.setups = list(dict.fromkeys(each.setup for each in positions))
        self._simulated_instruments = simulated_instruments

    @property
    def simulated(self) -> bool:
        """Whether any device is simulated. No real subject can be enrolled then."""
        records = (each.record for each in (*self.own_devices, *self.phones.values()))
        return self._simulated_instruments or any(each and each.simulated for each in records)

    def seat(self, number: int) -> Seat:
        if number not in self.seats:
            cause = f"There is no seat {number}"
            raise RefusalError("unknown", cause, f"Choose a seat from 1 to {len(self.seats)}.")
        return self.seats[number]

    def seat_with(self, token: str) -> Seat | None:
        wanted = token.encode(errors="replace")
        for seat in self.seats.values():
            if secrets.compare_digest(seat.token.encode(), wanted):
                return seat
        return None

    def position(self, seat: int) -> ViewingPosition:
        return self.position_at[self.seat(seat).number]

    def phone_pool(self, seat: int) -> PhonePool:
        screen = self.position(seat).screen
        if screen.plays_in_page and seat not in self.phones:
            raise RefusalError(
                "no-adb", f"Seat {seat} uses a browser", "Press j to connect another device."
            )
        if self.pool is None:
            raise RefusalError("no-adb", "ADB is off", "Remove `adb = false` from [phones].")
        return self.pool

    def wake_phone(self, seat: int) -> None:
        """Have the seat's phone checked at once, if it is on ADB, or else its browser."""
        if phone := self.phones.get(seat):
            phone.wake()
        elif (screen := self.position_at[seat].screen).plays_in_page:
            screen.wake()

    def notify_seats(self) -> None:
        for seat in self.seats.values():
            seat.changes.notify()

    async def restore(self, alerts: Alerts) -> None:
        """Put every device's original settings back. One that fails stops no other."""

        async def restore(part: ViewingPosition | PhonePool) -> None:
            try:
                await part.restore()
            except ExplainedError as error:
                alerts.add(f"Settings were not restored. {error}")

        await asyncio.gather(*(restore(part) for part in (*self.positions, self.pool) if part))
