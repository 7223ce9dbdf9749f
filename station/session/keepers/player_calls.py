"""Asking a player for a clip, on a thread that may still be busy with something else."""

from collections.abc import Callable
from typing import Literal

from devices.errors import DeviceError
from devices.playback import Clip, Playback
from station.session.device_thread import DeviceThread

_SLACK_S = 60


class PlayerCalls:
    def __init__(self, player: str) -> None:
        self._player = player
        self.stopped = False
        """A player heeds no stop from before its clip began, so a waiting clip looks here."""

    async def play(
        self, thread: DeviceThread, clip: Clip, play: Callable[[], Playback]
    ) -> Playback:
        def unless_stopped() -> Playback:
            if self.stopped:
                return self._unplayed("interrupted", "Stopped by the station.")
            return play()

        try:
            return await thread.call(unless_stopped, clip.duration + _SLACK_S)
        except DeviceError as error:
            return self._unplayed("failed", str(error)[:1000])

    def _unplayed(self, outcome: Literal["interrupted", "failed"], detail: str) -> Playback:
        return Playback(player=self._player, outcome=outcome, detail=detail)
