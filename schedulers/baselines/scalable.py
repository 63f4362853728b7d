"""Scalable pilot assignment and clustering: Algorithm 4.1 of Demir, Bjornson and Sanguinetti,
"Foundations of User-Centric Cell-Free Massive MIMO" (2021).
"""

import numpy as np

from schedulers.registry import register
from simulator import Assignment, LargeScaleScheduler, NetworkState
from simulator.arrays import Bools, Gains, Ints


def least_heard_pilots(gains: Gains, n_pilots: int, given: Ints | None = None) -> Ints:
    """(K,) pilots. In index order, a UE takes the one least heard at its strongest RRH.

    `given` holds the pilots that are settled, and -1 for the UEs that have to choose. By default
    the first T UEs are settled on a pilot each.
    """
    ues = np.arange(gains.shape[1])
    index = np.where(ues < n_pilots, ues, -1) if given is None else given.copy()
    for ue in ues[index < 0]:
        at_strongest = gains[gains[:, ue].argmax()]
        heard = np.bincount(index + 1, at_strongest, n_pilots + 1)[1:]
        index[ue] = heard.argmin()
    return index


def clusters(gains: Gains, index: Ints) -> Bools:
    """(M, K) links: each RRH's strongest UE on each pilot, and each UE's strongest RRH."""
    n_rrhs, n_ues = gains.shape
    serving = np.zeros(gains.shape, bool)
    for pilot in np.unique(index):
        users = np.flatnonzero(index == pilot)
        serving[np.arange(n_rrhs), users[gains[:, users].argmax(axis=1)]] = True
    serving[gains.argmax(axis=0), np.arange(n_ues)] = True
    return serving


@register("scalable")
class Scalable(LargeScaleScheduler):
    """Each UE takes the pilot least heard at its strongest RRH; an RRH serves a UE per pilot."""

    def solve(self, state: NetworkState) -> Assignment:
        index = least_heard_pilots(state.gains, state.n_pilots)
        return Assignment.from_indices(index, state.n_pilots, clusters(state.gains, index))
