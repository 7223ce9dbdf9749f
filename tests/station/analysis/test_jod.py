"""Scales in JOD, with their intervals, anchors and outliers."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from station.analysis import Options, analyze
from station.analysis.jod import fit_jod
from station.analysis.pair_outliers import outliers
from station.errors import InputError
from tests.benchmarks.adaptive_pairs import adaptive, wins_of
from tests.station.analysis.test_pairs_and_traces import contests
from tests.support.votes import simulated_pairs

JOD = ["jod", "jod_low", "jod_high"]


def panel(*wins):
    """Each subject compares a with b ten times, and chooses a this often."""
    own = (contests(ab=n, ba=10 - n).assign(subject=f"s{who}") for who, n in enumerate(wins))
    return pd.concat(own)


def test_three_choices_in_four_are_one_jod_and_a_tie_is_half_a_win():
    table = contests(ab=100).astype({"first_won": float})
    table.loc[:49, "first_won"] = 0.5
    result = analyze(table)
    assert list(result.tables["scale"]["jod"]) == pytest.approx([0.5, -0.5], abs=0.005)
    assert (result.summary["ties"], result.tables["subjects"]["tie_rate"][0]) == (50, 0.5)
    assert result.summary["outliers"] is None


def test_subjects_who_disagree_widen_the_interval_as_in_a_t_test_of_their_shares():
    wins = np.array([1, 9, 3, 10, 2, 8, 9, 6] * 3)
    alike, split = (analyze(panel(*e)).tables["pairs"].iloc[0] for e in ([6] * 24, wins))
    per_share = 1 / stats.norm.pdf(stats.norm.ppf(0.6)) / stats.norm.ppf(0.75)
    margins = [each["jod_high"] - each["jod_difference"] for each in (alike, split)]
    shares = [1.96 * np.sqrt(0.6 * 0.4 / 240), stats.t.ppf(0.975, 23) * stats.sem(wins / 10)]
    assert margins == pytest.approx([per_share * each for each in shares], rel=0.02)
    assert (alike["jod_differs"], split["jod_differs"], split["differs"]) == (1, 0, 1)


def test_a_unanimous_pair_is_finite_and_differs():
    row = analyze(panel(10, 10, 10)).tables["pairs"].iloc[0]
    assert 1 < row["jod_low"] < row["jod_difference"] < row["jod_high"] < 10
    assert row["jod_differs"]


def test_groups_that_nothing_joins_have_their_own_zero_and_narrow_intervals():
    scale = analyze(contests(ab=75, ba=25, cd=50, dc=50)).tables["scale"]
    assert list(scale["jod"]) == pytest.approx([0.5, -0.5, 0, 0], abs=0.02)
    assert (scale["jod_high"] - scale["jod_low"]).max() < 0.45


def test_adaptive_pairs_do_not_stretch_a_short_scale():
    truth, random = np.linspace(-1, 1, 30), np.random.default_rng(0)
    fits = [fit_jod(wins_of(adaptive(truth, 300, 20, random), 30))[0] for _ in range(3)]
    assert np.std(fits) / truth.std() == pytest.approx(1, abs=0.25)


def test_the_mean_over_sources_does_not_depend_on_where_a_pair_was_compared_most():
    table = pd.concat([contests(ab=500, ba=500), contests(ab=91, ba=9).assign(src="y")])
    assert list(analyze(table).tables["conditions"]["jod"]) == pytest.approx([0.5, -0.5], abs=0.01)


def test_a_reference_is_at_zero_with_the_intervals_of_its_differences():
    table = simulated_pairs(subjects=4)
    centred, named = analyze(table), analyze(table, Options(reference="hrc0"))
    scale = named.tables["scale"].set_index("condition")
    assert not scale.loc["hrc0", JOD].to_numpy().any()
    assert not named.tables["conditions"].loc[0, JOD].any()
    pairs = centred.tables["pairs"].query("condition_a == 'hrc0'")
    wanted = -pairs[["jod_difference", "jod_high", "jod_low"]].to_numpy()
    assert scale.drop("hrc0")[JOD].to_numpy() == pytest.approx(wanted)

    table["reference"] = table["src"].map({"src0": "hrc0"})
    marked = analyze(table, Options(zero_at_reference=True))
    wanted = [*named.tables["scale"]["jod"][:4], *centred.tables["scale"]["jod"][4:]]
    assert list(marked.tables["scale"]["jod"]) == pytest.approx(wanted)
    assert any("No reference was compared in src1" in each for each in marked.warnings)


@pytest.mark.parametrize(
    ("options", "told"),
    [({"reference": "c"}, "no condition 'c'.*are: a"), ({"zero_at_reference": True}, "mark no")],
)
def test_a_reference_that_is_not_there_is_refused(options, told):
    with pytest.raises(InputError, match=told):
        analyze(contests(ab=1), Options(**options))


def test_subjects_who_guess_or_choose_the_worse_are_outliers_and_one_who_ties_is_not():
    table = simulated_pairs(subjects=14, hrcs=6)
    assert analyze(table).summary["outliers"] == []
    table.loc[table["subject"] == "s1", "first_won"] = 1
    table.loc[table["subject"] == "s2", "first_won"] = 1 - table["first_won"]
    table.loc[(table["subject"] == "s3") & (table.index % 2 == 0), "first_won"] = 0.5
    assert analyze(table).summary["outliers"] == ["s1", "s2"]


def test_a_panel_that_follows_the_model_seldom_has_an_outlier():
    random, subject = np.random.default_rng(0), np.repeat(np.arange(24), 20)
    chances = random.uniform(0.5, 0.98, (60, len(subject)))
    panels = (
        pd.DataFrame({"subject": subject, "chance": chance, "first_won": won.astype(float)})
        for chance, won in zip(chances, random.random(chances.shape) < chances, strict=True)
    )
    assert sum(outliers(each)["outlier"].any() for each in panels) <= 3
