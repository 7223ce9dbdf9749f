"""The files that the VQEG AVHD test plan asks of a lab."""

from collections.abc import Iterable, Iterator, Mapping
from urllib.parse import quote

from station.exchange.results import Results
from station.exchange.vote_table import plain
from station.experiment.steps import Stimulus
from station.store.records import PersonalDetails, Vote, day

_HEADER = ("Experiment ID", "SRC ID", "HRC ID", "PVS File name")
_SIMULATED = "SIMULATED: a simulated device or viewer took part. These are not real results."


def avhd_files(results: Results) -> Iterator[tuple[str, str]]:
    """Each file's name and text."""
    name = results.experiment.experiment
    tested = [each for each in results.experiment.stimuli if each.role != "training"]
    yield f"{name}_SubjectiveData.tab", _scores(results, tested)
    yield f"{name}_notes.txt", _notes(results)
    sources = _in_file_names("src", {each.src for each in tested})
    conditions = _in_file_names("hrc", {each.hrc for each in tested})
    for each in tested:
        yield f"{name}_{sources[each.src]}_{conditions[each.hrc]}.txt", _stimulus(results, each)
    for subject in results.roster.subjects:
        yield f"{name}_sub{subject}.txt", _subject(results, subject)


def _scores(results: Results, tested: list[Stimulus]) -> str:
    subjects = results.valid_subjects
    scores = {(vote.trial.files[0], vote.subject): vote.score for vote in results.votes}
    rows: list[Iterable[object]] = [(*_HEADER, *subjects)]
    for each in tested:
        cells = (plain(scores.get((each.file, subject))) for subject in subjects)
        rows.append((results.experiment.experiment, each.src, each.hrc, each.file, *cells))
    return "".join(
        "\t".join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows
    )


def _notes(results: Results) -> str:
    """What the table of scores has no place for."""
    roster, valid = results.roster, results.valid_subjects
    left_out = [
        f"{name} ({'simulated' if roster.state(name) == 'finished' else roster.state(name)})"
        for name in roster.subjects
        if name not in valid
    ]
    facts = {
        "Experiment ID": results.experiment.experiment,
        "Standard": results.experiment.settings["standard"],
        "Method": results.experiment.settings["method"],
        "Subjects in the table": len(valid),
        "Subjects left out": ", ".join(left_out) or "none",
        "Screening": "none applied",
    }
    return _sheet(facts, [vote for vote in results.votes if vote.subject in valid])


def _stimulus(results: Results, stimulus: Stimulus) -> str:
    names = (results.experiment.experiment, stimulus.src, stimulus.hrc, stimulus.file)
    facts = {
        **dict(zip(_HEADER, names, strict=True)),
        "Role": stimulus.role,
        "SHA-256": stimulus.sha256,
        "Duration (s)": f"{stimulus.duration:.3f}",
        **results.experiment.details.get(stimulus.file, {}),
    }
    valid = results.valid_subjects
    votes = (vote for vote in results.votes if stimulus.file in vote.trial.files)
    return _sheet(facts, [vote for vote in votes if vote.subject in valid])


def _subject(results: Results, name: str) -> str:
    details = results.details.get(name, PersonalDetails())
    votes = [vote for vote in results.votes if vote.subject == name]
    passed = {True: "passed", False: "failed", None: None}
    facts = {
        "Experiment ID": results.experiment.experiment,
        "Subject ID": name,
        "Date": ", ".join(sorted({day(vote) for vote in votes})) or None,
        "State": results.roster.state(name),
        "Age": details.age,
        "Gender": details.gender,
        "Visual acuity": passed[details.acuity_passed],
        "Colour vision": passed[details.colour_vision_passed],
        "Watched on": ", ".join(sorted({str(vote.shown_on.model) for vote in votes})) or None,
    }
    return _sheet(facts, votes, simulated=results.roster.subjects[name].simulated)


def _sheet(facts: Mapping[str, object], votes: list[Vote], *, simulated: bool = False) -> str:
    lines = [_SIMULATED] if simulated or any(vote.simulated for vote in votes) else []
    lines += [f"{name}: {'unknown' if value is None else value}" for name, value in facts.items()]
    marked = [(vote, remarks) for vote in votes if (remarks := _remarks(vote))]
    lines.append(f"Flagged votes: {len(marked)} of {len(votes)}")
    lines += [f"  subject {vote.subject}, {vote.trial.files[0]}: {text}" for vote, text in marked]
    return "\n".join(lines) + "\n"


def _remarks(vote: Vote) -> str:
    own = {"repeat": vote.repeat, "no vote in time": vote.answers is None}
    return ", ".join([*vote.flags, *(remark for remark, applies in own.items() if applies)])


def _in_file_names(prefix: str, names: set[str]) -> dict[str, str]:
    """Distinct names stay distinct, and none can leave the folder."""
    has_prefix = all(name.startswith(prefix) for name in names)
    return {name: ("" if has_prefix else prefix) + quote(name, safe="") for name in names}
