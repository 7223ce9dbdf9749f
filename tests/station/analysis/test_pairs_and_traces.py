import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from station.analysis import Options, Votes, analyze
from tests.support.votes import simulated_pairs, simulated_traces


def contests(**wins):
    """ab=3 means that a, shown first, beat b three times."""
    rows = [pair for pair, times in wins.items() for _ in range(times)]
    columns = {"first": [a for a, _ in rows], "second": [b for _, b in rows]}
    return pd.DataFrame(columns).assign(subject="s", src="x", first_won=1)


def test_two_conditions_have_the_textbook_scales_and_intervals():
    row = analyze(contests(ab=15, ba=5)).tables["scale"].iloc[0]
    z = stats.norm.ppf(0.75)
    errors = np.sqrt(1 / 15 + 1 / 5), np.sqrt(0.75 * 0.25 / 20) / stats.norm.pdf(z)
    assert list(row[["bradley_terry", "thurstone"]]) == pytest.approx([np.log(3) / 2, z / 2])
    found = row[["bradley_terry_ci95", "thurstone_ci95"]]
    assert list(found) == pytest.approx([1.959964 * error / 2 for error in errors])


def test_an_incomplete_design_is_joined_through_its_chain():
    result = analyze(contests(ab=3, ba=1, bc=3, cb=1, de=2, ed=2))
    scale = result.tables["scale"]
    assert list(scale["bradley_terry"]) == pytest.approx([np.log(3), 0, -np.log(3), 0, 0], abs=1e-9)
    assert list(scale["group"]) == [1, 1, 1, 2, 2]
    assert "no comparison joins" in result.warnings[0]


def test_a_condition_that_never_loses_is_finite_first_and_named():
    result = analyze(contests(ab=10, ac=10, bc=6, cb=4))
    a, b, c = result.tables["scale"]["bradley_terry"]
    assert 3 < a - b < 4
    assert b - c == pytest.approx(np.log(1.5), abs=0.03)
    assert result.tables["scale"]["thurstone_ci95"].between(0.1, 2).all()
    assert "Never beaten: a in x." in result.warnings[0]


def test_position_bias_is_found_and_an_uneven_order_is_not_taken_for_it():
    assert "favour what is shown first" in analyze(simulated_pairs(first_favoured=1)).warnings[0]
    fair = simulated_pairs(subjects=40)
    uneven = fair[(fair["first"] > fair["second"]) | (fair.index % 5 == 0)]
    bias = analyze(uneven).summary["position_bias"]
    assert bias["chose_first"] > 0.65
    assert bias["p"] > 0.05
    assert "position_bias" not in analyze(Votes("pairs", fair, order_known=False)).summary


def test_a_subjects_agreement_with_the_panel_and_with_their_repeats():
    row = analyze(contests(ab=3, ba=1)).tables["subjects"].iloc[0]
    assert list(row[["agreement", "repeat_pairs", "repeat_same"]]) == [0.75, 6, 0.5]


def test_instants_segments_and_annoyance():
    time = np.arange(0, 14, 0.5)
    level = np.where(time < 10, 0, 20 + 10 * (time - 10))
    table = pd.concat(
        pd.DataFrame(
            {"subject": name, "stimulus": "x", "time": time + 0.04, "score": level + shift}
        )
        for name, shift in (("a", 0), ("b", 2), ("c", 4))
    )
    tables = analyze(Votes("traces", table, "sscqe"), Options(segment=2)).tables
    assert list(tables["instants"].loc[21, ["time", "n", "mos", "sd"]]) == [10.5, 3, 27, 2]
    segments = tables["segments"].query("counted == 1")
    assert segments[["start", "mos"]].to_numpy().tolist() == [[10, 29.5], [12, 49.5]]
    assert list(segments["sd"]) == pytest.approx([np.std([0, 5, 10, 15], ddof=1)] * 2)
    assert tables["stimuli"]["mos"][0] == 39.5
    curve = tables["annoyance"].set_index("score")[["share_low", "share", "share_high"]]
    assert curve.loc[[29, 30, 50]].to_numpy().tolist() == [[0, 0, 0.5], [0, 0.5, 0.5], [0.5, 1, 1]]


def test_shifted_and_inverted_subjects_are_screened_out():
    table = simulated_traces(subjects=30, seconds=60)
    table.loc[table["subject"] == "s1", "score"] -= 11
    level = table.groupby("stimulus")["score"].transform("mean")
    table.loc[table["subject"] == "s2", "score"] = (2 * level - table["score"]).clip(0, 100)
    result = analyze(Votes("traces", table, "sdsce"), Options(screen="bt500"))
    reasons = result.tables["subjects"]["reason"]
    assert result.summary["rejected"] == ["s1", "s2"]
    assert re.match(r"systematic shift, \d+ outliers in \d+ scores \(\d+ too high", reasons[1])
    assert "local inversions" in reasons[2]
    assert set(result.tables["stimuli"]["n"]) == {28}


def test_a_subject_who_marks_references_down_is_named():
    table = simulated_traces()
    table.loc[table["subject"] == "s1", "score"] *= 0.7
    result = analyze(Votes("traces", table, "sdsce"))
    assert result.warnings == ["Subjects who rate references under 80: s1."]
    assert result.tables["subjects"]["p913_bias"].idxmin() == 1


def test_clips_of_ten_seconds_count_whole_with_a_warning():
    table = simulated_traces(seconds=10)
    result = analyze(table)
    assert "No clip is longer than the first 10 s" in result.warnings[0]
    wanted = table.groupby("stimulus", sort=False)["score"].mean()
    assert list(result.tables["stimuli"]["mos"]) == pytest.approx(list(wanted))
