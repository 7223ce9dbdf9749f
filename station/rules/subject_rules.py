"""The rules on the subjects: how many there are, and who may take part and count."""

from collections.abc import Callable, Mapping
from functools import partial

from station.rules.evidence import Candidate, Conduct, Plan
from station.rules.rule import Observed, Rule, Terms, everywhere, must, should
from station.rules.standards import subjects_planned, subjects_required
from station.text import some, span

_FEWEST_SUBJECTS = 4
_MOST_PLATES_MISSED = 2
_NOBODY = Observed(None, "There are no valid subjects yet.")
_VIEWERS = {"p910": "P.910 8.3", "p913": "P.913 11", "avhd": "AVHD, Subjects"}


def _planned(plan: Plan) -> int:
    return plan.subjects or subjects_planned(plan.experiment)


def _fewest_valid(conduct: Conduct) -> Observed:
    count = conduct.analysed_panel.valid
    return Observed(count >= _FEWEST_SUBJECTS, f"Valid subjects: {count}.")


def _subjects_planned(plan: Plan) -> Observed:
    """States the planned number with no verdict, as a pilot study is allowed."""
    planned = _planned(plan)
    required = subjects_required(plan.file) * plan.experiment.design.selections
    pilot = f". With fewer than {required}, the test is a pilot study" if planned < required else ""
    return Observed(None, f"Subjects planned: {planned}{pilot}.")


def _subjects_valid(conduct: Conduct) -> Observed:
    if conduct.file.standard == "avhd" and conduct.panel.raters > conduct.panel.required:
        found = f"Each stimulus has {conduct.panel.raters} valid subjects, which is too many."
        return Observed(False, found, "Remove `subjects`.")
    valid, raters, required = conduct.analysed_panel
    short = f", but one stimulus was rated by only {raters}" if raters < valid else ""
    pilot = " This is a pilot study." if raters < required else ""
    return Observed(
        raters >= required, f"Valid subjects: {valid}{short}.{pilot}", "Test more subjects."
    )


def _even_orders(conduct: Conduct) -> Observed:
    if not (uses := conduct.order_uses):
        return _NOBODY
    cycle = conduct.order_cycle
    counts = [uses[n] for n in range(1, cycle + 1)] if cycle else list(uses.values())
    # Viewers at one TV share an order, so it can be no more even than by one group.
    even = max(counts) - min(counts) <= conduct.largest_group
    varied = len(uses) > 1 or sum(counts) == 1
    return Observed(
        even and varied, f"Orders used: {len(uses)}. Subjects for each: {span(counts)}."
    )


def _screening(conduct: Conduct) -> Observed:
    reported = conduct.screening_by_analysis
    if conduct.rejected is not None and not reported:
        return Observed(True, f"Subjects rejected: {some(conduct.rejected, 100) or 'none'}.")
    if conduct.file.standard == "avhd":
        return Observed(False, reported or "No screening was applied.")
    return Observed(True, reported) if reported else Observed(None, "`station analyze` reports it.")


def _consent(person: Candidate) -> Observed:
    return Observed(person.consent, "they have not consented")


def _all_consented(conduct: Conduct) -> Observed:
    if conduct.file.consent and conduct.rules_passed:
        # Each agreed on the page, or their run would have ended there.
        return Observed(True, f"All {len(conduct.rules_passed)} passed.")
    return _all_passed("consent", conduct)


def _acuity(person: Candidate) -> Observed:
    errors = person.acuity_errors
    passed = person.acuity_passed if errors is None else errors == 0
    return Observed(passed, "they made an error on the 20/30 line")


def _colour_vision(person: Candidate) -> Observed:
    missed = person.colour_plates_missed
    passed = person.colour_vision_passed if missed is None else missed <= _MOST_PLATES_MISSED
    return Observed(passed, f"they missed more than {_MOST_PLATES_MISSED} colour plates")


def _language(person: Candidate) -> Observed:
    return Observed(person.knows_language, "they do not know the test's language")


def _non_expert(person: Candidate) -> Observed:
    return Observed(_opposite(person.expert), "they are an expert")


def _six_months(person: Candidate) -> Observed:
    here = person.recent_test_here
    passed = False if here else _opposite(person.recent_test)
    return Observed(passed, f"they took {here or 'a test'} within six months")


def _opposite(answer: bool | None) -> bool | None:
    return None if answer is None else not answer


def _all_passed(key: str, conduct: Conduct) -> Observed:
    if not (subjects := conduct.rules_passed):
        return _NOBODY
    if unchecked := [name for name, passed in subjects.items() if key not in passed]:
        return Observed(None, f"Not recorded for subject {some(unchecked)}.")
    return Observed(True, f"All {len(subjects)} passed.")


def _prescreening(
    key: str, terms: Mapping[str, Terms], admits: Callable[[Candidate], Observed]
) -> Rule:
    """A rule that each person must pass at enrolment."""
    return Rule(key, terms, admits=admits, after=partial(_all_passed, key))


RULES = (
    Rule(
        "fewest-subjects",
        {"p910": must("P.910 8.3", "at least four subjects")},
        before=lambda plan: Observed(None, f"Subjects planned: {_planned(plan)}."),
        after=_fewest_valid,
    ),
    Rule(
        "subjects",
        {
            "p910": should("P.910 8.3", "15 subjects"),
            "p913": must("P.913 9", "24 subjects on every stimulus, 35 in public, or FOWR"),
            "avhd": must("AVHD, Subjects", "24 valid subjects"),
        },
        before=_subjects_planned,
        after=_subjects_valid,
    ),
    Rule(
        "even-orders",
        everywhere(
            should,
            "the same number of subjects for each order",
            must_under="avhd",
            avhd="AVHD, Randomization",
        ),
        after=_even_orders,
    ),
    Rule(
        "screening",
        {
            "p910": should("P.910 9", "the subjects' reliability calculated and reported"),
            "p913": should("P.913 12", "any screening reported"),
            "avhd": must(
                "AVHD, Annex I", "rejection for r < 0.7, or for always giving the same rating"
            ),
        },
        after=_screening,
    ),
    Rule(
        "consent",
        everywhere(must, "each subject's informed consent", p913="P.913 11"),
        admits=_consent,
        after=_all_consented,
        waivable=False,
    ),
    _prescreening("acuity", everywhere(must, "no error on the 20/30 line", **_VIEWERS), _acuity),
    _prescreening(
        "colour-vision",
        everywhere(must, "at most 2 of 12 colour plates missed", **_VIEWERS),
        _colour_vision,
    ),
    _prescreening(
        "language",
        everywhere(must, "subjects who know the test's language", avhd="AVHD, Subjects"),
        _language,
    ),
    _prescreening(
        "non-expert", everywhere(must, "no experts among the subjects", **_VIEWERS), _non_expert
    ),
    _prescreening(
        "six-months",
        {"avhd": must("AVHD, Subjects", "no other test in the past six months")},
        _six_months,
    ),
)
