"""Layouts: where RRHs stand, and where UEs start."""

import math

import numpy as np

from simulator.arrays import Positions
from simulator.mobility.region import Region
from simulator.plugins import Configurable, Registry


class Placement(Configurable):
    """A layout. Options are typed class attributes, set in `[rrhs]` or `[ues]`."""

    def place(self, count: int, region: Region, rng: np.random.Generator) -> Positions:
        """(count, 2) positions in metres."""
        raise NotImplementedError(f"{type(self).__name__} must define place()")


PLACEMENT: Registry[Placement] = Registry("layout", "pilotsim.placement", __name__)


@PLACEMENT.register("uniform")
class Uniform(Placement):
    """Independent and uniform over the area."""

    def place(self, count: int, region: Region, rng: np.random.Generator) -> Positions:
        return region.uniform(count, rng)


@PLACEMENT.register("grid")
class Grid(Placement):
    """The centres of a square grid. Where the count is no square, some rows hold one more."""

    def place(self, count: int, region: Region, rng: np.random.Generator) -> Positions:
        rows = np.array_split(np.arange(count), max(1, round(math.sqrt(count))))
        unit = [
            ((column + 0.5) / len(row), (number + 0.5) / len(rows))
            for number, row in enumerate(rows)
            for column in range(len(row))
        ]
        return region.corner + region.side_m * np.reshape(unit, (count, 2))
