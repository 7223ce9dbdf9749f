from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from station.analysis import Options, Votes, analyze, annex_e, subject_model
from station.analysis.differences import all_pairs, delta_s_ci
from station.analysis.panel import screen_panel
from station.analysis.variance import anova
from station.errors import InputError
from tests.support.votes import from_matrix, simulated_ratings

NAN = np.nan


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def test_table_2_for_each_stimulus_source_and_hrc():
    table = from_matrix([[5, 4, 4, 2], [1, 3, 3, NAN]]).assign(src="a")
    result = analyze(table.assign(hrc=table["stimulus"]))
    columns = [*(f"votes_{level}" for level in "54321"), "n", "mos", "percent_gob", "percent_pow"]
    assert list(result.tables["stimuli"].loc[0, columns]) == [1, 2, 0, 1, 0, 4, 3.75, 75, 25]
    assert list(result.tables["hrcs"].loc[1, columns[:6]]) == [0, 0, 2, 0, 1, 3]
    pooled = [1, 2, 2, 1, 1, 7, 22 / 7, 300 / 7, 200 / 7]
    assert list(result.tables["sources"].loc[0, columns]) == pytest.approx(pooled)


@pytest.mark.parametrize(
    ("method", "scale", "votes", "good_and_poor", "direction"),
    [
        ("acr", (1, 9), [7, 6, 4, 3], [25, 25], "better"),
        ("acr", (0, 10), [7, 6, 4, 3], [25, 25], "better"),
        ("samviq", None, [100, 60, 40, 39], [50, 25], "better"),
        ("ccr", None, [-3, 0, 1, 3], [], "better"),
        ("dscqs", None, [-10, 0, 30, 100], [], "worse"),
    ],
)
def test_other_scales(method, scale, votes, good_and_poor, direction):
    result = analyze(Votes("ratings", from_matrix([votes]), method, scale))
    row = result.tables["stimuli"].iloc[0]
    assert row["mos"] == np.mean(votes)
    assert list(row.filter(like="percent")) == good_and_poor
    assert row.filter(like="votes_").sum() == 4
    assert result.choices[0].endswith(f"higher is {direction}.")


def test_dscqs_may_take_absolute_values():
    votes = Votes("ratings", from_matrix([[-10, 30]]), "dscqs")
    assert analyze(votes, Options(absolute=True)).tables["stimuli"]["mos"][0] == 20


def test_dmos_uses_the_viewers_own_reference_of_the_same_day():
    rows = [("a", "ref", 1, 5), ("a", "pvs", 1, 3), ("a", "ref", 2, 3), ("a", "pvs", 2, 4)]
    table = pd.DataFrame(
        [*rows, ("b", "pvs", 1, 1)], columns=["subject", "hrc", "repetition", "score"]
    )
    votes = Votes("ratings", table.assign(stimulus=table["hrc"], src="x"), "acr-hr")
    row = analyze(votes, Options(reference="ref")).tables["stimuli"].iloc[1]
    assert list(row[["dmos_n", "dmos", "dmos_sd"]]) == pytest.approx(
        [2, 4.5, np.std([3, 6], ddof=1)]
    )
    assert warned(analyze(votes), "There is no DMOS")


def test_one_subject():
    result = analyze(from_matrix([[1], [3], [5]]))
    stimuli = result.tables["stimuli"]
    assert list(stimuli["mos"]) == list(stimuli["annex_e_mos"]) == [1, 3, 5]
    assert stimuli[["sd", "ci95", "annex_e_sos"]].isna().all(axis=None)
    assert result.warnings == ["There is only one subject, so nothing here describes a panel."]


def test_unanimous_votes():
    result = analyze(from_matrix([[4] * 5] * 6), Options(screen="pearson"))
    columns = ["mos", "sd", "ci95", "annex_e_mos", "annex_e_sos", "above"]
    assert result.tables["stimuli"][columns].drop_duplicates().to_numpy().tolist() == [
        [4, 0, 0, 4, 0, 0]
    ]
    assert result.summary["bt500_rejected"] == result.summary["rejected"] == []
    assert result.warnings == ["Screening would reject every subject, so all of them are kept."]


