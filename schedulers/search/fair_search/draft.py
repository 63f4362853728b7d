"""A draft is what the search works on: a pilot for each UE, and the serving links."""

from typing import NamedTuple

import numpy as np

from schedulers.baselines.scalable import least_heard_pilots
from simulator.arrays import Bools, Gains, Ints


class Draft(NamedTuple):
    n_pilots: int
    pilot: Ints
    serving: Bools
    last_pilot: Ints
    """(K,) each UE's pilot in the last answer; -1 if it had none, or that pilot is gone."""


def strongest_links(gains: Gains, ues: Bools) -> Bools:
    """(M, K) the link of each of the UEs `ues` to its strongest RRH."""
    return ues & (np.arange(len(gains))[:, None] == gains.argmax(axis=0))


def first_links(gains: Gains) -> Bools:
    """(M, K) each RRH serves its strongest UE, and each UE is served by its strongest RRH."""
    everyone = np.ones(gains.shape[1], bool)
    return strongest_links(gains, everyone) | strongest_links(gains.T, np.ones(len(gains), bool)).T


def resized(draft: Draft, gains: Gains, n_pilots: int) -> Draft:
    """The draft with empty pilots added, or with its least used ones given up."""
    if n_pilots >= draft.n_pilots:
        return draft._replace(n_pilots=n_pilots)
    kept = np.argsort(-np.bincount(draft.pilot, minlength=draft.n_pilots), kind="stable")[:n_pilots]
    renumbered = np.full(draft.n_pilots + 1, -1)  # The extra entry takes -1 to -1.
    renumbered[np.sort(kept)] = np.arange(n_pilots)
    index = least_heard_pilots(gains, n_pilots, renumbered[draft.pilot])
    return Draft(n_pilots, index, draft.serving, renumbered[draft.last_pilot])
