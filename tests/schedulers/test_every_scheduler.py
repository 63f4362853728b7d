"""What holds for all built-in schedulers, and the registry."""

import numpy as np
import pytest

import schedulers
from scenarios.studies.checking.schedulers import check_scheduler
from schedulers.registry import SCHEDULERS
from simulator import InputError, NetworkState
from tests.support import random_gains

BUILT_IN = [n for n in SCHEDULERS.names() if SCHEDULERS.get(n).__module__.startswith("schedulers.")]


@pytest.mark.parametrize("name", BUILT_IN)
def test_it_holds_on_awkward_networks(name):
    findings = list(check_scheduler(schedulers.create(name), time_limit_s=200))
    assert len(findings) == 10
    assert [finding for finding in findings if not finding.passed] == []


@pytest.mark.parametrize("processing", ["mr", "lp-mmse", "p-mmse"])
def test_all_work_with_antennas_an_uplink_ageing_and_arrivals(simulate, processing):
    keys = {"radio.antennas": 2, "radio.processing": processing, "radio.moment_draws": 20}
    keys |= {"radio.uplink_share": 0.5, "radio.uplink_power": "max-min", "radio.ageing": True}
    keys |= {"propagation.fading": "local-scattering", "mobility.model": "manhattan"}
    ues = simulate(keys | {"ues.arrival_rate_hz": 60, "ues.mean_stay_s": 0.1}, BUILT_IN).ues
    assert set(ues["scheduler"]) == set(BUILT_IN)
    assert ((ues[["dl_rate", "ul_rate"]] > 0).all(axis=1) == ues["served"]).all()
    assert np.isfinite(ues[["dl_rate_bound", "ul_rate_bound", "nmse"]]).all(axis=None)


def test_semi_random_splits_evenly():
    state = NetworkState.from_gains(random_gains(3, 11), 4)
    assert sorted(schedulers.create("semi-random").assign(state).pilots.sum(axis=0)) == [2, 3, 3, 3]


@pytest.mark.parametrize(("redraw", "draws"), [("ues", 1), ("update", 5), ("block", 50)])
def test_semi_random_draws_again_as_often_as_told(simulate, redraw, draws):
    keys = {"mobility.model": "manhattan", "propagation.update_interval_s": 0.01, "ues.count": 20}
    run = simulate(keys, [{"name": "semi-random", "redraw": redraw}])
    assert run.assignments["block"].nunique() == draws


def test_unknown_names_and_options_offer_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'smwim'"):
        schedulers.create("smwin")
    with pytest.raises(InputError, match="Did you mean 'kappa'"):
        schedulers.create("smwim", kapa=1)
    with pytest.raises(InputError, match="kappa = 0"):
        schedulers.create("smwim", kappa=0)


def test_a_name_is_not_taken_over_quietly():
    with pytest.raises(InputError, match="'smwim' is taken"):
        schedulers.register("smwim")(schedulers.Scheduler)
