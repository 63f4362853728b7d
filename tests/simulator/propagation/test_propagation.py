"""Path loss, shadowing and layouts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simulator.mobility.placement import Grid
from simulator.mobility.region import Region
from simulator.propagation.path_loss import Geometry, LogDistance, ThreeSlope
from simulator.propagation.settings import Propagation
from simulator.propagation.shadowing import Fields, Shadowing
from simulator.streams import Streams
from tests.support import reference


def geometry(rrhs, ues, wrap=True):
    offsets = Region(1000, wrap).offsets(rrhs, ues)
    distance = np.linalg.norm(offsets, axis=2)
    heights = np.full((len(rrhs), 1), 15.0), np.full(len(ues), 1.65)
    return Geometry(rrhs, ues, offsets, distance, *heights, 1.9e9)


@pytest.mark.parametrize("number", [1, 2])
def test_three_slope_matches_ngo(number):
    case = reference(f"ngo_downlink_{number}")
    links = geometry(case["rrh_xy_m"], case["ue_xy_m"])
    gain_db = ThreeSlope().gain_db(links) + case["shadowing_db"] * (links.distance_m > 50)
    assert_allclose(10 ** (gain_db / 10), case["gains"], rtol=1e-9)


def test_path_loss_by_hand():
    links = geometry(np.zeros((1, 2)), np.array([[1000, 0], [10, 0], [0, 0.0]]), wrap=False)
    assert_allclose(ThreeSlope().gain_db(links), [[-140.715, -81.2, -81.2]], atol=1e-3)
    assert LogDistance().gain_db(links)[0, 2] == pytest.approx(-30.5 - 36.7 * 1.12548, abs=1e-3)


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("decorrelation_m", [9, 100])
def test_shadowing_has_unit_spread_and_halves_its_correlation_per_distance(decorrelation_m, wrap):
    rng = np.random.default_rng(0)
    steps = np.array([0, 0.1, 0.5, 1, 2, 4])
    products = []
    for heading in rng.uniform(0, 2 * np.pi, 40):
        line = 900 + decorrelation_m * steps[:, None] * [np.cos(heading), np.sin(heading)]
        values = Fields(1000, decorrelation_m, Region(1000, wrap), rng).at(line)
        products.append((values * values[:, :1]).mean(axis=0))
    assert_allclose(np.mean(products, axis=0), 0.5**steps, atol=0.025)
    assert np.std(products, axis=0).max() < 0.07


def test_one_field_varies_over_space_as_the_fields_do_among_themselves():
    rng = np.random.default_rng(0)
    values = Fields(30, 20, Region(5000, False), rng).at(rng.uniform(0, 5000, (4000, 2)))
    assert_allclose(values.std(axis=1), 1, atol=0.1)
    assert np.abs(np.corrcoef(values) - np.eye(30)).max() < 0.15


def test_a_wrapped_field_has_no_seam():
    fields = Fields(5, 100, Region(1000, True), np.random.default_rng(0))
    here, there = fields.at(np.array([[0, 1000], [1000, 0.0]])).T
    assert_allclose(here, there, atol=1e-5)


@pytest.mark.parametrize("decorrelation_m", [0, 1])
def test_two_part_shadowing_is_half_the_rrhs_and_half_the_ues(decorrelation_m):
    settings = Propagation(shadowing="two-part", decorrelation_m=decorrelation_m)
    rrhs, ues = np.random.default_rng(0).uniform(0, 1000, (2, 2000, 2))
    values = Shadowing(settings, rrhs, Region(1000, True), Streams(0)).at(np.arange(2000), ues)
    assert_allclose(values, values[:, :1] + values[:1] - values[0, 0], atol=1e-9)
    assert_allclose([values[0].var(), values[:, 0].var()], 0.5, atol=0.07)


def test_uncorrelated_shadowing_stays_with_its_ue():
    shadowing = Shadowing(Propagation(decorrelation_m=0), np.zeros((4000, 2)), None, Streams(0))
    first = shadowing.at(np.array([3, 5]), np.zeros((2, 2)))
    assert_allclose(shadowing.at(np.array([5, 6]), np.ones((2, 2)))[:, 0], first[:, 1])
    assert_allclose(np.cov(first.T), np.eye(2), atol=0.07)


def test_grid_by_hand():
    positions = Grid().place(4, Region(100, True, 10, 0), None)
    assert positions.tolist() == [[35, 25], [85, 25], [35, 75], [85, 75]]
    assert len(np.unique(Grid().place(7, Region(100, True), None), axis=0)) == 7
