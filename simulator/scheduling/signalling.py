"""What it takes to go from one assignment to the next: the pilots and links that change."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Bools, Floats, Ints
from simulator.scheduling.assignment import Assignment


class Signalled(NamedTuple):
    assignment: Assignment
    """The new one, renumbered if that was allowed."""
    new_pilot: Bools
    """(K,) whose pilot changed."""
    link_changes: int = 0

    @property
    def pilot_changes(self) -> int:
        return int(np.count_nonzero(self.new_pilot))


def signal(
    old: Assignment, new: Assignment, counted: Bools, n_rrhs: int, renumber: bool
) -> Signalled:
    """Compare two assignments of the same UEs, on those that are `counted`."""
    width = max(old.n_pilots, new.n_pilots)
    before, after = _widened(old.pilots, width), _widened(new.pilots, width)
    changed = (before != after).any(axis=1) & counted
    if renumber and changed.any():
        order = _best_order(before[counted], after[counted])
        changed = (before != after[:, order]).any(axis=1) & counted
        new = new.renumbered(_narrowed(order, new.n_pilots))
    if old.serving is None and new.serving is None:
        links = n_rrhs * np.count_nonzero((old.sends != new.sends) & counted)
    else:
        links = np.count_nonzero((old.links(n_rrhs) != new.links(n_rrhs)) & counted)
    return Signalled(new, changed, int(links))


def _widened(pilots: Floats, width: int) -> Floats:
    missing = width - pilots.shape[1]
    return np.pad(pilots, ((0, 0), (0, missing))) if missing else pilots


def _best_order(before: Floats, after: Floats) -> Ints:
    """The order of the columns of `after` that agrees best with `before`; in a tie, their own."""
    from scipy.optimize import linear_sum_assignment

    overlap = before.T @ after
    overlap += 1e-9 * np.abs(overlap).max() * np.eye(len(overlap))
    return np.asarray(linear_sum_assignment(overlap, maximize=True)[1])


def _narrowed(order: Ints, width: int) -> Ints:
    """`order` without the columns that only widened it. Those from beyond fill their gaps."""
    kept, beyond = order[:width].copy(), order[width:]
    kept[kept >= width] = beyond[beyond < width]
    return kept
