"""The checks that an experiment passes before a station serves it or records an amendment."""

from collections.abc import Sequence
from pathlib import Path

from station.config import StationConfig
from station.errors import InputError
from station.experiment.experiment import Experiment
from station.experiment.file import ExperimentFile
from station.fileio.data_folder import DataFolder
from station.fileio.toml_file import TomlFile
from station.rules.checking import check_experiment, refuse_broken_rules
from station.rules.standards import Ruling
from station.session.amending import propose, refuse_another_method
from station.session.changes import describe, other_experiments
from station.session.roster import has_run_under_way
from station.stimuli.colour import EXACT_PICTURE
from station.stimuli.library import Library
from station.stimuli.loading import Progress, load_experiment
from station.stimuli.side_by_side import pairs_of
from station.store.reader import StationReader
from station.store.records import ExperimentRecord, Vote


def admit(
    experiment: Experiment, library: Library, config: StationConfig, store: StationReader
) -> list[Ruling]:
    """The rulings on an experiment. Raises if this station may not serve it."""
    config.refuse_method(experiment.file.method, continuous=experiment.method.continuous)
    others = other_experiments(store, experiment.id)
    rulings = check_experiment(
        experiment, library, config.playing_on, others, tv_too=config.tv_seats > 0
    )
    broken = [each for each in rulings if each.blocks]
    if broken and (has_run_under_way(store, experiment.id) or store.holds(experiment.id, Vote)):
        # A test that has begun goes on, and a showing with altered colours is flagged.
        broken = [each for each in broken if each.rule != EXACT_PICTURE]
    refuse_broken_rules(broken)
    return rulings


def amended_record(
    config: StationConfig,
    store: StationReader,
    file: Path,
    reason: str,
    shown: Sequence[str] | None = None,
    progress: Progress = iter,
) -> ExperimentRecord | None:
    """The record of a file's next revision, or None if it needs none. It is not stored here.

    `shown` has the changes that the user agreed to.
    """
    library = Library(DataFolder(config.data_folder).clip_cache)
    try:
        experiment = load_experiment(file, library, progress)
    except InputError:
        if settings := _settings_in(file):
            refuse_another_method(store, settings)
        raise
    amendment = propose(store, experiment, reason)
    changes = [each.what for each in amendment.changes] if amendment else []
    if shown is not None and changes != list(shown):
        raise InputError(
            "The experiment has changed again since its changes were shown",
            "Nothing was recorded. Run `station amend` again.",
        )
    if amendment is None:
        return None
    before = store.read(experiment.id, ExperimentRecord)[-1]
    experiment.follow([*before.amendments, amendment])
    experiment.first_wording = before.first_wording
    pairs_of(experiment, library)
    return describe(experiment, admit(experiment, library, config, store))


def _settings_in(file: Path) -> ExperimentFile | None:
    try:
        return TomlFile(file).parse(ExperimentFile)
    except InputError:
        return None
