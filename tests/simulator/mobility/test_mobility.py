import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulator.errors import InputError
from simulator.mobility.base import MOBILITY
from simulator.mobility.region import Region

MODELS = ["random-waypoint", "random-direction", "gauss-markov", "manhattan"]
each_model = pytest.mark.parametrize("name", MODELS)
each_edge = pytest.mark.parametrize("wrap", [False, True])


def first(path, count):
    """(count, 3) waypoints."""
    return np.array(list(itertools.islice(path, count)))


def one_path(name, region, count, start=(30.0, 40.0), seed=0, **options):
    model = MOBILITY.create(name, **options)
    return first(model.waypoints(np.array(start), region, np.random.default_rng(seed)), count)


def leg_speeds(path):
    steps = np.diff(path, axis=0)
    steps = steps[steps[:, 0] > 1e-6]
    return np.hypot(steps[:, 1], steps[:, 2]) / steps[:, 0]


def crowd(name, region, time_s, count=2000, **options):
    """Positions (as shares of the side), speeds and seconds left on the leg of many UEs."""
    model, rng = MOBILITY.create(name, **options), np.random.default_rng(1)
    rows = []
    for start in region.uniform(count, rng):
        legs = itertools.pairwise(model.steady_waypoints(start, region, rng))
        (t0, *a), (t1, *b) = next(leg for leg in legs if leg[1][0] > time_s)
        share = (time_s - t0) / (t1 - t0)
        x, y = (p + share * (q - p) for p, q in zip(a, b, strict=True))
        rows.append((x, y, math.dist(a, b) / (t1 - t0), t1 - time_s))
    rows = np.array(rows)
    return (region.wrapped(rows[:, :2]) - region.corner) / region.side_m, rows[:, 2], rows[:, 3]


def assert_mean(samples, expected):
    """Within four standard errors."""
    assert abs(np.mean(samples) - expected) < 4 * np.std(samples) / math.sqrt(np.size(samples))


def assert_uniform(shares, bins=4):
    counts = np.histogram2d(*shares.T, bins=bins, range=[[0, 1], [0, 1]])[0]
    expected, freedom = len(shares) / bins**2, bins**2 - 1
    assert counts.sum() == len(shares)
    assert ((counts - expected) ** 2 / expected).sum() < freedom + 4 * math.sqrt(2 * freedom)


@each_model
@given(
    side_m=st.floats(1, 5000),
    corner=st.floats(-1e5, 1e5),
    share=st.tuples(st.floats(0, 1), st.floats(0, 1)),
    seed=st.integers(0, 1000),
)
def test_a_path_begins_at_its_start_and_stays_inside(name, side_m, corner, share, seed):
    region = Region(side_m, False, corner, -corner)
    start = region.corner + side_m * np.array(share)
    path = one_path(name, region, 40, start, seed, speed_mps=[5, 30])
    assert path[0] == pytest.approx([0, *start], abs=1e-6)
    assert (np.diff(path[:, 0]) >= 0).all()
    assert np.abs(path[:, 1:] - region.corner - side_m / 2).max() <= side_m / 2 + 1e-6


@each_model
@each_edge
def test_every_leg_has_the_set_speed_even_at_the_edge(name, wrap):
    options = {"speed_spread": 0} if name == "gauss-markov" else {}
    path = one_path(name, Region(100, wrap), 200, speed_mps=12, **options)
    assert leg_speeds(path) == pytest.approx(12)
    assert (np.abs(path[:, 1:] - 50).max() > 51) == wrap


@each_model
def test_a_start_outside_walks_in_without_a_jump(name):
    options = {"speed_spread": 0} if name == "gauss-markov" else {}
    path = one_path(name, Region(100, False), 50, start=(-300, 150), speed_mps=2, **options)
    assert path[0].tolist() == [0, -300, 150]
    assert leg_speeds(path) == pytest.approx(2)
    assert np.abs(path[1:, 1:] - 50).max() <= 50 + 1e-9


@each_model
@each_edge
@pytest.mark.parametrize("speed", [0, [0, 0]])
def test_zero_speed_is_one_waypoint(name, wrap, speed):
    region, rng = Region(100, wrap), np.random.default_rng(0)
    assert one_path(name, region, 5, speed_mps=speed).tolist() == [[0, 30, 40]]
    model = MOBILITY.create(name, speed_mps=speed)
    assert len(first(model.steady_waypoints(np.array([30.0, 40.0]), region, rng), 5)) == 1


@each_model
@each_edge
def test_a_sweep_of_speeds_starts_from_the_same_spot(name, wrap):
    def start(speed):
        model, rng = MOBILITY.create(name, speed_mps=speed), np.random.default_rng(3)
        return next(model.steady_waypoints(np.array([30.0, 40.0]), Region(500, wrap), rng))

    assert start(0) == pytest.approx(start(20))


