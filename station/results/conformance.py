"""The conformance statement: gathers what happened in a test, and has the rules judge it."""

from collections import Counter
from itertools import pairwise

from calibration.room_light import LIGHT_FLAGS
from calibration.survey import Survey
from station.analysis.jod import unconnected
from station.results.environment import Environment
from station.results.pairs import wins_by_source
from station.rules.evidence import Conduct, PanelSize, ScreenUse, TrialChange
from station.rules.registry import judge_conduct
from station.rules.screen_rules import screen_rulings
from station.rules.standards import Ruling
from station.session.panel import SubjectPanel
from station.session.screens import differences
from station.session.setups import SETUPS
from station.store.records import day


def statement(
    environment: Environment, screening: str | None = None, analysed: SubjectPanel | None = None
) -> list[Ruling]:
    """A ruling on every rule of the standard.

    An analysis says how it screened, if not as the station did, and whom it then counted.
    With several set-ups, each has its own ruling on a rule, unless the design alone decides it.
    """
    parts = {at: _rulings(each, screening, analysed) for at, each in environment.parts.items()}
    if len(parts) == 1:
        return parts[""]
    decided = [each for each in environment.results.experiment.rulings if each.verdict != "unknown"]
    shared = [each for each in decided if all(each in own for own in parts.values())]
    return shared + [
        each.model_copy(update={"found": f"For the test{where}: {each.found}"})
        for where, own in parts.items()
        for each in own
        if each not in shared
    ]


def _rulings(
    environment: Environment, screening: str | None, analysed: SubjectPanel | None
) -> list[Ruling]:
    results = environment.results
    rulings = judge_conduct(_conduct(environment, screening, analysed), results.experiment.rulings)
    setup = results.setup or next((r.started.setup for r in reversed(results.roster.runs)), None)
    handheld = SETUPS[setup].handheld if setup else None
    return rulings + screen_rulings(results.file, _surveys(environment), handheld=handheld)


def _conduct(
    environment: Environment, screening: str | None, analysed: SubjectPanel | None
) -> Conduct:
    results, sessions = environment.results, environment.sessions
    panel, roster, votes = results.panel, results.roster, results.valid_votes
    runs = (run for run in roster.runs if run.started.setup == results.setup)
    states = {each.id: each for each in environment.screens}
    # Each subject, with each state of a screen that they voted on.
    seen = dict.fromkeys((vote.subject, vote.shown_on.record) for vote in votes)
    watched = [(subject, states[record]) for subject, record in seen]
    audio = environment.items.get("audio_system")
    wins = wins_by_source(results, panel.valid) if results.method.compares else {}
    return Conduct(
        file=results.file,
        panel=_size(panel),
        analysed_panel=_size(analysed or panel),
        rules_passed={name: roster.subjects[name].checked for name in panel.valid},
        rejected=panel.rejected if panel.screened else None,
        screening_by_analysis=screening,
        order_uses=Counter(map(roster.order, results.valid_subjects)),
        order_cycle=roster.experiment.design.cycle,
        largest_group=max((len(run.viewers | run.left) for run in runs), default=0),
        trial_changes=_trial_changes(environment),
        session_seconds=[seconds for each in sessions for seconds in each.run.session_seconds],
        visit_seconds=[
            (each.ended - each.run.started.visit_began).total_seconds() for each in sessions
        ],
        votes=len(votes),
        frames_dropped=[
            vote.playback.frames_dropped for vote in votes if vote.playback.frames_expected != 0
        ],
        votes_flagged_for_light=sum(not LIGHT_FLAGS.isdisjoint(vote.flags) for vote in votes),
        lux=[vote.light.lux for vote in votes if vote.light and vote.light.lux is not None],
        screens=[
            ScreenUse(subject, state.device, state.settings, state.facts.get("headphones"))
            for subject, state in watched
        ],
        screen_differences=differences([state for _, state in watched]),
        screen_models={vote.shown_on.model for vote in votes if vote.shown_on.model},
        audio_system=audio.value if audio else None,
        unrecorded=environment.missing,
        unconnected_sources=unconnected(wins),
    )


def _size(panel: SubjectPanel) -> PanelSize:
    return PanelSize(len(panel.valid), panel.raters, panel.required)


def _trial_changes(environment: Environment) -> list[TrialChange]:
    results = environment.results
    items = {item.name: item for item in results.roster.experiment.design.items}
    return [
        TrialChange(viewer.subject, items[one.item_name], items[other.item_name])
        for session in environment.sessions
        for viewer in session.run.viewers.values()
        if results.is_valid(viewer.subject)
        for stretch in session.stretches
        for one, other in pairwise(stretch)
        # The list may change until the first vote.
        if {one.item_name, other.item_name} <= items.keys()
    ]


def _surveys(environment: Environment) -> dict[str, Survey | None]:
    """Each screen's survey, or None if a clip was shown on it with no calibration that held."""
    by_id = {each.id: each for each in environment.calibrations}
    if not (shown := [each for session in environment.sessions for each in session.shown_on]):
        return {each.device: each.survey for each in by_id.values()}
    surveys: dict[str, Survey | None] = {}
    for each in shown:
        if each.calibration in by_id and not each.calibration_stale:
            calibration = by_id[each.calibration]
            surveys[f"{each.device} on {day(calibration)}"] = calibration.survey
        else:
            surveys[each.device] = None
    return surveys
