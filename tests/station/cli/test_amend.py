"""`amend`, `status`, pooling and moving to a new computer, as their users run them."""

import json
import shutil
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from station.fileio.data_folder import DataFolder
from station.results.study import read_study
from station.store.records import ExperimentRecord
from station.store.store import Store, read_store
from tests.release import observing
from tests.release.surface import RELEASES
from tests.support.amending import changed, clip
from tests.support.commands import in_process, station
from tests.support.experiments import paper_experiment, small_experiment
from tests.support.forked import ForkingBench
from tests.support.front_desk import FrontDesk

SCORES = np.array([[1, 2, 4, 5], [2, 2, 5, 4], [1, 4, 3, 5], [3, 3, 3, 5]])
"""By subject and stimulus."""


def without(path, file):
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(line for line in lines if file not in line))


@pytest.fixture
def released(tmp_path, monkeypatch):
    """The folder of a test that the first release left in the middle of a run."""
    monkeypatch.chdir(observing.unpack(RELEASES[0], "stopped", tmp_path))
    (tmp_path / "station.toml").write_text('setup = "mobile"\nseats = 1\n')
    return tmp_path


@pytest.fixture(scope="module")
def two_ids(tmp_path_factory):
    """XYZ, and NEW: other words, a clip with different content, and one clip more."""
    folder, first = tmp_path_factory.mktemp("data"), paper_experiment(2, 2)
    edit = {"s1_h1": {"sha256": "new"}}
    second = changed(first, edit=edit, add=[clip("s2", "h0")], id="NEW", prompt="Well?", seed=1)
    files = [each.file for each in first.stimuli]
    with Store(DataFolder(folder).database) as store:
        FrontDesk(store, changed(first, id="NINE", scale=9)).visit()
        FrontDesk(store, second).visit()
        desk = FrontDesk(store, first)
        for row in SCORES:
            desk.visit(opinion=lambda _, each, row=row: int(row[files.index(each.file)]))
        desk.enrol()
    return folder


@pytest.mark.end_to_end
def test_a_released_store_is_amended_only_with_a_reason_and_a_yes(released):
    def revisions():
        with read_store(released / "data/station.sqlite") as store:
            return store.read(store.experiments()[0], ExperimentRecord)[-1].amendments

    assert "nothing to amend" in in_process("amend", "--reason", "none", "--yes").out
    (released / "experiment.toml").write_text(
        'scenario = "On a train."\n' + (released / "experiment.toml").read_text()
    )
    assert "station amend" in in_process("check", status=1).out
    assert "needs a reason" in in_process("amend", "--yes", status=2).err
    assert "Nothing was recorded" in station("amend", input="why\nn\n", status=1).stderr
    assert revisions() == ()
    told = in_process("amend", "--reason", "It was missing.", "--yes").out
    assert "`scenario` had nothing and has 'On a train.'" in told
    assert [(each.revision, each.reason) for each in revisions()] == [(2, "It was missing.")]
    assert "The test can run" in in_process("check").out
    in_process("verify")


@pytest.mark.end_to_end
def test_another_method_is_refused_as_such_though_the_list_does_not_suit_it(released):
    file = released / "experiment.toml"
    file.write_text(file.read_text().replace('"acr"', '"dcr"'))
    assert "needs a reference" in in_process("plan", status=2).err
    assert "`method` (it was 'acr') would make" in in_process("amend", status=2).err


@pytest.mark.end_to_end
def test_a_running_daemon_drops_the_clip_that_is_playing_and_goes_on(tmp_path):
    small_experiment(tmp_path)
    with ForkingBench(tmp_path, "mobile", ["android14"]) as bench:
        bench.serve(tmp_path / "experiment.toml")
        terminal = bench.subject_at()
        terminal.rate(4)
        terminal.start_clip()
        gone = [each["trial"]["stimuli"][0]["file"] for each in bench.records("presentation")]
        for file in gone:
            without(tmp_path / "stimuli.csv", file)
            (tmp_path / file).unlink()
        assert "The daemon serves it" in bench.command("amend", "--reason", "bad", "--yes").stdout
        bench.kill()
        bench.serve(tmp_path / "experiment.toml")
        terminal = bench.terminal(bench.url()).loaded()
        for score in (2, 3):
            terminal.rate(score)
        terminal.until(phase="finished")
        votes = bench.exported_votes()
    in_process("analyze", bench.data.path, "--out", tmp_path / "report")
    assert "is dropped. Reason: bad" in (tmp_path / "report/report.html").read_text()
    assert [(e["score"], e["revision"], e["dropped"], e["file"] in gone) for e in votes] == [
        ("4", "1", "1", True),
        ("2", "2", "0", False),
        ("3", "2", "0", False),
    ]