def test_a_subject_and_a_stimulus_with_no_vote_change_nothing():
    table = simulated_ratings()
    empty = pd.DataFrame({"subject": ["absent", "s0"], "stimulus": ["src0_hrc0.mp4", "unseen"]})
    plain, padded = analyze(table), analyze(pd.concat([table, empty]))
    for name in ("stimuli", "subjects"):
        pd.testing.assert_frame_equal(
            padded.tables[name][:-1], plain.tables[name], check_dtype=False
        )
        assert padded.tables[name]["n"].iloc[-1] == 0
    assert padded.tables["subjects"]["bt500_reason"].iloc[-1] == "no votes"
    assert warned(padded, "no vote: absent")


def test_annex_e_warns_when_it_collapses():
    assert warned(analyze(simulated_ratings(subjects=3)), "nearly all the weight to subject")


@pytest.mark.parametrize("repetitions", [1, 2])
@pytest.mark.parametrize("share", [0.7, 1])
def test_annex_e_is_the_same_on_a_sparse_design(monkeypatch, repetitions, share):
    table = simulated_ratings(repetitions=repetitions).sample(frac=share, random_state=1)
    dense = annex_e(table)
    monkeypatch.setattr(subject_model, "_DENSE_CELLS_PER_VOTE", 0)
    pd.testing.assert_frame_equal(annex_e(table).stimuli, dense.stimuli)
    pd.testing.assert_frame_equal(annex_e(table).subjects, dense.subjects)


@pytest.mark.parametrize("column", ["subject", "stimulus"])
def test_annex_e_leaves_out_votes_without_a_name(column):
    table = from_matrix(np.random.default_rng(1).integers(1, 6, (30, 20)))
    table.loc[table[column] == "3", column] = None
    found, wanted = annex_e(table), annex_e(table.dropna().astype({column: "category"}))
    np.testing.assert_allclose(found.stimuli.loc[list(wanted.stimuli.index)], wanted.stimuli)


def test_annex_e_has_no_spread_where_subjects_differ_only_by_bias():
    votes = np.add.outer([1.1, 2.7, 3.3], [0.1, 0.7, -0.3, 0.2])
    assert list(annex_e(from_matrix(votes)).stimuli["annex_e_sos"]) == [0, 0, 0]


@pytest.mark.parametrize("kind", [object, str, int, "category"])
def test_annex_e_takes_names_of_any_type(kind):
    table = from_matrix(np.random.default_rng(1).integers(1, 6, (30, 20)))
    equal_but_new = table["stimulus"].map(lambda name: str(int(name))).astype(kind)
    found, wanted = annex_e(table.assign(stimulus=equal_but_new)).stimuli, annex_e(table).stimuli
    np.testing.assert_allclose(found.rename(index=str).loc[wanted.index], wanted)


def test_screening_is_the_daemons_and_takes_the_votes_out():
    table = simulated_ratings()
    table.loc[table["subject"] == "s1", "score"] = 3
    table.loc[table["subject"] == "s2", "score"] = 6 - table["score"]
    result = analyze(table, Options(screen="pearson"))
    scores = table.pivot(index="stimulus", columns="subject", values="score").to_dict()
    subjects = result.tables["subjects"].set_index("subject")
    assert subjects["reason"].to_dict() == {
        s: each.reason for s, each in screen_panel(scores).items()
    }
    assert result.summary["rejected"] == ["s1", "s2"]
    assert set(result.tables["stimuli"]["n"]) == {10}


def test_namesakes_in_two_labs_are_not_one_subjects_repeats():
    result = analyze(pd.concat(from_matrix([[1, 2]]).assign(lab=lab) for lab in "ab"))
    assert list(result.tables["subjects"]["subject"]) == ["a 0", "a 1", "b 0", "b 1"]


def test_training_skipped_and_flagged_trials():
    table = from_matrix([[5, 4, NAN, 1], [1, 1, 1, 1]]).assign(
        role=["test"] * 4 + ["training"] * 4,
        skipped=[0, 0, 1, 0] * 2,
        flagged=[0, 0, 0, 1] * 2,
        replays=[2, 1, 0, 0] * 2,
    )
    assert list(analyze(table).tables["stimuli"]["mos"]) == [10 / 3]
    result = analyze(table, Options(drop_flagged=True))
    assert list(result.tables["stimuli"]["mos"]) == [4.5]
    assert (result.summary["skip_rate"], result.summary["watch_again_rate"]) == (0.25, 0.5)
    assert list(result.tables["subjects"]["skip_rate"]) == [0, 0, 1, 0]


