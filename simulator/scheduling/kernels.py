"""Comparing an assignment with the last, compiled: there may be a new one in every block."""

import numpy as np

from simulator.arrays import Bools, Floats, Ints
from simulator.compiling import compiled

kernel = compiled(nogil=True)


@kernel
def overlaps(before: Floats, after: Floats, places: Ints) -> Floats:
    """(W, W) how well each old pilot agrees with each new one, for the wider of the two. The UE of
    row k of `after` had the row places[k] of `before`, or none at -1. In a tie, numbers stay."""
    width = max(before.shape[1], after.shape[1])
    overlap = np.zeros((width, width))
    for k, old in enumerate(places):
        for t in range(before.shape[1] if old >= 0 else 0):
            for new in range(after.shape[1] if before[old, t] else 0):
                overlap[t, new] += before[old, t] * after[k, new]
    tie = 1e-9 * np.abs(overlap).max() if width else 0.0
    for t in range(width):
        overlap[t, t] += tie
    return overlap


@kernel
def differ(before: Floats, after: Floats, places: Ints, order: Ints) -> Bools:
    """(K,) whose row is another than before, with the new pilot order[t] taken for the old t."""
    changed = np.zeros(len(after), np.bool_)
    for k, old in enumerate(places):
        for t in range(len(order) if old >= 0 else 0):
            was = before[old, t] if t < before.shape[1] else 0.0
            changed[k] |= was != (after[k, order[t]] if order[t] < after.shape[1] else 0.0)
    return changed


@kernel
def link_changes(before: Bools, after: Bools, places: Ints, n_rrhs: int) -> int:
    """How many links differ between two `link_rows`."""
    count, rows = 0, max(len(before), len(after))
    for m in range(rows):
        old_row, new_row = before[m % len(before)], after[m % len(after)]
        for k, old in enumerate(places):
            count += old >= 0 and old_row[old] != new_row[k]
    return count * (n_rrhs // rows)


@kernel
def switch(
    links: Bools, since: Floats, rows: Ints, link_rows: Bools, block: int, recent: int
) -> tuple[int, int]:
    """Bring the rows of a `LinkHistory` up to new links, but for UEs without any."""
    handovers = ping_pongs = 0
    rrhs = links.shape[1]
    new = np.empty(rrhs, np.bool_)
    for k, row in enumerate(rows):
        new[:] = link_rows[0, k]
        for m in range(1, len(link_rows)):
            new[m] = link_rows[m, k]
        had = has = flipped = False
        for m in range(rrhs):
            had |= links[row, m]
            has |= new[m]
            flipped |= links[row, m] != new[m]
        for m in range(rrhs if has and flipped else 0):
            if links[row, m] != new[m]:
                handovers += had and new[m]
                ping_pongs += had and new[m] and block - since[row, m] <= recent
                links[row, m] = new[m]
                since[row, m] = block if block else -np.inf  # a drop starts with its links in place
    return handovers, ping_pongs
