"""The answers of the reference tools, on public votes."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

from station.analysis import Options, Votes, analyze, annex_e, compare
from station.analysis.comparing import indices
from station.analysis.screening import outliers
from tests.support.bench import shared_file
from tests.support.votes import published

SETS = {
    "p910_appendix_vi/small_sample_data": "sample",
    "p910_appendix_vi/small_sample_data_two_repetitions": "two_repetitions",
    "netflix_public/netflix_public": None,
    "netflix_public/netflix_public_4outliers": None,
    "vqeg_hd3/vqeg_hd3": None,
    "vqeg_frtv1/frtv1_525_line_high": None,
    "vqeg_frtv1/frtv1_625_line_high": None,
}
RENAMED = {"ci95_t": "ci95", "dmos_sd_per_viewer": "dmos_sd"}
NOT_BY_DEFAULT = ["ci95_z", "mos_after_bt500", "dmos_sd_sureal", "dmos_crushed"]


@cache
def analysed(name):
    return analyze(published(name))


def expected(name, part):
    folder, stem = name.split("/")
    path = shared_file(f"reference/{folder}/expected/{SETS.get(name) or stem}_{part}")
    if path.suffix == ".json":
        return json.loads(path.read_text())
    return pd.read_csv(path, dtype={"stimulus": str, "subject": str})


def assert_close(found, wanted, key, tolerance=1e-6):
    found, wanted = found.set_index(key), wanted.set_index(key)
    assert len(found) == len(wanted)
    np.testing.assert_allclose(found.loc[wanted.index, wanted.columns], wanted, 0, tolerance)


@pytest.mark.parametrize("name", SETS)
def test_scores_and_subjects(name):
    result = analysed(name)
    stimuli = expected(name, "stimuli.csv").drop(columns=NOT_BY_DEFAULT, errors="ignore")
    assert_close(result.tables["stimuli"], stimuli.rename(columns=RENAMED), "stimulus")
    subjects = expected(name, "subjects.csv").filter(regex="^(?!bt500)")
    assert_close(result.tables["subjects"], subjects, "subject")
    summary = expected(name, "summary.json")
    assert result.summary["votes"] == summary["votes"]
    assert result.summary["annex_e_rounds"] == summary["annex_e_iterations"]
    assert result.summary["pearson_rejected"] == summary["pearson_below_0_7"]
    assert result.summary["rejected"] == []
    if "repetitions" not in name:
        assert (
            result.summary["bt500_rejected"] == summary["bt500_rejected_sample_sd_skip_unanimous"]
        )


@pytest.mark.parametrize(
    "name", [name for name in SETS if "frtv" not in name and "two" not in name]
)
def test_delta_s_ci_and_its_curve(name):
    result = analysed(name)
    wanted = expected(name, "summary.json")["delta_s_ci"]["paired"]["first_bin_above_95"]
    assert result.summary["delta_s_ci"] == wanted
    curve = expected(name, "delta_s_curve.csv")[["bin_centre", "pairs", "sig_paired"]]
    curve = curve.rename(columns={"sig_paired": "differing"})
    assert_close(result.tables["delta_s_curve"], curve, "bin_centre")


def test_the_hundred_numbers_printed_in_p910():
    printed = shared_file("reference/p910_appendix_vi/expected/printed_in_p910.json")
    printed = json.loads(printed.read_text())
    model = annex_e(published("p910_appendix_vi/small_sample_data"))
    found = np.concatenate([*model.subjects.to_numpy().T, *model.stimuli.to_numpy().T])
    wanted = np.concatenate(
        [printed[key] for key in ("bias_i", "inconsistency_i", "mos_j", "sos_j")]
    )
    assert len(wanted) == 100
    np.testing.assert_allclose(found, wanted, 0, 1e-9)


def test_the_options_give_the_other_columns():
    name = "vqeg_hd3/vqeg_hd3"
    wanted = expected(name, "stimuli.csv")
    found = analyze(published(name), Options(ci="z", crush=True)).tables["stimuli"]
    np.testing.assert_allclose(found[["ci95", "dmos"]], wanted[["ci95_z", "dmos_crushed"]], 0, 1e-5)
    found = analyze(published(name), Options(screen="bt500")).tables["stimuli"]
    np.testing.assert_allclose(found["mos"], wanted["mos_after_bt500"], 0, 1e-6)


def test_bt500_counts_as_sureal_does_with_the_population_sd():
    name = "vqeg_frtv1/frtv1_525_line_high"
    counts = outliers(published(name), "stimulus", ddof=0)
    wanted = expected(name, "subjects.csv").set_index("subject")["bt500_ratio1"]
    np.testing.assert_allclose((counts["p"] + counts["q"]) / 90, wanted[counts.index], 0, 1e-9)


@pytest.mark.parametrize(("lines", "verdicts"), [(525, "aaaiii"), (625, "aaaaaa")])
def test_lab_against_lab(lines, verdicts):
    name = f"vqeg_frtv1/frtv1_{lines}_line_high"
    found = compare({"all": Votes("ratings", published(name), "dscqs")}).tables["agreement"]
    wanted = expected(name, "lab_to_lab.csv").rename(columns={"lab_a": "a", "lab_b": "b"})
    counts = ["pairs", "agree_ranking", "agree_tie", "unconfirmed", "disagree", "disagree_pct"]
    assert_close(found, wanted[["a", "b", *counts]], ["a", "b"])
    assert "".join(verdict[0] for verdict in found["verdict"]) == verdicts


@pytest.mark.parametrize(
    ("name", "answers"), [("ex3_tmo_cmp_data", "tmo"), ("krasula_sharpening", "krasula")]
)
def test_paired_scales(name, answers):
    names = {"observer": "subject", "scene": "src", "is_A_selected": "first_won"}
    names |= {"condition_A": "first", "condition_B": "second", "winner": "first", "loser": "second"}
    table = published(f"paired_comparison/{name}").rename(columns=names)
    table["first_won"] = table.get("first_won", 1)
    wanted = expected(f"paired_comparison/{answers}", "scale.csv").rename(
        columns={"scene": "src", "bt_centred": "bradley_terry", "thurstone_centred": "thurstone"}
    )
    wanted = wanted.drop(columns=["mle_exists", "bt_log_p"])
    assert_close(analyze(table).tables["scale"], wanted, ["src", "condition"], 2e-3)


def test_jod_is_close_to_what_pwcmp_publishes():
    names = {"observer": "subject", "scene": "src", "is_A_selected": "first_won"}
    names |= {"condition_A": "first", "condition_B": "second"}
    table = published("paired_comparison/ex3_tmo_cmp_data").rename(columns=names)
    scale = analyze(table[table["src"] == "window"], Options(reference="ferwerda96")).tables[
        "scale"
    ]
    # From pwcmp's ex3_tmo_cmp_scaled.csv. It has another prior, and a percentile bootstrap.
    assert list(scale["jod"]) == pytest.approx([0, -0.34, 1.22, 1.25, 0.96, 0.46, 1.13], abs=0.06)
    widths = [0, 1.55, 1.66, 1.41, 1.69, 1.89, 1.75]
    assert list(scale["jod_high"] - scale["jod_low"]) == pytest.approx(widths, rel=0.2, abs=1e-9)


@pytest.mark.parametrize(
    ("mean_ci", "mos_range", "scale_range", "printed"),
    [
        (4.581, 65.98, 100, [0.069, 0.183, 0.046]),
        (0.178, 3.88, 4, [0.046, 0.178, 0.045]),
        (0.256, 3.29, 4, [0.078, 0.256, 0.064]),
        (0.190, 3.06, 4, [0.062, 0.190, 0.047]),
        (0.421, 7.04, 10, [0.060, 0.169, 0.042]),
    ],
    ids=["DSCQS", "DSIS", "ACR-HR", "ACR", "ACR11"],
)
def test_indices_give_table_7_of_tominaga(mean_ci, mos_range, scale_range, printed):
    found = indices(mean_ci, mos_range, scale_range)
    # The paper rounds both the mean CI and the index to three places.
    assert [found[f"index_{letter}"] for letter in "abc"] == pytest.approx(printed, abs=7e-4)
