"""The ground of a radio map: a grid of cells, of which some are covered and the rest are walls."""

from functools import cached_property

import numpy as np

from simulator.arrays import Bools, Floats, Ints, Positions, frozen


class Ground:
    """`covered` is (rows, columns). The cell (0, 0) has its lower left corner at `origin_m`."""

    def __init__(
        self, covered: Bools, origin_m: tuple[float, float], cell_m: tuple[float, float]
    ) -> None:
        self._covered, self._origin_m, self._cell_m = covered, origin_m, cell_m

    @property
    def covered(self) -> Bools:
        return frozen(self._covered.view())

    @property
    def origin_m(self) -> Floats:
        return np.array(self._origin_m)

    @property
    def cell_m(self) -> Floats:
        return np.array(self._cell_m)

    @property
    def size(self) -> Ints:
        """Columns and rows."""
        return np.array(self._covered.shape[::-1])

    @property
    def extent_m(self) -> Floats:
        return self.size * self.cell_m

    def locate(self, positions: Positions) -> tuple[Ints, Bools]:
        """(n, 2) the nearest cell of each position, and (n,) whether it lies on the map."""
        along = (positions - self.origin_m) / self.cell_m
        inside = np.logical_and(*((along >= 0) & (along <= self.size)).T)
        return np.clip(along, 0, self.size - 1).astype(np.intp), inside

    def covers(self, positions: Positions) -> Bools:
        cells, inside = self.locate(positions)
        return inside & self._covered[cells[:, 1], cells[:, 0]]

    def centres(self, cells: Ints) -> Positions:
        return self.origin_m + (cells + 0.5) * self.cell_m

    def street_cells(self, count: int, rng: np.random.Generator) -> Ints:
        """(count, 2) cells, uniform over the streets."""
        rows, columns = np.divmod(rng.choice(self._streets, count), self._covered.shape[1])
        return np.column_stack((columns, rows))

    def uniform(self, count: int, rng: np.random.Generator) -> Positions:
        """Uniform over the streets, and just clear of their walls, where rounding would decide."""
        centres = self.centres(self.street_cells(count, rng))
        return centres + self.cell_m * rng.uniform(-0.4999, 0.4999, (count, 2))

    @property
    def street_count(self) -> int:
        return len(self._streets)

    @cached_property
    def covered_count(self) -> int:
        return int(self._covered.sum())

    @cached_property
    def _streets(self) -> Ints:
        """The largest set of covered cells that hang together by their sides, as flat indices."""
        from scipy.ndimage import label

        parts = label(self._covered)[0].ravel()
        return np.flatnonzero(parts == 1 + np.bincount(parts)[1:].argmax())
