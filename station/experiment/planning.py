"""How long a test will take, and how precise it can be."""

import math
from dataclasses import dataclass
from itertools import pairwise

from station.experiment.experiment import Experiment

_DELTA_S_CI = ((6, 1.5), (9, 1.1), (15, 0.7), (24, 0.5))
"""The best that five-level ACR reaches, by number of subjects (Pinson, NTIA TR-21-550)."""


@dataclass(frozen=True)
class Duration:
    """The planned length of one visit's parts, in seconds."""

    sessions: list[float]
    training: float
    breaks: float
    formalities: float

    @property
    def total(self) -> float:
        return sum(self.sessions) + self.training + self.breaks + self.formalities


def duration(experiment: Experiment, order: int = 1) -> Duration:
    design, file = experiment.design, experiment.file
    sessions = [
        design.stabilising_seconds + design.seconds(each) for each in design.sessions(order)
    ]
    return Duration(
        sessions=sessions,
        training=design.seconds(design.training_items),
        breaks=file.break_seconds * (len(sessions) - 1),
        formalities=design.formalities_seconds,
    )


def delta_s_ci(subjects: int) -> tuple[float, float] | None:
    """The least MOS difference to trust: from this panel's best to a smaller panel's best."""
    if subjects < _DELTA_S_CI[0][0]:
        return None
    return _best(subjects), _best(subjects * 15 / 24)


def _best(subjects: float) -> float:
    for (fewer, coarser), (more, finer) in pairwise(_DELTA_S_CI):
        if fewer <= subjects <= more:
            share = math.log(subjects / fewer) / math.log(more / fewer)
            return float(coarser * (finer / coarser) ** share)
    # Beyond the measurements, an interval goes with the root of the number of votes.
    nearest, value = _DELTA_S_CI[0] if subjects < _DELTA_S_CI[0][0] else _DELTA_S_CI[-1]
    return value * math.sqrt(nearest / subjects)
