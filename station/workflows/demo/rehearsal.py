"""The experiment file that a demo serves: a copy of the user's or of an example, in its folder."""

import csv
import os.path
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from station.config import StationConfig, load_station
from station.errors import ErrorCollector, InputError, SeveralErrors
from station.experiment.design import Design
from station.experiment.experiment import Experiment
from station.experiment.steps import Stimulus
from station.experiment.stimulus_list import read_stimulus_list
from station.fileio.data_folder import DataFolder
from station.fileio.paths import written_path
from station.fileio.toml_file import TomlFile
from station.rules.checking import check_experiment, refuse_broken_rules
from station.rules.registry import RULES
from station.rules.standards import Ruling
from station.stimuli.library import Library
from station.stimuli.loading import Progress, load_experiment
from station.stimuli.players import Player
from station.workflows.demo.bench import write_toml

_TRAINING_TRIALS = 2


def station_beside(experiment: Path) -> StationConfig | None:
    """The station file in the experiment's folder, if there is a good one."""
    with suppress(InputError, SeveralErrors):
        return load_station(experiment.with_name("station.toml"))
    return None


class Rehearsal:
    """Writes only into `folder`, which is the bench's."""

    def __init__(
        self, folder: Path, setup: str, say: Callable[[str], None], progress: Progress
    ) -> None:
        self.file = folder / "experiment.toml"
        self._folder = folder
        self._data = DataFolder(folder / "data")
        self._player: Player = "tv" if setup == "tv" else "browser"
        self._say = say
        self._progress = progress

    def of_example(self, settings: dict[str, Any]) -> Experiment:
        write_toml(self.file, settings)
        experiment, broken = self._load(self.file)
        self._warn(broken)
        return self._waive(settings, experiment, broken)

    def of_file(self, path: Path, trials: int | None, subjects: int | None) -> Experiment:
        """Copy the user's file. `subjects` is given where only simulated ones take part."""
        if station := station_beside(path):
            with self._data.locked(), suppress(OSError):  # It only spares decoding each clip.
                shutil.copyfile(DataFolder(station.data_folder).clip_cache, self._data.clip_cache)
        whole, broken = self._load(path)
        self._warn(broken)
        settings = TomlFile(path).values
        listed = written_path(path.parent, whole.file.stimuli).absolute()
        settings["stimuli"] = str(listed)
        if subjects:
            settings |= {"subjects": subjects, "break_seconds": 0}
            if settings.pop("fowr", None):
                self._say("Simulated subjects take only one round, instead of one on each day.")
        shortened = trials is not None and 0 < trials < whole.design.trials_a_day
        if whole.file.pairing == "adaptive":
            settings.pop("visit_minutes", None)
            settings["comparisons"] = trials if shortened else whole.design.trials_a_day
        elif whole.file.pairing == "listed":
            settings["pairs"] = whole.file.pairs
        if trials and shortened:
            settings.pop("replications", None)
            table, names = self._write_list(listed, _few_stimuli(whole, trials))
            settings["stimuli"] = str(table)
            if whole.file.pairing == "listed":
                pairs = _first_pairs(whole, trials)
                settings["pairs"] = [[names[each.file] for each in pair] for pair in pairs]
        write_toml(self.file, settings)
        experiment, broken = self._load(self.file)
        if (count := experiment.design.trials_a_day) != whole.design.trials_a_day:
            self._say(f"The rehearsal has {count} of the {whole.design.trials_a_day} trials.")
        return self._waive(settings, experiment, broken)

    def _load(self, path: Path) -> tuple[Experiment, list[Ruling]]:
        """The experiment, and the rules that would stop it."""
        with self._data.locked():
            library = Library(self._data.clip_cache)
            experiment = load_experiment(path, library, self._progress)
        rulings = check_experiment(experiment, library, self._player, None)
        refuse_broken_rules([e for e in rulings if e.blocks and not RULES[e.rule].waivable])
        return experiment, [each for each in rulings if each.blocks]

    def _warn(self, broken: list[Ruling]) -> None:
        for each in broken:
            self._say(f"Warning: {each} That would stop a real test.")

    def _waive(
        self, settings: dict[str, Any], experiment: Experiment, broken: list[Ruling]
    ) -> Experiment:
        waivers = experiment.file.waivers | {each.rule: "It is a demo." for each in broken}
        write_toml(self.file, settings | {"waivers": waivers})
        return experiment

    def _write_list(
        self, listed: Path, stimuli: set[tuple[str, str]]
    ) -> tuple[Path, dict[str, str]]:
        """Write a list of only these stimuli, and give each file's name in it.

        Links keep the names as they are, but for those that lead out of the list's folder.
        """
        entries = read_stimulus_list(listed, ErrorCollector())
        rows, table = [], self._folder / "few" / "rehearsal.csv"
        written = {}
        table.parent.mkdir()
        for entry in (each for each in entries if (each.file, each.role) in stimuli):
            link, file = Path(os.path.normpath(table.parent / entry.file)), entry.file
            if not link.is_relative_to(table.parent) or ".." in Path(file).parts:
                file = str(entry.path.absolute())
            elif not link.is_symlink():
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(entry.path.absolute())
            names = {"file": file, "src": entry.src, "hrc": entry.hrc, "role": entry.role}
            rows.append(names | entry.details)
            written[entry.file] = file
        with table.open("w", newline="", encoding="utf-8-sig") as text:
            writer = csv.DictWriter(text, list({key: None for row in rows for key in row}))
            writer.writeheader()
            writer.writerows(rows)
        return table, written


def _first_pairs(whole: Experiment, trials: int) -> list[tuple[Stimulus, ...]]:
    """The different pairs of the first subject's first trials."""
    return list({each.item: each.stimuli for each in whole.design.trials(1)[:trials]}.values())


def _few_stimuli(whole: Experiment, trials: int) -> set[tuple[str, str]]:
    """The file and role of each stimulus that the first subject's first trials need."""
    shown: set[Stimulus] = set()

    def needed() -> list[Stimulus]:
        sources = {each.src for each in shown} if whole.method.needs_references else set()
        return [
            e for e in whole.stimuli if e in shown or (e.role == "reference" and e.src in sources)
        ]

    for trial in whole.design.training()[:_TRAINING_TRIALS]:
        shown.update(trial.stimuli)
    if whole.file.pairing == "listed":
        shown.update(*_first_pairs(whole, trials))
        return {(each.file, each.role) for each in needed()}
    for trial in whole.design.trials(1):
        shown.update(trial.stimuli)
        with suppress(InputError):  # So few may not make a test yet.
            if len(Design(whole.method, needed()).items) >= trials:
                break
    return {(each.file, each.role) for each in needed()}
