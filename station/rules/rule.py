"""What a rule is made of: its key, its terms under each standard, and its judging functions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from station.experiment.file import ExperimentFile
from station.rules.evidence import Candidate, Conduct, Plan
from station.rules.standards import NAMES, Ruling

_OUR_OWN = "the station's own"


class Terms(NamedTuple):
    """What one standard asks, in which clause, and whether it must or only should be so."""

    must: bool
    clause: str
    wanted: str


class Observed(NamedTuple):
    """What a rule's function found."""

    met: bool | None
    """None if it is unknown."""
    found: str
    remedy: str | None = None


UNSEEN = Observed(None, "The station cannot check this.")


@dataclass(frozen=True)
class Rule:
    """One rule. `before` and `after` may return None, where the evidence says nothing."""

    key: str
    """Users' waivers and stored records name it, so it never changes."""
    terms: Mapping[str, Terms]
    """By standard. The rule does not apply under a standard that is missing here."""
    before: Callable[[Plan], Observed | None] | None = None
    after: Callable[[Conduct], Observed | None] | None = None
    """Its answer replaces the one from before the test."""
    admits: Callable[[Candidate], Observed] | None = None
    """Judges a person at enrolment. `found` is the reason to give if they fail."""
    waivable: bool = True
    always_listed: bool = True
    """Whether it is listed as unknown, or left out, when nothing was observed."""


def must(clause: str, wanted: str) -> Terms:
    return Terms(True, clause, wanted)


def should(clause: str, wanted: str) -> Terms:
    return Terms(False, clause, wanted)


def everywhere(
    level: Callable[[str, str], Terms], wanted: str, *, must_under: str = "", **clauses: str
) -> dict[str, Terms]:
    """The same terms under every standard. Where no clause is given, it is the station's own."""
    return {
        name: (must if name == must_under else level)(clauses.get(name, _OUR_OWN), wanted)
        for name in NAMES
    }


def ruling(file: ExperimentFile, key: str, terms: Terms, observed: Observed) -> Ruling:
    """The verdict on what was observed, given the file's waivers."""
    reason = None if observed.met else file.waivers.get(key)
    verdicts: dict[bool | None, Literal["met", "not met", "unknown"]]
    verdicts = {True: "met", False: "not met", None: "unknown"}
    return Ruling(
        rule=key,
        **terms._asdict(),
        verdict="waived" if reason else verdicts[observed.met],
        found=observed.found,
        remedy=None if observed.met or reason else observed.remedy,
        reason=reason,
    )
