"""A UE's route: its waypoints, read forwards in time."""

import math
from collections.abc import Iterable

from simulator.errors import InputError
from simulator.mobility.base import Waypoint

MOST_LEGS = 1_000_000
"""Between two updates. A route with more is taken to be stuck."""


class Route:
    """Straight lines between waypoints."""

    def __init__(self, waypoints: Iterable[Waypoint]) -> None:
        self._waypoints = iter(waypoints)
        self._from = self._to = next(self._waypoints, (math.nan, 0.0, 0.0))
        if self._from[0] != 0:
            raise InputError("a mobility model's first waypoint must be at time 0")

    def at(self, time_s: float) -> tuple[float, float, float]:
        """x, y and speed. On a waypoint, the speed is that of the leg that begins there."""
        legs = 0
        while self._to[0] <= time_s and (ahead := next(self._waypoints, None)) is not None:
            legs += 1
            if not ahead[0] >= self._to[0] or legs > MOST_LEGS:
                raise InputError(f"a mobility model's waypoints don't advance in time at {ahead}")
            self._from, self._to = self._to, ahead
        (t0, x0, y0), (t1, x1, y1) = self._from, self._to
        if time_s > t1 or t1 == t0:
            return x1, y1, 0.0
        part = (time_s - t0) / (t1 - t0)
        return (
            x0 + part * (x1 - x0),
            y0 + part * (y1 - y0),
            math.hypot(x1 - x0, y1 - y0) / (t1 - t0),
        )
