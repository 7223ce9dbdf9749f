"""Models against MOS, and bit-rate savings."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.interpolate import PchipInterpolator

from station.analysis import Options, Votes, analyze, bd_rate, evaluate_models, krasula
from station.analysis.bjontegaard import RateCurve, deltas
from station.errors import InputError
from tests.support.bench import shared_file
from tests.support.votes import from_matrix, simulated_pairs, simulated_ratings

RANDOM = np.random.default_rng(3)
MOS = pd.DataFrame({"mos": RANDOM.uniform(1, 5, 60), "ci95": 0.3})
SCORES = pd.DataFrame(
    {name: MOS["mos"] + RANDOM.normal(0, sd, 60) for name, sd in (("good", 0.3), ("poor", 0.7))}
)
RATES = [100, 200, 400, 800]


def test_krasulas_figures_on_toyama():
    pairs = pd.read_csv(shared_file("reference/krasula_toyama/pairs.csv"))
    found = krasula(pairs.pop("outcome"), pairs).iloc[:, 1:4].mean()
    assert list(found) == pytest.approx([0.697670, 0.944547, 0.881054], abs=1e-6)


def test_the_figures_follow_p1401():
    result = evaluate_models(MOS, SCORES, "linear")
    good, poor = result.tables["models"].to_dict("records")
    line = stats.linregress(SCORES["good"], MOS["mos"])
    errors = (line.intercept + line.slope * SCORES["good"] - MOS["mos"]).abs()
    ends = stats.pearsonr(SCORES["good"], MOS["mos"]).confidence_interval()
    rmse, outliers = np.sqrt((errors**2).sum() / 58), (errors > 0.3).mean()
    wanted = {
        "pearson_low": ends.low,
        "pearson_high": ends.high,
        "rmse": rmse,
        "rmse_high": rmse * np.sqrt(58 / stats.chi2.ppf(0.025, 58)),
        "rmse_star": np.sqrt(((errors - 0.3).clip(lower=0) ** 2).sum() / 58),
        "outlier_ratio_low": outliers - 1.959964 * np.sqrt(outliers * (1 - outliers) / 60),
    }
    assert {name: good[name] for name in wanted} == pytest.approx(wanted)
    (pair,) = result.tables["model_differences"].to_dict("records")
    assert pair["rmse_p"] == pytest.approx(stats.f.sf((poor["rmse"] / rmse) ** 2, 58, 58))
    assert (pair["differs"], pair["better"]) == (1, "good")


@pytest.mark.parametrize("mapping", ["cubic", "linear", "logistic"])
def test_a_model_may_fall_as_mos_rises(mapping):
    both = SCORES[["good"]].assign(turned=100 - 7 * SCORES["good"])
    result = evaluate_models(MOS, both, mapping)
    up, down = result.tables["models"].filter(["pearson", "rmse", "auc_better_worse"]).to_numpy()
    assert down == pytest.approx(up, abs=1e-5)
    assert not result.tables["model_differences"]["differs"].any()
    points = result.tables["model_points"].query("model == 'turned'").sort_values("score")
    assert points["predicted"].diff().max() < 1e-9


def test_the_source_on_which_a_model_fails_is_found():
    stimuli = MOS.assign(src=list("abc") * 20)
    scores = (stimuli["mos"] + 1.5 * (stimuli["src"] == "b")).to_frame("model")
    errors = evaluate_models(stimuli, scores).tables["model_errors"].set_index("name")
    assert (errors["rmse"].idxmax(), errors["mean_error"].idxmax()) == ("b", "b")


def test_the_deltas_are_those_of_scipys_pchip():
    def area(x, y, low, high):
        return PchipInterpolator(x, y).integrate(low, high) / (high - low)

    rates = np.geomspace(100, 9000, 6)[[3, 0, 5, 1, 4, 2]]
    scores = np.log10(rates) + RANDOM.normal(0, 0.4, (2, 40, 6))
    curves = [RateCurve.of(rates, each) for each in scores]
    found = deltas(*curves)
    assert len({*curves[0].kept.sum(axis=1)}) > 2
    for row in np.flatnonzero(found.overlap):
        a, b = (
            (np.sort(own[row, curve.kept[row]]), np.sort(np.log10(rates[curve.kept[row]])))
            for own, curve in zip(scores, curves, strict=True)
        )
        ends = max(a[0][0], b[0][0]), min(a[0][-1], b[0][-1])
        wanted = 100 * (10 ** (area(*b, *ends) - area(*a, *ends)) - 1)
        assert found.rate_percent[row] == pytest.approx(wanted, abs=1e-5)
    assert bd_rate(RATES, [1, 2, 3, 4], [50, 100, 200, 400], [1, 2, 3, 4]) == pytest.approx(-50)


def two_codecs(gain, method="acr"):
    quality = np.array([20, 30, 40, 50] * 2) + gain * np.repeat([0, 1], 4)
    matrix = quality[:, None] + np.random.default_rng(1).normal(0, 2, (8, 20))
    table = from_matrix(100 - matrix if method == "dscqs" else matrix).assign(src="park")
    described = pd.DataFrame(
        {"kbit_s": RATES * 2, "codec": np.repeat(["a", "b"], 4), "vmaf": quality},
        table["stimulus"].unique(),
    )
    return Votes("ratings", table, method, (0, 100), descriptions=described)


@pytest.mark.parametrize(("method", "gain"), [("acr", 10), ("dscqs", -10)])
def test_a_codec_that_needs_half_the_bits(method, gain):
    tables = analyze(two_codecs(10, method), Options(curves="codec")).tables
    (found,) = tables["bd_rate"].to_dict("records")
    assert -56 < found["bd_rate_low"] < -50 < found["bd_rate_high"] < -44
    assert found["bd_quality"] == pytest.approx(gain, abs=1)
    assert list(tables["bd_rate_models"]["bd_rate_percent"]) == pytest.approx([-50])


@pytest.mark.parametrize(("gain", "words"), [(15, "is doubtful"), (26, "No BD-rate is given")])
def test_curves_that_barely_overlap(gain, words):
    result = analyze(two_codecs(gain), Options(curves="codec"))
    assert words in " ".join(result.warnings)
    assert result.tables["bd_rate"]["bd_rate_percent"].hasnans == (gain > 20)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"curves": "coder"}, "No column 'coder' describes.*kbit_s, codec"),
        ({"curves": "codec", "anchor": "c"}, "one of: a, b"),
        ({"curves": "src"}, "fewer than two values"),
        ({"anchor": "a"}, "needs --curves"),
        ({"models": "codec"}, "No model can be compared"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        analyze(two_codecs(10), Options(**options))


def test_pairs_have_no_models():
    with pytest.raises(InputError, match="do not apply to pairs"):
        analyze(simulated_pairs(subjects=1), Options(models="vmaf"))


def test_an_incomplete_design_and_a_small_panel_are_warned_of():
    whole = simulated_ratings(subjects=6)
    warned = " ".join(analyze(whole, Options(screen="bt500")).warnings)
    gaps = "stimulus != 'src1_hrc2.mp4' and subject != 's5' and (subject != 's0' or src == 'src0')"
    found = " ".join(analyze(whole.query(gaps), Options(screen="bt500")).warnings)
    for words in ("These lack some: src1.", "of the 17 stimuli: s0 (6).", "cannot reject anyone"):
        assert words in found
        assert words[:12] not in warned
