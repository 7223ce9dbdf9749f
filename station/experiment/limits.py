"""How large an experiment may be. docs/limits.md states these figures."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from station.experiment.file import ExperimentFile
from station.experiment.steps import Stimulus
from station.fileio.limits import LimitError

MOST_TRIALS = 250_000
"""For one subject on one day. Adaptive pairs count each pair that can be chosen."""
MOST_ADAPTIVE_CONDITIONS = 500


def refuse_large_design(path: Path, file: ExperimentFile, stimuli: Sequence[Stimulus]) -> None:
    """Refuse it by counting, before any pair or order is made."""
    sizes = Counter(each.src for each in stimuli if each.role != "training")
    trials, remedy = sizes.total(), "Split the test, or lower `replications`."
    if isinstance(file.pairs, list):
        trials = len(file.pairs)
    elif file.make_method().compares:
        src, most = max(sizes.items(), key=lambda each: each[1], default=("", 0))
        if file.pairing == "adaptive" and most > MOST_ADAPTIVE_CONDITIONS:
            what = f"{path}: the source {src} has {most:,} conditions for adaptive pairs"
            raise LimitError(what, MOST_ADAPTIVE_CONDITIONS, "Split the test, or list the pairs.")
        orders = 2 if file.pairing == "all" else 1
        trials = orders * sum(size * (size - 1) // 2 for size in sizes.values())
        remedy = "Split the test, or list the pairs to compare."
    if (count := trials * file.replications) > MOST_TRIALS:
        raise LimitError(f"{path} makes {count:,} possible trials", MOST_TRIALS, remedy)
