"""A UE's route: its waypoints, read forwards in time."""

import math
from collections.abc import Callable, Iterable

from simulator.errors import Blame
from simulator.mobility.base import Waypoint

MOST_LEGS = 1_000_000
"""Between two updates. A route with more is taken to be stuck."""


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
            return x1, y1, 0.0
        part = (time_s - t0) / (t1 - t0)
        return (
            x0 + part * (x1 - x0),
            y0 + part * (y1 - y0),
            math.hypot(x1 - x0, y1 - y0) / (t1 - t0),
        )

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
