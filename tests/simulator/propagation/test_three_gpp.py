"""The 3GPP models against ns-3's values and the standard's tables."""

import csv
import math
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pilotsim
from simulator.errors import InputError
from simulator.propagation.path_loss import PATH_LOSS, Geometry
from simulator.propagation.scattering import array_response, local_scattering
from tests.networks import blueprint_of, decibels, first_snapshot, table
from tests.support import ROOT, assert_same_tables

with (ROOT / "tests" / "reference" / "three_gpp.csv").open() as file:
    NS3 = list(csv.DictReader(file))
MODELS = ["3gpp-umi", "3gpp-uma", "3gpp-indoor"]


@pilotsim.register_placement("one-mast")
class OneMast(pilotsim.Placement):
    def place(self, count, region, rng):
        return np.zeros((count, 2))


@pytest.fixture
def around_a_mast(tmp_path):
    """The first snapshot of many RRHs at the origin, each an independent draw of the model."""

    def snapshot(model, ues, keys=None, count=1500, drop=0, **propagation):
        users = table(tmp_path / "users.csv", ues)
        keys = {"rrhs.layout": "one-mast", "rrhs.count": count, "ues.file": users, **(keys or {})}
        with warnings.catch_warnings(action="ignore"):
            return first_snapshot({"propagation": {"model": model, **propagation}, **keys}, drop)

    return snapshot


@pytest.mark.parametrize("row", NS3, ids=lambda row: "-".join(row.values()))
def test_path_loss_at_the_default_heights_matches_ns3(row, around_a_mast):
    snapshot = around_a_mast(
        row["model"],
        [(row["distance_m"], 0)],
        {"radio.carrier_hz": 5e9},
        count=1,
        line_of_sight=row["line_of_sight"],
        shadowing_db=0,
    )
    assert decibels(snapshot.gains[0, 0]) == pytest.approx(float(row["gain_db"]), abs=0.01)


@pytest.mark.parametrize(("model", "db_per_m"), [("3gpp-umi", 0.3), ("3gpp-uma", 0.6)])
def test_a_higher_ue_without_a_line_of_sight_gains_by_the_metre(model, db_per_m, around_a_mast):
    keys = {"count": 1, "line_of_sight": "never", "shadowing_db": 0}
    low, high = (
        around_a_mast(model, [(2000, 0)], {"ues.height_m": height_m}, **keys).gains[0, 0]
        for height_m in (1.5, 6.5)
    )
    assert decibels(high / low) == pytest.approx(5 * db_per_m, abs=0.01)


@pytest.mark.parametrize(
    ("model", "options", "height_m", "shares"),
    [
        ("3gpp-umi", {}, 1.5, {18: 1, 36: 0.684, 100: 0.231, 500: 0.036}),
        ("3gpp-uma", {}, 1.5, {18: 1, 63: 0.548, 200: 0.128}),
        ("3gpp-uma", {}, 22.5, {100: 0.554, 200: 0.441}),
        ("3gpp-indoor", {}, 1.5, {5: 1, 40: 0.610, 120: 0.386}),
        ("3gpp-indoor", {"office": "mixed"}, 1.5, {1: 1, 4: 0.551, 30: 0.156}),
    ],
)
def test_the_share_of_links_in_sight_follows_the_standard(
    model, options, height_m, shares, around_a_mast
):
    """The shares are table 7.4.2-1, worked by hand."""
    ues, keys = [(d, 0) for d in shares], {"ues.height_m": height_m}
    direct = around_a_mast(model, ues, keys, 2500, rician=True, **options).channel.direct
    expected = np.array(list(shares.values()))
    error = np.abs((direct.rice_factor > 0).mean(axis=0) - expected)
    assert (error <= 3.5 * np.sqrt(expected * (1 - expected) / 2500)).all()


@pytest.mark.parametrize(
    ("model", "state", "deviation_db", "distance_m"),
    [
        ("3gpp-umi", "always", 4, 10),
        ("3gpp-umi", "never", 7.82, 13),
        ("3gpp-uma", "always", 4, 37),
        ("3gpp-uma", "never", 6, 50),
        ("3gpp-indoor", "always", 3, 10),
        ("3gpp-indoor", "never", 8.03, 6),
    ],
)
def test_each_state_has_its_shadowing(model, state, deviation_db, distance_m, around_a_mast):
    ues = [
        (60 + step * distance_m * x, step * distance_m * y) for step in (0, 1) for x, y in np.eye(2)
    ]
    gain_db = decibels(around_a_mast(model, ues[1:], line_of_sight=state).gains)
    assert gain_db.std(axis=0).mean() == pytest.approx(deviation_db, rel=0.04)
    assert np.corrcoef(gain_db.T)[0, 1:].mean() == pytest.approx(1 / math.e, abs=0.06)


