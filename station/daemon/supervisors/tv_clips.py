"""Keeps an experiment's clips prepared for the TV's screen, in the background."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path

from devices.clip import Surface
from devices.errors import DeviceError, ExplainedError
from devices.playback import Clip
from station.errors import InputError
from station.experiment.experiment import Experiment
from station.fileio.saving import remove_drafts
from station.stimuli.job import Job
from station.stimuli.library import Library
from station.stimuli.playback_files import Prepared, depth_warning, prepare, speed_warning


class TvClips:
    def __init__(self, experiment: Experiment, library: Library, folder: Path) -> None:
        # Calibration's patterns are not probed, and play as they are.
        played = (experiment.joined.values() or experiment.clips) if experiment.formats else ()
        if experiment.stills:  # They are decoded already, and the player scales them.
            played = ()
        self._clips = {each: (experiment.clips[each], library.facts(each)) for each in played}
        self._settings = experiment.file.picture
        self._library = library
        self._folder = folder
        self._surface: Surface | None = None
        self._prepared: dict[str, Prepared] = {}
        self._fault: str | None = None
        self._job = Job()
        self._worker: threading.Thread | None = None
        self.frame_rates = experiment.frame_rates

    @property
    def hold(self) -> str | None:
        if len(self._prepared) == len(self._clips):
            return None
        progress = f"{len(self._prepared)} of {len(self._clips)} are ready"
        return self._fault or f"The clips are being prepared for the TV: {progress}."

    @property
    def warnings(self) -> list[str | None]:
        deepest = max((facts.bit_depth for _, facts in self._clips.values()), default=0)
        speeds = (speed_warning(each.clip) for each in list(self._prepared.values()))
        depth = depth_warning(deepest, self._surface) if self._surface else None
        return [depth, next(filter(None, speeds), None)]

    def follow(self, surface: Surface, on_progress: Callable[[], object]) -> None:
        """Start preparing whatever is not ready for this surface."""
        if surface != self._surface:
            self.close()
            self._surface, self._prepared, self._fault = surface, {}, None
        if self._worker and self._worker.is_alive():
            return
        self._prepared = {key: each for key, each in self._prepared.items() if each.intact}
        if self.hold:
            self._job = Job()
            arguments = surface, self._job, on_progress
            self._worker = threading.Thread(target=self._work, args=arguments, daemon=True)
            self._worker.start()

    def to_play(self, clip: Clip) -> Clip:
        """What to hand to the player for this clip."""
        if clip.sha256 not in self._clips:
            return clip
        prepared = self._prepared.get(clip.sha256)
        if prepared is None or not prepared.intact:
            raise DeviceError(
                "The clip's playback file is missing or has changed", "Wait until it is made again."
            )
        return prepared.clip

    def close(self) -> None:
        self._job.cancelled = True
        if self._worker:
            self._worker.join()

    def _work(self, surface: Surface, job: Job, on_progress: Callable[[], object]) -> None:
        remove_drafts(self._folder)
        try:
            for sha256 in [each for each in self._clips if each not in self._prepared]:
                self._prepared[sha256] = self._prepare(sha256, surface, job)
                self._fault = None
                with suppress(RuntimeError):  # The daemon's event loop has ended.
                    on_progress()
        except CancelledError:
            return
        except ExplainedError as error:
            self._fault = str(error)

    def _prepare(self, sha256: str, surface: Surface, job: Job) -> Prepared:
        clip, facts = self._clips[sha256]

        def reached(part: float) -> None:
            job.stage(1)(part)
            # Other bytes would be filed under this clip's hash.
            if not self._library.unchanged(sha256):
                raise InputError(f"{clip.path} has changed or is missing", "Put it back.")

        return prepare(clip, facts, self._settings, surface, self._folder, reached)
