"""The files that the VQEG AVHD test plan asks of a lab."""

import re
import statistics
from collections.abc import Iterable, Iterator, Mapping
from urllib.parse import quote

from station.analysis.votes import SIMULATED
from station.exchange.results import Results
from station.exchange.vote_table import plain
from station.experiment.design import tested_stimuli
from station.experiment.steps import Stimulus
from station.phrases import some
from station.store.personal import PersonalDetails
from station.store.records import Vote, day
from station.userfiles.inert import as_cell

_HEADER = ("Experiment ID", "SRC ID", "HRC ID", "PVS File name")


def avhd_files(results: Results) -> Iterator[tuple[str, str]]:
    """Each file's name and text."""
    name = results.experiment.experiment
    tested = tested_stimuli(results.experiment.stimuli)
    if not results.roster.experiment.method.compares:
        yield f"{name}_SubjectiveData.tab", _scores(results, tested)
    yield f"{name}_notes.txt", _notes(results)
    sources = _in_file_names("src", {each.src for each in tested})
    conditions = _in_file_names("hrc", {each.hrc for each in tested})
    for each in tested:
        yield f"{name}_{sources[each.src]}_{conditions[each.hrc]}.txt", _stimulus(results, each)
    for subject in results.roster.subjects:  # Also over an earlier file of one who has withdrawn.
        yield f"{name}_sub{subject}.txt", _subject(results, subject)


def _scores(results: Results, tested: list[Stimulus]) -> str:
    subjects = results.valid_subjects
    given: dict[tuple[str, str], list[float]] = {}
    for rating in results.ratings():
        if rating.score is not None:
            given.setdefault((rating.stimulus.file, rating.vote.subject), []).append(rating.score)
    scores = {key: statistics.fmean(repeats) for key, repeats in given.items()}
    items = results.roster.experiment.design.items
    judged = {item.stimuli[index].file for item in items for index in item.rated}
    rows: list[Iterable[object]] = [(*_HEADER, *subjects)]
    for each in (each for each in tested if each.file in judged):
        cells = (plain(scores.get((each.file, subject))) for subject in subjects)
        rows.append((results.experiment.experiment, each.src, each.hrc, each.file, *cells))
    return "".join("\t".join(map(_cell, row)) + "\n" for row in rows)


def _cell(value: object) -> str:
    """The format has no quoting, so a tab or a line break would begin another cell."""
    if isinstance(value, str):
        value = re.sub(r"[\t\r\n]", " ", value)
        value = f"'{value}" if value.startswith('"') else as_cell(value)
    return "" if value is None else str(value)


def _notes(results: Results) -> str:
    """What the table of scores has no place for."""
    roster, panel = results.roster, results.panel
    left_out = [
        f"{name} ({results.standing(name)})" for name in roster.subjects if name not in panel.valid
    ]
    votes = results.valid_votes
    facts = {
        "Experiment ID": results.experiment.experiment,
        "Standard": results.file.standard,
        "Method": results.file.method,
        "Subjects in the table": len(panel.valid),
        "Subjects left out": "; ".join(left_out) or "none",
        "Screening": "Pearson r < 0.7, or one rating throughout"
        if panel.screened
        else "none applied",
        "Skipped": f"{sum(vote.skipped for vote in votes)} of {len(votes)} trials",
        "Played again": f"{sum(bool(vote.replays) for vote in votes)} of {len(votes)} trials",
    }
    if (repeats := results.file.replications * results.file.days) > 1:
        facts["Each cell"] = f"the mean of {repeats} votes"
    if redone := results.redone(panel.valid):
        facts["Votes that the technician had given anew"] = redone
    notes = (
        f"Note of {each.at.astimezone():%Y-%m-%d %H:%M}"
        f"{f', on subject {each.subject}' if each.subject else ''}: {each.text}\n"
        for each in results.notes
    )
    return _sheet(results, facts, votes) + "".join(notes)


def _stimulus(results: Results, stimulus: Stimulus) -> str:
    names = (results.experiment.experiment, stimulus.src, stimulus.hrc, stimulus.file)
    facts = {
        **dict(zip(_HEADER, names, strict=True)),
        "Role": stimulus.role,
        "SHA-256": stimulus.sha256,
        "Duration (s)": f"{stimulus.duration:.3f}",
        **results.experiment.details.get(stimulus.file, {}),
    }
    votes = [vote for vote in results.valid_votes if stimulus.file in vote.trial.files]
    return _sheet(results, facts, votes)


def _subject(results: Results, name: str) -> str:
    votes = [vote for vote in results.votes if vote.subject == name]
    facts = {
        "Experiment ID": results.experiment.experiment,
        "Subject ID": name,
        "Date": ", ".join(sorted({day(vote) for vote in votes})) or None,
        "State": results.roster.state(name),
        "In the results": results.standing(name),
        **_personal(results, name),
        "Watched on": ", ".join(sorted({str(vote.shown_on.model) for vote in votes})) or None,
    }
    return _sheet(results, facts, votes, simulated=results.roster.subjects[name].simulated)


def _personal(results: Results, name: str) -> dict[str, object]:
    if results.details is None:
        return {"Personal details": "kept at the station; `station export --personal` adds them"}
    details = results.details.get(name, PersonalDetails())
    passed, said = {True: "passed", False: "failed"}, {True: "yes", False: "no"}
    told: dict[str, tuple[bool | None, dict[bool, str]]] = {
        "Visual acuity": (details.acuity_passed, passed),
        "Colour vision": (details.colour_vision_passed, passed),
        "Consent": (details.consent, said),
        "Knows the language": (details.knows_language, said),
        "Expert": (details.expert, said),
        "Another test within six months": (details.recent_test, said),
    }
    return {
        "Age": details.age,
        "Gender": details.gender,
        **{
            label: None if value is None else words[value] for label, (value, words) in told.items()
        },
        "Errors on the 20/30 line": details.acuity_errors,
        "Colour plates missed": details.colour_plates_missed,
        **{
            f"{when.capitalize()} the test, {question}": " ".join(str(plain(answer)).split())
            for when, answers in details.answers.items()
            for question, answer in answers.items()
        },
    }


def labels(results: Results, *, simulated: bool) -> list[str]:
    """What a text file begins with."""
    return list(filter(None, (SIMULATED if simulated else None, results.pilot_label)))


def _sheet(
    results: Results, facts: Mapping[str, object], votes: list[Vote], *, simulated: bool = False
) -> str:
    lines = labels(results, simulated=simulated or any(vote.simulated for vote in votes))
    lines += [f"{name}: {'unknown' if value is None else value}" for name, value in facts.items()]
    marked = [(vote, remarks) for vote in votes if (remarks := _remarks(vote))]
    lines.append(f"Votes with a flag or a remark: {len(marked)} of {len(votes)}")
    lines += [
        f"  subject {vote.subject}, {some(each.file for each in vote.trial.judged)}: {text}"
        for vote, text in marked
    ]
    return "\n".join(lines) + "\n"


def _remarks(vote: Vote) -> str:
    own = {
        "repeat": vote.repeat,
        "no vote in time": vote.timed_out,
        "skipped": vote.skipped,
        "slider not touched": vote.samples is not None and not vote.scores,
    }
    return ", ".join([*vote.flags, *(remark for remark, applies in own.items() if applies)])


def _in_file_names(prefix: str, names: set[str]) -> dict[str, str]:
    """Distinct names stay distinct, and none can leave the folder."""
    has_prefix = all(name.startswith(prefix) for name in names)
    return {name: ("" if has_prefix else prefix) + quote(name, safe="") for name in names}
