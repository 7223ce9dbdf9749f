"""The supervisor of a browser with no ADB: what its page reports, and the technician confirms."""

import re
from collections.abc import Callable

from calibration.geometry import Panel
from devices.playback import Clip, Playback
from devices.settings import Setting, SettingStatus
from station.daemon.alerts import Alerts
from station.daemon.seat import ScreenReport, Seat, Terminal
from station.daemon.supervisors.checklist import CHECKLISTS, with_checklist
from station.daemon.supervisors.device_records import DeviceRecords
from station.daemon.supervisors.phone_players import InPage
from station.daemon.supervisors.supervisor import Supervisor
from station.session.setups import SETUPS, Setup
from station.store.records import DeviceRecord

_BY_HAND = {
    "auto_brightness": ("off", "Switch automatic brightness off."),
    "colour_filters": ("off", "Switch night light, True Tone and other colour filters off."),
    "do_not_disturb": ("on", "Switch Do Not Disturb on, and close other programs."),
    "zoom": ("100%", "Set the browser's zoom to 100%."),
    "volume": ("as for every subject", "Set the volume as for every other subject."),
}
_NO_FULL_SCREEN = Setting(
    name="full_screen",
    wanted="on",
    status=SettingStatus.REFUSED,
    found="off",
    advice="This page cannot fill the screen, so each vote will be flagged. "
    "On an iPhone, add it to the Home Screen and open it from there.",
)
_ALTERED_COLOURS = Setting(
    name="video_colours",
    wanted="within 2 codes",
    status=SettingStatus.REFUSED,
    found="over 2 codes off",
    advice="This browser shows video in wrong colours, so each vote will be flagged. "
    "Switch its graphics acceleration on, or use another device.",
)
_SYSTEMS = ("iPhone", "iPad", "Android", "CrOS", "Windows", "Macintosh", "Linux")
# Each also claims to be those that come after it.
_BROWSERS = {"Edg": "Edge", "Firefox": "Firefox", "Chrome": "Chrome", "Version": "Safari"}


class BrowserSupervisor(Supervisor):
    """It can set nothing and read no setting back, so it holds its seat until they are confirmed.

    A confirmation is of one device at one seat and resolution, and ends when the daemon stops.
    """

    plays_in_page = True

    def __init__(
        self, seat: Seat, setup: Setup, player: InPage, records: DeviceRecords, alerts: Alerts
    ) -> None:
        super().__init__(records, alerts)
        self.seat = seat
        self.name = f"Browser at seat {seat.number}"
        self._setup = setup
        self._player = player
        self._recorded: tuple[Terminal, ScreenReport | None] | None = None
        """The connection and the report that `record` describes."""
        self._changed_in_clip = False

    @property
    def hold(self) -> str | None:
        terminal, number = self.seat.terminal, self.seat.number
        if terminal is None:
            return (
                f"Seat {number}'s page is not connected. Press j to see its address, and open that."
            )
        if problem := self.fault or self._player.hold:
            return problem
        if self.record is None or self._recorded != (terminal, terminal.screen):
            return f"{self.name} is being set up."
        return self.record.problem

    async def forget_confirmations(self) -> None:
        """Anyone may change the settings while no daemon runs."""
        for name in self._records.store.recall(CHECKLISTS):
            if re.fullmatch(rf"Browser (\w+ )?at seat {self.seat.number}", name):
                await self._records.store.forget(CHECKLISTS, name)

    def cue(self, clip: Clip, following: Clip | None = None) -> None:
        """The page gets ready by itself."""

    async def until_cued(self, clip: Clip) -> bool:
        return False

    async def play(self, clip: Clip) -> Playback:
        return await self._player.play(clip)

    async def play_on(
        self, clip: Clip, following: Clip | None, starts: Callable[[], None]
    ) -> Playback:
        return await self._player.play(clip)

    def stop(self) -> None:
        self._player.stop()

    def _on_checklist(self, setting: Setting) -> bool:
        return True

    async def _check_device(self) -> None:
        terminal = self.seat.terminal
        if terminal is None or not (terminal.screen or terminal.loading.ready):
            return
        reported, before = terminal.screen, self.record
        screen = reported or ScreenReport()
        self.name = " ".join(filter(None, ("Browser", screen.id, f"at seat {self.seat.number}")))
        panel = self._panel(screen)
        self._found = _settings(screen, panel, handheld=SETUPS[self._setup].handheld)
        if before and (before.device, before.panel) != (self.name, panel):
            self._changed_in_clip = self._playing or bool(self._unchecked)
        flags = ["screen changed"] if self._changed_in_clip else []
        self._changed_in_clip &= self._playing
        await self._flag_clips(len(self._unchecked), flags)
        unconfirmed = f"{self.name}: check its settings by eye. Select its seat, and press c."
        await self._store_state(
            DeviceRecord(
                device=self.name,
                model=model_of(screen.user_agent),
                problem=unconfirmed if self.checklist else None,
                facts=screen.model_dump(exclude={"id"})
                | {"setup": self._setup, "model": model_of(screen.user_agent)}
                | ({"width": panel.width, "height": panel.height} if panel else {}),
                panel=panel,
                settings=with_checklist(self._found, self._accepted.get(self.name, [])),
                simulated=terminal.simulated,
            )
        )
        self._recorded = terminal, reported

    def _panel(self, screen: ScreenReport) -> Panel | None:
        if not (screen.width and screen.height):
            return None
        size, handheld = [screen.width, screen.height], SETUPS[self._setup].handheld
        width, height = sorted(size, reverse=True) if handheld else size
        return Panel(width=width, height=height, diagonal_inches=None, handheld=handheld)


def model_of(user_agent: str | None) -> str | None:
    """Such as "Safari 17 on iPhone". A browser does not tell its device's model."""
    if not user_agent:
        return None
    found = ((name, re.search(rf"{word}/(\d+)", user_agent)) for word, name in _BROWSERS.items())
    browser = next((f"{name} {match[1]}" for name, match in found if match), "A browser")
    system = next((name for name in _SYSTEMS if name in user_agent), None)
    return f"{browser} on {system}" if system else browser


def _settings(screen: ScreenReport, panel: Panel | None, *, handheld: bool) -> list[Setting]:
    level = "highest" if handheld else "as calibrated"
    advice = "to its highest" if handheld else "as it was calibrated, or as for every subject"
    asked = {"brightness": (level, f"Set the brightness {advice}."), **_BY_HAND}
    if not screen.wake_lock:
        asked["stay_awake"] = "on", "This page cannot keep the screen on. Switch auto-lock off."
    status = SettingStatus.UNSUPPORTED
    settings = [
        Setting(name=name, wanted=wanted, status=status, advice=text)
        for name, (wanted, text) in asked.items()
    ]
    size = f"{panel.width}×{panel.height}" if panel else None
    text = "Set the screen to its native resolution."
    settings.append(
        Setting(name="resolution", wanted="native", status=status, found=size, advice=text)
    )
    if screen.alters_colours:
        settings.append(_ALTERED_COLOURS)
    return [*settings, _NO_FULL_SCREEN] if screen.can_fill_screen is False else settings
