"""Playing frame-numbered clips through the same players as a test's."""

import asyncio
import sys
import tempfile
import threading
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

from calibration.numbered_clip import write_numbered_clip
from devices.playback import Clip, Playback
from devices.player.options import NO_SOUND, NO_SOUND_OUTPUT
from devices.player.screen_info import judder_warning
from station.config import PlayerConfig, StationConfig, load_station
from station.daemon.assembly import serving
from station.daemon.runtime.runtime import Runtime
from station.daemon.supervisors.hardware import player_for
from station.experiment.picture import PictureSettings
from station.fileio.data_folder import DataFolder
from station.session import evidence
from station.stimuli.library import Library
from station.stimuli.playback_files import prepare
from station.store.personal import Intake
from station.store.records import PlaybackRecord, Presentation
from station.workflows.browser_seats import invitation
from station.workflows.device_lease import leasing_devices
from station.workflows.devices_only import open_devices
from station.workflows.selftest.formats import Format
from station.workflows.selftest.report import Attempt, SelftestResult, add_up

_LOOK_EVERY_S = 0.2
_ALTERS_COLOURS = "This browser shows video in wrong colours. Switch its graphics acceleration on."


def try_players(
    station: Path | None,
    formats: Sequence[Format],
    seconds: float,
    wait: float,
    picture: PictureSettings | None = None,
) -> SelftestResult:
    picture = picture or PictureSettings()
    config = load_station(station) if station else None
    with tempfile.TemporaryDirectory(prefix="vq-selftest-") as name:
        scratch = Path(name)
        print("Making numbered clips.", file=sys.stderr)
        clips = [
            write_numbered_clip(scratch / f"{index}.mp4", **each._asdict(), seconds=seconds)
            for index, each in enumerate(formats)
        ]
        if config is None:
            return add_up(_on_this_screen(clips, picture))
        with leasing_devices(DataFolder(config.data_folder)):
            attempts = _on_the_tv(config.player, clips, picture) if config.seats_at_tv else []
            if config.setup != "tv":
                without_tv = config.model_copy(update={"tv_seats": 0, "display": None})
                attempts += _on_phones(without_tv, clips, picture, scratch, wait)
            return add_up(attempts)


def _on_this_screen(clips: Sequence[Clip], picture: PictureSettings) -> list[Attempt]:
    """Play with no station file. If no sound output works, try the picture alone."""
    attempts = _on_the_tv(PlayerConfig(), clips, picture)
    if any(NO_SOUND_OUTPUT in finding for each in attempts for finding in each.findings):
        attempts = _on_the_tv(PlayerConfig(audio_device=NO_SOUND), clips, picture)
        for attempt in attempts:
            attempt.notes.append("No sound output works here, so only the picture was tested.")
    return attempts


def _on_the_tv(
    config: PlayerConfig, clips: Sequence[Clip], picture: PictureSettings
) -> list[Attempt]:
    attempts = []
    with closing(player_for(config)) as player:
        player.suit([clip.frame_rate for clip in clips])
        screen, library = player.start(), Library()
        for clip in clips:
            facts = library.facts(library.add(clip.path, None).sha256)
            folder = clip.path.parent
            ready = prepare(clip, facts, picture, player.surface(), folder).clip
            print(f"Playing {clip.width}×{clip.height} for {clip.duration:.0f} s.", file=sys.stderr)
            player.cue(ready)
            device = f"{screen.player} on {screen.name}"
            attempts.append(
                _judge(
                    device,
                    screen.simulated,
                    [judder_warning(clip.frame_rate, screen.refresh_rate)],
                    clip,
                    player.play(ready),
                )
            )
    return attempts


def _on_phones(
    config: StationConfig,
    clips: Sequence[Clip],
    picture: PictureSettings,
    scratch: Path,
    wait: float,
) -> list[Attempt]:
    async def run() -> list[Attempt]:
        async with serving(runtime, ports):
            for number in config.seats_in_browsers:
                print(invitation(runtime, number), file=sys.stderr)
            if config.seats_on_phones:
                print("Waiting for the phones to be set up.", file=sys.stderr)
            with suppress(TimeoutError):
                await asyncio.wait_for(_until_all_have_played(runtime, leaving), wait)
            seats = _seats_to_try(runtime) or [1]
            return [attempt for number in seats for attempt in _attempts_at(runtime, number)]

    leaving = threading.Event()
    # Signals go to this thread, so none breaks into the loop that restores the phones.
    with (
        open_devices(config, clips, scratch, picture) as (runtime, ports),
        ThreadPoolExecutor() as apart,
    ):
        try:
            return apart.submit(asyncio.run, run()).result()
        finally:
            leaving.set()


def _seats_to_try(runtime: Runtime) -> list[int]:
    """Those that have a phone, and every browser."""
    phones = (number for number, each in runtime.equipment.phones.items() if each.handset)
    return [*phones, *runtime.config.seats_in_browsers]


async def _until_all_have_played(runtime: Runtime, leaving: threading.Event) -> None:
    while not leaving.is_set():
        seats = _seats_to_try(runtime)
        for number in runtime.config.seats_in_browsers:
            # Playback does not depend on these settings, and this store is thrown away.
            await runtime.equipment.position(number).screen.confirm_checklist()
        for number in seats:
            if runtime.runs.run_at(number) is None and runtime.runs.hold(number) is None:
                subject = await runtime.subjects.enrol(Intake(), None, simulated=True)
                await runtime.runs.start({number: subject.subject})
                where = "browser" if number in runtime.config.seats_in_browsers else "phone"
                print(f"On seat {number}'s {where}, tap Yes, Continue and Start.", file=sys.stderr)
        if seats and all(_has_stopped(runtime, number) for number in seats):
            return
        await asyncio.sleep(_LOOK_EVERY_S)


def _has_stopped(runtime: Runtime, number: int) -> bool:
    runner = runtime.runs.active_runner(number)
    return bool(runner.run.paused if runner else runtime.runs.run_at(number))


def _attempts_at(runtime: Runtime, number: int) -> list[Attempt]:
    run = runtime.runs.run_at(number)
    position = runtime.equipment.position(number)
    record = position.screen.record
    device = f"Seat {number}" + (f", {record.device}" if record else "")
    simulated = bool(record and record.simulated)
    attempts = []
    for played in runtime.store.read(runtime.experiment.id, PlaybackRecord):
        if run and record and played.run == run.started.run:
            shown = runtime.store.get(Presentation, played.id).trial.stimuli[0]
            clip = runtime.experiment.clips[shown.sha256]
            judder = position.judder([clip.frame_rate])
            attempts.append(_judge(device, simulated, judder, clip, played.playback))
    if not _has_stopped(runtime, number):
        cause = runtime.runs.hold(number) or "Nobody tapped Start in time. Allow more with --wait."
        attempts.append(Attempt(device=device, simulated=simulated, findings=[cause]))
    return attempts


def _judge(
    device: str, simulated: bool, judder: Iterable[str | None], clip: Clip, playback: Playback
) -> Attempt:
    flags = evidence.flags(playback, clip.duration)
    findings = [each for each in flags if each != evidence.ALTERED]
    if playback.outcome != "completed":
        findings = [f"{playback.outcome}: {playback.detail}"]
    findings += filter(None, judder)
    return Attempt(
        device=device,
        simulated=simulated,
        format=f"{clip.width}×{clip.height} at {clip.frame_rate:.5g} fps",
        playback=playback.model_copy(update={"frames_expected": clip.frames}),
        findings=findings,
        notes=[_ALTERS_COLOURS] if evidence.ALTERED in flags else [],
    )
