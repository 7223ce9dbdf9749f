"""Checking an experiment's files, with all that the station knows of it. Nothing is stored."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from calibration.survey import Survey
from station.config import StationConfig, load_station
from station.daemon.picture_fit import fit_rulings
from station.errors import InputError
from station.experiment.experiment import Experiment
from station.experiment.file import ExperimentFile
from station.experiment.steps import Stimulus
from station.fileio.data_folder import DataFolder
from station.rules.checking import check_experiment
from station.rules.scale_fit import scale_rulings
from station.rules.screen_rules import screen_rulings
from station.rules.standards import Ruling
from station.session.amending import refuse_unamended
from station.session.changes import other_experiments
from station.session.setups import SETUPS
from station.stimuli.facts import Facts
from station.stimuli.library import Library
from station.stimuli.loading import Progress, load_experiment
from station.stimuli.side_by_side import pairs_of
from station.store.reader import StationReader
from station.store.records import Calibration, DeviceRecord
from station.store.store import read_store
from station.text import counted
from station.workflows.check.clip_cache import clip_cache
from station.workflows.check.joining_cost import joining_cost

_RECENT_DEVICE_RECORDS = 200


@dataclass(frozen=True)
class Checked:
    """The result of `station check`."""

    experiment: Experiment
    library: Library
    rulings: list[Ruling]
    refusal: str | None
    """Why the daemon would not go on with it, though it keeps the rules."""
    joining: str | None = None
    """What it takes to join the clips side by side."""

    @property
    def passed(self) -> bool:
        return not self.refusal and not any(each.blocks for each in self.rulings)

    def as_data(self) -> dict[str, object]:
        return {
            "experiment": self.experiment.id,
            "passed": self.passed,
            "refusal": self.refusal,
            "rules": [each.model_dump() for each in self.rulings],
            "clips": [
                each.model_dump() | self.experiment.formats[each.sha256]
                for each in self.experiment.stimuli
            ],
        }

    def outcome(self) -> str:
        """A summary to print last, as the list of rules is longer than a screen."""
        broken = [each for each in self.rulings if each.verdict == "not met"]
        musts = ", ".join(dict.fromkeys(each.rule for each in broken if each.must))
        shoulds = ", ".join(dict.fromkeys(each.rule for each in broken if not each.must))
        lines = [
            shoulds and f"Warnings: {shoulds}.",
            musts and f"Fix or waive before a test: {musts}. See NOT MET, at the top.",
            self.joining and f"Side by side: {self.joining}.",
            self.refusal,
            "The test can run." if self.passed else None,
        ]
        return "\n".join(filter(None, lines))

    def clips_text(self) -> str:
        stimuli = self.experiment.stimuli
        kinds = Counter(_format(self.library.facts(each.sha256)) for each in stimuli)
        lines = [f"{counted(len(stimuli), 'clip')}, each decoded completely:"]
        if self.experiment.stills:
            lines = [f"{counted(len(stimuli), 'still picture')}, each decoded:"]
        return "\n".join([*lines, *(f"{count:5} × {kind}" for kind, count in kinds.items()), ""])


def check_files(
    path: Path, station: Path | None, progress: Progress, other_files: Sequence[Path] = ()
) -> Checked:
    config = load_station(station) if station else None
    folder = DataFolder(config.data_folder) if config else None
    cache = clip_cache(config)
    library = Library(cache)
    experiment = load_experiment(path, library, progress)
    pairs_of(experiment, library)
    others: dict[str, Sequence[Stimulus]] | None = {} if config else None
    surveys: dict[str, Survey] = {}
    screens: list[DeviceRecord] = []
    refusal = None
    try:
        if config and folder and folder.has_store():
            with read_store(folder.database) as store:
                others, surveys = other_experiments(store, experiment.id), _surveys(store)
                screens = store.latest(DeviceRecord, _RECENT_DEVICE_RECORDS)
                refuse_unamended(store, experiment)
        if config:
            config.refuse_method(experiment.file.method, continuous=experiment.method.continuous)
    except InputError as error:
        refusal = str(error)
    for file in other_files:
        other = load_experiment(file, Library(cache), progress)
        others = (others or {}) | {other.id: other.stimuli}
    player, tv_too = (config.playing_on, config.tv_seats > 0) if config else (None, False)
    rulings = check_experiment(experiment, library, player, others, tv_too=tv_too)
    rulings += _screen_rulings(experiment.file, config, surveys)
    at_monitors = config and config.setup == "monitor" and not config.tv_seats
    rulings += scale_rulings(experiment, on_phones=not at_monitors)
    rulings += fit_rulings(experiment, config, screens)
    return Checked(experiment, library, rulings, refusal, joining_cost(experiment, config))


def _screen_rulings(
    file: ExperimentFile, config: StationConfig | None, surveys: Mapping[str, Survey]
) -> list[Ruling]:
    """The rulings on each kind of screen that the station has, by that kind's own limits."""
    if config is None:
        return screen_rulings(file, {}, handheld=None)
    setups = [SETUPS[config.setup], *([SETUPS["tv"]] if config.tv_seats else [])]
    kinds = {each.handheld: each.where for each in setups}
    rulings = []
    for handheld, where in kinds.items():
        own = {name: each for name, each in surveys.items() if each.panel.handheld == handheld}
        for ruling in screen_rulings(file, own, handheld=handheld):
            wanted = f"{where}, {ruling.wanted}" if len(kinds) > 1 else ruling.wanted
            rulings.append(ruling.model_copy(update={"wanted": wanted}))
    return rulings


def _surveys(store: StationReader) -> dict[str, Survey]:
    """Each screen's last survey. Only the daemon, which reads the screen, knows if it is stale."""
    return {each.device: each.survey for each in store.read(None, Calibration)}


def _format(facts: Facts) -> str:
    if facts.still:
        return f"{facts.codec} {facts.width}×{facts.height}, {', '.join(facts.still)}"
    sound = f"{facts.audio_codec}, {facts.channels} ch" if facts.has_audio else "no sound"
    if not facts.frames:
        return f"sound only: {sound}"
    scan = "i" if facts.interlaced else "p"
    return (
        f"{facts.codec} {facts.width}×{facts.height}{scan}, {facts.frame_rate:.5g} fps, "
        f"{facts.bit_depth} bits, {facts.range} range, {str(facts.transfer).upper()}; {sound}"
    )
