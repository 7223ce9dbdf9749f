"""The plan of a test, in words and as a table."""

import math
import statistics
from collections.abc import Iterator
from pathlib import Path

from station.analysis.jod import unconnected
from station.analysis.pair_sampling import SIMULATED_SPAN, planned_error, simulated_error
from station.config import StationConfig
from station.experiment import planning
from station.experiment.adaptive_design import AdaptiveDesign
from station.experiment.design import tested_stimuli
from station.experiment.experiment import Experiment
from station.experiment.methods.acr import Acr
from station.experiment.methods.method import by_source
from station.rules import standards
from station.rules.evidence import Plan
from station.rules.pair_rules import pairs_by_source
from station.rules.registry import judge_plan
from station.stimuli.loading import Progress, load_experiment
from station.text import span
from station.workflows.check.clip_cache import cached_library
from station.workflows.check.joining_cost import joining_cost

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


def as_text(experiment: Experiment, subjects: int, config: StationConfig | None = None) -> str:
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
    }
    viewers = min(len(config.seats_at_tv), subjects) if config else 0
    if file.pairing == "adaptive" and viewers > 1:
        facts[f"{viewers} at the TV"] = _jod_precision(experiment, subjects, viewers)
    facts["Orders"] = _kind_of_orders(experiment, subjects)
    if experiment.method.compares and file.pairing != "all":
        facts["Pairs"] = _pairs(experiment)
    if cost := joining_cost(experiment, config):
        facts["Side by side"] = cost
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


def _adaptive_error(design: AdaptiveDesign, subjects: int, viewers: int) -> float | None:
    sizes = [len(clips) for clips in design.conditions.values()]
    if math.ceil(subjects / viewers) * design.trials_a_day < sum(sizes) - len(sizes):
        return None
    # A small scale's result varies from one simulation to the next, and is quick to repeat.
    seeds = range(max(1, _CLIPS_SIMULATED // max(sum(set(sizes)), _CLIPS_SIMULATED // _MOST_SEEDS)))
    comparisons = subjects * design.trials_a_day
    # Groups are never more precise than single viewers, though a simulation may happen to say so.
    return max(
        statistics.fmean(simulated_error(sizes, comparisons, seed, group) for seed in seeds)
        for group in {1, viewers}
    )


def _fixed_error(experiment: Experiment, subjects: int) -> float | None:
    if unconnected(pairs := pairs_by_source(experiment)):
        return None
    votes_a_pair = subjects * experiment.test_count / len(experiment.design.items)
    return planned_error([each * votes_a_pair for each in pairs.values()])


def _jod_precision(experiment: Experiment, subjects: int, viewers: int = 1) -> str:
    if isinstance(design := experiment.design, AdaptiveDesign):
        error = _adaptive_error(design, subjects, viewers)
    else:
        error = _fixed_error(experiment, subjects)
    kind = "pictures" if experiment.stills else "clips"
    if error is None:
        return f"none, because there are too few comparisons to connect each source's {kind}"
    most = max(map(len, by_source(tested_stimuli(experiment.stimuli)).values()))
    return (
        f"±{_ERRORS_IN_95 * error:.2f} JOD at 95% (RMS error {error:.2f}), simulated for {kind} "
        f"that span {min(SIMULATED_SPAN, most - 1):g} JOD"
    )


def _precision(experiment: Experiment, subjects: int) -> str:
    if experiment.method.compares:
        return _jod_precision(experiment, subjects)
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
