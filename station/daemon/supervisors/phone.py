"""The supervisor of a seat's phone: its settings, its health and its page."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial

from calibration.geometry import Panel
from devices.errors import DeviceError
from devices.phones import PhoneHealth, PhoneIdentity, PhoneSetup
from devices.playback import Clip, Playback
from devices.settings import Setting, SettingStatus
from station.config import PhonesConfig
from station.daemon.alerts import Alerts
from station.daemon.charts.on_phone import chrome_version, try_phone
from station.daemon.charts.self_test import SelfTest
from station.daemon.seat import Seat
from station.daemon.supervisors import phone_fitness
from station.daemon.supervisors.checklist import with_checklist
from station.daemon.supervisors.device_records import DeviceRecords
from station.daemon.supervisors.known_phone import KnownPhone
from station.daemon.supervisors.phone_players import PhonePlayer
from station.daemon.supervisors.phone_watch import LOOK_EVERY_S, PageWatch
from station.daemon.supervisors.supervisor import Supervisor, drift_flags
from station.store.records import DeviceRecord

PHONE_PORT = 8910
"""The page's port on the phone. It is fixed, since the browser keeps its clips by address."""

_PAGE_GRACE_S = 4
"""A page that is still open reconnects well within this, and must not be reloaded."""
_PAGE_RETRY_S = 20


