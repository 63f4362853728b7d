"""The selection interface: which UEs a scheduler is shown, and may serve."""

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Ints
from simulator.plugins import Configurable
from simulator.scheduling.state import NetworkState


class Selection(Configurable):
    """Chooses the active UEs before each decision. Each drop gets a fresh copy."""

    def choose(self, state: NetworkState, max_active: int | None) -> ArrayLike:
        """Columns of `state.gains`, at most `max_active` of them; or (K,) truth values."""
        raise NotImplementedError(f"{type(self).__name__} must define choose()")


def checked_choice(choice: ArrayLike, n_ues: int, max_active: int | None) -> Ints:
    """The chosen columns in ascending order, or else a ValueError."""
    columns = np.array(choice)
    if columns.dtype == bool and columns.shape == (n_ues,):
        columns = np.flatnonzero(columns)
    if columns.ndim != 1 or (columns.size and columns.dtype.kind not in "iu"):
        raise ValueError(f"choose() must return columns, or {n_ues} truth values: {choice!r:.60}")
    columns = columns.astype(np.int64, copy=False)
    columns.sort()
    if len(columns) and not (0 <= columns[0] <= columns[-1] < n_ues):
        raise ValueError(f"it must choose among the columns 0 to {n_ues - 1}, which are no UE ids")
    if (columns[1:] == columns[:-1]).any():
        raise ValueError("it chooses a UE twice")
    if max_active is not None and len(columns) > max_active:
        raise ValueError(f"it chooses {len(columns)} UEs, but max_active is {max_active}")
    return columns
