"""Choosing the active UEs."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pilotsim
from schedulers.registry import SELECTIONS
from schedulers.selection import kernels
from tests.support import read


class ById(pilotsim.Scheduler):
    only: list[int] | None = None

    def assign(self, state):
        sends = True if self.only is None else np.isin(state.ue_ids, self.only)
        return pilotsim.Assignment.from_indices(np.where(sends, state.ue_ids % 3, -1), 3)


class Fixed(pilotsim.Selection):
    columns: list = [4, 1, 3]

    def choose(self, state, max_active):
        return self.columns


def active(run):
    return run.ues.query("served").groupby("block")["ue"].agg(list).tolist()


def test_round_robin_takes_turns(simulate):
    run = simulate(
        {"duration_s": 0.004}, [{"name": ById(), "select": "round-robin", "max_active": 4}]
    )
    assert active(run) == [[0, 1, 2, 3], [0, 1, 4, 5], [2, 3, 4, 5], [0, 1, 2, 3]]
    assert run.blocks[["n_ues", "unserved"]].drop_duplicates().to_numpy().tolist() == [[6, 2]]
    assert run.assignments.groupby("block").size().tolist() == [4] * 4


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"radio.processing": "p-mmse", "radio.antennas": 2, "radio.power": "max-min"},
        {"propagation.model": "3gpp-umi", "propagation.rician": True, "area.side_m": 100},
        {"propagation.fading": "local-scattering", "radio.antennas": 2, "log.every_blocks": 7},
    ],
)
def test_the_chosen_meet_the_channels_that_they_would_among_all(simulate, keys):
    keys |= {"mobility.model": "manhattan", "radio.ageing": True, "radio.uplink_share": 0.5}
    rivals = [{"name": ById(), "label": "chosen", "select": Fixed}, ById(only=[1, 3, 4])]
    rows = read(simulate(keys | {"radio.moment_draws": 30}, rivals).path, "ues").groupby(
        "scheduler"
    )
    chosen, among_all = (
        rows.get_group(name).select_dtypes("number") for name in ("chosen", "ById")
    )
    assert_allclose(chosen, among_all, rtol=2e-3, atol=1e-5)


def test_averaged_rows_hold_the_idle_ues_too(simulate):
    keys = {"ues.arrival_rate_hz": 100, "ues.mean_stay_s": 0.05, "duration_s": 0.1}
    entry = [{"name": "scalable", "select": "proportional-fair", "max_active": 2}]
    single, averaged = (simulate(keys | {"log.every_blocks": n}, entry) for n in (1, 7))
    pd.testing.assert_frame_equal(single.ue_rates(), averaged.ue_rates(), rtol=1e-6)


def test_backlogged_serves_just_those_who_have_data(simulate):
    run = simulate({"traffic.model": "poisson"}, [{"name": ById(), "select": "backlogged"}])
    rows = run.ues.merge(run.packets, "left", on="ue")
    rows["waits"] = (rows["arrival_s"] <= rows["time_s"]) & ~(rows["done_s"] <= rows["time_s"])
    assert_array_equal(rows.groupby(["block", "ue"])["waits"].any(), run.ues["served"])
    assert 0 < run.ues["served"].mean() < 1


@pytest.mark.parametrize("name", ["proportional-fair", "max-weight"])
def test_neighbours_are_kept_apart(name):
    state = pilotsim.NetworkState.from_gains(1e-10 * np.kron(np.eye(3) + 1e-3, [1, 0.9]), 3)
    selection = SELECTIONS.create(name)
    for most in (3, None):
        assert sorted(selection.choose(state, most) // 2) == [0, 1, 2]


def test_proportional_fair_leaves_nobody_out(simulate):
    keys, rules = {"ues.count": 30, "duration_s": 0.5}, ("round-robin", "proportional-fair")
    run = simulate(
        keys, [{"name": "scalable", "label": r, "select": r, "max_active": 6} for r in rules]
    )
    turns, fair = run.summary("geomean_rate")["geomean_rate"]
    assert fair > 1.05 * turns
    assert run.ue_rates()["served"].min() > 0.02


@given(st.integers(0, 10**6), st.integers(0, 6))
def test_the_greedy_choice_equals_a_plain_one(seed, count):
    rng = np.random.default_rng(seed)
    gains, worth = rng.lognormal(0, 2, (4, 7)), rng.random(7) * (rng.random(7) < 0.8)
    size = np.linalg.norm(gains, axis=0)
    cosines = (gains.T @ gains / np.outer(size, size)).astype(np.float32)
    lost = 1 - 1 / (1 + gains.T @ gains / size**2)
    chosen, value, harm = [], worth.copy(), np.zeros(7)
    while len(chosen) < min(count or 7, np.count_nonzero(worth)):
        best = max(set(np.flatnonzero(worth)) - set(chosen), key=lambda k: value[k] - harm[k])
        if not count and value[best] <= harm[best]:
            break
        chosen.append(best)
        harm, value = harm + value[best] * lost[:, best], value * (1 - lost[best])
    assert kernels.greedy(worth, kernels.spared(cosines, size, 1.0), count).tolist() == chosen


@pytest.mark.parametrize(
    ("columns", "message"),
    [([6], "columns 0 to 5"), ([1, 1], "twice"), ([0, 1, 2], "max_active"), ([0.5], "must return")],
)
def test_a_wrong_choice_stops_the_run(simulate, columns, message):
    with pytest.raises(pilotsim.SchedulerError, match=f"block 0.*invalid selection.*{message}"):
        simulate({}, [{"name": ById(), "select": Fixed(columns=columns), "max_active": 2}])
