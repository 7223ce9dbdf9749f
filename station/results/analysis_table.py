"""An experiment's results as the table that the analysis takes. `Votes` describes its columns."""

from collections.abc import Collection

import pandas as pd

from station.analysis.votes import Kind
from station.experiment.methods.method import Method
from station.results.model import Rating, Results

_NUMBERS = ("score", "first_won", "time", "session_time", "replays", "seconds")


def kind_of(method: Method) -> Kind:
    if method.continuous:
        return "traces"
    return "pairs" if method.compares else "ratings"


def analysis_table(results: Results, subjects: Collection[str]) -> pd.DataFrame:
    """The rows of these subjects: one for each rating, comparison or slider sample."""
    wanted = set(subjects)
    if results.method.continuous:
        table = _traces(results, wanted)
    else:
        row = _comparison if results.method.compares else _rating
        ratings = (each for each in results.ratings() if each.vote.subject in wanted)
        table = pd.DataFrame(row(results, each) for each in ratings)
    if results.method.compares:
        marked = {e.src: e.hrc for e in results.experiment.stimuli if e.role == "reference"}
        if marked and len(table):
            table["reference"] = table["src"].map(marked)
    panel = results.panel
    if panel.screened or panel.screened_out:
        table["screened_out"] = [panel.screened_out.get(name, "") for name in table["subject"]]
    numbers = [name for name in table if name in _NUMBERS or str(name).startswith("answer_")]
    return table.astype(dict.fromkeys(numbers, float))


def _rating(results: Results, rating: Rating) -> dict[str, object]:
    return {
        **_trial(results, rating),
        **_stimulus(rating),
        **_voting(rating),
        "score": rating.score,
        **_answers(results, rating),
    }


def _answers(results: Results, rating: Rating) -> dict[str, object]:
    return {f"answer_{each.id}": rating.answer(each.id) for each in results.file.questions}


def _comparison(results: Results, rating: Rating) -> dict[str, object]:
    first, second = rating.vote.trial.stimuli
    return {
        **_trial(results, rating),
        **_voting(rating),
        "first": first.hrc,
        "second": second.hrc,
        "first_won": rating.score,
    }


def _traces(results: Results, subjects: set[str]) -> pd.DataFrame:
    traces = [(rating, own) for rating, own in results.traces() if rating.vote.subject in subjects]
    trials = pd.DataFrame(
        _trial(results, each) | _stimulus(each) | _answers(results, each) for each, _ in traces
    )
    repeated = trials.loc[trials.index.repeat([len(own) for _, own in traces])]
    samples = pd.DataFrame(sample for _, own in traces for sample in own)
    return repeated.reset_index(drop=True).join(samples.rename(columns={"clip_time": "time"}))


def _trial(results: Results, rating: Rating) -> dict[str, object]:
    return {
        "subject": rating.vote.subject,
        "src": rating.stimulus.src,
        "flagged": bool(rating.vote.flags),
        "seconds": results.trial_seconds(rating.vote),
    }


def _stimulus(rating: Rating) -> dict[str, object]:
    return {
        "stimulus": rating.stimulus.file,
        "hrc": rating.stimulus.hrc,
        "is_reference": rating.stimulus.role == "reference",
        "repetition": rating.vote.trial.repetition,
    }


def _voting(rating: Rating) -> dict[str, object]:
    vote = rating.vote
    return {
        "skipped": vote.skipped and rating.score is None,
        "put_off": vote.skipped and rating.score is not None,
        "replays": vote.replays,
        "timed_out": vote.timed_out,
    }