@pytest.mark.end_to_end
def test_a_backup_makes_a_new_computer_ready_and_overwrites_nothing(released, monkeypatch):
    backup, new = released / "backup.sqlite", released / "new/computer"
    assert "includes station.toml, experiment.toml" in in_process("backup", backup).err
    new.mkdir(parents=True)
    monkeypatch.chdir(new)
    told = in_process("restore", backup).out
    clips = [line.split()[0] for line in told.splitlines() if "SHA-256" in line]
    for name in clips:
        (new / name).parent.mkdir(exist_ok=True)
        shutil.copy(released / name, new / name)
    assert "The test can run" in in_process("check").out
    (new / "experiment.toml").write_text("mine")
    (new / clips[0]).write_text("broken")
    again = in_process("restore", backup, merged=True).out
    assert (again.count("SHA-256"), again.count("different content")) == (1, 1)
    assert (new / "experiment.toml").read_text() == "mine"
    kept = new / ".from-backup/experiment.toml"
    assert kept.read_bytes() == (released / "experiment.toml").read_bytes()


def test_status_gives_scipys_intervals_and_no_score(two_ids):
    def widths(count):
        error = SCORES.std(axis=0, ddof=1) / count**0.5
        return stats.t.interval(0.95, count - 1, scale=error)[1]

    told = json.loads(in_process("status", "--data", two_ids, "--json", "--precision", 0.4).out)
    (panel,) = told["panels"]
    assert (told["experiment"], told["unfinished"], panel["valid"]) == ("XYZ", ["5"], 4)
    assert panel["mean_interval"] == pytest.approx(widths(4).mean(), abs=1e-4)
    assert panel["widest_interval"] == pytest.approx(widths(4).max(), abs=1e-4)
    total = 4 + panel["needed_for_precision"]
    assert widths(total).mean() <= 0.4 < widths(total - 1).mean()
    text = in_process("status", "--data", two_ids).out
    assert "4 of 24" in text
    assert "s0" not in text
    assert "no intervals" in in_process("status", "--data", two_ids, "--experiment", "NEW").out
    in_process("status", "--data", two_ids, "--precision", "nan", status=2)


def test_where_leaves_out_clips_and_subjects_of_a_stations_data(two_ids):
    study = read_study(str(two_ids), "XYZ", where=["file!=s0_h0", "Subject!=2"])
    table = study.votes().table
    assert dict(table.groupby("stimulus")["score"].sum()) == {"s0_h1": 9, "s1_h0": 10, "s1_h1": 15}
    assert [each.raters for each in study.panels(()).values()] == [3]
    for where, words in {"file!=s9": "one of: s0_h0", "colour=red": "no column colour"}.items():
        command = "analyze", two_ids, "--experiment", "XYZ", "--where", where
        assert words in in_process(*command, status=2).err


def test_several_ids_are_pooled_unless_they_differ_in_what_a_vote_means(two_ids):
    command = "analyze", two_ids, "--experiment", "XYZ", "--experiment"
    assert "differ in `scale`" in in_process(*command, "NINE", status=2).err
    assert "differ in s1_h1" in in_process(*command, "NEW", status=2).err
    study = read_study(str(two_ids), "XYZ", pooled=["NEW"], where=["sha256!=s1h1"])
    table = study.votes().table
    assert Counter(table["subject"]) == {f"XYZ {n}": 3 for n in range(1, 5)} | {"NEW 1": 5}
    assert "`prompt`" in study.warnings[0]
    assert "s1_h1, s2_h0" in study.warnings[1]


@pytest.mark.end_to_end
def test_the_report_of_pooled_ids_has_both_and_says_who_is_left_out(two_ids, tmp_path):
    chosen = "--experiment", "XYZ", "--experiment", "NEW", "--out", tmp_path
    in_process("analyze", two_ids, *chosen, "--where", "file!=s1_h1", "--where", "subject!=XYZ 1")
    subjects = pd.read_csv(tmp_path / "subjects.csv")["subject"]
    assert sorted(subjects) == ["NEW 1", "XYZ 2", "XYZ 3", "XYZ 4"]
    assert "XYZ 1: left out by --where" in (tmp_path / "report.html").read_text()
