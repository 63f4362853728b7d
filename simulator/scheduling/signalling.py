"""What it takes to go from one assignment to the next: the pilots and links that change."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from simulator.arrays import Bools, Ints
from simulator.scheduling import kernels
from simulator.scheduling.assignment import Assignment


class Signalled(NamedTuple):
    assignment: Assignment
    """The new one, renumbered if that was allowed."""
    new_pilot: Bools
    """(K,) whose pilot changed."""
    link_changes: int

    @property
    def pilot_changes(self) -> int:
        return int(np.count_nonzero(self.new_pilot))


def signal(
    old: Assignment, new: Assignment, places: Ints, n_rrhs: int, renumber: bool
) -> Signalled:
    """Compare each UE of `new` with itself at its place in `old`. One at -1 is not counted."""
    pilots = old.pilots, new.pilots, places
    changed = kernels.differ(*pilots, np.arange(max(old.n_pilots, new.n_pilots)))
    links = kernels.link_changes(old.link_rows, new.link_rows, places, n_rrhs)
    if renumber and np.count_nonzero(changed):
        order = _solver()(kernels.overlaps(*pilots), True)[1]
        changed = kernels.differ(*pilots, order)
        new = new.renumbered(_narrowed(order, new.n_pilots))
    return Signalled(new, changed, links)


@cache
def _solver() -> Callable:
    """Imported when first needed, which takes a third of a second."""
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment


def _narrowed(order: Ints, width: int) -> Ints:
    """`order` without the columns that only widened it. Those from beyond fill their gaps."""
    if width == len(order):
        return order
    kept, beyond = order[:width].copy(), order[width:]
    kept[kept >= width] = beyond[beyond < width]
    return kept
