"""A UE's route: its waypoints, read forwards in time."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from simulator.errors import Blame
from simulator.mobility.base import Waypoint

MOST_LEGS = 1_000_000
"""Between two updates. A route with more is taken to be stuck."""


class Leg(NamedTuple):
    """A straight move that holds until just before `until_s`. Of one UE, or as arrays of many."""

    start_s: Any
    length_s: Any
    until_s: Any
    x_m: Any
    y_m: Any
    dx_m: Any
    dy_m: Any
    speed_mps: Any

    def at(self, time_s: Any) -> tuple[Any, Any, Any]:
        """x, y and speed."""
        part = (time_s - self.start_s) / self.length_s
        return self.x_m + part * self.dx_m, self.y_m + part * self.dy_m, self.speed_mps


class Route:
    """Straight lines between the waypoints of a model, which is to blame for any that are wrong."""

    def __init__(self, waypoints: Callable[[], Iterable[Waypoint]], blame: Blame) -> None:
        self._blame = blame
        with blame:
            self._waypoints = iter(waypoints())
        first = self._next()
        if first is None or first[0] != 0:
            raise blame.invalid("the first waypoint must be at time 0")
        self._from = self._to = first
        self._ended = False

    def at(self, time_s: float) -> tuple[float, float, float]:
        """x, y and speed. On a waypoint, the speed is that of the leg that begins there."""
        return self.leg(time_s).at(time_s)

    def leg(self, time_s: float) -> Leg:
        legs = 0
        while self._to[0] <= time_s and not self._ended:
            ahead, legs = self._next(), legs + 1
            if ahead is None:
                self._ended = True
            elif ahead[0] < self._to[0] or legs > MOST_LEGS:
                raise self._blame.invalid(f"the waypoints don't advance in time at {ahead}")
            else:
                self._from, self._to = self._to, ahead
        (t0, x0, y0), (t1, x1, y1) = self._from, self._to
        if time_s > t1 or t1 == t0:
            return Leg(0.0, 1.0, math.inf, x1, y1, 0.0, 0.0, 0.0)
        dx, dy = x1 - x0, y1 - y0
        return Leg(t0, t1 - t0, t1, x0, y0, dx, dy, math.hypot(dx, dy) / (t1 - t0))

    def _next(self) -> Waypoint | None:
        """Plain numbers, so that a model may reuse its array."""
        with self._blame:
            try:
                given = next(self._waypoints)
            except StopIteration:
                return None
        try:
            time_s, x, y = map(float, given)
        except (TypeError, ValueError):
            time_s = x = y = math.nan
        if math.isnan(time_s) or not math.isfinite(x + y):
            raise self._blame.invalid(f"a waypoint must be finite (time, x, y), not {given!r:.80}")
        return time_s, x, y