@pytest.mark.parametrize("drop", [False, True])
def test_flagged_trials_are_counted_only_for_subjects_who_are_kept(drop):
    table = from_matrix([[1, 1, 5], [3, 3, 3], [5, 5, 1]])
    last = table["subject"] == table["subject"].iloc[-1]
    table["screened_out"] = last.map({True: "contrary", False: ""})
    table["flagged"] = table["stimulus"] == table["stimulus"].iloc[0]
    result = analyze(table, Options(drop_flagged=drop))
    assert (len(result.summary["rejected"]), result.summary["flagged_trials"]) == (1, 2)
    assert sum("the subjects who are kept have 2." in each for each in result.choices) == 1


@pytest.mark.parametrize(("subjects", "days", "panel"), [(4, 3, None), (4, 4, 15), (6, 5, 24)])
def test_fowr(subjects, days, panel):
    result = analyze(simulated_ratings(subjects, repetitions=days))
    met = panel and {"subjects": subjects, "days": days, "stands_in_for": panel}
    assert result.summary["fowr"] == met
    assert list(result.tables["repetitions"]["rmse_so_far"] > 0) == [True] * (days - 1) + [False]


def test_agreement_with_own_repeats():
    days = [
        from_matrix([[1, 1], [3, 2], [5, 5], [2, 4]]),
        from_matrix([[1, 2], [3, 2], [5, 3], [2, 4]]),
    ]
    found = analyze(pd.concat(days)).tables["subjects"][["repeat_same", "repeat_sd", "repeat_r"]]
    r = stats.pearsonr([1, 2, 5, 4], [2, 2, 3, 4]).statistic
    np.testing.assert_allclose(found, [[1, 0, 1], [0.5, np.sqrt(5 / 8), r]])


def test_all_pairs_agrees_with_scipy_across_blocks_and_gaps():
    random = np.random.default_rng(3)
    matrix = random.normal(random.uniform(2, 4, (150, 1)), 0.7, (150, 8))
    matrix[random.random(matrix.shape) < 0.1] = NAN
    decisions = all_pairs(matrix).decisions
    for a, b in combinations(range(0, 150, 11), 2):
        both = ~np.isnan(matrix[a] + matrix[b])
        test = stats.ttest_rel(matrix[a, both], matrix[b, both])
        assert (
            decisions[a, b] == -decisions[b, a] == np.sign(test.statistic) * (test.pvalue <= 0.05)
        )


def test_an_undefined_t_is_a_tie_and_a_constant_gap_is_not():
    tests = all_pairs(np.array([[3.1, 4.1, 2.1], [3.1, 4.1, 2.1], [2.1, 3.1, 1.1], [5, NAN, NAN]]))
    assert list(tests.decisions[0]) == [0, 0, 1, 0]
    assert tests.untestable == 3


def test_hrcs_differ_by_each_subjects_means():
    table = simulated_ratings(hrcs=3)
    means = table.pivot_table("score", "subject", "hrc")
    found = analyze(table).tables["hrc_differences"]
    p = [stats.ttest_rel(means[a], means[b]).pvalue for a, b in combinations(means, 2)]
    np.testing.assert_allclose(found["p"], p)
    np.testing.assert_allclose(
        np.sort(found["p_holm"]), np.maximum.accumulate(np.sort(p) * [3, 2, 1])
    )


def test_anova_with_missing_votes_agrees_with_plain_regression():
    table = simulated_ratings().sample(frac=0.8, random_state=2)

    def left(*factors):
        design = pd.get_dummies(table[list(factors)], dtype=float).to_numpy()
        return ((design @ np.linalg.lstsq(design, table["score"])[0] - table["score"]) ** 2).sum()

    found = anova(table).set_index("term")
    main, full = left("src", "hrc", "subject"), left("stimulus", "subject")
    wanted = [left("hrc", "subject") - main, left("src", "subject") - main, main - full]
    np.testing.assert_allclose(found["sum_of_squares"], [*wanted, left("stimulus") - full, full])
    freedom = len(table) - 18 - 11
    assert found["df"].to_dict() == {
        "src": 2,
        "hrc": 5,
        "src:hrc": 10,
        "subject": 11,
        "residual": freedom,
    }
    assert found["p"]["src"] == pytest.approx(
        stats.f.sf(wanted[0] / 2 / (full / freedom), 2, freedom)
    )