@pytest.mark.parametrize(
    ("model", "mean_db", "deviation_db", "tie"),
    [("3gpp-umi", 9, 5, 0.5), ("3gpp-uma", 9, 3.5, 0), ("3gpp-indoor", 7, 4, 0.5)],
)
def test_rice_factors_follow_the_standard(model, mean_db, deviation_db, tie, around_a_mast):
    snapshot = around_a_mast(model, [(40, 0)], count=2500, line_of_sight="always", rician=True)
    rice_db = decibels(snapshot.channel.direct.rice_factor[:, 0])
    assert_allclose([rice_db.mean(), rice_db.std()], [mean_db, deviation_db], atol=0.3)
    assert np.corrcoef(rice_db, decibels(snapshot.gains[:, 0]))[0, 1] == pytest.approx(
        tie, abs=0.06
    )


def test_a_line_of_sight_lasts_for_tens_of_metres(around_a_mast):
    """At even odds, two thresholded Gaussians agree with the chance 1 - arccos(rho) / pi."""
    angles = 2 * np.arcsin(np.array([0, 5, 50]) / 2 / 52)
    ues = 52 * np.column_stack((np.cos(angles), np.sin(angles)))
    seen = around_a_mast("3gpp-umi", ues, count=2500, rician=True).channel.direct.rice_factor > 0
    expected = 1 - np.arccos(np.exp(-np.array([5, 50]) / 50)) / math.pi
    assert_allclose((seen[:, 1:] == seen[:, :1]).mean(axis=0), expected, atol=0.03)


def test_the_state_that_sets_the_gain_is_the_one_with_a_rice_factor(around_a_mast):
    ues = [(50, 0), (0, 90)]
    mixed = around_a_mast("3gpp-umi", ues, count=40, rician=True)
    clear, blocked = (
        around_a_mast("3gpp-umi", ues, count=40, line_of_sight=state)
        for state in ("always", "never")
    )
    seen = mixed.channel.direct.rice_factor > 0
    assert 0 < seen.sum() < seen.size
    assert_array_equal(mixed.gains, np.where(seen, clear.gains, blocked.gains))
    assert clear.channel.direct is None


def test_the_users_shadowing_replaces_the_standards(around_a_mast):
    keys = {"line_of_sight": "always", "shadowing_db": 10, "decorrelation_m": 80}
    gain_db = decibels(around_a_mast("3gpp-umi", [(100, 0), (100, 80)], **keys).gains)
    assert_allclose(gain_db.std(axis=0), 10, rtol=0.06)
    assert np.corrcoef(gain_db.T)[0, 1] == pytest.approx(0.5, abs=0.08)


def test_without_a_decorrelation_distance_each_link_draws_its_own_state(around_a_mast):
    snapshot = around_a_mast("3gpp-umi", [(52, 0), (52, 0)], decorrelation_m=0, rician=True)
    assert abs(np.corrcoef(snapshot.channel.direct.rice_factor.T > 0)[0, 1]) < 0.08


def test_a_ue_that_returns_finds_the_same_gains(simulate, tmp_path):
    rows = [(0, "a", 0, 0), (0.5, "a", 8, 3), (1, "a", 0, 0), (1.1, "a", 0, 0)]
    trace = table(tmp_path / "trace.csv", rows, "time,id,x (m),y (m)")
    keys = {"mobility.file": trace, "ues.count": None, "duration_s": None, "log.gains": True}
    gains = simulate({**keys, "propagation.model": "3gpp-umi", "log.every_blocks": 100}).gains
    start, away, back = (gains[np.isclose(gains.time_s, t)].gain_db.to_numpy() for t in (0, 0.5, 1))
    assert_allclose(back, start, atol=1e-9)
    assert np.abs(away - start).mean() > 1


@given(st.floats(-math.pi, math.pi), st.floats(-1.5, 1.5), st.integers(1, 6))
def test_the_response_is_local_scattering_without_spread(azimuth, elevation, antennas):
    angles = np.array([[azimuth]]), np.array([[elevation]])
    response = array_response(*angles, antennas)[0, 0]
    matrix = local_scattering(*angles, antennas, 0)[0, 0]
    assert_allclose(np.outer(response, response.conj()), matrix, atol=1e-6)


