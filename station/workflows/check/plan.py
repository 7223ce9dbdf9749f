"""The plan of a test, in words and as a table."""

import statistics
from collections.abc import Iterator
from pathlib import Path

from station.analysis.pair_sampling import SIMULATED_SPAN, simulated_error
from station.experiment import planning
from station.experiment.adaptive_design import AdaptiveDesign
from station.experiment.experiment import Experiment
from station.experiment.methods.acr import Acr
from station.rules import standards
from station.rules.evidence import Plan
from station.rules.registry import judge_plan
from station.stimuli.loading import Progress, load_experiment
from station.text import span
from station.workflows.check.clip_cache import cached_library

COLUMNS = ("subject", "session", "position", "file", "src", "hrc")
FULL_COLUMNS = (*COLUMNS, "day", "repetition", "shown")

_ORDERS_SHOWN = 3
_TRIALS_SHOWN = 6
_ERRORS_IN_95 = 1.96
_MOST_SEEDS, _CLIPS_SIMULATED = 6, 120
ADAPTIVE_ORDERS = (
    "The sources come in this order. Each pair is chosen during the test, and the planned one is "
    "shown only if that choice is late."
)


def load_for_planning(path: Path, station: Path | None, progress: Progress) -> Experiment:
    return load_experiment(path, cached_library(station), progress, trust_list=True)


def warnings(experiment: Experiment, subjects: int, *, advised: bool = False) -> list[str]:
    """`advised`: the user has been told that there are too many pairs."""
    rulings = judge_plan(Plan(experiment, subjects))
    rulings = [each for each in rulings if not (advised and each.rule == "pair-count")]
    return [f"{each} {each.way_out}" for each in rulings if each.verdict == "not met"]


def rows(experiment: Experiment, subjects: int, *, full: bool) -> Iterator[tuple[object, ...]]:
    """A header, and a row for each stimulus that a trial judges. Sessions count on over days."""
    yield FULL_COLUMNS if full else COLUMNS
    for subject in range(1, subjects + 1):
        earlier = 0
        for day in range(1, experiment.file.days + 1):
            for session, position, repetition, item in experiment.design.places(subject, day):
                more = (day, repetition, " | ".join(s.file for s in item.stimuli)) if full else ()
                for each in map(item.stimuli.__getitem__, item.rated):
                    yield subject, earlier + session, position, each.file, each.src, each.hrc, *more
            earlier += session


def as_text(experiment: Experiment, subjects: int) -> str:
    file, design = experiment.file, experiment.design
    visit = planning.duration(experiment)
    conditions = sum(1 if experiment.method.compares else len(each.rated) for each in design.items)
    required = standards.subjects_required(file) * design.selections
    lengths = span((seconds / 60 for seconds in visit.sessions), ".1f")
    facts = {
        "Subjects": f"{subjects}"
        + (f", each on {file.days} days" if file.fowr else "")
        + (f". PILOT STUDY: the standard asks for {required}" if subjects < required else ""),
        "Trials": f"{design.trials_a_day} in each visit, after {len(design.training_items)} for "
        "training",
        "Time per condition": f"{design.seconds(design.items) / conditions:.4g} s",
        "Sessions": f"{len(visit.sessions)}, of {lengths} min",
        "A visit": f"{_minutes(visit.total)}: test {_minutes(sum(visit.sessions))}, "
        f"training {_minutes(visit.training)}, breaks {_minutes(visit.breaks)}, "
        f"and about {_minutes(visit.formalities)} for the rest",
        "All visits": f"{visit.total * subjects * file.days / 3600:.1f} h at one seat",
        "Precision": _precision(experiment, subjects),
        "Orders": _kind_of_orders(experiment, subjects),
    }
    if experiment.method.compares and file.pairing != "all":
        facts["Pairs"] = _pairs(experiment)
    lines = [f"{file.id}: {file.method} to {standards.NAMES[file.standard]}, seed {file.seed}", ""]
    lines += [f"{name + ':':20}{text}" for name, text in facts.items()]
    lines += ["", *(_order(experiment, n) for n in range(1, min(subjects, _ORDERS_SHOWN) + 1))]
    if file.pairing == "adaptive":
        return "\n".join([*lines, "Each pair is chosen during the test."])
    return "\n".join([*lines, "--csv gives every order in full."])


def _pairs(experiment: Experiment) -> str:
    design = experiment.design
    if isinstance(design, AdaptiveDesign):
        return f"chosen adaptively from {len(design.items):,}"
    return f"{len(design.items):,}, with the order of each balanced over every two subjects"


def _jod_precision(design: AdaptiveDesign, subjects: int) -> str:
    sizes = [len(clips) for clips in design.conditions.values()]
    if (comparisons := subjects * design.trials_a_day) < sum(sizes) - len(sizes):
        return "none, because there are too few comparisons to connect each source's clips"
    # A small scale's result varies from one simulation to the next, and is quick to repeat.
    seeds = range(max(1, _CLIPS_SIMULATED // max(sum(set(sizes)), _CLIPS_SIMULATED // _MOST_SEEDS)))
    error = statistics.fmean(simulated_error(sizes, comparisons, seed) for seed in seeds)
    reach = min(SIMULATED_SPAN, max(sizes) - 1)
    return (
        f"±{_ERRORS_IN_95 * error:.2f} JOD at 95% (RMS error {error:.2f}), simulated for clips "
        f"that span {reach:g} JOD"
    )


def _precision(experiment: Experiment, subjects: int) -> str:
    if isinstance(experiment.design, AdaptiveDesign):
        return _jod_precision(experiment.design, subjects)
    if not (bounds := planning.delta_s_ci(standards.raters(experiment, subjects))):
        return "ΔS_CI above 1.5: no figure is published for fewer than 6 subjects on a stimulus"
    text = "ΔS_CI {:.1f} to {:.1f}, the smallest reliable difference in MOS".format(*bounds)
    method = experiment.method
    known = isinstance(method, Acr) and method.levels == 5
    return text if known else f"{text} in five-level ACR; no figure is published for this scale"


def _kind_of_orders(experiment: Experiment, subjects: int) -> str:
    file, cycle = experiment.file, experiment.design.cycle
    if cycle is None:
        return "one for each subject"
    kind = "a Latin square" if file.order == "latin" else f"{file.groups} groups"
    balance = "balanced" if subjects % cycle == 0 else f"balanced only for a multiple of {cycle}"
    return f"{kind}; {balance}"


def _order(experiment: Experiment, subject: int) -> str:
    trials = experiment.design.trials(subject)
    names = (
        trial.judged[0].src
        + ("" if trial.comparison else f"/{'+'.join(each.hrc for each in trial.judged)}")
        for trial in trials[:_TRIALS_SHOWN]
    )
    more = ", …" if len(trials) > _TRIALS_SHOWN else ""
    return f"Subject {subject}: {', '.join(names)}{more}"


def _minutes(seconds: float) -> str:
    return f"{seconds / 60:.1f} min"
