import itertools

import numpy as np
import pytest

import schedulers
from schedulers import NetworkState, topology
from schedulers.topological import coloring
from tests.schedulers.topologies import assign, ring_of_groups, solvable
from tests.support import random_gains


@pytest.mark.parametrize("strategy", ["largest_first", "smallest_last", "DSATUR"])
@pytest.mark.parametrize(("ring", "colors"), [((3, 1), 3), ((4, 1), 2), ((2, 2), 2)])
def test_colouring_needs_the_chromatic_number_of_the_known_networks(ring, colors, strategy):
    gains, options = ring_of_groups(*ring)
    answer = assign("coloring", gains, 9, strategy=strategy, **options)
    assert answer.n_pilots == answer.info["min_pilots"] == colors


def test_networkx_saves_the_colour_that_index_order_wastes(monkeypatch):
    path = np.eye(4)  # 0 - 2 - 3 - 1
    path[[0, 2, 3], [2, 3, 1]] = 0.1
    assert assign("coloring", path, 4, connectivity=1, estimated=0.25).n_pilots == 2
    monkeypatch.setattr(coloring, "MAX_GRAPH_NODES", 3)
    assert assign("coloring", path, 4, connectivity=1, estimated=0.25).n_pilots == 3


def test_coded_multicast_takes_the_largest_degree_and_any_so_many_rows_are_independent():
    gains, _ = ring_of_groups(2, 3)
    pilots = assign("coded-multicast", gains, 9, connectivity=1).pilots
    assert pilots.shape == (6, 4)
    np.testing.assert_allclose(np.linalg.norm(pilots, axis=1), 1)
    for rows in itertools.combinations(pilots, 4):
        assert np.linalg.matrix_rank(rows, 1e-6) == 4


def test_coded_multicast_beats_most_random_codes_in_conditioning():
    gains = random_gains(30, 16)
    links = topology.graph(gains, 0.3)
    pilots = assign("coded-multicast", gains, 16).pilots

    def worst(code):
        return max(np.linalg.cond(code[heard]) for heard in links if heard.any())

    rivals = np.random.default_rng(1).standard_normal((40, *pilots.shape))
    assert worst(pilots) < np.quantile([worst(code) for code in rivals], 0.1)


def test_coded_multicast_keeps_each_rrhs_strongest_within_the_budget():
    gains = np.array([[4.0, 3, 2, 1], [0, 1, 3, 2]])
    answer = assign("coded-multicast", gains, 2, connectivity=1, serve="matched")
    assert answer.serving.tolist() == [[1, 1, 0, 0], [0, 0, 1, 1]]
    assert answer.info == {"min_pilots": 4, "fits": False, "dropped_links": 3, "leftovers": 0}
    assert all(solvable(answer.pilots, answer.serving, answer.serving))


def test_coded_multicast_keeps_its_code_while_that_serves():
    scheduler = schedulers.create("coded-multicast")
    state = NetworkState.from_gains(random_gains(30, 16), 16)
    first = scheduler.assign(state)
    for _ in range(5):
        state = state.followed_by(first, state.gains * 1.01)
        assert np.array_equal(scheduler.assign(state).pilots, first.pilots)