@pytest.mark.parametrize(
    "speed", [-1, 1e9, 1e-300, math.nan, math.inf, True, "fast", [], [1], [1, 2, 3], [3, 1]]
)
def test_absurd_speeds_are_refused(speed):
    with pytest.raises(InputError, match="speed_mps"):
        MOBILITY.create("random-direction", speed_mps=speed)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("random-waypoint", {"speed_mps": [0, 2]}, "no steady state"),
        ("random-waypoint", {"pause_s": -1}, "pause_s"),
        ("random-direction", {"mean_leg_s": 0}, "mean_leg_s"),
        ("gauss-markov", {"step_s": 1e-12}, "step_s"),
        ("manhattan", {"block_m": 0}, "block_m"),
        ("manhattan", {"turn_left": 0.8}, "add up to over 1"),
    ],
)
def test_options_that_would_stall_or_mislead_are_refused(name, options, words):
    with pytest.raises(InputError, match=words):
        MOBILITY.create(name, **options)


@pytest.mark.parametrize("name", MODELS[1:])
@each_edge
@pytest.mark.parametrize("time_s", [0, 12])
def test_roaming_ues_stay_uniform_in_space_and_speed(name, wrap, time_s):
    options = {"block_m": 25} if name == "manhattan" else {}
    region = Region(100, wrap, -40, 700)
    shares, speeds, _ = crowd(name, region, time_s, 1000, speed_mps=[0, 10], **options)
    assert_uniform(shares)
    assert_mean(speeds, 5)


@each_edge
@pytest.mark.parametrize("time_s", [0, 5, 60])
def test_random_waypoint_starts_in_its_steady_state(wrap, time_s):
    # A plain twin: many legs from the definition, each weighted by the time spent on it.
    rng = np.random.default_rng(0)
    a, b = rng.random((2, 200_000, 2))
    step = (b - a + 0.5) % 1 - 0.5 if wrap else b - a
    leg_s = 100 * np.hypot(*step.T) / rng.uniform(1, 9, len(a))
    on_leg = (a + rng.random((len(a), 1)) * step) % 1
    paused = 4 / (4 + leg_s.mean())
    spread = np.average(((on_leg - 0.5) ** 2).mean(axis=1), weights=leg_s)

    region = Region(100, wrap, -40, 700)
    shares, speeds, left_s = crowd("random-waypoint", region, time_s, speed_mps=[1, 9], pause_s=4)
    moving = speeds > 0
    assert_mean(~moving, paused)
    assert_mean(speeds[moving], 8 / math.log(9))
    assert_mean(((shares[moving] - 0.5) ** 2).mean(axis=1), spread)
    assert_mean(left_s[moving], np.average(leg_s / 2, weights=leg_s))
    assert_mean(left_s[~moving], 2)
    assert_uniform(shares if wrap else shares[~moving])


def test_random_direction_draws_exponential_legs_and_uniform_headings():
    steps = np.diff(one_path("random-direction", Region(100, True), 4000, mean_leg_s=3), axis=0)
    assert_mean(steps[:, 0], 3)
    assert_mean(steps[:, 0] > 3, math.exp(-1))
    assert_mean(np.abs(np.arctan2(steps[:, 2], steps[:, 1])), math.pi / 2)


def test_gauss_markov_has_the_set_spreads_and_memory():
    options = {"speed_mps": 10, "step_s": 0.5, "memory_s": 2, "heading_spread_deg": 20}
    path = one_path("gauss-markov", Region(100, True), 20_000, **options)
    velocity = np.diff(path[:, 1] + 1j * path[:, 2]) / 0.5
    speeds, headings = np.abs(velocity), np.angle(velocity / velocity.mean(), deg=True)
    assert speeds.mean() == pytest.approx(10, rel=0.02)
    for series, spread in [(speeds, 2), (headings, 20)]:
        assert series.std() == pytest.approx(spread, rel=0.04)
        assert np.corrcoef(series[4:], series[:-4])[0, 1] == pytest.approx(1 / math.e, abs=0.04)


@each_edge
def test_manhattan_keeps_to_its_streets_and_turns_as_told(wrap):
    options = {"block_m": 110, "turn_left": 0.5, "turn_right": 0.1}
    path = one_path("manhattan", Region(300, wrap), 4000, **options)
    assert path[1, 1:] == pytest.approx([30, 50])
    on_street = np.isclose(path[1:, 1:] % 100, 50)
    assert (
        (on_street[1:] & on_street[:-1] & np.isclose(np.diff(path[1:, 1:], axis=0), 0))
        .any(axis=1)
        .all()
    )
    steps = np.diff(path[1:, 1] + 1j * path[1:, 2])
    turns = np.rint(np.angle(steps[1:] / steps[:-1], deg=True))
    at_junction = on_street[1:-1].all(axis=1)
    for angle, share in [(90, 0.5), (-90, 0.1), (0, 0.4)]:
        assert_mean(turns[at_junction] == angle, share)
    assert set(np.abs(turns[~at_junction])) == (set() if wrap else {180})
