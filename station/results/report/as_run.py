"""The method as a station ran it, in words."""

from collections import Counter
from collections.abc import Iterator, Sequence
from string import ascii_uppercase

from devices.playback import Playback
from station.analysis.scales import SCORINGS
from station.experiment.design import tested_stimuli
from station.experiment.scales import Question
from station.results.model import Results
from station.results.pairs import pairs_in_words
from station.results.report.incidents import incident_facts, training_given
from station.results.report.rendering import rendering_facts
from station.results.served import break_seconds, changed_settings
from station.results.stills import still_facts
from station.results.study import LabResults
from station.rules.standards import NAMES
from station.session.run import Run
from station.session.setups import SETUPS, SetupFacts
from station.stimuli.facts import Facts
from station.store.records import day
from station.text import counted, some, span

Fact = tuple[str, str]

_ORDERS = {
    "random": "A random order for each subject or group at a screen",
    "latin": "The rows of a Latin square",
    "groups": "Fixed orders, shared among the subjects",
}
_SKIPS = {
    "missing": "allowed, and the trial has no vote",
    "later": "allowed, and the trial is shown again later",
}


def method_facts(lab: LabResults) -> dict[str, str]:
    results = lab.results
    file, experiment = results.file, results.roster.experiment
    facts = [
        ("Standard", NAMES[file.standard]),
        ("Method", SCORINGS[file.method].title),
        *_presentation(results, lab.runs),
        *_questions(results),
        ("Language", file.language),
        ("Instructions", " ".join(_instructions(results))),
        *_design(results, lab.runs),
        *_clips(results),
        *rendering_facts([] if experiment.stills else _showings(lab)),
        ("Training", training_given(len(experiment.design.training_items), lab.runs)),
        *incident_facts(results.roster, lab.runs),
    ]
    if pairs := pairs_in_words(results, lab.candidates):
        facts.append(("Pairs", pairs))
    if file.stabilising_trials:
        told = f"{file.stabilising_trials} at the start of each session. They do not count"
        facts.append(("Stabilising trials", told))
    if file.same_subjects_as:
        facts.append(("Planned with the same subjects as", ", ".join(file.same_subjects_as)))
    if experiment.amendments:
        told = (
            f"{experiment.revision}, which is described here. See Amendments for the earlier ones"
        )
        facts.append(("Revision", told))
    if changed := changed_settings(results, lab.candidates):
        facts.append(("Settings that changed", "\n".join(changed)))
    return dict(facts)


def _showings(lab: LabResults) -> list[Playback]:
    """The playback of each clip that was voted on. Viewers at one TV share it."""
    subjects = set(lab.candidates)
    votes = {vote.presentation: vote for vote in lab.results.votes if vote.subject in subjects}
    return [each.playback for vote in votes.values() for each in vote.showings]


def _presentation(results: Results, runs: Sequence[Run]) -> Iterator[Fact]:
    file, method = results.file, results.method
    together = max(len(run.started.viewers) for run in runs)
    told = list(dict.fromkeys(_viewing(SETUPS[run.started.setup], together) for run in runs))
    if method.side_by_side and "reference_side" in method.options:
        told.append(f"Side by side, with the reference on the {file.reference_side}")
    elif method.side_by_side:
        told.append("Side by side")
    elif file.toggle:
        told.append("Toggled in one place")
    elif "grey_seconds" in method.options:
        shown = _noun(results)
        told.append(f"One {shown} after another, with {file.grey_seconds:g} s of grey between them")
    if file.show_twice:
        told.append("Each pair was shown twice before its vote")
    yield "Presentation", ". ".join(told)
    if "voting_seconds" in method.options:
        limit = f"Within {file.voting_seconds:g} s" if file.voting_seconds else "With no time limit"
        skip = _SKIPS[file.skip] if file.skip else "not allowed"
        again = "allowed" if file.watch_again else "not allowed"
        yield "Voting", f"{limit}. Skipping: {skip}. Watching again: {again}"


def _noun(results: Results) -> str:
    return "picture" if results.roster.experiment.stills else "clip"


def _viewing(setup: SetupFacts, together: int) -> str:
    if setup.shared:
        return f"On a shared display, to at most {counted(together, 'viewer')} at a time"
    return f"Each subject watched and voted {'on a phone' if setup.handheld else 'at a monitor'}"


