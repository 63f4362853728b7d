"""Handovers: what they cost, and how many there are.

A handover is a serving link that a UE did not have when it was last served. It is a ping-pong if
the UE had given up that link within `ping_pong_s`.
"""

import math

import numpy as np

from simulator.arrays import Bools, Floats, Ints, lined_up
from simulator.clock import exact
from simulator.scheduling import kernels
from simulator.scheduling.settings import Handover


class LinkHistory:
    """One scheduler's links of each UE present, as (K, M) arrays. Times are numbers of blocks."""

    def __init__(self, settings: Handover, n_rrhs: int, block_s: float) -> None:
        self._setup, self._switch, self._ping_pong = (
            math.ceil(exact(seconds) / exact(block_s))
            for seconds in (settings.link_setup_s, settings.pilot_switch_s, settings.ping_pong_s)
        )
        self.ue_ids: Ints = np.zeros(0, int)
        self.links: Bools = np.zeros((0, n_rrhs), bool)
        """Those that each UE had when it was last served."""
        self._since: Floats = np.zeros((0, n_rrhs))
        """When a link went on, or else off."""
        self._pilot_since: Floats = np.zeros(0)

    def meet(self, ue_ids: Ints) -> None:
        """These UEs are present now."""
        self.links = lined_up(self.links, self.ue_ids, ue_ids)
        self._since = lined_up(self._since, self.ue_ids, ue_ids, -np.inf)
        self._pilot_since = lined_up(self._pilot_since, self.ue_ids, ue_ids, -np.inf)
        self.ue_ids = ue_ids

    def switch(self, rows: Ints, links: Bools, new_pilot: Bools, block: int) -> tuple[int, int]:
        """Give the UEs at `rows` these `link_rows`. Returns the handovers and the ping-pongs."""
        if self._switch:
            self._pilot_since[rows[new_pilot]] = block
        return kernels.switch(self.links, self._since, rows, links, block, self._ping_pong)

    def usable(self, rows: Ints, block: int) -> tuple[Bools | None, float]:
        """The (M, k) links that needn't wait, or None for all; and the block when that changes."""
        if not self._setup and not self._switch:
            return None, math.inf
        ready = np.maximum(
            self._since[rows].T + self._setup, self._pilot_since[rows] + self._switch
        )
        waiting = (ready > block) & self.links[rows].T
        return (~waiting, float(ready[waiting].min())) if waiting.any() else (None, math.inf)
