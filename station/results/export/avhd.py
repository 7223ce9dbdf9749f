"""The files that the VQEG AVHD test plan asks of a lab."""

import re
import statistics
from collections.abc import Callable, Iterable, Iterator, Mapping

from station.analysis.votes import SIMULATED
from station.experiment.design import tested_stimuli
from station.experiment.steps import Stimulus
from station.fileio.escaping import as_cell
from station.fileio.file_names import escaped, file_names
from station.results.amendments import amendments_text
from station.results.export.vote_table import plain
from station.results.model import Results, where_among
from station.results.served import changed_settings
from station.session.setups import Setup
from station.session.setups_used import setups_voted_on
from station.store.records import Note, Vote, day
from station.text import some

_HEADER = ("Experiment ID", "SRC ID", "HRC ID", "PVS File name")


def avhd_files(results: Results) -> Iterator[tuple[str, str]]:
    """The name and the text of each file."""
    name = results.experiment.experiment
    tested = tested_stimuli(results.experiment.stimuli)
    if not results.method.compares:
        for part in _parts(results):
            yield _table_name(results, part.setup), _scores(part, tested)
    yield f"{name}_notes.txt", _notes(results)
    sources = _in_file_names("src", {each.src for each in tested})
    conditions = _in_file_names("hrc", {each.hrc for each in tested})
    names = file_names([(name, sources[each.src], conditions[each.hrc]) for each in tested], ".txt")
    by_file = _grouped(results.valid_votes, lambda vote: set(vote.trial.files))
    for file_name, each in zip(names, tested, strict=True):
        yield file_name, _stimulus(results, each, by_file.get(each.file, []))
    by_subject = _grouped(results.all_votes, lambda vote: [vote.subject])
    for subject in results.roster.subjects:  # Also over an earlier file of one who has withdrawn.
        yield f"{name}_sub{subject}.txt", _subject(results, subject, by_subject.get(subject, []))


def _grouped(votes: list[Vote], keys: Callable[[Vote], Iterable[str]]) -> dict[str, list[Vote]]:
    groups: dict[str, list[Vote]] = {}
    for vote in votes:
        for key in keys(vote):
            groups.setdefault(key, []).append(vote)
    return groups


def _parts(results: Results) -> list[Results]:
    """The results of each set-up."""
    return list(results.by_setup.values()) or [results]


def _table_name(results: Results, setup: Setup | None) -> str:
    """The name of a set-up's table of scores. The first keeps its name when a second is used."""
    suffix = "" if setup == next(iter(results.panels)) else f"_{setup}"
    return f"{results.experiment.experiment}_SubjectiveData{suffix}.tab"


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
    """A value as a cell. The format has no quoting, so tabs and line breaks become spaces."""
    if isinstance(value, str):
        value = re.sub(r"[\t\r\n]", " ", value)
        value = f"'{value}" if value.startswith('"') else as_cell(value)
    return "" if value is None else str(value)


def _notes(results: Results) -> str:
    """The text of the notes file: what the table of scores has no place for."""
    roster, panel = results.roster, results.panel
    left_out = [
        f"{name} ({results.standing(name)})"
        for name in roster.subjects
        if not results.is_valid(name)
    ]
    facts: dict[str, object] = {
        "Experiment ID": results.experiment.experiment,
        "Standard": results.file.standard,
        "Method": results.file.method,
    }
    if results.by_setup:
        facts["Set-ups"] = "phones and a TV, each screened and counted separately"
    parts = {where_among(part.setup, results.panels): part for part in _parts(results)}
    for where, part in parts.items():
        if where and not results.method.compares:
            facts[f"Table of the subjects{where}"] = _table_name(results, part.setup)
        facts[f"Subjects in the table{where}"] = len(part.valid_subjects)
    facts["Subjects left out"] = "; ".join(left_out) or "none"
    rule = "Pearson r < 0.7, or the same rating for nearly all clips"
    facts["Screening"] = rule if panel.screened else "none applied"
    for where, part in parts.items():
        facts |= {name + where: value for name, value in _skips_and_replays(part).items()}
    if (repeats := results.file.replications * results.file.days) > 1:
        facts["Each cell"] = f"the mean of {repeats} votes"
    if changed := changed_settings(results, panel.valid):
        facts["Settings that changed"] = " ".join(changed)
    if amended := amendments_text(results):
        facts["Amendments"] = "".join(f"\n  {line}" for line in amended)
    notes = (_note(each, personal=results.details is not None) for each in results.notes)
    return _sheet(results, facts, results.valid_votes) + "".join(notes)


