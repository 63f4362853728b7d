"""The square in which RRHs are placed and UEs move."""

from dataclasses import dataclass, field

import numpy as np

from simulator.arrays import Floats, Positions
from simulator.mobility.ground import Ground


@dataclass(frozen=True)
class Region:
    """A square with its lower left corner at (x_m, y_m). Wrapped, its opposite edges meet."""

    side_m: float
    wrap: bool
    x_m: float = 0.0
    y_m: float = 0.0
    ground: Ground | None = field(default=None, repr=False)
    """That of the radio map, if there is one."""

    @property
    def corner(self) -> Floats:
        return np.array([self.x_m, self.y_m])

    @property
    def wrap_m(self) -> float | None:
        return self.side_m if self.wrap else None

    def uniform(self, count: int, rng: np.random.Generator) -> Positions:
        """Over the square, or on a radio map over its streets."""
        if self.ground:
            return self.ground.uniform(count, rng)
        return self.corner + self.side_m * rng.random((count, 2))

    def offsets(self, origins: Positions, targets: Positions) -> Floats:
        """(origins, targets, 2) vectors from each origin to each target, the shortest way."""
        # As complex numbers, since NumPy is slow along an axis of length 2.
        starts, ends = (np.ascontiguousarray(xy, float).view(complex) for xy in (origins, targets))
        offsets = (ends.T - starts).view(float).reshape(len(starts), len(ends), 2)
        if self.wrap:
            laps = offsets / self.side_m
            offsets -= np.multiply(np.rint(laps, out=laps), self.side_m, out=laps)
        return offsets

    def wrapped(self, positions: Positions) -> Positions:
        """Positions that ran over a wrapped edge, brought back in."""
        return self.corner + (positions - self.corner) % self.side_m if self.wrap else positions

    def unwrapped(self, track: Positions) -> Positions:
        """One UE's samples as a path that runs over a wrapped edge where that way is shorter."""
        return np.unwrap(track, period=self.side_m, axis=0) if self.wrap else track
