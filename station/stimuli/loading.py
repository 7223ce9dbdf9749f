"""From an experiment file to an experiment, with all of its faults found in one pass."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from station.errors import ErrorCollector, InputError
from station.experiment.experiment import Experiment
from station.experiment.file import ExperimentFile
from station.experiment.methods import METHODS
from station.experiment.steps import Stimulus
from station.experiment.stimulus_list import Listed, read_stimulus_list
from station.stimuli.library import Library
from station.userfiles.toml_file import TomlFile


def load_experiment(
    path: Path, library: Library, progress: Callable[[Sequence[Listed]], Iterable[Listed]] = iter
) -> Experiment:
    toml = TomlFile(path)
    errors = ErrorCollector()
    file = None
    with errors.collecting():
        file = toml.parse(ExperimentFile)
    listed: list[Listed] = []
    if isinstance(source := toml.values.get("stimuli"), str) and source:
        with errors.collecting():
            listed = read_stimulus_list(path.parent / Path(source).expanduser(), errors)
    if file is None:  # The format of raw files is not known then.
        listed = [entry for entry in listed if entry.path.suffix.lower() != ".yuv"]
    stimuli = []
    for entry in progress(listed):
        try:
            clip = library.add(entry.path, file.raw_video if file else None)
        except InputError as error:
            errors.add(InputError(f"{entry.where}: {error.cause}", error.remedy))
            continue
        stimuli.append(
            Stimulus(
                file=entry.file,
                src=entry.src,
                hrc=entry.hrc,
                role=entry.role,
                sha256=clip.sha256,
                duration=clip.duration,
            )
        )
    library.save()
    errors.raise_any()
    assert file is not None
    details = {entry.file: entry.details for entry in listed if entry.role != "training"}
    return Experiment(file, METHODS[file.method], stimuli, library.clips, details)
