"""An assignment on a channel: what power rules and processing schemes work from."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Bools, Floats, Sealed, lasting, ratio, returned
from simulator.link.channel import Channel
from simulator.link.estimation import Estimator, gaussian_estimator
from simulator.link.radio import Radio
from simulator.link.registry import DOWNLINK_POWER, UPLINK_POWER
from simulator.link.rician import KnownPhase, UnknownPhase
from simulator.plugins import Registry, is_built_in
from simulator.scheduling.assignment import Assignment

SILENCE = 1e-18
"""A link whose gain over the noise, per watt, is not above this can't be used to serve."""


class Goal(NamedTuple):
    """What a power rule returns to have the power optimised for it."""

    alpha: float
    """Maximise the sum of rate^(1 - alpha) / (1 - alpha): of ln rate at 1, and the least at inf."""
    ergodic: bool = False
    """Whether the rate is the stand-in for the ergodic one, not the bound."""


class Setup(Sealed):
    """The large-scale state of one assignment. Gains are divided by the noise power in watts.

    gains      (M, K)
    serving    (M, K) the links in effect: assigned, trained by a pilot, and not silent
    estimator  its `power` is gamma (M, K), its `error_covariance` is C (M, K, N, N)
    """

    def __init__(self, channel: Channel, assignment: Assignment, radio: Radio) -> None:
        self.radio = radio
        self.channel = channel
        self.gains = channel.gains
        self.assignment = assignment
        self.estimator = _estimator(channel, _amplitudes(assignment, radio), radio)
        serving = (self.gains > SILENCE) & (self.estimator.power > 0)
        if assignment.serving is not None:
            serving &= assignment.serving
        self.serving: Bools = serving
        self.n_rrhs = np.count_nonzero(serving, axis=0)
        charged = max(assignment.n_pilots, radio.pilots if radio.overhead == "budget" else 0)
        self.data_share = 1 - charged / radio.block_samples

    def having(self, **changes: Any) -> "Setup":
        """The same pilots and links, with another `radio`, `uplink_w` or `downlink_w`."""
        twin = object.__new__(Setup)
        for name, value in (vars(self) | changes).items():
            setattr(twin, name, value)
        return twin

    @lasting
    def mask(self) -> Floats:
        """`serving` as ones and zeros."""
        return self.serving.astype(float)

    @lasting
    def serving_gain(self) -> Floats:
        """(K,) the sum of each UE's gains over its serving RRHs."""
        return self.over_serving(self.gains)

    def over_serving(self, values: Floats) -> Floats:
        """(K,) sums of (M, K) values over each UE's serving RRHs."""
        return np.einsum("mk,mk->k", values, self.mask)

    @property
    def active_rrhs(self) -> int:
        return int(np.count_nonzero(self.serving.any(axis=1)))

    @property
    def nmse_expected(self) -> Floats:
        missed = 1 - ratio(self.over_serving(self.estimator.power), self.serving_gain)
        return np.maximum(missed, 0)

    @property
    def nmse_all(self) -> Floats:
        """(K,) the expected error over all RRHs, whichever serve; 1 if none does."""
        known = ratio(self.estimator.power.sum(axis=0), self.gains.sum(axis=0))
        return np.maximum(1 - known * (self.n_rrhs > 0), 0)

    @cached_property
    def downlink_rule(self) -> Floats | Goal | None:
        """The answer of the radio's `power` rule. None where the assignment brings its own."""
        if self.assignment.downlink_power is not None:
            return None
        return self._ask(DOWNLINK_POWER, self.radio.power, self.gains.shape, np.inf)

    @cached_property
    def uplink_rule(self) -> Floats | Goal:
        """The assignment's own parts of the full power, or else the answer of the radio's rule."""
        if self.assignment.uplink_power is not None:
            return self.assignment.uplink_power
        return self._ask(UPLINK_POWER, self.radio.uplink_power, self.n_rrhs.shape, 1 + 1e-9)

    @lasting
    def downlink_w(self) -> Floats:
        """(M, K) the mean power that each RRH spends on each UE; proportional until optimised."""
        rule, limit_w = self.downlink_rule, self.radio.downlink_power_w
        if rule is None:
            return limit_w * self.mask * np.asarray(self.assignment.downlink_power)
        weights = (self.estimator.power if isinstance(rule, Goal) else rule) * self.mask
        return weights * ratio(limit_w, weights.sum(axis=1, keepdims=True))

    @lasting
    def uplink_w(self) -> Floats:
        """(K,) each UE's data power: zero if it is unserved, and full until optimised."""
        parts = 1 if isinstance(self.uplink_rule, Goal) else self.uplink_rule
        return self.radio.uplink_power_w * parts * (self.n_rrhs > 0)

    def rate(self, sinr: Floats, share: float) -> Floats:
        """bit/s/Hz, for a direction that has `share` of the data samples."""
        return (share * self.data_share) * np.log2(1 + sinr)

    def _ask(
        self, registry: Registry, name: str, shape: tuple[int, ...], most: float
    ) -> Floats | Goal:
        rule = registry.get(name)
        if is_built_in(rule):
            return rule(self)
        blame = registry.blame(name)
        with blame:
            given = rule(self)
        values = returned(given, shape, blame, "numbers")
        if values.min(initial=0) < 0 or values.max(initial=0) == np.inf:
            raise blame.invalid(f"it must return {shape} finite numbers, none negative")
        if values.max(initial=0) > most:
            raise blame.invalid("it gives a UE more than its full power, 1")
        values.setflags(write=False)
        return values


def _amplitudes(assignment: Assignment, radio: Radio) -> Floats:
    """(K, T) sqrt(p) X. At full power, a UE sends the energy T x `pilot_power_w`."""
    pilots, full = assignment.pilots, assignment.n_pilots * radio.pilot_power_w
    senders = np.count_nonzero(assignment.sends)
    if senders == 0:
        return np.zeros((len(pilots), 1))
    unit = pilots / np.abs(pilots).max()
    if assignment.pilot_power is not None:
        rows = ratio(pilots, np.abs(pilots).max(axis=1, keepdims=True))
        sent = rows * np.sqrt(ratio(full * assignment.pilot_power, (rows**2).sum(axis=1)))[:, None]
    elif radio.pilot_limit == "each":
        sent = unit * np.sqrt(full / (unit**2).sum(axis=1).max())
    else:
        sent = unit * np.sqrt(full * senders / np.vdot(unit, unit))
    return sent if radio.contamination else np.diag(np.linalg.norm(sent, axis=1))


def _estimator(channel: Channel, sent: Floats, radio: Radio) -> Estimator:
    if channel.direct is None:
        return gaussian_estimator(channel, sent)
    return (KnownPhase if radio.los_phase == "known" else UnknownPhase)(channel, sent)
