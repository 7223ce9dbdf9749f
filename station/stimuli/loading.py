"""From an experiment file to an experiment, with all of its faults found in one pass."""

import os
import shlex
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from station.errors import ErrorCollector, InputError
from station.experiment.experiment import Experiment
from station.experiment.file import ExperimentFile
from station.experiment.limits import refuse_large_design
from station.experiment.pair_list import with_listed_pairs
from station.experiment.steps import Stimulus
from station.experiment.stills import refuse_misfit, showing_seconds
from station.experiment.stimulus_list import ListedStimulus, read_stimulus_list
from station.fileio.names import is_picture, is_raw_video
from station.fileio.paths import written_path
from station.fileio.toml_file import TomlFile
from station.stimuli.job import Job
from station.stimuli.library import Library

Progress = Callable[[Sequence[Job]], Iterable[Job]]

_ONLY_TO_COMPARE = {"coding", "streams_checksum"}


def load_experiment(
    path: Path, library: Library, progress: Progress = iter, *, trust_list: bool = False
) -> Experiment:
    """Reads the file and clips. With `trust_list`, one with a listed duration is not opened."""
    toml = TomlFile(path)
    errors = ErrorCollector()
    file = None
    with errors.collecting():
        file = toml.parse(ExperimentFile)
    listed: list[ListedStimulus] = []
    if isinstance(source := toml.values.get("stimuli"), str) and source:
        with errors.collecting():
            _refuse_unmade(path.parent, Path(source))
            listed = read_stimulus_list(written_path(path.parent, source), errors)
    if file is None:  # The format of raw files is not known then.
        listed = [entry for entry in listed if not is_raw_video(entry.path)]
    else:
        library.still_seconds = showing_seconds(file)
        with errors.collecting():
            refuse_misfit(file.make_method(), [entry.file for entry in listed])
    to_open = [entry.path for entry in listed if not (trust_list and entry.duration)]
    clips = library.add_all(to_open, file.raw_video if file else None, progress)
    stimuli = []
    for entry in listed:
        if isinstance(clip := clips.get(entry.path), InputError):
            instead = ""
            if trust_list and not is_picture(entry.path):
                instead = " To plan without it, give its `duration` in the list."
            errors.add(InputError(f"{entry.where}: {clip.cause}", clip.remedy + instead))
            continue
        stated = library.still_seconds if is_picture(entry.path) else entry.duration
        stimuli.append(
            Stimulus(
                file=entry.file,
                src=entry.src,
                hrc=entry.hrc,
                role=entry.role,
                sha256=clip.sha256 if clip else "",
                duration=clip.duration if clip else stated or 0,
            )
        )
    errors.raise_any()
    assert file is not None
    file = with_listed_pairs(file, path, stimuli)
    refuse_large_design(path, file, stimuli)
    library.one_to_one = file.picture.phone_scaling == "1:1"
    details = {entry.file: entry.details for entry in listed if entry.role != "training"}
    experiment = Experiment(file.make_method(), stimuli, library.clips, details)
    for sha256 in experiment.clips:
        experiment.formats[sha256] = library.facts(sha256).model_dump(exclude=_ONLY_TO_COMPARE)
    return experiment


def _refuse_unmade(folder: Path, written: Path) -> None:
    """Name `station make` if the list is missing, and a recipe lies beside the experiment."""
    table, recipe = written_path(folder, written), folder / "recipe.toml"
    in_its_own_folder = written.name == "stimuli.csv" and written.parent.name
    if in_its_own_folder and not os.path.lexists(table) and os.path.lexists(recipe):
        command = shlex.join(["station", "make", str(recipe), "--out", str(table.parent)])
        remedy = f"If the clips are still to be made, run `{command}`. If not, check the path."
        raise InputError(f"{table}: there is no such file", remedy)
