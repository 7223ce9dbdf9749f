"""The TV player: libVLC, in a process of its own, drawing into a lasting grey window."""

from devices.player.options import PlayerOptions
from devices.player.screen_info import ScreenInfo, judder_warning
from devices.player.tv_player import TvPlayer

__all__ = ["PlayerOptions", "ScreenInfo", "TvPlayer", "judder_warning"]
