"""Where a test stands: its valid subjects, its intervals' width, and the subjects still needed.

Nothing here gives away a score, or the name of a stimulus.
"""

import math
import statistics
from bisect import bisect_left
from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import BaseModel
from scipy.special import stdtrit

from station.analysis.jod import unconnected
from station.analysis.pair_sampling import Posterior
from station.analysis.scales import SCORINGS
from station.results.model import Results
from station.results.pairs import wins_by_source
from station.session.panel import SubjectPanel
from station.session.setups import Setup

_USUAL_PRECISION = 0.075
"""As a share of the scale: ±0.3 on five levels, which is usual for 24 subjects."""
_USUAL_PRECISION_JOD = 0.5
_MOST_SUBJECTS = 10_000
_Z_95 = statistics.NormalDist().inv_cdf(0.975)

_Intervals = tuple[float | None, float | None, int | None]
"""The mean and the widest half-width, and how many more raters reach the wanted mean."""


class PanelProgress(BaseModel):
    """One set-up's panel. An interval is given by its half-width, at 95%, on the test's scale."""

    setup: Setup | None
    valid: int
    wanted: int
    needed: int
    """How many more the experiment file and its standard ask for."""
    rejected: int
    can_come_back: list[str]
    """The valid subjects who lack trials that an amendment added."""
    mean_interval: float | None
    widest_interval: float | None
    needed_for_precision: int | None
    """How many more bring the mean interval to the wanted one. None: unknown, or over 10,000."""


class StudyProgress(BaseModel):
    experiment: str
    revision: int
    simulated: bool
    unfinished: list[str]
    """The subjects who are enrolled, and have not finished."""
    scale: tuple[float, float]
    precision: float
    """The wanted half-width of the mean interval."""
    panels: list[PanelProgress]
    unit: Literal["score", "JOD"] = "score"
    """Of the precision and the intervals. With adaptive pairs they are in JOD."""


def progress_of(results: Results, precision: float | None = None) -> StudyProgress:
    roster, (low, high) = results.roster, results.method.score_range
    adaptive = results.file.pairing == "adaptive"
    usual = _USUAL_PRECISION_JOD if adaptive else round(_USUAL_PRECISION * (high - low), 6)
    precision = precision or usual
    return StudyProgress(
        experiment=results.file.id,
        revision=roster.experiment.revision,
        simulated=bool(roster.subjects) and roster.rehearsal,
        unfinished=[
            name
            for name, each in roster.subjects.items()
            if each.simulated == roster.rehearsal and not roster.excluded.get(name)
            if roster.state(name) not in ("finished", "withdrawn")
        ],
        scale=(low, high),
        precision=precision,
        panels=[_of_panel(results, *each, precision) for each in results.panels.items()],
        unit="JOD" if adaptive else "score",
    )


def _of_panel(
    results: Results, setup: Setup | None, panel: SubjectPanel, precision: float
) -> PanelProgress:
    intervals = _jod_intervals if results.file.pairing == "adaptive" else _score_intervals
    mean, widest, needed = intervals(results, panel.valid, precision)
    return PanelProgress(
        setup=setup,
        valid=len(panel.valid),
        wanted=panel.wanted,
        needed=panel.needed,
        rejected=len(panel.rejected),
        can_come_back=[name for name in panel.valid if results.roster.lacks_added(name)],
        mean_interval=mean,
        widest_interval=widest,
        needed_for_precision=None if needed is None else needed * panel.selections,
    )


def _score_intervals(results: Results, subjects: Sequence[str], precision: float) -> _Intervals:
    scores = _scores(results, subjects)
    counts = np.array([len(each) for each in scores])
    spreads = np.array([statistics.stdev(each) if each[1:] else np.nan for each in scores])
    if not (known := counts > 1).any():
        return None, None, None
    widths = _half_widths(spreads[known], counts[known])
    # A stimulus with one vote or none is taken to be as disputed as the others are.
    spreads[~known] = np.sqrt(np.mean(spreads[known] ** 2))
    mean, widest = round(float(widths.mean()), 4), round(float(widths.max()), 4)
    return mean, widest, _more_raters(spreads, counts, precision)


def _jod_intervals(results: Results, subjects: Sequence[str], precision: float) -> _Intervals:
    """Those of the Thurstone scale. The widest is the mean one of the least precise source."""
    if unconnected(wins := wins_by_source(results, subjects)):
        return None, None, None
    errors = np.array([Posterior(each).error for each in wins.values()])
    mean = _Z_95 * math.sqrt(np.average(errors**2, weights=list(map(len, wins.values()))))
    more = len(subjects) * ((mean / max(precision, 1e-9)) ** 2 - 1)
    needed = max(0, math.ceil(more)) if more <= _MOST_SUBJECTS else None
    return round(mean, 4), round(_Z_95 * float(errors.max()), 4), needed


def _half_widths(spreads: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return np.asarray(stdtrit(counts - 1, 0.975) * spreads / np.sqrt(counts))


def _more_raters(spreads: np.ndarray, counts: np.ndarray, precision: float) -> int | None:
    """The fewest further votes on each stimulus that reach the precision, if the spreads stay."""

    def enough(more: int) -> bool:
        total = counts + more
        return bool(total.min() > 1 and _half_widths(spreads, total).mean() <= precision)

    more = bisect_left(range(_MOST_SUBJECTS + 1), True, key=enough)
    return more if more <= _MOST_SUBJECTS else None


def _scores(results: Results, subjects: Sequence[str]) -> list[list[float]]:
    """For each stimulus, or each pair that is compared, the mean score of each subject."""
    method, items = results.method, results.roster.experiment.design.items
    given: dict[tuple[str, ...], dict[str, list[float]]] = {}
    if not method.compares:
        given = {(item.stimuli[index].file,): {} for item in items for index in item.rated}
    valid = set(subjects)
    for each in results.ratings():
        if each.score is None or each.vote.subject not in valid:
            continue
        files = each.vote.trial.files if method.compares else (each.stimulus.file,)
        key = tuple(sorted(files))
        score = each.score if key == files else 1 - each.score
        given.setdefault(key, {}).setdefault(each.vote.subject, []).append(score)
    means = {k: {n: statistics.fmean(e) for n, e in own.items()} for k, own in given.items()}
    if not SCORINGS[results.file.method].needs_reference:
        return [list(each.values()) for each in means.values()]
    # With hidden references, the result is each viewer's difference from the reference.
    clips = [item.stimuli[index] for item in items for index in item.rated]
    references = {each.src: means[each.file,] for each in clips if each.role == "reference"}
    return [
        [score - own[name] for name, score in means[each.file,].items() if name in own]
        for each in clips
        if each.role != "reference" and (own := references.get(each.src)) is not None
    ]
