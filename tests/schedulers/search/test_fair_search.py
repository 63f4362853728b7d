"""fair-search against a plain twin of its objective, brute force, and the link layer."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from schedulers import Assignment, NetworkState, create
from schedulers.search.fair_search.draft import Draft, resized
from simulator import InputError, Radio, evaluate
from tests.support import random_gains

POWER_RULES = ["proportional", "sqrt-gain", "equal"]


def plain_terms(gains, index, n_pilots, serving, radio):
    """mu_kk^2, own, and 1 + v + the other mu_kj^2, straight from the formulas.

    `serving` may be a stack (..., M, K).
    """
    beta = gains / radio.noise_w
    energy = n_pilots * radio.pilot_power_w
    same = index[:, None] == index
    gamma = energy * beta**2 / (1 + energy * beta @ same)
    weight = serving * {"proportional": gamma, "sqrt-gain": beta**0.5, "equal": 1}[radio.power]
    watts = radio.downlink_power_w * weight / (weight.sum(axis=-1, keepdims=True) + 1e-300)
    mu_squared = radio.antennas * (np.sqrt(gamma).T @ np.sqrt(watts) * same) ** 2
    wanted = np.einsum("...kk->...k", mu_squared)
    rest = 1 + watts.sum(axis=-1) @ beta + mu_squared.sum(axis=-1) - wanted
    return wanted, (watts * beta).sum(axis=-2), rest


def plain_objective(gains, index, n_pilots, serving, radio, alpha=1):
    wanted, own, rest = plain_terms(gains, index, n_pilots, serving, radio)
    rates = (1 - n_pilots / 200) * np.log2(1 + (wanted + own / 3) / (rest - own)) + 1e-6
    return (np.log(rates) if alpha == 1 else rates ** (1 - alpha) / (1 - alpha)).sum(axis=-1)


def objective_of(answer, state, alpha=1):
    return plain_objective(
        state.gains, answer.indices, answer.n_pilots, answer.serving, state.radio, alpha
    )


def solve(gains, budget, radio=None, **options):
    state = NetworkState.from_gains(gains, budget, radio=radio)
    return create("fair-search", **options).assign(state), state


def changes(before, after):
    return (before.indices != after.indices).sum() + (before.serving != after.serving).sum()


def shaken(gains, decibels, seed=0):
    return gains * 10 ** (np.random.default_rng(seed).normal(0, decibels, gains.shape) / 10)


@pytest.mark.parametrize("power", POWER_RULES)
def test_the_twin_is_made_of_the_link_layers_terms(power):
    radio = Radio(power=power, antennas=3)
    gains, index = random_gains(12, 7), np.arange(7) % 3
    serving = np.random.default_rng(0).random(gains.shape) < 0.3
    wanted, _, rest = plain_terms(gains, index, 3, serving, radio)
    result = evaluate(gains, Assignment.from_indices(index, 3, serving), radio, blocks=1)
    np.testing.assert_allclose((1 - 3 / 200) * np.log2(1 + wanted / rest), result.dl_rate_bound)


@given(
    st.integers(0, 999),
    st.sampled_from(POWER_RULES),
    st.integers(1, 4),
    st.sampled_from([0, 0.5, 1, 2]),
    st.integers(1, 8),
)
def test_the_objective_kept_move_by_move_is_the_true_one(seed, power, antennas, alpha, budget):
    radio = Radio(power=power, antennas=antennas)
    answer, state = solve(random_gains(25, 14, seed, 500), budget, radio, alpha=alpha)
    assert answer.info["objective"] == pytest.approx(objective_of(answer, state, alpha), abs=1e-6)


@pytest.mark.parametrize("alpha", [0, 1, 2])
def test_more_moves_never_lower_the_objective(alpha):
    gains = random_gains(25, 14, 1, 500)
    found = [solve(gains, 5, alpha=alpha, max_moves=n) for n in range(0, 3000, 100)]
    values = [objective_of(*pair, alpha) for pair in found]
    assert (np.diff(values) >= 0).all()
    assert values[0] < values[-1]


@pytest.mark.parametrize("power", POWER_RULES)
def test_where_it_comes_to_rest_no_single_move_helps(power):
    scheduler = create("fair-search")
    state = NetworkState.from_gains(random_gains(12, 9, 2, 400), 3, radio=Radio(power=power))
    for _ in range(10):
        answer = scheduler.assign(state)
        state = state.followed_by(answer, state.gains)
    index, n_pilots, serving = answer.indices, answer.n_pilots, answer.serving
    neighbours = []
    for rrh, ue in np.ndindex(serving.shape):
        alone = np.arange(9) == ue
        for row in (serving[rrh] ^ alone, alone, False):
            neighbours.append((index, serving.copy()))
            neighbours[-1][1][rrh] = row
        neighbours.append((np.where(alone, rrh % n_pilots, index), serving))
    best = max(plain_objective(state.gains, i, n_pilots, s, state.radio) for i, s in neighbours)
    assert best <= objective_of(answer, state) + 1.1e-4


def test_it_comes_close_to_the_best_of_all_assignments():
    every_serving = np.array(list(itertools.product([0, 1], repeat=12))).reshape(-1, 3, 4)
    every_split = [np.array([0, *rest]) for rest in itertools.product([0, 1], repeat=3)]
    shares = []
    for seed in range(30):
        answer, state = solve(random_gains(3, 4, seed, 200), 2)
        best = max(
            plain_objective(state.gains, index, n_pilots, every_serving, state.radio).max()
            for index in every_split
            for n_pilots in range(index.max() + 1, 3)
        )
        shares.append(np.exp((objective_of(answer, state) - best) / 4))
    # Each share is of the optimum's geometric mean rate.
    assert max(shares) <= 1 + 1e-9
    assert np.mean(shares) > 0.995
    assert min(shares) > 0.97


def ergodic_rates(name, **options):
    rates = []
    for seed in range(4):
        state = NetworkState.from_gains(random_gains(100, 40, seed), 10)
        answer = create(name, **options).assign(state)
        rates.append(evaluate(state.gains, answer, state.radio, blocks=50).dl_rate)
    return np.concatenate(rates)


def test_the_link_layer_finds_the_weakest_better_off_at_no_loss_of_sum_rate():
    ours, theirs = ergodic_rates("fair-search"), ergodic_rates("user-group")
    assert np.percentile(ours, 5) > 1.4 * np.percentile(theirs, 5)
    assert ours.sum() > theirs.sum()


def test_alpha_trades_sum_rate_for_the_weakest():
    rates = np.array([ergodic_rates("fair-search", alpha=alpha) for alpha in (0, 1, 2)])
    assert (np.diff(rates.sum(axis=1)) < 0).all()
    assert (np.diff(np.percentile(rates, 5, axis=1)) > 0).all()


def test_it_stops_within_a_turn_of_max_moves():
    answer, _ = solve(random_gains(100, 40), 20, max_moves=500)
    assert 500 <= answer.info["moves"] < 500 + 2 * 40 + 1
    assert not answer.info["settled"]


def test_it_leaves_pilots_unused_unless_told_otherwise():
    gains = random_gains(100, 40)
    (fewer, state), (whole, _) = solve(gains, 40), solve(gains, 40, fewer_pilots=False)
    assert fewer.n_pilots < 20 < whole.n_pilots == 40
    assert objective_of(fewer, state) > objective_of(whole, state)


def test_it_takes_more_pilots_when_the_network_fills():
    gains = random_gains(100, 40)
    scheduler, state = create("fair-search"), NetworkState.from_gains(gains[:, :1], 20)
    first = scheduler.assign(state)
    assert scheduler.assign(state.followed_by(first, gains, range(40))).n_pilots >= 5


def test_giving_up_a_pilot_renumbers_the_last_answer_too():
    gains = np.array([[1.0, 2, 3, 4, 5]])
    plan = Draft(3, np.array([0, 0, 1, 2, 2]), gains > 0, np.array([0, 1, -1, 2, 0]))
    smaller = resized(plan, gains, 2)
    assert smaller.pilot.tolist() == [0, 0, 0, 1, 1]
    assert smaller.last_pilot.tolist() == [0, -1, -1, 1, 0]


def test_a_small_update_takes_a_fraction_of_the_moves():
    scheduler, state = create("fair-search"), NetworkState.from_gains(random_gains(100, 40), 20)
    cold = scheduler.assign(state)
    warm = scheduler.assign(state.followed_by(cold, shaken(state.gains, 0.3)))
    assert warm.info["moves"] < cold.info["moves"] / 3


@pytest.mark.parametrize("seed", range(4))
def test_changes_earn_their_switch_cost(seed):
    counts = []
    for cost in (0, 0.05, 1e3):
        scheduler = create("fair-search", switch_cost=cost)
        state = NetworkState.from_gains(random_gains(40, 20, seed, 600), 5)
        first = scheduler.assign(state)
        state = state.followed_by(first, shaken(state.gains, 4))
        second = scheduler.assign(state)
        counts.append(changes(first, second))
        assert objective_of(second, state) - objective_of(first, state) >= cost * counts[-1]
    assert counts[0] > counts[1] > counts[2] == 0


def test_a_newcomer_is_placed_for_free_while_the_others_hold_still():
    gains = random_gains(40, 21, 0, 600)
    scheduler = create("fair-search", switch_cost=1e3)
    state = NetworkState.from_gains(gains[:, :20], 5)
    first = scheduler.assign(state)
    second = scheduler.assign(state.followed_by(first, gains[:, 1:], range(1, 21)))
    np.testing.assert_array_equal(second.indices[:-1], first.indices[1:])
    np.testing.assert_array_equal(second.serving[:, :-1], first.serving[:, 1:])
    assert second.serving[:, -1].sum() > 1


@pytest.mark.parametrize("source", ["semi-random", "user-group", "smwim", "tpa-greedy"])
@pytest.mark.parametrize("budget", [2, 12])
def test_pilots_from_keeps_another_schedulers_pilots(source, budget):
    answer, state = solve(random_gains(30, 14), budget, pilots_from=source)
    theirs = create(source).assign(NetworkState.from_gains(state.gains, budget))
    np.testing.assert_array_equal(answer.pilots, theirs.pilots)
    np.testing.assert_array_equal(answer.serving.any(axis=0), theirs.sends)


def test_serve_all_searches_only_pilots():
    gains = random_gains(30, 14)
    answer, state = solve(gains, 4, serve="all", fewer_pilots=False)
    assert answer.serving.all()
    start, _ = solve(gains, 4, serve="all", fewer_pilots=False, max_moves=0)
    assert objective_of(answer, state) > objective_of(start, state)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": -1}, "alpha"),
        ({"pilots_from": "scalabel"}, "scalable"),
        ({"pilots_from": "scalable", "serve": "all"}, "nothing to search"),
    ],
)
def test_bad_options_are_refused_at_once(options, message):
    with pytest.raises(InputError, match=message):
        create("fair-search", **options)
