import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from schedulers import topology
from tests.schedulers.topologies import assign, networks, shares
from tests.support import random_gains


def greedy(gains, budget=5, **options):
    return assign("tpa-greedy", gains, budget, **{"connectivity": 1, "serve": "matched", **options})


def algorithm_3(gains, budget, kappa, max_rrhs, delta):
    """Line by line, with the whole evaluation function at each decision."""
    index, matched = np.full(gains.shape[1], -1), np.zeros(gains.shape, bool)
    for pilot in range(budget):
        b = np.zeros_like(gains)
        for m, heard in enumerate(gains):
            rivals = [k for k in np.flatnonzero(index < 0) if gains[:, k].argmax() == m]
            if rivals:
                winner = max(rivals, key=lambda k, heard=heard: heard[k])
                best = np.argsort(-gains[:, winner], kind="stable")[:max_rrhs]
                b[best, winner] = gains[best, winner]
        profit = b * b.sum(axis=1, keepdims=True)
        score = profit - delta * (profit - b**2)
        x, y = b.any(axis=0), np.ones(len(b), bool)
        while (crowded := y & ((b * x > 0).sum(axis=1) > kappa)).any():
            m = crowded.argmax()
            without_rrh, without_ues = y.copy(), x.copy()
            without_rrh[m] = False
            weaker = np.argsort(-b[m] * x, kind="stable")[kappa:]
            without_ues[weaker[b[m, weaker] > 0]] = False
            if score[without_rrh][:, x].sum() > score[y][:, without_ues].sum():
                y = without_rrh
            else:
                x = without_ues
        index[x] = pilot
        matched |= (b > 0) & x & y[:, None]
    return index, matched


def test_ues_with_one_strongest_rrh_take_turns():
    assert greedy([[3, 5, 4]]).indices.tolist() == [2, 0, 1]
    assert greedy([[3, 5, 4]], budget=2).indices.tolist() == [-1, 0, 1]


def test_a_strong_rrh_sheds_its_weaker_ue():
    # P - 2 C = [[90, -9], [-7, 56]]: RRH 0 is worth 81, UE 1 only 47.
    answer = greedy([[10, 1], [1, 8]], kappa=1)
    assert answer.indices.tolist() == [0, 1]
    assert answer.serving.all()


def test_a_weak_rrh_is_switched_off():
    # P - 2 C = [[100, 0], [0, 64], [-1, 2]]: RRH 2 is worth 1, UE 0 is worth 99.
    answer = greedy([[10, 0], [0, 8], [1, 2]], kappa=1)
    assert answer.pilots.tolist() == [[1], [1]]
    assert answer.serving.tolist() == [[1, 0], [0, 1], [0, 0]]


def test_links_beyond_max_rrhs_are_ignored():
    assert greedy([[10, 1], [1, 8]], kappa=1, max_rrhs=1).indices.tolist() == [0, 0]


@settings(max_examples=100)
@given(networks, shares, st.integers(1, 3), st.integers(1, 12), st.sampled_from([0, 2, 10]))
def test_it_agrees_with_the_plain_algorithm(gains, connectivity, kappa, max_rrhs, delta):
    answer = greedy(
        gains, 4, connectivity=connectivity, kappa=kappa, max_rrhs=max_rrhs, delta=delta
    )
    heard = gains * topology.graph(gains, connectivity)
    index, matched = algorithm_3(heard, 4, kappa, max_rrhs, delta)
    assert answer.indices.tolist() == index.tolist()
    assert np.array_equal(answer.serving, matched)


def test_it_agrees_at_the_papers_size_with_the_defaults():
    gains = random_gains(100, 40)
    index, _ = algorithm_3(gains * topology.graph(gains, 0.75), 20, 2, 20, 2)
    assert assign("tpa-greedy", gains, 20).indices.tolist() == index.tolist()
