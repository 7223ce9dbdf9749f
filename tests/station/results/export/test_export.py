import csv

import pytest

from station.fileio.data_folder import DataFolder
from station.results.export.writing import export
from station.session import decisions
from station.stimuli.library import Library
from station.stimuli.loading import load_experiment
from station.store.store import Store
from station.workflows.demo.audience import Audience
from tests.support.bench import shared_file
from tests.support.commands import station
from tests.support.experiments import (
    paper_experiment,
    small_experiment,
    write_experiment,
    write_plain_clip,
)
from tests.support.front_desk import FrontDesk
from tests.support.visits import Visit


def read_tab(path):
    return [line.split("\t") for line in path.read_text().splitlines()]


@pytest.mark.lasts(25)
def test_the_public_hd3_votes_come_out_cell_for_cell(make_bench, tmp_path):
    with shared_file("reference/vqeg_hd3/vqeg_hd3.csv").open(newline="") as table:
        published = list(csv.DictReader(table))[:18]  # All 72 take four times as long.
    for shade, row in enumerate(published):
        write_plain_clip(tmp_path / row["stimulus"], shade, frames=1, container="mp4")
    rows = [(row["stimulus"], row["src"], row["hrc"], "test") for row in published]
    experiment = write_experiment(tmp_path, rows, id="HD3")
    stimuli = load_experiment(experiment, Library()).stimuli
    by_hash = {stimulus.sha256: row for stimulus, row in zip(stimuli, published, strict=True)}
    seats = range(1, 25)

    def replaying(seat):
        async def opinion(view):
            return {"answers": {"quality": int(by_hash[view["clip"]][f"s{seat:02}"])}}

        return opinion

    bench = make_bench(profiles=["android14"] * 24)
    bench.serve(experiment)
    with Audience() as audience:
        viewers = [audience.seat(bench.page_url(seat), replaying(seat)) for seat in seats]
        for seat in seats:
            bench.begin(seat)
        bench.wait_for(lambda: all(len(each.acknowledged) == 18 for each in viewers), "all", 300)
        bench.wait_for(lambda: not any(s.busy for s in bench.client.status().seats), "the end")
    export(bench.data, tmp_path / "out")

    header, *body = read_tab(tmp_path / "out" / "HD3_SubjectiveData.tab")
    assert header == ["Experiment ID", "SRC ID", "HRC ID", "PVS File name"] + [
        f"sim{seat}" for seat in seats
    ]
    assert len(body) == 18
    assert body == [
        ["HD3", row["src"], row["hrc"], row["stimulus"], *(row[f"s{seat:02}"] for seat in seats)]
        for row in published
    ]
    assert len({str(run["steps"]) for run in bench.records("run")}) == 24


@pytest.fixture
def rated(bench, tmp_path):
    """One subject who finished, after training, and one who left after a vote."""
    bench.serve(small_experiment(tmp_path, 1, 2, training=1))
    terminal = bench.terminal(bench.page_url(1)).loaded()
    bench.until_ready(1)
    for votes in (2, 1):
        details = {"age": 30 + votes, "acuity_passed": True, "colour_plates_missed": 2}
        bench.client.start({1: bench.client.enrol(details)})
        for notice in ("instructions", "training", "test"):
            terminal.until(notice=notice)
            terminal.press("notice")
            if notice == "training":
                terminal.rate(1)
        for _ in range(votes):
            terminal.rate(4, stalls=votes - 1)
        bench.wait_for(lambda n=votes: bench.seat().busy == (n == 1), "the run's end")
    bench.client.act(1, "abort")
    return bench


def test_exports_keep_training_out_and_carry_every_flag(rated, tmp_path):
    out = tmp_path / "out"
    done = station("export", "--station", rated.station_file, "--out", out, "--personal")
    assert "XYZ: 3 votes, 2 flagged; 1 of 2 subjects in the table (SIMULATED)" in done.stdout
    assert sorted(path.name for path in out.iterdir()) == [
        *("XYZ_SubjectiveData.tab", "XYZ_conformance.txt", "XYZ_environment.html", "XYZ_notes.txt"),
        *("XYZ_srcscene0_hrcladder0.txt", "XYZ_srcscene0_hrcladder1.txt"),
        *("XYZ_subsim1.txt", "XYZ_subsim2.txt", "XYZ_votes.csv"),
    ]
    assert [row[3:] for row in read_tab(out / "XYZ_SubjectiveData.tab")] == [
        ["PVS File name", "sim1"],
        ["secret_0_0.mp4", "4"],
        ["secret_0_1.mp4", "4"],
    ]
    for name in ("notes", "subsim1", "srcscene0_hrcladder0"):
        text = (out / f"XYZ_{name}.txt").read_text()
        assert text.startswith("SIMULATED")
        assert text.splitlines()[1].startswith("PILOT STUDY: 1 of the 24 subjects")
        assert "subject sim1, secret_0_0.mp4: stalled" in text
    subject = (out / "XYZ_subsim1.txt").read_text()
    assert "Age: 32\nGender: unknown\nVisual acuity: passed\nColour vision: passed" in subject
    columns = ("subject", "valid", "simulated", "flags", "stalls", "frames_dropped")
    assert [tuple(vote[name] for name in columns) for vote in rated.exported_votes()] == [
        ("sim1", "1", "1", "stalled", "1", ""),
        ("sim1", "1", "1", "stalled", "1", ""),
        ("sim2", "0", "1", "", "0", ""),
    ]
    unknown = station("export", "--data", rated.data.path, "--experiment", "ABC", status=2)
    assert "has no experiment ABC. It has: XYZ." in unknown.stderr


def test_the_notes_count_redone_votes_only_of_test_trials_that_count(tmp_path, monkeypatch):
    cast = Visit.cast

    def redoing_the_first(visit, presentation, *arguments, **ballot):
        cast(visit, presentation, *arguments, **ballot)
        if presentation.trial.position == 1 and presentation.trial not in redone:
            redone.add(presentation.trial)
            visit.store(decisions.redo(visit.run, "last"))

    monkeypatch.setattr(Visit, "cast", redoing_the_first)
    with Store(DataFolder(tmp_path).database) as store:
        desk = FrontDesk(store, paper_experiment(2, 2, training=2))
        for trials in (None, 5):
            redone = set()
            assert len(desk.visit(trials=trials).redone) == 2
        assert "Trials repeated on request: 1\n" in desk.exported(tmp_path)["notes.txt"]
