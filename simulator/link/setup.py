"""An assignment on a channel: what power rules and processing schemes work from."""

from functools import cached_property

import numpy as np

from simulator.arrays import Bools, Floats, ratio
from simulator.errors import InputError
from simulator.link.channel import Channel
from simulator.link.estimation import estimator
from simulator.link.radio import Radio
from simulator.link.registry import DOWNLINK_POWER, UPLINK_POWER
from simulator.scheduling.assignment import Assignment

SILENCE = 1e-18
"""A link whose gain over the noise, per watt, is not above this can't be used to serve."""


class Setup:
    """The large-scale state of one assignment. Gains are divided by the noise power in watts.

    gains      (M, K)
    serving    (M, K) the links in effect: assigned, trained by a pilot, and not silent
    estimator  its `power` is gamma (M, K), its `error_covariance` is C (M, K, N, N)
    """

    def __init__(self, channel: Channel, assignment: Assignment, radio: Radio) -> None:
        self.radio = radio
        self.channel = channel
        self.gains = channel.gains
        self.estimator = estimator(channel, assignment.pilots, radio.pilot_power_w)
        self.serving: Bools = (self.gains > SILENCE) & (self.estimator.power > 0)
        if assignment.serving is not None:
            self.serving &= assignment.serving
        self.n_rrhs = np.count_nonzero(self.serving, axis=0)
        self.data_share = 1 - assignment.n_pilots / radio.block_samples

    @cached_property
    def mask(self) -> Floats:
        """`serving` as ones and zeros."""
        return self.serving.astype(float)

    @cached_property
    def serving_gain(self) -> Floats:
        """(K,) the sum of each UE's gains over its serving RRHs."""
        return self.over_serving(self.gains)

    def over_serving(self, values: Floats) -> Floats:
        """(K,) sums of (M, K) values over each UE's serving RRHs."""
        return np.einsum("mk,mk->k", values, self.mask)

    @property
    def nmse_expected(self) -> Floats:
        missed = 1 - ratio(self.over_serving(self.estimator.power), self.serving_gain)
        return np.maximum(missed, 0)

    @cached_property
    def downlink_w(self) -> Floats:
        """(M, K) the mean power that each RRH spends on each UE, by the radio's `power` rule."""
        name = self.radio.power
        weights = _checked(DOWNLINK_POWER.get(name)(self), self.gains.shape, name) * self.mask
        return weights * ratio(self.radio.downlink_power_w, weights.sum(axis=1, keepdims=True))

    @cached_property
    def uplink_w(self) -> Floats:
        """(K,) each UE's data power, by the radio's `uplink_power` rule. Zero if unserved."""
        name = self.radio.uplink_power
        parts = _checked(UPLINK_POWER.get(name)(self), self.n_rrhs.shape, name)
        if (parts > 1 + 1e-9).any():
            raise InputError(f"the power rule '{name}' gives a UE more than its full power, 1")
        return self.radio.uplink_power_w * parts * (self.n_rrhs > 0)

    def rate(self, sinr: Floats, share: float) -> Floats:
        """bit/s/Hz, for a direction that has `share` of the data samples."""
        return (share * self.data_share) * np.log2(1 + sinr)


def _checked(values: Floats, shape: tuple[int, ...], rule: str) -> Floats:
    values = np.asarray(values, dtype=float)
    if values.shape != shape or not 0 <= values.min(initial=0) <= values.max(initial=0) < np.inf:
        raise InputError(
            f"the power rule '{rule}' must return {shape} finite numbers, none negative"
        )
    return values
