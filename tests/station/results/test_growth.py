"""The work and the memory that results take grow no faster than the votes. Both are counted."""

import gc
import sys
import tracemalloc
from collections import Counter

import pytest

from station.fileio.data_folder import DataFolder
from station.fileio.escaping import as_csv, csv_lines
from station.results import conformance
from station.results.analysis_table import analysis_table
from station.results.environment import read_environment
from station.results.export.avhd import avhd_files
from station.results.export.vote_table import vote_lines, vote_table
from station.results.model import read_results
from station.store import table_reader
from station.store.records import KINDS, RunRecord, Vote
from station.store.store import read_store
from tests.support.large_store import large_station


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Opens a store of so many stimuli and subjects."""
    folders = {}

    def opened(*shape):
        if shape not in folders:
            folders[shape] = tmp_path_factory.mktemp("growth")
            large_station(folders[shape], *shape)
        return read_store(DataFolder(folders[shape] / "data").database)

    return opened


def results_in(store):
    return read_results(store, store.experiments()[0])


def lines_run(work):
    """How many lines of the station's own code it runs."""
    count = 0

    def trace(frame, event, _):
        nonlocal count
        count += event == "line"
        return trace if frame.f_globals.get("__name__", "").startswith("station.") else None

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        work()
    finally:
        sys.settrace(before)
    return count


def work_on(store):
    results = results_in(store)
    environment = read_environment(store, results)
    steps = {
        "reading": lambda: results_in(store),
        "environment": lambda: read_environment(store, results),
        "votes": lambda: list(vote_lines(results)),
        "avhd": lambda: list(avhd_files(results)),
        "conformance": lambda: conformance.statement(environment),
        "analysis": lambda: analysis_table(results, results.valid_subjects),
    }
    return {name: lines_run(step) for name, step in steps.items()}


@pytest.mark.parametrize("shapes", [[(10, 2), (20, 2), (30, 2)], [(10, 2), (10, 6), (10, 10)]])
def test_each_further_stimulus_or_subject_adds_the_same_work(stored, shapes):
    counts = []
    for shape in shapes:
        with stored(*shape) as store:
            counts.append(work_on(store))
    small, middle, large = counts
    for step in small:
        assert 0 < large[step] - middle[step] <= 1.03 * (middle[step] - small[step]), step


def test_no_vote_is_parsed_twice(stored, monkeypatch):
    parsed, parse = Counter(), table_reader.parse

    def counting(kind, *more):
        parsed[kind.kind] += 1
        return parse(kind, *more)

    monkeypatch.setattr(table_reader, "parse", counting)
    with stored(10, 10) as store:
        read_environment(store, results_in(store))
    assert [parsed[kind] for kind in ("vote", "playback", "presentation")] == [100] * 3


def test_a_vote_takes_under_6_kb_with_all_its_records(stored):
    def held(*shape):
        with stored(*shape) as store:
            results_in(store)  # What is cached once must not count.
            tracemalloc.start()
            try:
                results = results_in(store)
                gc.collect(1)
                return tracemalloc.get_traced_memory()[0], len(results.votes)
            finally:
                tracemalloc.stop()

    (less, fewer), (more, votes) = held(10, 2), held(10, 10)
    assert 1000 < (more - less) / (votes - fewer) < 6000


def test_records_that_share_their_parts_are_still_as_stored(stored):
    with stored(10, 6) as store:
        rows, _ = store.feed(0, 1000)
        found = store.read(store.experiments()[0], RunRecord)
    bodies = [body for _, kind, *_, body in rows if issubclass(KINDS[kind], RunRecord)]
    assert [each.model_dump_json() for each in found] == bodies
    votes = [each for each in found if isinstance(each, Vote)]
    assert (len(votes), len({id(vote.trial.stimuli[0]) for vote in votes})) == (60, 10)
    votes[0].model_copy(update={"viewing": None})
    assert "viewing" not in votes[1].model_fields_set


def test_a_table_is_written_alike_row_by_row_and_whole(stored):
    with stored(10, 2) as store:
        table = vote_table(results_in(store))
    table.iloc[0, :8] = ["=1+1", "a\rb", 'a "b", c', "-3", None, 1e-7, 0.1 + 0.2, "é"]
    assert "".join(csv_lines([table.columns, *table.to_numpy()])) == as_csv(table)
