"""The registry of all rules, and judging a test by them.

A new rule is a function and a `Rule` in the module of its topic.
"""

from collections.abc import Callable, Sequence

from station.experiment.file import ExperimentFile
from station.experiment.stills import of_pictures
from station.rules import (
    clip_rules,
    design_rules,
    pair_rules,
    room_rules,
    screen_rules,
    subject_rules,
    visit_rules,
)
from station.rules.evidence import Candidate, Conduct, Plan
from station.rules.rule import UNSEEN, Observed, Rule, ruling
from station.rules.standards import Ruling

_TOPICS = design_rules, pair_rules, visit_rules, subject_rules, room_rules, clip_rules, screen_rules
RULES = {rule.key: rule for topic in _TOPICS for rule in topic.RULES}
"""By key, in the order in which they are listed."""

_LATER = Observed(None, "This is known only after the test.")


def applies(file: ExperimentFile, key: str) -> bool:
    """Whether the file's standard has this rule, and the file does not waive it."""
    rule = RULES[key]
    return file.standard in rule.terms and not (rule.waivable and key in file.waivers)


def judge_plan(plan: Plan) -> list[Ruling]:
    """The rulings before a test. `screen_rules.screen_rulings` gives those on calibrations."""
    rulings = _judge(plan.file, lambda rule: rule.before(plan) if rule.before else None, _LATER, ())
    return list(map(_for_stills, rulings)) if plan.experiment.stills else rulings


def judge_conduct(conduct: Conduct, earlier: Sequence[Ruling]) -> list[Ruling]:
    """The rulings after a test. An `earlier` one stands where the test showed nothing new."""
    return _judge(
        conduct.file, lambda rule: rule.after(conduct) if rule.after else None, UNSEEN, earlier
    )


def judge_candidate(candidate: Candidate) -> dict[str, Observed]:
    """What each pre-screening rule says of a person, by key, whether or not it applies."""
    return {key: rule.admits(candidate) for key, rule in RULES.items() if rule.admits}


def _for_stills(each: Ruling) -> Ruling:
    if each.rule == "clip-length":  # It says that pictures have no such limit.
        return each
    texts = {"wanted": each.wanted, "found": each.found, "remedy": each.remedy}
    return each.model_copy(update={key: of_pictures(e) for key, e in texts.items() if e})


def _judge(
    file: ExperimentFile,
    observe: Callable[[Rule], Observed | None],
    otherwise: Observed,
    earlier: Sequence[Ruling],
) -> list[Ruling]:
    rulings = {each.rule: each for each in earlier}
    for key, rule in RULES.items():
        if file.standard not in rule.terms:
            continue
        observed = observe(rule)
        if observed or (rule.always_listed and key not in rulings):
            rulings[key] = ruling(file, key, rule.terms[file.standard], observed or otherwise)
    return list(rulings.values())
