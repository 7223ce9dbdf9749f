"""The posterior that chooses pairs."""

import numpy as np
import pytest

from station.analysis.pair_sampling import Posterior, simulated_error


def test_three_choices_in_four_are_one_jod():
    assert Posterior(np.array([[0, 3000], [1000, 0]])).mean == pytest.approx([0.5, -0.5], abs=1e-3)


def test_the_first_pairs_join_all_conditions_before_any_is_answered():
    posterior, random = Posterior(np.zeros((9, 9))), np.random.default_rng(0)
    for _ in range(8):
        assert posterior.joining().any()
        posterior.expect(*posterior.best_pair(random))
    assert not posterior.joining().any()


def test_a_pair_that_is_handed_out_tells_less():
    posterior = Posterior(np.array([[0, 500, 900], [500, 0, 900], [90, 90, 0]]))
    before, error = posterior.gains(), posterior.error
    assert (before == before.T).all()
    assert not before.diagonal().any()
    posterior.expect(0, 1)
    assert posterior.gains()[0, 1] < before[0, 1]
    assert 3 * (error**2 - posterior.error**2) == pytest.approx(before[0, 1], rel=1e-2)


def test_four_times_the_comparisons_halve_the_simulated_error():
    few, many = (simulated_error([6, 6], count) for count in (400, 1600))
    assert few / many == pytest.approx(2, rel=0.2)
