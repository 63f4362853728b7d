"""User-group pilot assignment, from Chen et al., "Structured Massive Access for Scalable Cell-Free
Massive MIMO Systems" (2021): UEs that share no strong RRH share a pilot.
"""

import math
from collections.abc import Iterator

import numpy as np

from schedulers.registry import register
from simulator import Assignment, LargeScaleScheduler, NetworkState
from simulator.arrays import Bools, Gains, Ints


def initial_access(gains: Gains, n_pilots: int) -> Bools:
    """(M, K) links: each RRH serves its T strongest UEs, and every UE has an RRH."""
    serving = np.zeros(gains.shape, bool)
    strongest = np.argsort(-gains, axis=1, kind="stable")[:, :n_pilots]
    np.put_along_axis(serving, strongest, True, axis=1)
    n_rrhs = serving.sum(axis=0)
    for ue in np.flatnonzero(n_rrhs == 0):
        can_leave = serving & (n_rrhs > 1)
        has_room = can_leave.any(axis=1)
        if has_room.any():
            rrh = np.where(has_room, gains[:, ue], -1).argmax()
            leaver = np.where(can_leave[rrh], gains[rrh], np.inf).argmin()
            serving[rrh, leaver] = False
            n_rrhs[leaver] -= 1
        else:  # More UEs than all RRHs have places.
            rrh = gains[:, ue].argmax()
        serving[rrh, ue] = True
    return serving


def group(conflicts: Bools) -> Ints:
    """(K,) each UE's group, from 0, for (K, K) conflicts. No two UEs of a group conflict.

    A UE that conflicts with all remaining UEs of higher index stays alone. Then, in index order,
    the first free UE opens a group and takes in each later one that conflicts with no member.
    Sets of UEs are the bits of an integer.
    """
    n_ues = len(conflicts)
    rows = np.packbits(conflicts, axis=1, bitorder="little")
    rivals = [int.from_bytes(row.tobytes(), "little") for row in rows]
    index = [0] * n_ues
    n_groups = free = 0
    for ue in reversed(range(n_ues)):
        if free and not free & ~rivals[ue]:
            index[ue] = n_groups
            n_groups += 1
        else:
            free |= 1 << ue
    while free:
        fitting = free
        while fitting:
            member = fitting & -fitting
            ue = member.bit_length() - 1
            index[ue] = n_groups
            free ^= member
            fitting &= ~(rivals[ue] | member)
        n_groups += 1
    return np.array(index, int)


def _groupings(gains: Gains, serving: Bools, wanted: int) -> Iterator[tuple[float, Ints]]:
    """Each delta that the bisection towards `wanted` groups tries, with its (K,) groups.

    Two UEs conflict if they share an RRH among the ceil(delta n) strongest of the n serving links.
    """
    links = np.flatnonzero(serving)
    links = links[np.argsort(-gains.flat[links], kind="stable")]

    def groups_at(delta: float) -> Ints:
        kept = np.zeros(gains.shape, np.float32)
        kept.flat[links[: math.ceil(delta * len(links))]] = 1
        return group(kept.T @ kept > 0)

    # The authors' range comes first. Without any link there is one group, which always fits.
    for low, delta, high in ((0.1, 0.3, 0.6), (0.0, 0.5, 1.0)):
        while (high - low) * len(links) > 1:
            index = groups_at(delta)
            yield delta, index
            low, high = (delta, high) if index.max() + 1 < wanted else (low, delta)
            delta = (low + high) / 2
    yield 1.0, groups_at(1.0)
    yield 0.0, groups_at(0.0)


@register("user-group")
class UserGroup(LargeScaleScheduler):
    """Groups the UEs that share no strong RRH, one pilot a group. An RRH serves its T strongest."""

    def solve(self, state: NetworkState) -> Assignment:
        serving = initial_access(state.gains, state.n_pilots)
        wanted = min(state.n_pilots, state.n_ues)
        most, best_delta, best = 0, 0.0, np.zeros(0, int)
        for delta, index in _groupings(state.gains, serving, wanted):
            n_groups = int(index.max(initial=-1)) + 1
            if most < n_groups <= wanted:
                most, best_delta, best = n_groups, delta, index
            if most == wanted:
                break
        return Assignment.from_indices(best, most, serving, {"delta": best_delta})
