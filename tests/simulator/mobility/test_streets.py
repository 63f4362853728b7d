"""Walks over the covered cells of a map."""

import itertools
import math

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

from simulator.errors import InputError
from simulator.mobility import Streets
from simulator.mobility.ground import Ground
from simulator.mobility.region import Region
from simulator.mobility.walks import Walks
from tests.networks import blueprint_of

plans = (
    arrays(bool, st.tuples(st.integers(1, 6), st.integers(1, 7)), fill=st.nothing())
    .map(lambda walls: ~walls)
    .filter(np.any)
)


def region_of(covered, cell_m=(4.0, 3.0)):
    return Region(100, False, -7, 20, Ground(np.array(covered, bool), (-7, 20), cell_m))


def path(waypoints, count=40):
    return np.array(list(itertools.islice(waypoints, count)))


@given(plans, st.integers(0, 99), st.sampled_from([1, 9, 200]), st.booleans())
def test_a_walk_keeps_its_speed_and_enters_no_building(covered, seed, trip_m, steady):
    region, rng = region_of(covered), np.random.default_rng(seed)
    model = Streets(speed_mps=2, trip_m=trip_m)
    walk = model.steady_waypoints if steady else model.waypoints
    points = path(walk(region.uniform(1, rng)[0], region, rng), 20)
    steps = np.diff(points, axis=0)
    assert_allclose(np.hypot(*steps[:, 1:].T), 2 * steps[:, 0], atol=1e-9)
    times_s = np.linspace(0, points[-1, 0], 3000)
    x, y = (np.interp(times_s, points[:, 0], along) for along in points.T[1:])
    assert covered[np.floor((y - 20) / 3).astype(int), np.floor((x + 7) / 4).astype(int)].all()


@given(plans, st.sampled_from([5, 11, 100]))
def test_walks_are_the_shortest_and_cut_no_corner(covered, reach_m):
    cells, graph = [(x, y) for y, x in np.argwhere(covered).tolist()], networkx.Graph()
    graph.add_nodes_from(cells)
    for (x0, y0), (x1, y1) in itertools.combinations(cells, 2):
        if max(abs(x1 - x0), abs(y1 - y0)) == 1 and covered[y0, x1] and covered[y1, x0]:
            graph.add_edge((x0, y0), (x1, y1), weight=math.hypot(4 * (x1 - x0), 3 * (y1 - y0)))
    start = cells[len(cells) // 2]
    lengths_m = networkx.single_source_dijkstra_path_length(graph, start, reach_m)
    walks = Walks(region_of(covered).ground, np.array(start), reach_m)
    assert {start, *map(tuple, walks.ends().tolist())} == set(lengths_m)
    for end in walks.ends():
        walked_m = np.hypot(*(np.diff(walks.corners(end), axis=0) * (4, 3)).T).sum()
        assert_allclose([walked_m, walks.length_m(end)], lengths_m[tuple(end)])


def test_a_run_starts_in_the_steady_state():
    """Of the 10 pairs of 5 cells in a row, 4, 6, 6 and 4 walk each of the four steps."""
    region, rng = region_of([[1] * 5]), np.random.default_rng(0)
    starts = [next(Streets(trip_m=16).steady_waypoints(None, region, rng))[1] for _ in range(1000)]
    shares = np.histogram(starts, [-5, -1, 3, 7, 11])[0] / 1000
    assert_allclose(shares, [0.2, 0.3, 0.3, 0.2], atol=0.035)


def test_starts_are_uniform_over_the_largest_connected_part():
    region = region_of([[1, 0, 1, 1], [0, 1, 0, 1]])
    x, y = region.uniform(3000, np.random.default_rng(0)).T
    shares = np.histogram2d(y, x, [[20, 23, 26], [-7, -3, 1, 5, 9]])[0] / 3000
    assert_allclose(shares, np.array([[0, 0, 1, 1], [0, 0, 0, 1]]) / 3, rtol=0.1)


@pytest.mark.parametrize(("start", "speed"), [((-2, 21), 1), ((90, 21), 1), ((2, 21), 0)])
def test_a_ue_rests_in_a_building_off_the_map_or_without_speed(start, speed):
    region, rng = region_of([[1, 0, 1, 1]]), np.random.default_rng(0)
    assert list(Streets(speed_mps=speed).waypoints(np.array(start), region, rng)) == [(0, *start)]


def test_a_sweep_of_speeds_keeps_the_routes():
    region = region_of(np.ones((4, 5)))
    resting, slow, fast = (
        path(Streets(speed_mps=speed).steady_waypoints(None, region, np.random.default_rng(0)))
        for speed in (0, 1, 4)
    )
    assert_allclose(slow, fast * (4, 1, 1))
    assert_allclose(resting, slow[:1])


def test_a_plug_in_can_not_change_the_ground():
    assert not region_of([[1, 1]]).ground.covered.flags.writeable


def test_streets_need_a_map():
    with pytest.raises(InputError, match=r'needs propagation\.model = "map"'):
        blueprint_of({"mobility.model": "streets"})