def _skips_and_replays(results: Results) -> dict[str, object]:
    votes, missed = results.valid_votes, results.missed(results.valid_subjects)
    facts: dict[str, object] = {
        "Skipped": f"{sum(vote.skipped for vote in votes)} of {len(votes)} trials",
        "Played again": f"{sum(bool(vote.replays) for vote in votes)} of {len(votes)} trials",
        "Missed votes": "; ".join(f"subject {name}, {n}" for name, n in missed.items()) or "none",
    }
    if redone := results.redone(results.valid_subjects):
        facts["Trials repeated on request"] = redone
    return facts


def _note(note: Note, *, personal: bool) -> str:
    """A technician's note as a line. One on a subject is personal, as it may name an illness."""
    head = f"Note of {note.at.astimezone():%Y-%m-%d %H:%M}"
    if not note.subject:
        return f"{head}: {note.text}\n"
    text = note.text if personal else "`station export --personal` adds it"
    return f"{head}, on subject {note.subject}: {text}\n"


def _stimulus(results: Results, stimulus: Stimulus, votes: list[Vote]) -> str:
    names = (results.experiment.experiment, stimulus.src, stimulus.hrc, stimulus.file)
    facts = {
        **dict(zip(_HEADER, names, strict=True)),
        "Role": stimulus.role,
        "SHA-256": stimulus.sha256,
        "Duration (s)": f"{stimulus.duration:.3f}",
        **results.experiment.details.get(stimulus.file, {}),
    }
    return _sheet(results, facts, votes)


def _subject(results: Results, name: str, votes: list[Vote]) -> str:
    facts = {
        "Experiment ID": results.experiment.experiment,
        "Subject ID": name,
        "Date": ", ".join(sorted({day(vote) for vote in votes})) or None,
        "State": results.roster.state(name),
        "In the results": results.standing(name),
        **_personal(results, name),
        "Watched on": ", ".join(sorted({str(vote.shown_on.model) for vote in votes})) or None,
        "Set-up": ", ".join(setups_voted_on(results.roster, name)) or None,
        "Missed votes": f"{sum(not vote.scores for vote in votes)} of {len(votes)}",
    }
    return _sheet(results, facts, votes, simulated=results.roster.subjects[name].simulated)


def _personal(results: Results, name: str) -> dict[str, object]:
    if results.details is None:
        return {"Personal details": "kept at the station; `station export --personal` adds them"}
    details = results.details[name]
    passed, said = {True: "passed", False: "failed"}, {True: "yes", False: "no"}
    told: dict[str, tuple[bool | None, dict[bool, str]]] = {
        "Visual acuity": (details.acuity_passed, passed),
        "Colour vision": (details.colour_vision_passed, passed),
        "Consent": (details.consent, said),
        "Knows the language": (details.knows_language, said),
        "Expert": (details.expert, said),
        "Took a test in the last 6 months": (details.recent_test, said),
    }
    facts: dict[str, object] = {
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
    for number, correction in enumerate(details.corrections, 1):
        was = [
            f"{field} was {'not checked' if value is None else value}"
            for field, value in correction.before.items()
        ]
        was += ["the name changed"] if correction.renamed else []
        was += [f"pre-screening failed: {correction.unfit}"] if correction.unfit else []
        when = correction.at.astimezone().date()
        facts[f"Correction {number}, on {when}"] = f"{correction.reason} ({'; '.join(was)})"
    for number, departure in enumerate(details.departures, 1):
        when, how = (
            departure.at.astimezone().date(),
            "permanent" if departure.for_good else "temporary",
        )
        facts[f"Departure {number}, on {when}, {how}"] = departure.reason
    if details.exclusion_note and results.roster.excluded.get(name):
        facts["Technician's reason for leaving the subject out"] = " ".join(
            details.exclusion_note.split()
        )
    return facts


def banner_lines(results: Results, *, simulated: bool) -> list[str]:
    """The warnings that a text file begins with: that it is simulated, or a pilot study."""
    return list(filter(None, (SIMULATED if simulated else None, results.pilot_label)))


def _sheet(
    results: Results, facts: Mapping[str, object], votes: list[Vote], *, simulated: bool = False
) -> str:
    """The text of a file of facts, which ends with the votes that have a flag or a remark."""
    lines = banner_lines(results, simulated=simulated or any(vote.simulated for vote in votes))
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
        "no vote in time": vote.missed,
        "a further question not answered in time": vote.timed_out and bool(vote.scores),
        "skipped": vote.skipped,
        "slider not touched": vote.samples is not None and not vote.scores,
    }
    return ", ".join([*vote.flags, *(remark for remark, applies in own.items() if applies)])


def _in_file_names(prefix: str, names: set[str]) -> dict[str, str]:
    """How each source or HRC is written in file names: with the prefix, unless all have it."""
    has_prefix = all(name.startswith(prefix) for name in names)
    return {name: ("" if has_prefix else prefix) + escaped(name) for name in names}
