from itertools import pairwise, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from station.experiment.orders import Orders


def matrix(sources, conditions):
    return [(f"s{src}", f"h{hrc}") for src, hrc in product(range(sources), range(conditions))]


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.integers(3, 8), st.integers(3, 9), st.integers())
def test_an_order_shows_each_clip_once_and_keeps_neighbours_apart(sources, conditions, seed):
    labels = matrix(sources, conditions)
    shown = [labels[index] for index in Orders(labels, seed).order(2)]
    assert sorted(shown) == labels
    assert all(a[0] != b[0] and a[1] != b[1] for a, b in pairwise(shown))


def test_a_tight_design_is_solved():
    orders = Orders(matrix(2, 30), 1)
    assert [orders.clashes(orders.order(number)) for number in range(1, 6)] == [0] * 5


def test_an_impossible_design_comes_as_close_as_it_can():
    orders = Orders(matrix(2, 2), 1)
    assert orders.clashes(orders.order(1)) == 1


def test_no_subject_gets_another_s_order_or_a_rotation_of_it():
    orders = Orders(matrix(3, 3), 7)
    drawn = [orders.order(number) for number in range(1, 25)]
    rotations = {tuple(order[n:] + order[:n]) for order in drawn for n in range(9)}
    assert len(rotations) == 24 * 9


def test_an_order_depends_on_the_seed_and_not_on_who_was_asked_first():
    forwards, backwards = Orders(matrix(4, 5), 7), Orders(matrix(4, 5), 7)
    last = backwards.order(9)
    assert [forwards.order(number) for number in range(1, 10)][-1] == last
    assert Orders(matrix(4, 5), 8).order(9) != last


@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (6, 1)])
def test_half_of_the_rule_is_dropped_where_it_cannot_apply(shape):
    orders = Orders(matrix(*shape), 7)
    assert sorted(orders.order(3)) == list(range(max(shape)))
    assert orders.clashes(orders.order(3)) == 0
