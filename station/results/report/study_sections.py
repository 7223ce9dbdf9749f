"""The report's sections that need a station's own records, and not only votes."""

from collections import Counter
from collections.abc import Iterator, Mapping

import pandas as pd

from station.analysis.result import Result
from station.experiment.design import tested_stimuli
from station.results import conformance
from station.results.amendments import amendment_lines, partly_seen
from station.results.model import where_among
from station.results.report.as_run import method_facts
from station.results.report.environment_record import EnvironmentRecord
from station.results.report.page import Section
from station.results.report.playback_evidence import playback_evidence
from station.results.report.room_plots import light_plots, noise_plots
from station.results.report.tables import table
from station.results.report.wording import screening_name
from station.results.study import LabResults, Study
from station.rules import ruling_text
from station.rules.standards import NAMES, Ruling
from station.session.setups_used import setup_of
from station.store.records import Vote
from station.text import some

_HEADINGS = {"verdict": "Result", "wanted": "Requirement", "found": "In this test"}
_WAIVED = "The rules that the experimenter chose not to follow."


def study_sections(study: Study, result: Result) -> Iterator[Section]:
    """The sections on method, subjects, environment, playback and conformance.

    It also adds to the result the `labels` of a scale that the experiment words.
    """
    rejected, first = result.summary.get("rejected", []), study.labs[0].results
    if first.file.labels is not None or any("_labels" in name for name in first.file.texts):
        choices = first.roster.experiment.method.questions()[0].choices
        result.summary["labels"] = {str(each.value): each.label for each in choices}
    labs = {f" {lab.where}" if len(study.labs) > 1 else "": lab for lab in study.labs}
    yield Section(
        "plots", [e for at, lab in labs.items() for e in light_plots(lab.environment, at)]
    )
    facts = {lab.name: method_facts(lab) for lab in study.labs}
    yield Section("method", [_merged(facts)])
    yield _subjects(study, rejected)
    for at, lab in labs.items():
        record = EnvironmentRecord(lab.environment, noise_plots(lab.environment, at))
        yield Section("evidence", [record], f"Environment record{at}")
    for at, lab in labs.items():
        kept = set(study.kept(lab, rejected))
        votes: dict[str, list[Vote]] = {}
        for vote in lab.results.votes:
            if vote.subject in kept:
                votes.setdefault(study.called(lab, vote.subject), []).append(vote)
        if votes:
            redone = lab.results.redone(kept)
            rated = [each.vote for each in lab.results.ratings() if each.vote.subject in kept]
            parts = playback_evidence(votes, rated, result.summary["flagged_left_out"], redone)
            yield Section("evidence", parts, f"Playback evidence{at}")
    for at, lab in labs.items():
        yield from _conformance(study, lab, at, result)
    yield _hashes(study)


def _merged(by_lab: Mapping[str, Mapping[str, str]]) -> dict[str, str]:
    """Merge the labs' facts, so that what all of them share is said once."""
    merged = {}
    for name in dict.fromkeys(name for facts in by_lab.values() for name in facts):
        told = {lab: facts.get(name, "not recorded") for lab, facts in by_lab.items()}
        alike = set(told.values())
        each = "\n".join(f"{lab}: {text}" for lab, text in told.items())
        merged[name] = alike.pop() if len(alike) == 1 else each
    return merged


