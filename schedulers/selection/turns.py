"""Selections that look only at who has data."""

import numpy as np

from schedulers.registry import register_selection
from simulator import NetworkState, Selection
from simulator.arrays import Ints


@register_selection("all")
class Everyone(Selection):
    """Every UE present, whether it has data or not."""

    def choose(self, state: NetworkState, max_active: int | None) -> Ints:
        return np.arange(state.n_ues)


@register_selection("backlogged")
class Backlogged(Selection):
    """The UEs that have data. If they are too many, those whose packets have waited longest."""

    def choose(self, state: NetworkState, max_active: int | None) -> Ints:
        ues = np.flatnonzero(state.backlog_bits)
        if max_active is None or len(ues) <= max_active:
            return ues
        return ues[np.argsort(-state.waited_s[ues], kind="stable")[:max_active]]


@register_selection("round-robin")
class RoundRobin(Selection):
    """The UEs that have data take turns, by their ids. By default, one for each pilot."""

    _last_id: int = -1

    def choose(self, state: NetworkState, max_active: int | None) -> Ints:
        ues = np.flatnonzero(state.backlog_bits)
        if len(ues):
            first = state.ue_ids[ues].searchsorted(self._last_id, "right")
            count = min(len(ues), max_active or state.n_pilots)
            ues = ues.take(np.arange(first, first + count), mode="wrap")
            self._last_id = state.ue_ids[ues[-1]]
        return ues
