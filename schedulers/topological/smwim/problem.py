"""The problem of one round, which every solver solves."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Bools, Floats


class Round(NamedTuple):
    """Choose the set S of UEs that send one pilot, so as to maximise

        sum over RRHs m that hear at most kappa UEs of S  of  sum over k in S of weights[m, k].

    weights  (M, K) the scaled gains of the links not yet covered, zero elsewhere
    links    (M, K) the whole graph G: a covered link is still heard
    """

    weights: Floats
    links: Bools
    kappa: int

    def covered(self, chosen: Bools) -> Bools:
        """(M, K) the links that the (K,) UEs `chosen` newly cover."""
        clear = self.links[:, chosen].sum(axis=1, keepdims=True) <= self.kappa
        return clear & chosen & (self.weights > 0)

    def value(self, chosen: Bools) -> float:
        return float(self.weights[self.covered(chosen)].sum())

    def ceiling(self, n_pilots: int = 1) -> float:
        """No `n_pilots` pilots cover more than each RRH's kappa n_pilots heaviest links."""
        return float(np.sort(self.weights, axis=1)[:, -self.kappa * n_pilots :].sum())


class Answer(NamedTuple):
    """A solver's best, and how far from the optimum it may be."""

    chosen: Bools
    """(K,) the set S, or (K, T) for several pilots. All false if it found nothing in time."""
    proven: bool = False
    bound: float = np.inf
    """No choice has a higher value."""