def test_the_response_points_at_the_ue(around_a_mast):
    """Along the array, 60 degrees below the horizon, the phase turns by a quarter per antenna."""
    ues, keys = [(0, 8.5 / math.sqrt(3)), (30, 0)], {"radio.antennas": 3}
    response = around_a_mast("3gpp-umi", ues, keys, 1, rician=True).channel.direct.response
    assert_allclose(response[0], [[1, -1j, -1], [1, 1, 1]], atol=1e-9)


@given(st.sampled_from(MODELS), st.floats(0.01, 60), st.floats(0, 60), st.floats(0.5e9, 100e9))
def test_gains_fall_with_the_distance_and_sight_never_hurts(name, rrh_m, ue_m, carrier_hz):
    model, distance_m = PATH_LOSS.create(name), np.r_[0, np.geomspace(0.1, 1e4, 60)][None]
    links = Geometry(
        None, None, None, distance_m, np.array([[rrh_m]]), np.full(61, ue_m), carrier_hz
    )
    clear, blocked = model.gain_db(links, True), model.gain_db(links, False)
    assert (np.diff([clear, blocked]) <= 0).all()
    assert (blocked <= clear).all()
    assert (clear < 0).all()
    assert (np.abs(model.sight_chance(links) - 0.5) <= 0.5).all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"radio.carrier_hz": 0.4e9}, "0.5 to 100 GHz"),
        ({"rrhs.height_m": 15}, "RRH height of 25 m, but one is 15 m"),
        ({"ues.height_m": 1}, "from 1.5 to 13 m"),
        ({"area.side_m": 8000}, "reach 5,657 m"),
        ({"area.side_m": 4000, "area.wrap": False}, "reach 5,657 m"),
        ({"propagation.model": "3gpp-indoor"}, "up to 150 m"),
        ({"propagation.rician": True, "propagation.line_of_sight": "never"}, "no effect"),
    ],
)
def test_settings_outside_the_range_get_a_warning(keys, words):
    with pytest.warns(UserWarning, match=words) as caught:
        blueprint_of({"propagation.model": "3gpp-uma", **keys})
    assert len(caught) == 1


def test_a_fixed_link_that_is_too_short_gets_a_warning(tmp_path):
    sites, users = table(tmp_path / "s.csv", [(0, 0)]), table(tmp_path / "u.csv", [(6, 0)])
    with pytest.warns(UserWarning, match="from a distance of 10 m, but one is 6 m"):
        blueprint_of({"propagation.model": "3gpp-umi", "rrhs.file": sites, "ues.file": users})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("keys", [{}, {"propagation.shadowing_db": 8}, {"ues.count": 0}])
def test_the_defaults_get_no_warning_and_the_manifest_runs_again(keys, simulate, tmp_path):
    run = simulate({"propagation.model": "3gpp-uma", "propagation.rician": True, **keys})
    assert run.manifest["scenario"]["rrhs"]["height_m"] == 25
    again = pilotsim.run(run.manifest["scenario"], tmp_path / "again")
    assert_same_tables(run.path, again.path)


@pytest.mark.parametrize("key", [{"rician": True}, {"line_of_sight": "always"}])
def test_other_models_refuse_the_keys_of_a_line_of_sight(key):
    with pytest.raises(InputError, match="needs a model that knows the line of sight"):
        pilotsim.load_scenario({"propagation": key})


def test_a_wrong_value_names_its_key():
    with pytest.raises(InputError, match=r"^propagation\.line_of_sight = 'often'"):
        pilotsim.load_scenario({"propagation": {"model": "3gpp-umi", "line_of_sight": "often"}})


@pytest.mark.parametrize("name", ["3gpp-umi", "map", "own"])
def test_a_users_model_keeps_its_name_and_its_options(name, monkeypatch, simulate, tmp_path):
    monkeypatch.setattr(PATH_LOSS, "entries", dict(PATH_LOSS.entries))

    @pilotsim.register_path_loss(name)
    class Own(pilotsim.PathLoss):
        rician: float
        line_of_sight: bool = False

        def gain_db(self, geometry):
            return np.full(geometry.distance_m.shape, -self.rician - self.line_of_sight)

    keys = {"model": name, "rician": 80, "line_of_sight": True, "shadowing_db": 0}
    run = simulate({"propagation": keys, "log.gains": True})
    again = pilotsim.run(run.manifest["scenario"], tmp_path / "again")
    assert_allclose([run.gains.gain_db, again.gains.gain_db], -81)
    assert run.manifest["scenario"]["rrhs"]["height_m"] == 15
