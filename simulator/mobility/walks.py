"""Shortest walks over the covered cells of a radio map."""

import numpy as np

from simulator.arrays import Bools, Floats, Ints
from simulator.mobility.ground import Ground


def span(ground: Ground, reach_m: float) -> Ints:
    """The most columns and rows that a walk of this length can cross."""
    return np.minimum(reach_m // ground.cell_m, ground.size - 1).astype(np.intp)


class Walks:
    """From one cell to all within `reach_m` on foot. The cost doesn't grow with the map."""

    def __init__(self, ground: Ground, start: Ints, reach_m: float) -> None:
        from scipy.sparse.csgraph import dijkstra

        cells = span(ground, reach_m)
        self._low, high = np.maximum(start - cells, 0), start + cells + 1
        window = ground.covered[self._low[1] : high[1], self._low[0] : high[0]]
        self._columns = window.shape[1]
        self._lengths_m, self._before = dijkstra(
            _steps(window, ground.cell_m),
            directed=False,
            indices=self._node(start),
            return_predecessors=True,
            limit=reach_m,
        )

    def ends(self) -> Ints:
        """(n, 2) the other cells that are reached."""
        return self._cells(np.flatnonzero(self._before >= 0))

    def length_m(self, end: Ints) -> float:
        """To a cell within the span. Infinite if it is out of reach."""
        return float(self._lengths_m[self._node(end)])

    def corners(self, end: Ints) -> Ints:
        """(n, 2) the start, the cells at which the walk turns, and its end."""
        nodes = [self._node(end)]
        while (node := self._before[nodes[-1]]) >= 0:
            nodes.append(node)
        cells = self._cells(np.array(nodes[::-1]))
        return cells[np.r_[True, np.diff(cells, 2, axis=0).any(axis=1), True]]

    def _node(self, cell: Ints) -> int:
        column, row = cell - self._low
        return int(row * self._columns + column)

    def _cells(self, nodes: Ints) -> Ints:
        return np.column_stack(np.divmod(nodes, self._columns)[::-1]) + self._low


def _steps(covered: Bools, cell_m: Floats) -> object:
    """The graph of steps between neighbours. A diagonal needs four cells, so it cuts no wall."""
    from scipy.sparse import csr_array

    rows, columns = covered.shape
    square = covered[:-1, :-1] & covered[:-1, 1:] & covered[1:, :-1] & covered[1:, 1:]
    free = np.zeros((rows, columns, 4), bool)  # to the east, north-west, north and north-east
    free[:, :-1, 0] = covered[:, :-1] & covered[:, 1:]
    free[:-1, :, 2] = covered[:-1] & covered[1:]
    free[:-1, 1:, 1] = free[:-1, :-1, 3] = square
    nodes, ways = np.divmod(np.flatnonzero(free), 4)
    targets = nodes + np.array([1, columns - 1, columns, columns + 1])[ways]
    lengths_m = np.array([cell_m[0], np.hypot(*cell_m), cell_m[1], np.hypot(*cell_m)])[ways]
    ends = nodes.astype(np.int32), targets.astype(np.int32)
    return csr_array((lengths_m, ends), shape=(covered.size, covered.size))
