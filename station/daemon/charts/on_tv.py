"""Playing charts in the TV's player, and reading them from the X server's memory."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import datetime
from pathlib import Path

from calibration.picture_chart import HEIGHT, WIDTH, Chart
from devices.clip import Surface
from devices.errors import DeviceError
from devices.player.options import NO_SOUND
from devices.player.screen_info import ScreenInfo
from devices.player.tv_player import TvPlayer
from station.config import PlayerConfig
from station.daemon.supervisors.hardware import player_for
from station.experiment.picture import PictureSettings
from station.stimuli.library import Library
from station.stimuli.picture_test import ChartResult, PictureTest
from station.stimuli.playback_files import depth_warning, prepare

TV_CHARTS = (
    Chart(),
    Chart(matrix="bt601"),
    Chart(range="full"),
    Chart("uyvy422", tagged=False),
    Chart("yuv420p10le"),
)
_UNSEEN = (
    "The pixels were read from the X server's memory. This does not test the graphics card, the "
    "cable or the TV: test those with `station selftest range`."
)


def picture_setting(screen: ScreenInfo, surface: Surface) -> str:
    """The player and video mode, as text. A self-test of the picture is valid only for these."""
    size = f"{screen.width}×{screen.height}"
    return f"{screen.player}, {surface.output} output, {size} in {surface.depth} bits"


def try_tv(config: PlayerConfig) -> PictureTest:
    unscaled = config.model_copy(update={"scaling": "1:1", "audio_device": NO_SOUND})
    with closing(player_for(unscaled)) as player:
        screen, surface = player.start(), player.surface()
        if surface.width < WIDTH or surface.height < HEIGHT:
            raise DeviceError(
                f"The charts need {WIDTH}×{HEIGHT} pixels", "Use a larger screen or window."
            )
        charts = list(read_charts(player, surface, TV_CHARTS))
    return PictureTest(
        device=screen.name,
        setting=picture_setting(screen, surface),
        simulated=screen.simulated,
        day=datetime.now().astimezone().date(),
        charts=charts,
        findings=[each.finding for each in charts if each.finding],
        notes=list(filter(None, [depth_warning(10, surface), _UNSEEN])),
    )


def read_charts(
    player: TvPlayer, surface: Surface, charts: Sequence[Chart]
) -> Iterator[ChartResult]:
    """Each chart takes a stimulus's way: it is probed, prepared and played."""
    library = Library()
    with tempfile.TemporaryDirectory(prefix="vq-selftest-") as name:
        for index, chart in enumerate(charts):
            if chart.pixel_format == "uyvy422":
                path = chart.write(Path(name, f"{index}.avi"), "rawvideo")
            else:
                path = chart.write(Path(name, f"{index}.mp4"), "libx264")
            clip = library.add(path, None)
            facts = library.facts(clip.sha256)
            prepared = prepare(clip, facts, PictureSettings(), surface, Path(name))
            playback, pixels = player.read_back(prepared.clip)
            problem = playback.detail
            if pixels is None or playback.visible is False:
                problem = problem or "it was covered, or left the screen too soon."
            yield ChartResult(
                chart=str(chart),
                bits=min(chart.bits, surface.depth),
                errors={} if problem or pixels is None else chart.errors(pixels, surface.depth),
                problem=problem,
                rendering=playback.rendering,
            )
