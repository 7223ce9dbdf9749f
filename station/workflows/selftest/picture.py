"""Playing charts through the real players, and reading them back from the screen."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel

from calibration.picture_chart import HEIGHT, WIDTH, Chart
from devices.clip import Surface
from devices.player.options import NO_SOUND
from devices.player.tv_player import TvPlayer
from station.config import PlayerConfig, StationConfig
from station.daemon.supervisors.hardware import player_for
from station.daemon.supervisors.tv import picture_setting
from station.errors import InputError
from station.experiment.picture import PictureSettings
from station.fileio.data_folder import DataFolder
from station.stimuli.library import Library
from station.stimuli.picture_test import ChartResult, PictureTest, save_tests
from station.stimuli.playback_files import depth_warning, prepare
from station.workflows.device_lease import leasing_devices
from station.workflows.selftest.phone_picture import try_phones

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


class PictureReport(BaseModel):
    passed: bool
    screens: list[PictureTest]

    def as_text(self) -> str:
        lines = []
        for screen in self.screens:
            marked = " (simulated)" if screen.simulated else ""
            lines.append(f"{screen.device}{marked}: {screen.setting}")
            for each in screen.charts:
                errors = ", ".join(f"{part} {error:g}" for part, error in each.errors.items())
                told = f"off by {errors}, of {2**each.bits - 1}" if errors else "not read back"
                lines.append(f"  {each.chart}: {told}")
            lines += [f"  Finding: {finding}" for finding in screen.findings]
            lines += [f"  Note: {note}" for note in screen.notes]
        lines.append("No problem was found." if self.passed else "Fix this before a test.")
        return "\n".join(lines)


def try_screens(config: StationConfig | None, player: PlayerConfig) -> PictureReport:
    if config is None:
        tests = [try_tv(player)]
    else:
        with leasing_devices(DataFolder(config.data_folder)):
            tests = [try_tv(player)] if config.seats_at_tv else []
            if config.seats_on_phones:
                tests += try_phones(config.phones)
            save_tests(config.data_folder, tests)
    if not tests:
        raise InputError(
            "This station has no screen to read back", "It needs a TV, or phones on ADB."
        )
    return PictureReport(passed=not any(each.findings for each in tests), screens=tests)


def try_tv(config: PlayerConfig) -> PictureTest:
    unscaled = config.model_copy(update={"scaling": "1:1", "audio_device": NO_SOUND})
    with closing(player_for(unscaled)) as player:
        screen, surface = player.start(), player.surface()
        if surface.width < WIDTH or surface.height < HEIGHT:
            raise InputError(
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
