"""The advice on too many pairs. It needs no clip and no order, so it comes at once."""

from collections import Counter
from pathlib import Path

from station.errors import ErrorCollector, InputError, SeveralErrors
from station.experiment.file import ExperimentFile
from station.experiment.stimulus_list import read_stimulus_list
from station.fileio.paths import written_path
from station.fileio.toml_file import TomlFile
from station.rules.pair_rules import FEWER_PAIRS, MOST_PAIR_TRIALS, too_many_pairs


def pair_advice(path: Path) -> str | None:
    """None also for files with a fault, which loading them reports."""
    try:
        file = TomlFile(path).parse(ExperimentFile)
        if not file.make_method().compares or file.pairing not in ("all", "once"):
            return None
        listed = read_stimulus_list(written_path(path.parent, file.stimuli), ErrorCollector())
    except (InputError, SeveralErrors):
        return None
    sizes = Counter(each.src for each in listed if each.role != "training").values()
    trials = sum(size * (size - 1) for size in sizes) * file.replications
    if file.pairing == "once":
        trials //= 2
    return f"{too_many_pairs(trials)} {FEWER_PAIRS}" if trials > MOST_PAIR_TRIALS else None