def _questions(results: Results) -> Iterator[Fact]:
    first, *others = results.method.questions()
    per_version = first.id in ascii_uppercase
    yield "Question", "A score for each version" if per_version else f"“{first.prompt}”"
    yield "Scale", _scale(first)
    for each in (each for each in others if each.further):
        after = (
            f" Asked only if the answer to {each.only_after} was yes." if each.only_after else ""
        )
        yield f"Question {each.id}", f"“{each.prompt}” {_scale(each)}.{after}"


def _scale(question: Question) -> str:
    if question.kind == "slider":
        marks = f"labelled {', '.join(question.labels)}" if question.labels else "with no labels"
        return f"Continuous, from 100 down to 0, {marks}"
    levels = ", ".join(f"{each.value} {each.label}".strip() for each in question.choices)
    if question.kind == "scale" and not question.numbers:
        levels += " (the numbers were not shown)"
    return levels.replace(", -", ", −")


def _instructions(results: Results) -> tuple[str, ...]:
    record = results.experiment
    return results.roster.experiment.instructions_for(bool(record.picture_sizes), record.has_sound)


def _design(results: Results, runs: Sequence[Run]) -> Iterator[Fact]:
    file, design = results.file, results.roster.experiment.design
    stimuli = tested_stimuli(results.experiment.stimuli)
    sources, hrcs = ({getattr(each, name) for each in stimuli} for name in ("src", "hrc"))
    references = sum(each.role == "reference" for each in stimuli)
    told = (
        f"{counted(len(stimuli), _noun(results))} of {counted(len(sources), 'source')} and "
        f"{counted(len(hrcs), 'HRC')}"
    )
    if references:
        told += f", with {counted(references, 'reference')} among them"
    if file.design == "unrepeated":
        told += ". Unrepeated scenes: a subject saw each source once"
    if file.replications > 1:
        told += f". {file.replications} replications"
    if file.fowr:
        told += f". FOWR: every subject came on {file.days} days"
    yield "Design", told
    orders = {run.started.order for run in runs}
    yield "Orders", f"{_ORDERS[file.order]}. Orders used: {len(orders)}. Seed: {file.seed}"
    lengths = [[each / 60 for each in run.session_seconds if each] or [0] for run in runs]
    minutes = span((each for visit in lengths for each in visit), ".1f")
    told = f"{counted(design.trials_a_day, 'trial')} per visit. Sessions per visit: "
    told += f"{span(map(len, lengths))}, each with {minutes} min of viewing and voting"
    rested = (run for run, visit in zip(runs, lengths, strict=True) if len(visit) > 1)
    breaks = list(dict.fromkeys(f"{break_seconds(results, run):g} s" for run in rested))
    if len(breaks) > 1:
        told += f", with breaks of at least {' or '.join(breaks)}, depending on the visit"
    elif breaks:
        told += f", with breaks of {breaks[0]} or more"
    yield "Sessions", told
    days = sorted(day(run.started) for run in runs)
    yield "Dates", " to ".join(dict.fromkeys((days[0], days[-1])))


def _clips(results: Results) -> Iterator[Fact]:
    if results.roster.experiment.stills:
        yield from still_facts(results)
        return
    record = results.experiment
    stimuli = tested_stimuli(record.stimuli)
    yield "Clip length", f"{span((each.duration for each in stimuli), '.1f')} s"
    known = [
        Facts.model_construct(**record.formats[each.sha256])
        for each in stimuli
        if each.sha256 in record.formats
    ]
    if not known:
        yield "Formats", "not recorded"
        return
    for name, words in (("Picture", _picture), ("Sound", _sound)):
        kinds = Counter(map(words, known)).most_common()
        told = [f"{kind} ({counted(n, 'clip')})" if len(kinds) > 1 else kind for kind, n in kinds]
        silenced = name == "Sound" and not record.has_sound
        yield name, "none was played" if silenced else some(told, 12)
    yield (
        "Bit rate of the files",
        f"{span((each.bit_rate / 1000 for each in known), ',.0f')} kbit/s",
    )


def _picture(clip: Facts) -> str:
    if not clip.frames:
        return "none"
    scan = "interlaced" if clip.interlaced else "progressive"
    rate = f"{clip.frame_rate:.5g} fps"
    if clip.variable_frame_rate:
        rate += " on average"
    signal = f"{clip.bit_depth}-bit {str(clip.transfer).upper()} in {clip.range} range"
    size = f"{clip.width}×{clip.height}"
    return f"{clip.codec} {size} {scan} at {rate} as {signal} ({clip.pixel_format})"


def _sound(clip: Facts) -> str:
    if not clip.has_audio:
        return "none"
    channels = counted(clip.channels, "channel")
    return f"{clip.audio_codec} at {clip.sample_rate / 1000:g} kHz in {channels}"
