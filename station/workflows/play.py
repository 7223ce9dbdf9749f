"""`station play`: one clip on the TV, by the way that a trial's clip takes."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from devices.playback import Clip, Playback
from devices.player.options import NO_SOUND, NO_SOUND_OUTPUT
from devices.player.screen_info import judder_warning
from station.config import PlayerConfig, StationConfig
from station.daemon.supervisors.hardware import player_for
from station.errors import InputError
from station.experiment.file import ExperimentFile
from station.experiment.picture import PictureSettings
from station.fileio.data_folder import DataFolder
from station.fileio.toml_file import TomlFile
from station.session import evidence
from station.stimuli.colour import REFUSAL_REMEDY, refusals
from station.stimuli.facts import Facts
from station.stimuli.job import Job
from station.stimuli.library import Library
from station.stimuli.loading import Progress
from station.stimuli.playback_files import depth_warning, prepare, speed_warning
from station.workflows.check.clip_cache import clip_cache
from station.workflows.device_lease import leasing_devices


class PlayResult(NamedTuple):
    playback: Playback
    findings: list[str]


def play_file(
    path: Path,
    config: StationConfig | None,
    player: PlayerConfig,
    experiment: Path | None,
    progress: Progress,
) -> PlayResult:
    """Play a file. `experiment` gives the [picture] and [raw_video] tables."""
    file = TomlFile(experiment).parse(ExperimentFile) if experiment else None
    settings, library = file.picture if file else PictureSettings(), Library(clip_cache(config))
    clip = library.add(path, file.raw_video if file else None)
    facts = library.facts(clip.sha256)
    if reasons := refusals(facts, settings):
        detail = f"{path.name} is refused: it has {'; '.join(reasons)}. {REFUSAL_REMEDY}"
        return PlayResult(Playback(player="libVLC", outcome="failed", detail=detail), [])
    with the_tv(config) as folder:
        played = _play(clip, facts, settings, player, folder, progress)
        if config is None and NO_SOUND_OUTPUT in (played.playback.detail or ""):
            silent = player.model_copy(update={"audio_device": NO_SOUND})
            played = _play(clip, facts, settings, silent, folder, progress)
            played.findings.append("No sound output works here, so it played without sound.")
    return played


@contextmanager
def the_tv(config: StationConfig | None) -> Iterator[Path]:
    """Take the TV from the daemon, if there is a station. Gives a folder for playback files."""
    if config is None:
        with tempfile.TemporaryDirectory(prefix="vq-play-") as name:
            yield Path(name)
    elif not config.seats_at_tv:
        raise InputError("This station has no TV", "Run this in a folder with no station file.")
    else:
        # Not /tmp, which may be memory: playback files are large.
        with (
            leasing_devices(DataFolder(config.data_folder)),
            tempfile.TemporaryDirectory(prefix="vq-play-", dir=config.data_folder) as name,
        ):
            yield Path(name)


def _play(
    clip: Clip,
    facts: Facts,
    settings: PictureSettings,
    config: PlayerConfig,
    folder: Path,
    progress: Progress,
) -> PlayResult:
    with closing(player_for(config)) as player:
        player.suit([clip.frame_rate])
        screen, surface = player.start(), player.surface()
        for job in progress([Job()]):
            prepared = prepare(clip, facts, settings, surface, folder, job.stage(1))
        player.cue(prepared.clip)
        playback = player.play(prepared.clip)
    flags = evidence.flags(playback, clip.duration) if playback.outcome == "completed" else ()
    warnings = [
        depth_warning(facts.bit_depth, surface),
        speed_warning(prepared.clip),
        judder_warning(clip.frame_rate, screen.refresh_rate),
    ]
    return PlayResult(playback, [*flags, *filter(None, warnings)])
