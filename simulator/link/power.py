"""Power rules.

A downlink rule returns (M, K) weights: each RRH splits its power over the UEs that it serves in
proportion to them. An uplink rule returns (K,) parts of the UEs' full power, from 0 to 1.
"""

import numpy as np

from simulator.arrays import Floats
from simulator.link.moments import conjugate_moments
from simulator.link.registry import DOWNLINK_POWER, UPLINK_POWER
from simulator.link.setup import Setup


@DOWNLINK_POWER.register("proportional")
def proportional(setup: Setup) -> Floats:
    """To the estimate's power (Ngo et al. 2017)."""
    return setup.estimator.power


@DOWNLINK_POWER.register("sqrt-gain")
def sqrt_gain(setup: Setup) -> Floats:
    """To the square root of the gain (Demir et al. 2021)."""
    return np.sqrt(setup.gains)


@DOWNLINK_POWER.register("equal")
def equal(setup: Setup) -> Floats:
    """The same for every UE of an RRH."""
    return setup.mask


@UPLINK_POWER.register("full")
def full(setup: Setup) -> Floats:
    """Every UE at full power."""
    return np.ones(len(setup.n_rrhs))


@UPLINK_POWER.register("fractional")
def fractional(setup: Setup) -> Floats:
    """To the UE's serving gain to the power of -`uplink_exponent`; the loudest at full power."""
    served = setup.n_rrhs > 0
    parts = np.zeros(len(served))
    if served.any():
        weights = setup.serving_gain[served] ** -setup.radio.uplink_exponent
        parts[served] = weights / weights.max()
    return parts


@UPLINK_POWER.register("max-min")
def max_min(setup: Setup) -> Floats:
    """The highest bound that all served UEs can reach together under conjugate combining.

    The least powers that give every UE the SINR t solve p = t (coupling p + noise). They rise
    with t until they exceed the limit or, past a pole, turn negative; so t is found by bisection.
    """
    moments = conjugate_moments(setup.estimator, setup.mask)
    active = moments.signal > 0
    parts = np.zeros(len(active))
    if not active.any():
        return parts
    signal = moments.signal[active]
    coupling = moments.leakage[np.ix_(active, active)] / signal[:, None]
    norms = setup.channel.antennas * setup.over_serving(setup.estimator.power)[active]
    noise = norms / signal / setup.radio.uplink_power_w
    at_full_power = 1 / (coupling.sum(axis=1) + noise)
    low, high = at_full_power.min() / 2, at_full_power.max()
    for _ in range(50):
        target = np.sqrt(low * high)
        needed = np.linalg.solve(np.eye(len(signal)) / target - coupling, noise)
        if needed.min() > 0 and needed.max() <= 1:
            low, parts[active] = target, needed / needed.max()
        else:
            high = target
    return parts
