"""Finds phones as they come and go, and decides which seat each belongs to."""

import asyncio
from collections.abc import Mapping
from functools import partial

from devices.errors import DeviceError, ExplainedError
from devices.phones import AdbBridge, AdbServer, Attached
from station.config import PhonesConfig
from station.daemon.alerts import Alerts
from station.daemon.supervisors.device_records import DeviceRecords
from station.daemon.supervisors.device_thread import DeviceThread
from station.daemon.supervisors.known_phone import KnownPhone
from station.daemon.supervisors.phone import PhoneSupervisor
from station.errors import RefusalError
from station.fileio.data_folder import DataFolder

SEATING = "seating"
"""The store's topic that has the serial of each seat's phone."""
_LOOK_EVERY_S = 0.25
_CONNECT_EVERY_S = 1


class PhonePool:
    def __init__(
        self,
        config: PhonesConfig,
        server: AdbServer,
        supervisors: Mapping[int, PhoneSupervisor],
        folder: DataFolder,
        records: DeviceRecords,
        alerts: Alerts,
    ) -> None:
        self.supervisors = supervisors
        self.handsets: dict[str, KnownPhone] = {}
        self.problems: dict[str, str] = {}
        """What is wrong with the adb server or with a network address, by its name."""
        self._config = config
        self._folder = folder
        self._records = records
        self._alerts = alerts
        self._server = server
        self._bridge = AdbBridge(server.port)
        self._tasks = asyncio.TaskGroup()
        self._supervising: dict[int, asyncio.Task[None]] = {}
        self._seating = asyncio.Lock()
        self._released: set[str] = set()
        """Serials that get no seat by themselves until they have been unplugged."""
        self._restored_on: dict[str, str] = {}
        for number, serial in records.store.recall(SEATING).items():
            if int(number) in supervisors and self._is_ours(serial):
                supervisors[int(number)].take(self._handset(serial))

    @property
    def spares(self) -> list[KnownPhone]:
        """The usable phones without a seat, each once, however many links it has."""
        taken = [each for each in self._seated.values() if each.link]
        spares: list[KnownPhone] = []
        for each in self._unseated:
            if not any(map(each.is_same_phone, [*taken, *spares])):
                spares.append(each)
        return spares

    @property
    def _seated(self) -> dict[int, KnownPhone]:
        return {number: each.handset for number, each in self.supervisors.items() if each.handset}

    @property
    def _unseated(self) -> list[KnownPhone]:
        usable = [each for each in self.handsets.values() if each.link]
        seated = self._seated.values()
        return [each for each in usable if each.identified_on == each.link and each not in seated]

    def _seat_of(self, handset: KnownPhone) -> int | None:
        """The first seat that has this phone, on any of its links."""
        return next((n for n, each in self._seated.items() if each.is_same_phone(handset)), None)

    async def run(self) -> None:
        thread = DeviceThread("The adb server")
        async with self._tasks:
            for number, supervisor in self.supervisors.items():
                self._supervising[number] = self._tasks.create_task(supervisor.run())
            for address in self._config.connect:
                self._tasks.create_task(self._keep_connected(address))
            while True:
                try:
                    self._update(await thread.call(self._look))
                    await self._seat_spares()
                    self.problems.pop("adb server", None)
                except ExplainedError as error:
                    self._report("adb server", error)
                await asyncio.sleep(_LOOK_EVERY_S)

    async def seat(self, number: int, serial: str) -> None:
        """Give a seat a spare phone. Its run goes on where it was."""
        async with self._seating:
            spare = next((each for each in self.spares if each.serial == serial), None)
            if spare is None:
                known = ", ".join(each.serial for each in self.spares) or "none"
                cause = f"{serial} is not a spare phone"
                raise RefusalError("no-spare", cause, f"Plug it in. Spares now: {known}.")
            if (other := self._seat_of(spare)) not in (None, number):
                cause = f"{serial} is seat {other}'s phone, connected a second time"
                raise RefusalError("no-spare", cause, "Give it to that seat, or use another phone.")
            await self._put(number, spare)

    async def release(self, number: int, *, erase: bool) -> None:
        """Take a seat's phone out of the test. Its settings are then restored."""
        if erase:
            await self.supervisors[number].player.erase()
        async with self._seating:
            await self._put(number, None)

    async def restore(self) -> None:
        """Put every phone's original settings back, once `run` has ended."""
        for supervisor in self.supervisors.values():
            supervisor.stop()
        await asyncio.gather(*map(self._restore, self.handsets.values()))

    def _look(self) -> list[Attached]:
        try:
            return self._bridge.attached()
        except DeviceError:
            self._server.start()
            return self._bridge.attached()

    def _update(self, attached: list[Attached]) -> None:
        present = {each.serial: each for each in attached if self._is_ours(each.serial)}
        self._released &= present.keys()
        for serial in sorted({*present, *self.handsets}):
            handset = self._handset(serial)
            before = (handset.link, handset.problem)
            handset.follow(present.get(serial))
            if (handset.link, handset.problem) != before:
                self._changed(handset)
                if handset.link:
                    self._tasks.create_task(handset.identify(handset.link))
        self._note_clashes()

    def _note_clashes(self) -> None:
        """Hold the second of two seats that turn out to have one phone, as after a restart."""
        for number, handset in self._seated.items():
            first, clash = self._seat_of(handset), None
            if first != number:
                clash = (
                    f"{handset.name} is seat {first}'s phone, connected a second time. Release "
                    "one of the two seats' phones, or give this seat a spare."
                )
            if clash != handset.clash:
                handset.clash = clash
                self._changed(handset)

    def _changed(self, handset: KnownPhone) -> None:
        for supervisor in self.supervisors.values():
            if supervisor.handset is handset:
                if handset.problem:
                    self._alerts.add(f"Seat {supervisor.seat.number}: {handset.problem}")
                supervisor.wake()
                supervisor.changes.notify()

    async def _seat_spares(self) -> None:
        async with self._seating:
            for spare in self._unseated:
                if self._seat_of(spare) is not None:
                    continue
                released = any(spare.is_same_phone(self.handsets[each]) for each in self._released)
                empty = (
                    n for n, supervisor in self.supervisors.items() if _wants_a_phone(supervisor)
                )
                number = next(empty, None)
                if number is not None and not released:
                    await self._put(number, spare)
                elif spare.link and self._restored_on.get(spare.serial) != spare.link:
                    self._restored_on[spare.serial] = spare.link
                    self._tasks.create_task(self._restore(spare))

    async def _put(self, number: int, handset: KnownPhone | None) -> None:
        supervisor, store = self.supervisors[number], self._records.store
        if handset:
            await self._gather_originals(handset)
            await store.remember(SEATING, str(number), handset.serial)
            self._restored_on.pop(handset.serial, None)
        else:
            await store.forget(SEATING, str(number))
        self._supervising[number].cancel()
        await asyncio.wait([self._supervising[number]])
        try:
            if supervisor.handset:
                self._released.add(supervisor.handset.serial)
                # The phone that leaves must not come back and vote beside its successor.
                supervisor.seat.evict(self._folder.renew_token(supervisor.seat.token_name))
        finally:
            supervisor.take(handset)
            self._supervising[number] = self._tasks.create_task(supervisor.run())

    async def _gather_originals(self, handset: KnownPhone) -> None:
        """Take over the settings saved through this phone's other links, which are the older."""
        originals = self._records.originals
        for other in list(self.handsets.values()):
            saved = originals.by_device.get(other.name)
            if saved and other is not handset and other.is_same_phone(handset):
                await originals.save(handset.name, saved)
                await originals.restored(other.name)

    async def _restore(self, handset: KnownPhone) -> None:
        try:
            await handset.restore(self._records.originals)
        except ExplainedError as error:
            self._alerts.add(
                f"{handset.name} keeps the test's settings for now: {error} "
                "The daemon restores them when it next releases that phone."
            )

    async def _keep_connected(self, address: str) -> None:
        serial = address if ":" in address else f"{address}:5555"
        name = f"Phone {serial}"
        thread = DeviceThread(name)
        while True:
            if serial not in self.handsets or self.handsets[serial].link is None:
                try:
                    await thread.call(partial(self._bridge.connect, serial))
                except DeviceError as error:
                    self._report(name, error)
            else:
                self.problems.pop(name, None)
            await asyncio.sleep(_CONNECT_EVERY_S)

    def _report(self, name: str, error: ExplainedError) -> None:
        if name not in self.problems:
            self._alerts.add(str(error))
        self.problems[name] = str(error)

    def _handset(self, serial: str) -> KnownPhone:
        if serial not in self.handsets:
            self.handsets[serial] = KnownPhone(self._bridge.phone(serial))
        return self.handsets[serial]

    def _is_ours(self, serial: str) -> bool:
        serials = self._config.serials
        return serials is None or serial in serials


def _wants_a_phone(supervisor: PhoneSupervisor) -> bool:
    """Whether the seat has no phone, neither on ADB nor joined by QR code."""
    return supervisor.handset is None and supervisor.seat.terminal is None
