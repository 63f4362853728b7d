"""Rows that are means over windows of blocks."""

import numpy as np

from simulator.log import schema
from simulator.log.rows import Columns


class Averager:
    """Means of one scheduler's rows over windows of blocks, for each UE if there is that column.

    The sums of a window that is still open carry over, so no window needs to fit in memory.
    """

    def __init__(self, window: int) -> None:
        self._window = window
        self._open: Columns | None = None

    def add(self, rows: Columns | None, complete_before: int | None) -> Columns | None:
        """The windows that end before that block; with None, all. Rows may bring their weights."""
        parts = [self._open] if self._open else []
        if rows:
            start = rows["block"] - rows["block"] % self._window
            parts.append({schema.WEIGHT: np.ones(len(start)), **rows, "block": start})
        if not parts:
            return None
        joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        key = joined["block"] * 2**31 + joined.get("ue", 0)
        _, first, group = np.unique(key, return_index=True, return_inverse=True)
        sums = {
            name: values[first] if name in schema.KEYS else np.bincount(group, values, len(first))
            for name, values in joined.items()
        }
        done = np.ones(len(first), bool)
        if complete_before is not None:
            done = sums["block"] + self._window <= complete_before
        self._open = {name: values[~done] for name, values in sums.items()}
        weight = sums[schema.WEIGHT][done]
        return {
            name: values[done] if name in (*schema.KEYS, schema.WEIGHT) else values[done] / weight
            for name, values in sums.items()
        }
