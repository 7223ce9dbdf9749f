import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibration.peak_loop import adjust_peak, shortfall
from calibration.sensor import fit_correction
from devices.errors import ExplainedError

LEVELS = range(101)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.floats(160, 350), st.floats(0.8, 1.3), st.integers())
def test_the_loop_reaches_its_target_through_noise_and_a_bent_backlight(peak, bend, seed):
    noise, tried = random.Random(seed), []

    def true(level):
        return peak * (0.1 + 0.9 * (level / 100) ** bend)

    def measure_at(level):
        tried.append(level)
        return true(level) * noise.uniform(0.997, 1.003)

    adjustment = adjust_peak(150, LEVELS, measure_at)
    assert adjustment.reached
    assert true(adjustment.backlight) == pytest.approx(150, rel=0.02)
    assert tried[-1] == adjustment.backlight
    assert len(tried) <= 12


@pytest.mark.parametrize(
    ("panel", "words"),
    [
        (lambda level: 20 + level, "nearest is 120 cd/m², at backlight 100. Switch energy saving"),
        (lambda level: 200 + level, "nearest is 200 cd/m², at backlight 0. Lower `contrast`"),
        (lambda level: level // 10 * 40, "nearest is 160 cd/m², at backlight 40. Its steps"),
        (lambda level: 90, "nearest is 90 cd/m²"),
    ],
)
def test_a_target_out_of_reach_is_said_to_be(panel, words):
    assert words in shortfall(adjust_peak(150, LEVELS, panel))


def test_a_sensor_gets_an_offset_only_from_levels_that_can_tell_one():
    wide = fit_correction([(0.8 * lux - 1, lux) for lux in (5, 20, 80)])
    assert (wide.gain, wide.offset) == pytest.approx((1.25, 1.25))
    assert wide.apply(15) == pytest.approx(20)
    narrow = fit_correction([(15, 20), (15.3, 20.1), (14.9, 20.2)])
    assert (narrow.gain, narrow.offset) == pytest.approx((1.334, 0), abs=1e-3)


@pytest.mark.parametrize(
    "pairs", [[], [(0, 5)], [(10, 10), (20, 80), (40, 41)], [(9, 90), (90, 9)]]
)
def test_readings_that_fit_no_line_are_refused(pairs):
    with pytest.raises(ExplainedError):
        fit_correction(pairs)
