"""The supervisor of a TV: its player, and the set itself."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from calibration.geometry import Panel, diagonal_inches
from devices.displays import display as control
from devices.displays.display import Display
from devices.errors import DeviceError
from devices.playback import Clip, Playback
from devices.player.screen_info import ScreenInfo, judder_warning
from devices.player.tv_player import TvPlayer
from devices.settings import Setting, SettingStatus
from station.config import DisplayConfig, PlayerConfig
from station.daemon.alerts import Alerts
from station.daemon.charts.on_tv import picture_setting, try_tv
from station.daemon.charts.self_test import SelfTest
from station.daemon.supervisors.checklist import with_checklist
from station.daemon.supervisors.device_records import DeviceRecords
from station.daemon.supervisors.device_thread import DeviceThread
from station.daemon.supervisors.player_calls import PlayerCalls
from station.daemon.supervisors.supervisor import Supervisor, drift_flags
from station.daemon.supervisors.tv_clips import TvClips
from station.store.records import DeviceRecord

_ESSENTIAL = ("power", "input")
"""The settings without which nobody sees the clip at all."""
_AFFECT_LUMINANCE = ("picture_mode", "energy_saving", "backlight", "contrast", "brightness")
"""The settings that a calibration depends on. They are read even if they are not set."""


class TvSupervisor(Supervisor):
    plays_in_page = False

    def __init__(
        self,
        player: TvPlayer,
        player_config: PlayerConfig,
        display: Display | None,
        display_config: DisplayConfig | None,
        records: DeviceRecords,
        alerts: Alerts,
        clips: TvClips | None = None,
        self_test: SelfTest | None = None,
    ) -> None:
        super().__init__(records, alerts)
        self.screen: ScreenInfo | None = None
        self.display = display
        self.self_test = self_test
        self._clips = clips
        self.name = display.name if display else "TV"
        self._player = player
        self._player_config = player_config
        self._config = display_config
        self._adjusted: dict[str, str] = {}
        self._identity: dict[str, str] | None = None
        self._player_thread = DeviceThread("The TV player")
        self._calls = PlayerCalls("libVLC")
        self._display_thread = DeviceThread(self.name)
        self._set_up_wanted = True
        self._setting_up = False
        self._checklist_lapsed = False
        self._first_look = True

    @property
    def hold(self) -> str | None:
        if self.fault:
            return self.fault
        if self.record is None or self._set_up_wanted or self._setting_up:
            return "The TV is being set up."
        holds = (each.hold for each in (self._clips, self.self_test) if each)
        return self.record.problem or next(filter(None, holds), None)

    @property
    def awaits_first_frame(self) -> bool:
        return self._player.awaits_first_frame

    def warnings(self, frame_rates: Sequence[float]) -> list[str]:
        refresh_rate = self.screen.refresh_rate if self.screen else None
        found = [judder_warning(rate, refresh_rate) for rate in frame_rates]
        found += self._clips.warnings if self._clips else []
        if self.display is None:
            found.append("There is no [display] table, so the TV's settings are unknown.")
        found += [
            f"The TV's {control.label(each.name)} is not {each.wanted}. {each.advice}"
            for each in self._found
            if each.status is SettingStatus.REFUSED and each.name not in _ESSENTIAL
        ]
        return [warning for warning in found if warning]

    def session_began(self) -> None:
        super().session_began()
        self.wake()

    def session_ended(self) -> None:
        """Ask for the checklist again: anyone may use the remote control between sessions."""
        super().session_ended()
        if self._accepted.get(self.name):
            self._checklist_lapsed = self._set_up_wanted = True
            self.wake()

    def cue(self, clip: Clip, following: Clip | None = None) -> None:
        self._player_thread.post(partial(self._cue, clip, following))

    async def caption(self, text: str, fallback: str = "") -> None:
        with suppress(DeviceError):  # `play` reports a display that has failed.
            await self._player_thread.call(partial(self._player.caption, text, fallback))

    async def until_cued(self, clip: Clip) -> bool:
        await self._player_thread.call(partial(self._cue, clip, None))
        return True

    async def play(self, clip: Clip) -> Playback:
        return await self._calls.play(self._player_thread, clip, partial(self._play, clip, None))

    async def play_on(
        self, clip: Clip, following: Clip | None, starts: Callable[[], None]
    ) -> Playback:
        async def cue() -> None:
            with suppress(DeviceError):  # `play` reports it.
                await self._player_thread.call(partial(self._cue, clip, following))
            starts()  # A clip that is cued starts at once.

        play = partial(self._play, clip, following)
        return await self._calls.play(self._player_thread, clip, play, first=cue)

    def stop(self) -> None:
        self._calls.stop()
        self._player.stop()

    async def adjust(self, name: str, value: str) -> Setting:
        """Overrule the station file for as long as this daemon runs."""
        self._adjusted[name], self._set_up_wanted = value, True
        return await self._apply(name, value)

    async def restore(self) -> None:
        self.stop()
        if self._clips:
            await asyncio.to_thread(self._clips.close)
        originals = self._records.originals
        if self.display and (original := originals.by_device.get(self.name)):
            await self._display_thread.call(partial(control.put_back, self.display, original))
            await originals.restored(self.name)

    def _to_play(self, clip: Clip) -> Clip:
        return self._clips.to_play(clip) if self._clips else clip

    def _cue(self, clip: Clip, following: Clip | None) -> None:
        self._player.cue(self._to_play(clip), then=following and self._to_play(following))

    def _play(self, clip: Clip, following: Clip | None) -> Playback:
        then = following and self._to_play(following)
        playback = self._player.play(self._to_play(clip), linger=then is not None, then=then)
        return self.self_test.marked(playback) if self.self_test else playback

    def _start_player(self, on_progress: Callable[[], object]) -> ScreenInfo:
        if self._clips:
            self._player.suit(self._clips.frame_rates)
        surface, screen = self._player.surface(), self._player.start()
        if self._clips:
            self._clips.follow(surface, on_progress)
        if test := self.self_test:
            test.device, test.setting = screen.name, picture_setting(screen, surface)
        return screen

    def _on_checklist(self, setting: Setting) -> bool:
        return setting.status in (SettingStatus.UNVERIFIED, SettingStatus.UNSUPPORTED)

    @property
    def _simulated(self) -> bool:
        return any(each and each.simulated for each in (self.screen, self._config))

    @property
    def _wanted(self) -> dict[str, str]:
        if self._config is None:
            return {}
        state = self._config.settings
        if state.backlight is None:
            level = self._records.calibrations.backlight(self.name, simulated=self._simulated)
            state = state.model_copy(update={"backlight": level})
        return state.settings() | self._adjusted

    async def _check_device(self) -> None:
        if self._playing:
            return
        # No deadline of ours: a clip that begins meanwhile comes first on that thread.
        notify = partial(asyncio.get_running_loop().call_soon_threadsafe, self.changes.notify)
        self.screen = await self._player_thread.call(partial(self._start_player, notify), None)
        if self.self_test and self.self_test.wanted:
            # In a window of its own, over the station's, since the charts are never scaled.
            read_back = partial(try_tv, self._player_config)
            await self.self_test.run(partial(self._player_thread.call, read_back, None))
        if self._checklist_lapsed or (self._first_look and not self.in_use):
            await self._forget_checklist()
        self._checklist_lapsed = self._first_look = False
        ended = len(self._unchecked)
        changed = [] if self._set_up_wanted else await self._read_changes()
        drifted = [each.name for each in changed if each.status is SettingStatus.CONFIRMED]
        await self._flag_clips(ended, drift_flags(drifted))
        if self._playing:
            return  # The check after that clip finds the same drift, and flags it too.
        if drifted:
            self._alerts.add(f"The TV's {', '.join(drifted)} changed. The station is restoring it.")
        if self._set_up_wanted or changed or self._wrong_essential():
            await self._set_up()
        await self._store_state(self._describe(self.screen, await self._read_other_settings()))
        self._setting_up = False

    async def _read_changes(self) -> list[Setting]:
        changed = []
        for setting in self._found:
            if setting.found is not None and await self._get(setting.name) != setting.found:
                changed.append(setting)
                if setting.name == "power":
                    break  # In standby, a set answers nothing else.
        return changed

    async def _read_other_settings(self) -> dict[str, str]:
        names = [name for name in _AFFECT_LUMINANCE if name not in self._wanted]
        found = {name: await self._get(name) for name in names}
        return {name: value for name, value in found.items() if value is not None}

    async def _set_up(self) -> None:
        self._setting_up, self._set_up_wanted = True, False
        self.changes.notify()
        try:
            # One at a time: a set keeps its levels by input and picture mode.
            self._found = [await self._apply(*setting) for setting in self._wanted.items()]
        except BaseException:
            self._set_up_wanted = True
            raise
        if self.display and self._identity is None:
            self._identity = {}
            with suppress(DeviceError):
                self._identity = await self._display_thread.call(self.display.identify)

    async def _get(self, name: str) -> str | None:
        if self.display is None:
            return None
        return await self._display_thread.call(partial(self.display.get, name))

    async def _apply(self, name: str, wanted: str) -> Setting:
        assert self.display is not None
        originals = self._records.originals
        if name not in originals.by_device.get(self.name, {}):
            await originals.save(self.name, {name: await self._get(name)})
        return await self._display_thread.call(partial(control.apply, self.display, name, wanted))

    def _wrong_essential(self) -> Setting | None:
        wrong = (each for each in self._found if each.status is SettingStatus.REFUSED)
        return next((each for each in wrong if each.name in _ESSENTIAL), None)

    def _problem(self) -> str | None:
        if wrong := self._wrong_essential():
            return f"The TV's {wrong.name} is wrong. {wrong.advice}"
        if any(each.name in _ESSENTIAL for each in self.checklist):
            return "The TV's settings cannot be read back. Set them, and confirm the checklist."
        return None

    def _describe(self, screen: ScreenInfo, other_settings: dict[str, str]) -> DeviceRecord:
        identity = self._identity or {}
        facts = screen.model_dump(exclude={"simulated"}) | identity
        facts |= self._player_config.model_dump(include={"audio_device", "scaling"})
        inches = diagonal_inches(screen.width_mm, screen.height_mm)
        return DeviceRecord(
            device=self.name,
            model=f"{identity.get('model', screen.name)}, {screen.width}×{screen.height}",
            problem=self._problem(),
            facts=facts | {"other_settings": other_settings},
            panel=Panel(
                width=screen.width, height=screen.height, diagonal_inches=inches, handheld=False
            ),
            settings=with_checklist(self._found, self._accepted.get(self.name, [])),
            simulated=self._simulated,
        )
