"""The downlink of one setup: the beams' powers, and the rates."""

import numpy as np

from simulator.arrays import Complexes, Floats
from simulator.link import kernels
from simulator.link.beams import Beams
from simulator.link.directions import Directions
from simulator.link.power_control import Recall, downlink_parts
from simulator.link.setup import Goal


class Downlink:
    def __init__(self, directions: Directions, recall: Recall) -> None:
        self._directions, radio = directions, directions.setup.radio
        goal = directions.setup.downlink_rule
        if isinstance(goal, Goal) and radio.uplink_share < 1:
            directions.spend(radio.downlink_power_w * downlink_parts(directions, goal, recall()))
        self._mean_w: Floats | None = None
        if radio.normalise == "block":
            self.beams = Beams.in_each_block(directions.setup, directions.downlink_scale)
        else:
            scale = directions.downlink_scale(directions.norms)
            self.beams, self._mean_w = Beams(directions.setup, scale), scale**2 * directions.norms
            self._total_w = self._mean_w.sum()

    def bound(self) -> Floats:
        setup, ageing = self._directions.setup, self._directions.setup.channel.ageing
        sinr = self._directions.moments(self.beams).downlink_sinr(ageing.kept if ageing else None)
        rate = setup.rate(sinr, 1 - setup.radio.uplink_share)
        return ageing.weights @ rate if ageing else rate

    def rates(
        self, directions: Complexes, channel: Complexes, spent_w: Floats | None
    ) -> tuple[Floats, Floats]:
        """The (B, K) rates, and the (B,) power of all RRHs. Each link's is added to `spent_w`."""
        setup, scaled = self._directions.setup, self.beams.scaled(directions)
        ones = np.ones((len(channel), channel.shape[3]))
        sinr = kernels.sinr(self.beams.scaled_couplings(scaled, channel), ones[0], ones)
        if self._mean_w is None:
            each_w = kernels.energy(scaled)
            total_w = np.array([each.sum() for each in each_w])
        else:
            total_w = np.full(len(channel), self._total_w)
        if spent_w is not None:
            spent_w += each_w.sum(axis=0) if self._mean_w is None else len(channel) * self._mean_w
        return setup.rate(sinr, 1 - setup.radio.uplink_share), total_w