class PhoneSupervisor(Supervisor):
    def __init__(
        self,
        seat: Seat,
        config: PhonesConfig,
        setup: PhoneSetup,
        player: PhonePlayer,
        daemon_port: int,
        records: DeviceRecords,
        alerts: Alerts,
        self_test: SelfTest | None = None,
    ) -> None:
        super().__init__(records, alerts)
        self.seat = seat
        self.name = ""
        self.handset: KnownPhone | None = None
        self.identity: PhoneIdentity | None = None
        self.player = player
        self.self_test = self_test
        self.plays_in_page = self.player.plays_in_page
        self.changes = seat.changes
        self._config = config
        self._setup = setup
        self._daemon_port = daemon_port
        self._linked: str | None = None
        self._prepared: str | None = None
        """The ADB links on which the phone was last connected, and last set up."""
        self._open_page_at: float | None = None
        self._watch: PageWatch | None = None

    @property
    def hold(self) -> str | None:
        handset = self.handset
        if handset is None:
            return f"Seat {self.seat.number} has no phone. Plug one in."
        if problem := handset.problem or handset.clash or self.fault:
            return problem
        if self.record is None or self._prepared != handset.link:
            return f"{handset.name} is being set up."
        picture = self.self_test.hold if self.self_test else None
        return self.record.problem or picture or self.player.hold

    async def free_bytes(self) -> int | None:
        """The phone's free storage, asked over ADB: a browser rounds or invents its figure."""
        with suppress(DeviceError):
            if handset := self.handset:
                return await handset.thread.call(handset.phone.free_bytes)
        return None

    def take(self, handset: KnownPhone | None) -> None:
        """Change to another phone, or to none. The task of `run` must be stopped first."""
        self.handset, self.name = handset, handset.name if handset else ""
        self.identity = self.record = self.fault = None
        self._linked = self._prepared = self._open_page_at = None
        self._found, self._unchecked = [], []
        shows_in_page = self.plays_in_page and self._setup.shows_stimuli
        self._watch = PageWatch(handset) if handset and shows_in_page else None
        self.player.take(handset)
        if test := self.self_test:
            test.device, test.setting, test.wanted = self.name or None, None, False
        self.changes.notify()

    def clip_began(self) -> None:
        super().clip_began()
        if self._watch:
            self._watch.clip_began()
            self.wake()

    async def witness(self, parts: Sequence[Playback], *, gapless: bool) -> Sequence[Playback]:
        if self.self_test:
            parts = list(map(self.self_test.marked, parts))
        if self._watch is None:
            return parts
        return await self._watch.complete(parts, self.identity, gapless=gapless)

    def cue(self, clip: Clip, following: Clip | None = None) -> None:
        """A phone's player gets ready by itself, or cannot."""

    async def until_cued(self, clip: Clip) -> bool:
        return False

    async def play(self, clip: Clip) -> Playback:
        return await self.player.play(clip)

    async def play_on(
        self, clip: Clip, following: Clip | None, starts: Callable[[], None]
    ) -> Playback:
        raise AssertionError("on a phone, only the page plays continuous methods")

    def stop(self) -> None:
        self.player.stop()

    def _on_checklist(self, setting: Setting) -> bool:
        return phone_fitness.on_checklist(setting)

    def _seconds_to_next_check(self) -> float:
        usual = LOOK_EVERY_S if self._watch and self._playing else super()._seconds_to_next_check()
        if self._open_page_at is None or self.fault or not (self.handset and self.handset.link):
            return usual
        return min(usual, max(0.1, self._open_page_at - time.monotonic()))

    async def _check_device(self) -> None:
        handset = self.handset
        if handset is None or handset.clash or (link := handset.link) is None:
            return
        if self._linked != link:
            await self._connect(handset)
            self._linked = link
        # The page comes first, also in mid-clip: only it can say how that clip ended.
        if self.plays_in_page or not self._playing:
            await self._open_page_if_gone(handset)
        if self._watch:
            await (self._watch.look() if self._playing else self._watch.get_ready())
        if not self._playing:
            await self._check_settings(handset, link)
            if self._setup.shows_stimuli:
                await self.player.load(link)
            await self._test_picture(handset)

    async def _test_picture(self, handset: KnownPhone) -> None:
        if (test := self.self_test) is None:
            return
        terminal = self.seat.terminal
        if terminal and terminal.screen:
            test.setting = chrome_version(terminal.screen.user_agent)
        if test.wanted:
            await test.run(partial(handset.thread.call, partial(try_phone, handset.phone), None))
            if self.seat.terminal is None or not self.seat.terminal.visible:
                await self._open_page(handset)

    async def _connect(self, handset: KnownPhone) -> None:
        phone = handset.phone
        self.identity = await handset.thread.call(phone.identity)
        await handset.thread.call(partial(phone.reverse, PHONE_PORT, self._daemon_port))
        known = handset.name in self._records.originals.by_device
        self._open_page_at = time.monotonic() + (_PAGE_GRACE_S if known else 0)

    async def _open_page_if_gone(self, handset: KnownPhone) -> None:
        now = time.monotonic()
        if self.seat.terminal:
            self._open_page_at = None
        elif self._open_page_at is None:
            self._open_page_at = now + _PAGE_GRACE_S
        elif now >= self._open_page_at:
            await self._open_page(handset)

    async def _open_page(self, handset: KnownPhone) -> None:
        url = f"http://localhost:{PHONE_PORT}/#{self.seat.token}"
        await handset.thread.call(partial(handset.phone.open_page, url))
        self._open_page_at = time.monotonic() + _PAGE_RETRY_S

    async def _check_settings(self, handset: KnownPhone, link: str) -> None:
        phone, call = handset.phone, handset.thread.call
        ended = len(self._unchecked)
        found = await call(partial(phone.verify, self._setup))
        health = await call(phone.health)
        # With no record, as after a restart, all that is wrong now may have been wrong then.
        drifted = self._drifted(found)
        flags = drift_flags(drifted)
        if flags and not (self.record or handset.name in self._records.originals.by_device):
            flags = ["settings restored"]  # By the daemon itself, when it stopped.
        await self._flag_clips(ended, flags if self._setup.shows_stimuli else ())
        if self._playing:
            return  # The check after that clip finds the same drift, and flags it too.
        if drifted and self.record:
            changed = ", ".join(drifted).replace("_", " ")
            self._alerts.add(f"{handset.name}: {changed} changed. The station is restoring it.")
        if self._prepared != link or drifted or (self.record and self.record.problem):
            found = await self._prepare(handset, hold=bool(drifted))
        else:  # Only an attempt to write can tell why a phone refuses.
            earlier = {each.name: each for each in self._found if each.name in _refused(found)}
            found = [earlier.get(setting.name, setting) for setting in found]
        self._found = found
        record = self._describe(handset, health)
        if record.problem and record.problem != (self.record and self.record.problem):
            self._alerts.add(record.problem)
        await self._store_state(record)
        self._prepared = link
        # Not while the technician has to work in the phone's settings.
        if health.browser_in_front is False and self.in_use and not record.problem:
            await self._bring_page_back(handset)

    def _drifted(self, now: Iterable[Setting]) -> list[str]:
        """The settings that are wrong, and were not when last recorded."""
        before = _refused(self.record.settings if self.record else ())
        return [name for name in _refused(now) if name not in before]

    async def _prepare(self, handset: KnownPhone, *, hold: bool) -> list[Setting]:
        if hold:
            self._prepared = None
            self.changes.notify()
        phone, call = handset.phone, handset.thread.call
        if handset.name not in self._records.originals.by_device:
            # A phone that was restored has to be looked at afresh.
            await self._forget_checklist()
        original = await call(partial(phone.original_settings, self._setup))
        await self._records.originals.save(handset.name, original)
        found = await call(partial(phone.prepare, self._setup))
        self.identity = await call(phone.identity)  # Its refresh rate is now the test's.
        return found

    async def _bring_page_back(self, handset: KnownPhone) -> None:
        if not self._playing:
            self._alerts.add(
                f"{handset.name} left the test's page. The station is opening it again."
            )
            await handset.thread.call(handset.phone.bring_browser_to_front)

    def _describe(self, handset: KnownPhone, health: PhoneHealth) -> DeviceRecord:
        if (identity := self.identity) is None:
            raise DeviceError(f"{handset.name} has not reported its model", "Plug it in again.")
        accepted = self._accepted.get(handset.name, [])
        problem = None
        if self._setup.shows_stimuli:
            problem = phone_fitness.health_problem(health, self._config)
            problem = problem or phone_fitness.settings_problem(self._found, accepted)
        facts = identity.model_dump(exclude={"simulated"})
        facts |= health.model_dump(exclude={"awake", "foreground"})
        if health.temperature_c is not None:  # Or every tenth of a degree would make a record.
            facts["temperature_c"] = round(health.temperature_c)
        return DeviceRecord(
            device=handset.name,
            model=" ".join(filter(None, (identity.manufacturer, identity.model))) or None,
            problem=problem and f"{handset.name}: {problem}",
            facts=facts,
            panel=self._panel(identity),
            settings=with_checklist(self._found, accepted),
            simulated=identity.simulated,
        )

    def _panel(self, identity: PhoneIdentity) -> Panel | None:
        if not (self._setup.shows_stimuli and identity.width and identity.height):
            return None
        upright = self._setup.rotation == "portrait"
        width, height = sorted((identity.width, identity.height), reverse=not upright)
        inches = identity.diagonal_inches
        return Panel(width=width, height=height, diagonal_inches=inches, handheld=True)


def _refused(settings: Iterable[Setting]) -> list[str]:
    return [setting.name for setting in settings if setting.status is SettingStatus.REFUSED]