def test_anova_marks_hrcs_as_confounded_in_unrepeated_scenes():
    table = simulated_ratings()
    found = anova(table.assign(src=table["stimulus"])).set_index("term")
    assert found.loc[["src", "hrc"], ["df", "confounded"]].to_numpy().tolist() == [[12, 0], [5, 1]]


def test_the_curve_recovers_a_logistic_in_log_bit_rate():
    rates = np.geomspace(100, 10_000, 8)
    mos = 1.2 + 3.4 / (1 + np.exp(-4 * (np.log10(rates) - 2.9)))
    described = pd.DataFrame({"bitrate_kbps": rates}, [str(each) for each in range(8)])
    result = analyze(Votes("ratings", from_matrix(np.c_[mos, mos]), descriptions=described))
    fit = result.tables["curves"].loc[0, ["low", "high", "midpoint", "slope"]]
    assert list(fit) == pytest.approx([1.2, 4.6, 2.9, 4], abs=1e-3)


def test_a_curve_reads_units_in_the_names_of_hrcs():
    table = from_matrix([[1], [3], [4], [5]]).assign(hrc=["40k", "150 kbps", "1.5M", "original"])
    points = analyze(table, Options(against="hrc")).tables["curve_points"]
    assert list(points["x"]) == [40e3, 150e3, 1.5e6]


def test_weights_over_questions_give_the_mean_of_each_subjects_weighted_score():
    table = from_matrix([[5, 4, 2]]).assign(answer_sharp=[3, 4, 1], answer_saw=["yes", "no", "yes"])
    row = analyze(table, Options(weights={"score": 0.75, "sharp": 0.25})).tables["stimuli"].iloc[0]
    own = [4.5, 4, 1.75]
    wanted = [np.mean(own), stats.sem(own) * stats.t.ppf(0.975, 2), 2 / 3]
    assert list(row[["weighted", "weighted_ci95", "answer_saw_mean"]]) == pytest.approx(wanted)


def test_weights_over_runs_with_other_subjects():
    whole, part = from_matrix([[5, 4, 2]]), from_matrix([[3, 4, 1]]).assign(subject=list("xyz"))
    options = Options(weights={"score": 0.5, "object": 0.5}, ci="z")
    row = analyze(whole, options, {"object": part}).tables["stimuli"].iloc[0]
    error = np.hypot(stats.sem([5, 4, 2]), stats.sem([3, 4, 1])) / 2
    assert list(row[["weighted", "weighted_ci95"]]) == pytest.approx([19 / 6, 1.959964 * error])


@pytest.mark.parametrize(
    ("votes", "options", "words"),
    [
        (from_matrix([[NAN]]), {}, "no vote"),
        (from_matrix([[1]]).drop(columns="subject"), {}, "no column subject"),
        (from_matrix([[1]]).assign(score="good"), {}, "score is 'good' in row 0"),
        (Votes("ratings", from_matrix([[1, 6]]), scale=(1, 5)), {}, "Subject 1 has score 6"),
        (Votes("ratings", from_matrix([[1]]), "pc"), {}, "acr, acr-hr"),
        (from_matrix([[1]]), {"crush": True}, "no DMOS"),
        (from_matrix([[1]]), {"absolute": True}, "only to DSCQS"),
        (from_matrix([[1]]), {"against": "qp"}, "No column 'qp'"),
        (from_matrix([[1]]), {"reference": "0"}, "no HRC '0'"),
        (from_matrix([[1]]), {"weights": {"x": 1}}, "no question or run 'x'"),
    ],
)
def test_what_cannot_be_done_is_refused(votes, options, words):
    with pytest.raises(InputError, match=words):
        analyze(votes, Options(**options))


def test_the_curve_shows_the_bin_of_delta_s_ci_apart_from_larger_gaps():
    mos = np.array([1, 3, 5.0])
    found, curve = delta_s_ci(mos, np.array([[0, -1, 0], [1, 0, -1], [0, 1, 0]]), 0.1)
    assert (found, curve.set_index("bin_centre").loc[2, "fraction"]) == (2, 1)
