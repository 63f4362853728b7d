import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import schedulers
from schedulers import NetworkState, topology
from schedulers.topological.lrmc import completion
from schedulers.topological.lrmc.decoding import all_decode
from tests.schedulers.topologies import assign, networks, ring_of_groups, shares, solvable
from tests.support import random_gains


def graphs(gains, connectivity=0.3, estimated=0.1):
    links = topology.graph(gains, connectivity)
    return links, topology.estimation_pattern(gains, links, estimated)


def completion_error(rows, links, pattern):
    """The worst miss of a fixed entry in A = C X', with C fitted by least squares."""
    worst = 0
    for m, k in np.argwhere(pattern):
        entries = np.flatnonzero(links[m]) == k
        combiner = np.linalg.lstsq(rows[links[m]], entries, rcond=1e-8)[0]
        worst = max(worst, np.abs(rows[links[m]] @ combiner - entries).max())
    return worst


@pytest.mark.parametrize("align", [True, False])
@pytest.mark.parametrize("ring", [(2, 2), (3, 1)])
@pytest.mark.parametrize("seed", range(5))
def test_the_two_known_networks_have_rank_two(ring, align, seed):
    gains, options = ring_of_groups(*ring)
    answer = assign("lrmc", gains, 9, seed, align=align, **options)
    assert answer.info["min_pilots"] == answer.n_pilots == 2
    assert answer.info["proven"]


@pytest.mark.parametrize("ring", [(2, 2), (3, 1), (2, 12), (31, 1), (3, 5), (5, 3), (4, 4)])
def test_coded_mode_finds_two_pilots_on_the_known_networks_and_larger_ones(ring):
    gains, options = ring_of_groups(*ring)
    answer = assign("lrmc", gains, 20, mode="coded", **options)
    assert answer.n_pilots == 2
    assert np.isin(answer.pilots, [0, 1]).all()
    assert all(solvable(answer.pilots, gains > 0, gains == 1))


@given(networks, shares, shares)
def test_the_rank_lies_between_its_bounds(gains, connectivity, estimated):
    links, pattern = graphs(gains, connectivity, estimated)
    wanting = [(sum(w), sum(h)) for w, h in zip(pattern, links, strict=True) if any(w)]
    lower = max(wanted + (heard > wanted) for wanted, heard in wanting)
    upper = max(heard for _, heard in wanting)
    info = assign("lrmc", gains, 3, connectivity=connectivity, estimated=estimated).info
    assert info["lower_bound"] == lower <= info["min_pilots"] <= upper == info["upper_bound"]


def test_wanting_every_link_takes_the_largest_degree():
    gains = random_gains(100, 40)
    answer = assign("lrmc", gains, 20, connectivity=0.75, estimated=0.75)
    assert answer.info["min_pilots"] == topology.graph(gains, 0.75).sum(axis=1).max()
    assert answer.pilots.sum(axis=0).tolist() == [2] * 20


@pytest.mark.parametrize("seed", range(3))
def test_alignment_completes_the_papers_network_below_the_upper_bound(seed):
    links, pattern = graphs(random_gains(100, 40, seed))
    rows = completion.align_interference(links, pattern, np.random.default_rng(0))
    assert rows.shape[1] < links.sum(axis=1).max()
    assert completion_error(rows, links, pattern) < 1e-8


def test_binary_pilots_beat_coded_multicast_on_the_papers_network():
    gains = random_gains(100, 40, seed=1)
    links, pattern = graphs(gains)
    answer = assign("lrmc", gains, 20, mode="coded")
    assert answer.n_pilots < links.sum(axis=1).max()
    assert completion_error(answer.pilots, links, pattern) < 1e-8


def test_alternating_projection_completes_what_can_be_and_stalls_on_the_rest():
    gains, _ = ring_of_groups(2, 3)
    links, pattern, rng = gains > 0, gains == 1, np.random.default_rng(0)
    rows = completion.alternating_projection(links, pattern, 2, rng)
    assert completion_error(rows, links, pattern) < 1e-8
    assert completion.alternating_projection(links, pattern, 1, rng) is None


def test_a_rank_above_the_lower_bound_is_not_undercut():
    # RRH i hears the UEs before i, so A is triangular with ones on its diagonal: full rank.
    gains = np.eye(5) + 0.1 * np.tri(5, k=-1)
    info = assign("lrmc", gains, 9, connectivity=1, estimated=0.2).info
    assert (info["lower_bound"], info["min_pilots"], info["proven"]) == (2, 5, False)


@given(networks, shares, st.integers(1, 6), st.integers(0, 99))
def test_the_compiled_check_agrees_with_exact_arithmetic(gains, connectivity, width, seed):
    links, pattern = graphs(gains, connectivity)
    rows = np.random.default_rng(seed).integers(0, 2, (gains.shape[1], width)).astype(float)
    compiled = [all_decode(rows, links[[m]], pattern[[m]]) for m in range(len(links))]
    assert compiled == solvable(rows, links, pattern)


def test_a_walk_gives_the_ranks_of_cold_starts_and_redraws_only_with_the_rank():
    rng, scheduler = np.random.default_rng(0), schedulers.create("lrmc")
    state = NetworkState.from_gains(random_gains(100, 40), 20)
    answer, widths = scheduler.assign(state), set()
    for _ in range(40):
        state = state.followed_by(answer, state.gains * rng.lognormal(0, 0.2, (100, 40)))
        answer = scheduler.assign(state)
        assert answer.n_pilots == assign("lrmc", state.gains, 20).n_pilots
        if answer.n_pilots == state.previous.n_pilots:
            assert np.array_equal(answer.pilots, state.previous.pilots)
        widths.add(answer.n_pilots)
    assert len(widths) > 1
