import numpy as np
import pandas as pd
import pytest

from station.analysis import Votes, analyze, compare, fit_audiovisual
from station.errors import InputError
from tests.support.votes import from_matrix, simulated_pairs, simulated_ratings


def test_the_same_votes_agree_across_scales_directions_and_file_types():
    acr = simulated_ratings().assign(seconds=15)
    dscqs = acr.assign(
        score=25 * (5 - acr["score"]), seconds=54, stimulus=acr["stimulus"].str[:-3] + "y4m"
    )
    result = compare({"a": Votes("ratings", acr, "acr"), "b": Votes("ratings", dscqs, "dscqs")})
    row = result.tables["agreement"].iloc[0]
    assert list(row[["pairs", "unconfirmed", "disagree", "verdict"]]) == [153, 0, 0, "agree"]
    assert list(row[["pearson", "spearman"]]) == pytest.approx([-1, -1])
    precision = result.tables["precision"]
    stimuli = analyze(acr).tables["stimuli"].query("is_reference == 0")
    ci, used = stimuli["ci95"].mean(), np.ptp(stimuli["mos"])
    wanted = [used / 4, ci / used, ci, ci / 4]
    np.testing.assert_allclose(precision.filter(regex="scale_use|index"), [wanted, wanted])
    assert list(precision["seconds_per_condition"]) == [15, 54]

    unstated = compare({"a": acr, "b": dscqs})
    assert unstated.summary["verdict"] == "differ"
    opposed = unstated.tables["disagreements"].set_index(["better_in_a", "better_in_b"]).index
    assert len(opposed) == row["agree_ranking"]
    assert ("src0_hrc5.mp4", "src0_hrc0.mp4") in opposed
    assert "opposite directions" in unstated.warnings[0]


def test_acr_hr_meets_another_method_with_its_dmos():
    votes = Votes("ratings", simulated_ratings(), "acr-hr")
    scores = compare({"a": votes, "b": Votes("ratings", votes.table, "dcr")}).tables["scores"]
    wanted = analyze(votes).tables["stimuli"].query("is_reference == 0")
    np.testing.assert_allclose(scores[["score_a", "score_b"]], wanted[["dmos", "mos"]])


def test_pair_comparison_meets_ratings_only_within_a_source():
    tests = {"pc": simulated_pairs().assign(seconds=20), "acr": simulated_ratings(hrcs=4)}
    result = compare(tests)
    row = result.tables["agreement"].iloc[0]
    assert list(row[["stimuli", "pairs", "disagree"]]) == [8, 12, 0]
    assert row["pearson"] > 0.9
    assert result.tables["precision"]["seconds_per_condition"][0] == 12 * 20 / 4


def test_a_pair_comparison_has_both_scales_as_its_analysis_gives_them():
    pairs = simulated_pairs()
    tables = compare({"acr": simulated_ratings(hrcs=4), "pc": pairs}).tables
    scores, scale = tables["scores"], analyze(pairs).tables["scale"]
    assert list(scores)[3:] == ["score_a", "ci95_a", "score_b", "ci95_b", "jod_b", "jod_ci95_b"]
    margin = scale["jod_high"] - scale["jod"]
    np.testing.assert_allclose(scores[["score_b", "jod_b"]], scale[["bradley_terry", "jod"]])
    np.testing.assert_allclose(scores["jod_ci95_b"], margin)
    precision = tables["precision"][["jod_range", "mean_jod_ci95"]]
    np.testing.assert_allclose(precision, [[np.nan] * 2, [np.ptp(scale["jod"]), margin.mean()]])


def test_a_condition_that_was_only_compared_with_itself_has_no_jod():
    pairs = simulated_pairs(sources=1)
    pairs = pd.concat([pairs, pairs[:1].assign(first="twin", second="twin")], ignore_index=True)
    scores = compare({"a": pairs, "b": pairs}).tables["scores"]
    assert list(scores["jod_a"].isna()) == [False] * 4 + [True]


def test_tests_with_nothing_in_common_are_refused():
    with pytest.raises(InputError, match="no two stimuli in common"):
        compare({"a": simulated_ratings(), "b": from_matrix([[1, 2], [3, 4]])})


def test_the_audiovisual_models_recover_their_weights():
    quality = np.array([1.5, 3, 4.5])
    parts = from_matrix(quality[:, None])
    a, v = np.indices((3, 3)).reshape(2, -1)
    aq, vq = quality[a], quality[v]
    described = pd.DataFrame({"audio": a, "video": v}, [str(each) for each in range(9)])
    for weights, model in (([1, 0, 0, 0.17], 0), ([0.4, 0.3, 0.1, 0.12], 1)):
        avq = np.c_[np.ones(9), vq, aq, vq * aq] @ weights
        whole = Votes("ratings", from_matrix(avq[:, None]), descriptions=described)
        models = fit_audiovisual(parts, parts, whole).tables["models"]
        found = models.loc[model, ["w0", "w1", "w2", "w3", "rmse"]]
        assert list(found) == pytest.approx([*weights, 0], abs=1e-9)
    assert models["rmse"][0] > 0.1
