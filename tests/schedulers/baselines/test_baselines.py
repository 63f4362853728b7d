"""The baselines against their authors' programs, hand calculations and plain twins."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from schedulers import Assignment, NetworkState, create
from schedulers.baselines.hungarian import Bounds, neighbourhoods
from schedulers.baselines.scalable import least_heard_pilots
from schedulers.baselines.user_group import group, initial_access
from simulator import Radio, rate_bound
from tests.support import random_gains, reference


def solve(name, gains, n_pilots, seed=0, radio=None, **options):
    return create(name, **options).assign(NetworkState.from_gains(gains, n_pilots, seed, radio))


def together(index):
    index = np.asarray(index)
    return index[:, None] == index


@pytest.mark.parametrize("name", ["book_scalable_1", "book_rates_1", "book_rates_2"])
def test_scalable_matches_the_book(name):
    book = reference(name)
    answer = solve("scalable", book["gains"], int(book["n_pilots"]))
    np.testing.assert_array_equal(answer.indices, book["pilot"])
    np.testing.assert_array_equal(answer.serving, book["serving"])


def test_a_newcomer_hears_settled_ues_of_higher_index_too():
    gains = np.array([[5.0, 1, 3, 1], [1, 9, 1, 9]])
    assert least_heard_pilots(gains, 2, np.array([-1, 1, 0, 1])).tolist() == [1, 1, 0, 1]


@pytest.mark.parametrize("number", range(1, 6))
def test_user_group_matches_its_authors(number):
    chen = reference(f"chen_{number}")
    answer = solve("user-group", chen["gains"], int(chen["n_pilots"]))
    np.testing.assert_array_equal(answer.serving, chen["serving"])
    np.testing.assert_array_equal(together(answer.indices), together(chen["pilot"]))
    assert answer.info["delta"] == pytest.approx(chen["delta"])


def plain_groups(conflicts):
    free = list(range(len(conflicts)))
    groups = []
    while alone := [k for k in free[:-1] if all(conflicts[k, j] for j in free if j > k)]:
        groups += [[k] for k in alone]
        free = [k for k in free if k not in alone]
    while free:
        members = []
        for k in free:
            if not conflicts[k, members].any():
                members.append(k)
        groups.append(members)
        free = [k for k in free if k not in members]
    return [next(g for g, ues in enumerate(groups) if k in ues) for k in range(len(conflicts))]


@given(st.integers(1, 70), st.floats(0, 1), st.integers(0, 999))
def test_grouping_on_bits_matches_grouping_on_lists(n_ues, density, seed):
    upper = np.triu(np.random.default_rng(seed).random((n_ues, n_ues)) < density)
    conflicts = upper | upper.T
    np.testing.assert_array_equal(together(group(conflicts)), together(plain_groups(conflicts)))


def test_a_ue_without_an_rrh_displaces_the_weakest_that_has_another():
    gains = np.array([[9.0, 8, 1, 7], [9, 1, 8, 2]])
    # RRH 0 holds UEs 0 and 1, RRH 1 holds 0 and 2. UE 1 is weaker, but only UE 0 can leave.
    assert initial_access(gains, 2).astype(int).tolist() == [[0, 1, 0, 1], [1, 0, 1, 0]]


def test_user_group_widens_its_range_to_fill_the_budget():
    # With one RRH the n strongest UEs conflict, so five groups take all five links.
    answer = solve("user-group", [[5, 4, 3, 2, 1]], 5)
    assert sorted(answer.indices) == [0, 1, 2, 3, 4]
    assert answer.info["delta"] > 0.8


@pytest.mark.parametrize("seed", range(6))
def test_greedy_moves_the_weakest_ue_to_the_quietest_pilot(seed):
    gains = random_gains(20, 12, seed)
    index = solve("semi-random", gains, 4, seed).indices.copy()
    for iterations in range(6):
        answer = solve("cell-free-greedy", gains, 4, seed, iterations=iterations)
        np.testing.assert_array_equal(answer.indices, index)
        weakest = rate_bound(gains, answer).argmin()
        others = np.arange(12) != weakest
        index[weakest] = min(range(4), key=lambda t: gains[:, others & (index == t)].sum())


def test_greedy_keeps_its_random_start_while_the_ues_stay():
    gains = random_gains(20, 12)
    scheduler, state = create("cell-free-greedy"), NetworkState.from_gains(gains, 4)
    first = scheduler.assign(state)
    assert scheduler.assign(state.followed_by(first, gains)).same_as(first)


def test_neighbours_are_nearest_around_a_wrapped_edge():
    positions = np.array([[10.0, 0], [200, 0], [990, 0]])
    state = NetworkState.from_gains(np.ones((1, 3)), 2)._replace(ue_positions=positions)
    assert neighbourhoods(state).tolist() == [[0, 1], [1, 0], [2, 1]]
    assert neighbourhoods(state._replace(wrap_m=1000.0)).tolist() == [[0, 2], [1, 0], [2, 0]]


def test_without_positions_neighbours_are_heard_at_the_strongest_rrh():
    state = NetworkState.from_gains([[9, 2, 3], [1, 8, 4]], 2)
    assert neighbourhoods(state).tolist() == [[0, 2], [1, 2], [2, 1]]


@pytest.mark.parametrize("power", ["proportional", "sqrt-gain", "equal"])
def test_hungarian_judges_a_step_by_the_link_layers_bound(power):
    radio = Radio(power=power, antennas=3)
    state = NetworkState.from_gains(random_gains(15, 9), 3, radio=radio)
    index = np.array([0, 0, 1, 2, 0, 1, 0, 2, 2])
    total = Bounds(state, np.arange(9) % 3, 15).choice(index).total
    expected = rate_bound(state.gains, Assignment.from_indices(index, 3), radio).sum()
    assert total * (1 - 3 / 200) / np.log(2) == pytest.approx(expected)


def test_an_offer_is_the_bound_that_the_ue_then_gets():
    radio = Radio(power="sqrt-gain", antennas=2)
    state = NetworkState.from_gains(random_gains(15, 9), 3, radio=radio)
    index, ues = np.arange(9) % 3, np.array([7, 1, 3])
    bounds = Bounds(state, index, 15)
    offers = bounds.offers(ues, bounds.choice(index)) * (1 - 3 / 200) / np.log(2)
    for pilots in itertools.permutations(range(3)):
        index[ues] = pilots
        rates = rate_bound(state.gains, Assignment.from_indices(index, 3), radio)
        np.testing.assert_allclose(offers[range(3), pilots], rates[ues])


@pytest.mark.parametrize("seed", range(4))
def test_hungarian_raises_the_sum_rate_and_then_keeps_its_answer(seed):
    gains = random_gains(30, 16, seed)
    scheduler, state = create("hungarian"), NetworkState.from_gains(gains, 4, seed)
    answer = scheduler.assign(state)
    start = solve("semi-random", gains, 4, seed)
    assert rate_bound(gains, answer).sum() > rate_bound(gains, start).sum()
    again = scheduler.assign(state.followed_by(answer, gains))
    np.testing.assert_array_equal(again.indices, answer.indices)
    assert again.info == {"steps": 16, "settled": True}


def test_hungarian_starts_no_round_after_max_steps():
    answer = solve("hungarian", random_gains(30, 16), 4, max_steps=1)
    assert answer.info == {"steps": 16, "settled": False}
