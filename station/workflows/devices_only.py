"""The station's own devices and players, for work that is no experiment and leaves no votes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from devices.playback import Clip
from station.config import StationConfig
from station.daemon.assembly import open_runtime
from station.daemon.ports import Ports
from station.daemon.runtime.runtime import Runtime
from station.errors import ErrorCollector
from station.experiment.experiment import Experiment
from station.experiment.file import ExperimentFile
from station.experiment.methods.acr import Acr
from station.experiment.picture import PictureSettings
from station.experiment.scales import Question
from station.experiment.steps import Stimulus
from station.fileio.data_folder import DataFolder
from station.stimuli.library import Library
from station.stimuli.page_picture import prepare_for_page

_TASK = (
    "This is a test of the phone. Continue, start each clip, and do not touch the phone while it "
    "plays. The clips flicker."
)


class _OnlyWatch(Acr):
    def _asked(self, rated: int) -> tuple[Question, ...]:
        return ()


@contextmanager
def open_devices(
    config: StationConfig,
    clips: Sequence[Clip],
    scratch: Path,
    picture: PictureSettings | None = None,
) -> Iterator[tuple[Runtime, Ports]]:
    """Open a runtime that shows these clips, and keeps its records in `scratch`.

    With `picture`, a page shows them as in a test with those settings.
    The caller holds the data folder's lock.
    """
    library, stimuli = Library(), []
    for clip in clips:
        library.add_own(clip)
        names = dict.fromkeys(("file", "src", "hrc"), clip.path.name)
        stimuli.append(
            Stimulus.model_validate(names | {"sha256": clip.sha256, "duration": clip.duration})
        )
    file = ExperimentFile(
        id="device-check", standard="p913", method="acr", seed=0, stimuli=".", instructions=[_TASK]
    )
    if picture and config.playing_on == "browser":
        library.one_to_one = picture.phone_scaling == "1:1"
        prepare_for_page(library, file.model_copy(update={"picture": picture}), scratch)
    experiment = Experiment(_OnlyWatch(file), stimuli, library.clips, {})
    folder = DataFolder(scratch)
    with open_runtime(config, experiment, library, ErrorCollector(), scratch=folder) as opened:
        yield opened
