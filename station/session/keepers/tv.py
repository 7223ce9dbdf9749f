"""The shared display: its player, and the set itself if it has a serial line."""

from functools import partial

from devices.displays import display as control
from devices.displays.display import Display
from devices.errors import DeviceError
from devices.playback import Clip, Playback
from devices.player import ScreenInfo, TvPlayer, judder_warning
from devices.settings import Setting, SettingStatus
from station.session.context import Context
from station.session.device_thread import DeviceThread
from station.session.keepers.keeper import Keeper, drift_flags, refused
from station.store.records import DeviceRecord

_ESSENTIAL = ("power", "input")
"""Without these, nobody sees the clip at all."""
_PLAYER_SLACK_S = 60


class TvKeeper(Keeper):
    plays_in_page = False

    def __init__(self, context: Context, player: TvPlayer, display: Display | None) -> None:
        super().__init__(context)
        self.screen: ScreenInfo | None = None
        self._player = player
        self._display = display
        self._config = context.config.display
        self._wanted = self._config.settings.settings() if self._config else {}
        self._player_thread = DeviceThread("The TV player")
        self._display_thread = DeviceThread(display.name if display else "The display")
        self._mending = False

    @property
    def hold(self) -> str | None:
        if self.fault:
            return self.fault
        if self.record is None or self._mending:
            return "The TV is being set up."
        return self.record.problem

    def warnings(self) -> list[str]:
        rates = sorted({clip.frame_rate for clip in self._context.experiment.clips.values()})
        refresh_rate = self.screen.refresh_rate if self.screen else None
        found = [judder_warning(rate, refresh_rate) for rate in rates]
        if self._display is None:
            found.append("There is no [display] table, so the TV's settings are unknown.")
        return [warning for warning in found if warning]

    def cue(self, clip: Clip) -> None:
        self._player_thread.post(partial(self._player.cue, clip))

    async def play(self, clip: Clip) -> Playback:
        play = partial(self._player.play, clip)
        try:
            return await self._player_thread.call(play, clip.duration + _PLAYER_SLACK_S)
        except DeviceError as error:
            return Playback(player="libVLC", outcome="failed", detail=str(error)[:1000])

    def stop(self) -> None:
        self._player.stop()

    async def restore(self) -> None:
        self.stop()
        originals = self._context.originals
        if self._display and (original := originals.by_device.get(self._display.name)):
            undo = partial(control.restore, self._display, original)
            if left := await self._display_thread.call(undo):
                names = ", ".join(f"{each.name} = {each.wanted}" for each in left)
                raise DeviceError(f"{self._display.name} did not take back {names}", "Set them.")
            await originals.restored(self._display.name)

    async def _tend(self) -> None:
        if self._playing:
            return
        # No deadline of ours: a clip that begins meanwhile comes first on that thread.
        self.screen = await self._player_thread.call(self._player.start, None)
        ended = len(self._unchecked)
        settings = list(self._recorded_settings)
        drifted = await self._read_drift()
        await self._flag_clips(ended, drift_flags(drifted))
        if self._playing:
            return  # The check after that clip finds the same drift, and flags it too.
        if self.record is None or self.record.problem or drifted:
            self._mending = True
            self.bell.ring()
            if drifted:
                self._context.alerts.add(f"The TV's {', '.join(drifted)} changed. Setting it back.")
            settings = await self._apply()
        await self._note(self._describe(self.screen, settings))
        self._mending = False

    async def _read_drift(self) -> list[str]:
        drifted = []
        for setting in self._recorded_settings:
            if self._display and setting.status is SettingStatus.CONFIRMED:
                found = await self._display_thread.call(partial(self._display.get, setting.name))
                if found != setting.wanted:
                    drifted.append(setting.name)
                    if setting.name == "power":
                        break  # In standby, a set answers nothing else.
        return drifted

    async def _apply(self) -> list[Setting]:
        if (display := self._display) is None:
            return []
        settings = []
        for name, wanted in self._wanted.items():
            # One at a time: a set keeps its levels by input and picture mode.
            found = await self._display_thread.call(partial(display.get, name))
            await self._context.originals.save(display.name, {name: found})
            apply = partial(control.apply, display, name, wanted)
            settings.append(await self._display_thread.call(apply))
        return settings

    def _describe(self, screen: ScreenInfo, settings: list[Setting]) -> DeviceRecord:
        wrong = [each for each in settings if each.name in refused(settings)]
        problems = (
            f"The TV's {each.name} is wrong. {each.advice}"
            for each in wrong
            if each.name in _ESSENTIAL
        )
        options = self._context.config.player.model_dump(include={"audio_device", "scaling"})
        return DeviceRecord(
            device=self._display.name if self._display else "TV",
            model=f"{screen.name}, {screen.width}×{screen.height}",
            problem=next(problems, None),
            facts=screen.model_dump(exclude={"simulated"}) | options,
            settings=tuple(settings),
            simulated=screen.simulated or bool(self._config and self._config.simulated),
        )