def _subjects(study: Study, rejected: list[str]) -> Section:
    tallies, left_out, missed = {}, [], []
    for lab in study.labs:
        candidates = lab.candidates
        meant = _enrolled(study, lab)
        others = {name: lab.standing(name) for name in meant if name not in candidates}
        left_out += [f"{study.called(lab, name)}: {why}" for name, why in others.items()]
        states = Counter(why.partition(":")[0] for why in others.values())
        counting = study.kept(lab, rejected)
        missed += [f"{study.called(lab, n)}: {m}" for n, m in lab.results.missed(counting).items()]
        kept = len(counting)
        states["rejected in screening"] = len(candidates) - kept
        fates = "".join(f", {count} {state}" for state, count in states.items() if count)
        tallies[lab.opening] = f"{len(meant)} enrolled: {kept} counted{fates}"
    facts = dict(tallies)
    for setup, panel in (panels := study.panels(rejected)).items():
        facts[f"Valid subjects per stimulus{where_among(setup, panels)}"] = (
            f"{panel.raters} or more. The standard requires {panel.required}"
        )
    facts["Missing votes of valid subjects"] = "\n".join(missed) or "none"
    if left_out:
        facts["Left out before screening"] = "\n".join(left_out)
    return Section("subjects", [facts])


def _enrolled(study: Study, lab: LabResults) -> list[str]:
    """The subjects enrolled for a lab. Those with no visit go with their station's first set-up."""
    roster = lab.results.roster
    first = next(each for each in study.labs if each.station == lab.station)
    setups = {lab.results.setup, None} if lab is first else {lab.results.setup}
    return [
        name
        for name, each in roster.subjects.items()
        if each.simulated == roster.rehearsal and setup_of(roster, name) in setups
    ]


def _conformance(study: Study, lab: LabResults, at: str, result: Result) -> Iterator[Section]:
    file, rejected = lab.results.file, result.summary.get("rejected", [])
    panel = study.panels(rejected)[lab.results.setup]
    rulings = conformance.statement(lab.environment, _screening(lab, result), panel)
    pooled = ""
    if sum(each.results.setup == lab.results.setup for each in study.labs) > 1:
        pooled = " The subjects of all labs with this set-up are counted together."
    lead = f"Checked against {NAMES[file.standard]}: {ruling_text.tally(rulings)}.{pooled}"
    rows = pd.DataFrame(map(_ruling, ruling_text.gravest_first(rulings)))
    yield Section("evidence", [table("", rows, lead, _HEADINGS)], f"Conformance statement{at}")
    verdicts = {each.rule: each for each in rulings}
    waivers = pd.DataFrame(
        {
            "rule": rule,
            "reason": reason,
            "found": verdicts[rule].found if rule in verdicts else None,
        }
        for rule, reason in file.waivers.items()
    )
    listed = table("", waivers, _WAIVED, _HEADINGS) if len(waivers) else "No rule is waived."
    yield Section("evidence", [listed], f"Waivers{at}")
    if amended := amendment_lines(lab.results):
        warning = partly_seen(lab.results, study.kept(lab, rejected))
        yield Section("evidence", [*amended, *filter(None, [warning])], f"Amendments{at}")


def _screening(lab: LabResults, result: Result) -> str | None:
    """The report's screening in words, or None where it is the station's own."""
    summary = result.summary
    if lab.results.panel.screened and summary["screen"] in ("station", "pearson"):
        return None
    if summary["screen"] == "none":
        return "Nobody is rejected. This report gives each subject's reliability."
    return f"{screening_name(result)}. Rejected: {some(summary['rejected'], 100) or 'nobody'}."


def _ruling(ruling: Ruling) -> dict[str, str]:
    return {
        "verdict": "✗ not met" if ruling.verdict == "not met" else ruling.verdict,
        "rule": ruling.rule,
        "wanted": f"{'Must' if ruling.must else 'Should'}: {ruling.wanted} ({ruling.clause})",
        "found": ruling.found,
    }


def _hashes(study: Study) -> Section:
    tested = (e for lab in study.labs for e in tested_stimuli(lab.results.experiment.stimuli))
    stimuli = sorted({(e.file, e.sha256): e for e in tested}.values(), key=lambda each: each.file)
    rows = pd.DataFrame(each.model_dump(include={"file", "sha256"}) for each in stimuli)
    note = "The SHA-256 checksum identifies the exact file that was shown."
    title = "The pictures" if study.labs[0].results.roster.experiment.stills else "The clips"
    return Section("appendix", [table("", rows, note, {"sha256": "SHA-256"})], title)
