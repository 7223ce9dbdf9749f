"""Votes that were missed or flagged, and how the results count them."""

import asyncio
import json
from pathlib import Path

import pytest

from station.results.export.vote_table import vote_table
from station.results.model import read_results
from station.store.records import Flag
from tests.support.front_desk import sensible
from tests.support.reports import report, rows
from tests.support.visits import Visit


@pytest.fixture
def miss(monkeypatch):
    """The next subject lets the voting time run out on their first so many trials."""
    cast = Visit.cast

    def first(count):
        def late(visit, shown, *arguments, **ballot):
            if shown.trial.position <= count:
                visit.wait(60)
            else:
                cast(visit, shown, *arguments, **ballot)

        monkeypatch.setattr(Visit, "cast", late)

    return first


@pytest.mark.parametrize("standard", ["p910", "p913", "avhd"])
def test_a_subject_needs_a_score_in_half_of_their_trials(serve, miss, tmp_path, standard):
    desk = serve(standard=standard, voting_seconds=10)
    for count in (0, 3, 4):
        miss(count)
        desk.visit()
    why = "gave too few votes: 2 in 6 trials, which is fewer than half"
    assert (desk.panel.valid, desk.panel.rejected) == (["1", "2"], {"3": why})
    files = desk.exported(tmp_path)
    assert f"Subjects left out: 3 ({why})\n" in files["notes.txt"]
    assert "Missed votes: subject 2, 3 of 6\n" in files["notes.txt"]
    marks = [row["timed_out"] for row in rows(files["votes.csv"]) if row["subject"] == "2"]
    assert marks == [*"111000"]
    text = report("--screen", "none")
    assert "9 votes by 2 subjects" in text
    assert "Missing votes of valid subjects 2: 3 of 6" in text
    assert why in text


def test_a_score_counts_though_a_further_question_timed_out(serve, tmp_path, monkeypatch):
    cast = Visit.cast

    def until_the_time_is_up(visit, *arguments, **ballot):
        cast(visit, *arguments, **ballot)
        visit.wait(10)

    monkeypatch.setattr(Visit, "cast", until_the_time_is_up)
    questions = [{"id": "jerky", "prompt": "Jerky?", "scale": "yes-no"}]
    weights = {"score": 1, "jerky": -1}
    desk = serve(shape=(1, 1), questions=questions, weights=weights, voting_seconds=10)
    desk.visit(opinion=lambda *_: {"answers": {"quality": 4}, "timed_out": True})
    files = desk.exported(tmp_path)
    (row,) = rows(files["votes.csv"])
    columns = ["score", "valid", "timed_out", "answer_jerky", "weighted_score"]
    assert [row[each] for each in columns] == ["4", "1", "1", "", ""]
    last = list(row)[list(row).index("weights") :]
    assert last[:4] == ["weights", "setup", "timed_out", "replay_seconds"]
    assert "s0_h0: a further question not answered in time" in files["notes.txt"]
    desk.visit(opinion=lambda *_: {"answers": {"quality": 4, "jerky": 1}})
    report()
    assert rows(Path("analysis/stimuli.csv").read_text())[0]["weighted"] == "3"


@pytest.mark.parametrize(("replays", "seconds"), [(None, 11), (10.5, 21.5)])
def test_a_trials_time_takes_in_its_replays(serve, replays, seconds):
    desk = serve(shape=(1, 1))
    desk.visit(opinion=lambda *_: {"answers": {"quality": 4}, "replay_seconds": replays})
    results = read_results(desk.store, "XYZ")
    columns = ["vote_seconds", "replay_seconds", "trial_seconds"]
    assert list(vote_table(results).loc[0, columns]) == [1, replays, seconds]


@pytest.mark.parametrize(("method", "trials"), [("acr", 18), ("samviq", 24)])
def test_the_headline_and_the_evidence_count_the_same_flagged_trials(serve, method, trials):
    desk = serve(method=method)
    runs = [desk.visit() for _ in range(3)]
    runs.append(desk.visit(opinion=lambda *each: 6 - sensible(*each)))
    for run, count in ((runs[0], 2), (runs[3], 4)):
        showings = [each for vote in run.votes.values() for each in vote.showings]
        for showing in showings[-count:]:
            origin = {"experiment": "XYZ", "run": run.started.run}
            flag = Flag(**origin, presentation=showing.presentation, flag="muted")
            asyncio.run(desk.store.append(flag))
    text = report("--screen", "pearson")
    assert "Flagged trials 2, counted" in text
    assert "the subjects who are kept have 2." in text
    assert f"Flagged 2 of {trials} trials" in text
    assert json.loads(Path("analysis/summary.json").read_text())["flagged_trials"] == 2
